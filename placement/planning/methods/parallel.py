"""Running independent tasks through any `concurrent.futures` executor."""

from __future__ import annotations

import math
import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from placement.errors import InputError

T = TypeVar("T")

_POLL_S = 0.05
_GRACE_S = 1.0  # for tasks that end at the deadline to hand in what they have


def cores() -> int:
    """How many cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def as_executor(executor: Any) -> Executor | None:
    """A public function's `executor` argument. A Dask client stands for its executor."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is None or isinstance(executor, Executor):
        return executor
    raise InputError(
        f"executor: a {type(executor).__name__} was given; "
        "pass a concurrent.futures executor or a Dask client"
    )


class Channel:
    """Carries a task's news to its caller, and the caller's word to stop.

    It works between threads. A task in another process gets one that is not connected.
    """

    def __init__(self) -> None:
        self.news: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.stop = threading.Event()

    def __reduce__(self) -> tuple[type[Channel], tuple[()]]:
        return Channel, ()


def run_all(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    hear: Callable[[int, T], None],
    *,
    deadline: float = math.inf,
    at_once: int | None = None,
    waiting: Callable[[], None] = lambda: None,
    needless: Callable[[int], bool] = lambda number: False,
) -> None:
    """Call `function(*task, line)` for each task, by default in local threads.

    `hear(task's number, value)` gets whatever a task puts on its line, and last its result. Tasks
    keep the deadline themselves. One that an executor loses is run again here. One that has become
    `needless` is told to stop.
    """
    lines = [Channel() for _ in tasks]
    local = ThreadPoolExecutor(at_once or cores())
    futures: dict[Future[T], int] = {}
    at_home: set[int] = set()

    def submit(number: int, to: Executor | None) -> None:
        if to is None:
            at_home.add(number)
        try:
            futures[(to or local).submit(function, *tasks[number], lines[number])] = number
        except RuntimeError:  # the executor is broken or shut down
            if to is None:
                raise
            submit(number, None)

    def pass_on_news(number: int) -> None:
        while not lines[number].news.empty():
            hear(number, lines[number].news.get())

    try:
        for number in range(len(tasks)):
            submit(number, executor)
        while futures and time.time() < deadline + _GRACE_S:
            done, _ = wait(futures, _POLL_S)
            for number in futures.values():
                pass_on_news(number)
                if needless(number):
                    lines[number].stop.set()
            for future in sorted(done, key=futures.__getitem__):
                number = futures.pop(future)
                if number in at_home or not (future.cancelled() or future.exception()):
                    hear(number, future.result())
                else:
                    submit(number, None)
            waiting()
    finally:
        for future, number in futures.items():
            lines[number].stop.set()
            future.cancel()
        local.shutdown(wait=False)
