"""Groups of feeders planned apart, and work spread over executors."""

import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

import placement
from placement.planning.methods.milp.solver import column_generation as pricing
from placement.planning.methods.milp.solver import groups, solving
from placement.planning.methods.parallel import run_all
from studies.benchmarks.utility_networks import utility


@pytest.fixture
def split_small_cases(monkeypatch):
    monkeypatch.setattr(groups, "_FEWEST_GROUPS", 2)
    monkeypatch.setattr(groups, "_SMALL", 1)


def small_utility(stages=1, seed=0):
    return utility(6, stages, seed, sections=3)


def same(plan, other):
    pd.testing.assert_frame_equal(plan.schedule, other.schedule)
    return (plan.status, plan.cost, plan.service_life) == (
        other.status,
        other.cost,
        other.service_life,
    )


@pytest.mark.parametrize(
    ("stages", "changes"),
    [
        (1, {}),
        (2, {"costs": {"outage_per_mwh": 5000, "fibre_rule": "nearest"}}),
        (1, {"planning": {"objective": "ens", "budget": 400_000, "ageing_rule": "life_cycle"}}),
    ],
)
def test_pricing_alone_brackets_the_optimum_of_the_whole(monkeypatch, stages, changes):
    case = small_utility(stages).with_study(changes)
    whole = placement.plan(case)
    monkeypatch.setattr(groups, "_FEWEST_GROUPS", 2)
    monkeypatch.setattr(groups, "_SMALL", 1)
    assert placement.plan(case).objective == pytest.approx(whole.objective, rel=1e-4)
    monkeypatch.setattr(solving.MilpSolver, "_close_the_gap", lambda self: None)
    priced = placement.plan(case)
    assert whole.status == "optimal"
    assert 0.95 * whole.objective <= priced.bound <= whole.objective * (1 + 1e-9)
    assert whole.objective * (1 - 1e-9) <= priced.objective <= 1.05 * whole.objective


def test_pricing_is_used_for_many_groups_only(monkeypatch):
    used = []
    monkeypatch.setattr(pricing.Pricing, "run", lambda self: used.append(len(self._parts)))
    monkeypatch.setattr(solving.MilpSolver, "_close_the_gap", lambda self: None)
    for case in (utility(20), placement.load("city-feeder")):
        placement.plan(case)
    assert used == [10]


def test_an_unreachable_target_is_proven_so_by_groups(split_small_cases):
    case = small_utility().with_study({"planning": {"asai": {2027: 0.999999}}})
    assert placement.plan(case).status == "infeasible"


class Deadly(Executor):
    """Passes tasks on to an executor. The first worker that gets one dies."""

    def __init__(self, executor, mark):
        self.executor, self.mark, self.tasks = executor, mark, 0

    def submit(self, function, *arguments):
        self.tasks += 1
        return self.executor.submit(die_once, self.mark, function, *arguments)


def die_once(mark, function, *arguments):
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return function(*arguments)
    os._exit(1)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_groups_on_a_cluster_as_in_series_though_a_worker_dies(
    cluster, split_small_cases, tmp_path
):
    with ThreadPoolExecutor(1) as one:
        serial = placement.plan(small_utility(), executor=one)
    deadly = Deadly(cluster.get_executor(pure=False), tmp_path / "died")
    assert same(placement.plan(small_utility(), executor=deadly), serial)
    assert deadly.mark.exists() and deadly.tasks > 6


def test_lives_seeds_and_frontier_points_on_a_cluster(cluster):
    city = placement.load("city-feeder")
    for method in ("milp", "genetic"):
        assert same(placement.plan(city, method, executor=cluster), placement.plan(city, method))
    here, there = (placement.frontier(city, points=3, executor=e) for e in (None, cluster))
    assert all(map(same, here.plan, there.plan))


def test_the_command_line_reaches_a_cluster(cluster, cli):
    result = cli("plan", "city-feeder", "--json", "--scheduler", cluster.scheduler.address)
    assert (result.status, result.json()["status"]) == (0, "optimal")


def test_work_that_a_broken_pool_loses_is_done_here(tmp_path):
    city = placement.load("city-feeder")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        deadly = Deadly(pool, tmp_path / "died")
        assert same(placement.plan(city, executor=deadly), placement.plan(city))
    assert deadly.mark.exists()


def test_a_task_that_has_become_needless_is_stopped():
    def wait_for_the_word(line):
        line.news.put("started")
        return line.stop.wait(60)

    heard = []
    run_all(
        wait_for_the_word, [()], None, lambda _, x: heard.append(x), needless=lambda _: bool(heard)
    )
    assert heard == ["started", True]
