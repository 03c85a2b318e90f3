"""Work spread over executors and Dask clusters, and what is kept when they or the user end it."""

import _thread
import contextlib
import json
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import placement
from placement import parallel
from placement.parallel import as_executor, run_all
from placement.planning.methods.milp.solver import solving
from studies.benchmarks.utility_networks import utility


def same(plan, other):
    pd.testing.assert_frame_equal(plan.schedule, other.schedule)
    figures = ("status", "cost", "service_life")
    return all(getattr(plan, name) == getattr(other, name) for name in figures)


class Deadly(Executor):
    """Passes tasks on to an executor. The first worker that gets one dies."""

    def __init__(self, executor, mark):
        self.executor, self.mark = executor, mark

    def submit(self, function, *arguments):
        return self.executor.submit(die_once, self.mark, function, *arguments)


def die_once(mark, function, *arguments):
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return function(*arguments)
    os._exit(1)


@contextlib.contextmanager
def dask_cluster(folder, workers):
    """A client, with a scheduler and workers that are started as the manual says, on loopback."""
    distributed = pytest.importorskip("distributed")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    file, processes = folder / "scheduler.json", []

    def dask(*arguments):
        quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *map(str, arguments), *quiet]
        processes.append(
            subprocess.Popen(command, env=environment, cwd=folder, stderr=subprocess.DEVNULL)
        )

    try:
        dask("scheduler", "--port", 0, "--scheduler-file", file)
        for _ in range(workers):
            dask("worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny")
        deadline = time.time() + 120
        while not (file.exists() and file.read_text().endswith("}")) and time.time() < deadline:
            time.sleep(0.1)
        client = distributed.Client(json.loads(file.read_text())["address"], set_as_default=False)
        client.wait_for_workers(workers, timeout=120)
        yield client, processes
        client.close(timeout=2)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), 2) as (client, _):
        yield client


def test_a_utility_is_planned_feeder_by_feeder_on_two_workers(cluster, monkeypatch, cli, tmp_path):
    monkeypatch.setattr(solving, "FEWEST_PARTS", 2)
    monkeypatch.setattr(solving, "SITES_A_PART", 1)
    case = utility(6, sections=3)
    here = placement.plan(case)
    placement.save(case, tmp_path / "utility")
    there = cli("plan", tmp_path / "utility", "--json", "--scheduler", cluster.scheduler.address)
    assert (here.status, there.json()["status"]) == ("optimal", "optimal")
    assert there.json()["cost"] == pytest.approx(here.cost, rel=1e-4)
    assert not any("locally" in note for note in there.json()["notes"])
    done = cluster.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2 and min(done.values()) > 0


def test_founders_and_frontier_points_on_a_cluster_are_as_here(cluster):
    case = utility(4, 2, sections=4)
    assert same(placement.plan(case, "genetic", executor=cluster), placement.plan(case, "genetic"))
    city = placement.load("city-feeder")
    here, there = (
        placement.frontier(city, points=2, method="genetic", executor=e) for e in (None, cluster)
    )
    assert all(map(same, here.plan, there.plan))


def square_only_in(process, number, channel):
    if os.getpid() != process:
        time.sleep(60)
    return number**2


@pytest.mark.parametrize("victim", [0, 1], ids=["the scheduler", "the last worker"])
def test_the_work_goes_on_here_when_the_cluster_loses(victim, tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_WITHOUT_WORKERS_S", 0.2)
    with dask_cluster(tmp_path, 1) as (client, processes):
        executor, results = as_executor(client), {}
        tasks = [(os.getpid(), number) for number in range(3)]
        run_all(
            square_only_in, tasks, executor, results.__setitem__, waiting=processes[victim].kill
        )
        assert results == {0: 0, 1: 1, 2: 4}
        plan = placement.plan(placement.load("city-feeder"), "genetic", executor=executor)
    assert plan.status == "feasible"
    assert "locally" in plan.notes[-1]


def test_work_that_a_broken_pool_loses_is_done_here(tmp_path):
    city = placement.load("city-feeder")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        deadly = Deadly(pool, tmp_path / "died")
        spread = placement.plan(city, "genetic", executor=deadly)
    assert deadly.mark.exists()
    assert same(spread, placement.plan(city, "genetic"))


def wait_for_the_word(channel):
    channel.progress.put("started")
    return channel.stop.wait(60)


def test_a_task_that_should_be_cancelled_is_stopped():
    heard = []
    run_all(
        wait_for_the_word,
        [()],
        None,
        lambda _, value: heard.append(value),
        should_cancel=lambda _: bool(heard),
    )
    assert heard == ["started", True]


def test_after_ctrl_c_a_running_task_hands_in_what_it_has():
    heard = []

    def on_result(_, value):
        heard.append(value)
        if value == "started":
            threading.Thread(target=_thread.interrupt_main).start()

    with pytest.raises(KeyboardInterrupt):
        run_all(wait_for_the_word, [(), ()], None, on_result, at_once=1, grace_s=30)
    assert heard == ["started", True]
