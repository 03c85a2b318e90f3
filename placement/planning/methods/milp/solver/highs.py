"""Solving a program with HiGHS, in a process that can be ended at the deadline or on Ctrl-C.

HiGHS can overrun its own time limit, and does not hear a signal while it works.
"""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import pickle
import queue
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from placement.parallel import Channel, cores
from placement.planning.methods.milp.solver.program import Program
from placement.processes import ChildPython

_SOLVER_GAP = 1e-6  # well inside the gap of `optimal`, which the evaluator's figures decide
_LARGEST_COST = 1e4  # the objective is scaled to this, to suit the solver's tolerances
_POLL_S = 0.05


class SolverFailure(Exception):
    """The solver could not answer a question that the proof rests on."""


class Job(NamedTuple):
    """A program, of whose solutions only those below `cutoff` are wanted.

    `start` gives the first columns of a solution at the cut-off. The job gets `share` of the time
    that is left when it starts. `progress` asks for each better solution and bound on the way.
    """

    program: Program
    deadline: float
    cutoff: float = math.inf
    start: np.ndarray | None = None
    options: Mapping[str, Any] = {}
    share: float = 1.0
    progress: bool = False


class Outcome(NamedTuple):
    """`ending` is "solved", "stopped" or "error", or None for progress on the way.

    No solution lies below `bound`. `error` says why the solver failed.
    """

    ending: str | None
    bound: float
    values: np.ndarray | None = None
    error: str = ""


def solve(job: Job, channel: Channel | None = None) -> Outcome:
    """Solve a job. If it is cut short, the outcome is the last solution and bound that it had."""
    channel = channel or Channel()
    deadline = time.time() + (job.deadline - time.time()) * job.share
    so_far = Outcome("stopped", -math.inf)
    if time.time() >= deadline:
        return so_far
    scale = _LARGEST_COST / (np.abs(job.program.cost).max(initial=0) or _LARGEST_COST)
    worker = _Worker.take()
    worker.send(_message(job, scale, deadline - time.time()))
    while time.time() < deadline and not channel.stop.is_set():
        try:
            ending, bound, values, error = worker.messages.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        # What the cut-off prunes is only known to lie at or above it.
        bound = max(so_far.bound, min(bound / scale, job.cutoff))
        so_far = Outcome("stopped", bound, so_far.values if values is None else values)
        if ending:
            worker.put_back()
            return so_far._replace(ending=ending, error=error)
        channel.progress.put(Outcome(None, bound, values))
    worker.close()
    return so_far


def _message(job: Job, scale: float, seconds: float) -> dict[str, Any]:
    p = job.program
    if job.start is None and job.cutoff < math.inf:
        # HiGHS prunes by a solution of its own, but not by its option `objective_bound`.
        row, most = p.cost[None] * scale, (job.cutoff - p.offset) * scale
        p = p.with_rows(row / _LARGEST_COST, -math.inf, most / _LARGEST_COST)
    options = {"time_limit": max(seconds - 2 * _POLL_S, seconds / 2), "mip_abs_gap": 0.0}
    return {
        "model": p._replace(cost=p.cost * scale, offset=p.offset * scale).for_highs(),
        "options": options | {"mip_rel_gap": _SOLVER_GAP, **job.options},
        "start": job.start,
        "progress": job.progress,
    }


class _Worker:
    """A process that runs highs_process.py. Idle ones are kept, as starting one takes a while."""

    def __init__(self) -> None:
        self._child = ChildPython(Path(__file__).with_name("highs_process.py"), pipes=True)
        self._process = self._child.process
        self.messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None

    @staticmethod
    def take() -> _Worker:
        with contextlib.suppress(IndexError):
            while (worker := _idle.pop())._process.poll() is not None:
                worker.close()
            return worker
        return _Worker()

    def send(self, job: dict[str, Any]) -> None:
        self._reader = threading.Thread(target=self._converse, args=(job,), daemon=True)
        self._reader.start()

    def _converse(self, job: dict[str, Any]) -> None:
        process, ending = self._process, None
        assert process.stdin and process.stdout
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            while not ending:
                ending, *_ = message = pickle.load(process.stdout)
                self.messages.put(message)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            self.messages.put(("error", -math.inf, None, self._child.last_error()))

    def put_back(self) -> None:
        if len(_idle) < cores():
            _idle.append(self)
        else:
            self.close()

    def close(self) -> None:
        self._process.kill()
        if self._reader:
            self._reader.join()
        self._child.close()


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
