"""Running independent tasks through any `concurrent.futures` executor, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import queue
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from placement.errors import InputError

T = TypeVar("T")

_POLL_S = 0.05
_GRACE_S = 1.0  # for tasks that are told to end to hand in what they have
_ASK_EVERY_S = 0.5
_WITHOUT_WORKERS_S = 4.0  # long enough for Dask to restart a worker
_WITHOUT_ANSWER_S = 30.0


def cores() -> int:
    """How many cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Cluster(Executor):
    """A Dask client as an executor that can tell when it has lost its scheduler or its workers.

    Dask itself keeps tasks waiting for a worker for ever. `was_lost` stays true once it has.
    """

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._asked, self._answered = 0.0, True
        self._empty_since = math.inf
        self.was_lost = False
        # A user can do nothing about it. `catch_warnings` is not safe beside the other threads.
        warnings.filterwarnings("ignore", "Sending large graph", module="distributed")

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._executor.submit(function, *args, **kwargs)

    def share(self, value: Any) -> Any:
        """What stands for a value in the arguments of many tasks, so that it is sent only once."""
        return self._client.submit(_itself, value, pure=False)

    def is_lost(self) -> bool:
        """Whether tasks should run elsewhere for now. It never waits for the scheduler."""
        now = time.time()
        if self._answered and now > self._asked + _ASK_EVERY_S:
            self._asked, self._answered = now, False
            threading.Thread(target=self._count_workers, daemon=True).start()
        lost = (
            self._client.status != "running"
            or now > self._empty_since + _WITHOUT_WORKERS_S
            or now > self._asked + _WITHOUT_ANSWER_S
        )
        self.was_lost |= lost
        return lost

    def _count_workers(self) -> None:
        workers = 0
        with contextlib.suppress(Exception):  # a lost connection has many types of error
            workers = len(self._client.nthreads())
        self._empty_since = math.inf if workers else min(self._empty_since, time.time())
        self._answered = True


def _itself(value: T) -> T:
    return value


def as_executor(executor: Any) -> Executor | None:
    """A public function's `executor` argument: an executor, or a Dask client."""
    if hasattr(executor, "get_executor"):
        return Cluster(executor)
    if executor is None or isinstance(executor, Executor):
        return executor
    raise InputError(
        f"executor: a {type(executor).__name__} was given; "
        "pass a concurrent.futures executor or a Dask client"
    )


class Channel:
    """Carries a task's `progress` to its caller, and the caller's word to `stop`.

    It works between threads. A task in another process gets one that is not connected.
    """

    def __init__(self) -> None:
        self.progress: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.stop = threading.Event()

    def __reduce__(self) -> tuple[type[Channel], tuple[()]]:
        return Channel, ()


def run_all(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    on_result: Callable[[int, T], None],
    *,
    common: tuple[Any, ...] = (),
    deadline: float = math.inf,
    at_once: int | None = None,
    waiting: Callable[[], None] = lambda: None,
    should_cancel: Callable[[int], bool] = lambda number: False,
    grace_s: float = _GRACE_S,
) -> None:
    """Call `function(*common, *task, channel)` for each task, by default in `at_once` threads.

    `on_result(task's number, value)` gets the progress that a task puts on its channel, and last
    its result. Tasks keep the deadline themselves, and are told to stop once `should_cancel` holds.
    A task that an executor loses is run again here. After the deadline or Ctrl-C, running tasks
    have `grace_s` to hand in what they have.
    """
    channels = [Channel() for _ in tasks]
    local = ThreadPoolExecutor(at_once or cores())
    futures: dict[Future[T], int] = {}
    run_here: set[int] = set()

    def is_lost() -> bool:
        return isinstance(executor, Cluster) and executor.is_lost()

    @functools.cache
    def sent() -> tuple[Any, ...]:
        return tuple(map(executor.share, common)) if isinstance(executor, Cluster) else common

    def submit(number: int, to: Executor | None) -> None:
        if to is not None and not is_lost():
            with contextlib.suppress(Exception):  # the executor is broken or shut down
                futures[to.submit(function, *sent(), *tasks[number], channels[number])] = number
                return
        run_here.add(number)
        futures[local.submit(function, *common, *tasks[number], channels[number])] = number

    def pass_on_progress(number: int) -> None:
        while not channels[number].progress.empty():
            on_result(number, channels[number].progress.get())

    def stop_all() -> None:
        for future, number in futures.items():
            channels[number].stop.set()
            future.cancel()

    try:
        for number in range(len(tasks)):
            submit(number, executor)
        while futures and time.time() < deadline + grace_s:
            wait(futures, _POLL_S)
            lost = is_lost()
            for future, number in sorted(futures.items(), key=lambda item: item[1]):
                done = future.done()
                pass_on_progress(number)
                if done and (number in run_here or _has_result(future)):
                    del futures[future]
                    on_result(number, future.result())
                elif done or (lost and number not in run_here):
                    del futures[future]
                    future.cancel()
                    submit(number, None)
                elif should_cancel(number):
                    channels[number].stop.set()
            waiting()
    except KeyboardInterrupt:
        stop_all()
        threads = isinstance(executor, ThreadPoolExecutor)
        told = [f for f, n in futures.items() if (threads or n in run_here) and not f.cancelled()]
        wait(told, grace_s)
        for future, number in futures.items():
            pass_on_progress(number)
            if future.done() and _has_result(future):
                on_result(number, future.result())
        raise
    finally:
        stop_all()
        local.shutdown(wait=False)


def _has_result(finished: Future[Any]) -> bool:
    return not finished.cancelled() and finished.exception() is None
