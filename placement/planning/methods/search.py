"""The state of one optimiser's run: its clock, its best verified plan and its bound."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from placement.planning.problem.problem import Problem, Tally

GAP = 1e-4  # `optimal` is proven within this relative gap
_ZERO = 1e-9  # an objective this small is rounding
_PROGRESS_EVERY_S = 2.0
_CHUNK_S = 0.2


class TimeUp(Exception):
    """The time limit has passed."""


class Candidate(NamedTuple):
    """A plan that the evaluator has scored. The lower `rank` is the better."""

    violation: float
    objective: float
    life: int
    plan: np.ndarray

    @property
    def rank(self) -> tuple[float, float, int, int, bytes]:
        """Feasible before infeasible, then by objective, the longer life and the less equipment.

        No two plans rank equal, so the order in which workers answer does not matter.
        """
        return self.violation, self.objective, -self.life, int(self.plan.sum()), self.plan.tobytes()


@dataclass
class Search:
    """Optimisers write here as they go, so that whatever stops them leaves a true result.

    `deadline` is on the clock of `time.time`. `bound` is a proven lower bound on the objective,
    infinite once it is proven that there is no plan.
    """

    problem: Problem
    deadline: float = math.inf
    progress: Callable[[str], None] | None = None
    executor: Executor | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    closest: Candidate | None = None
    bound: float | None = None
    solver: str | None = None
    notes: list[str] = field(default_factory=list)
    _reported: float = field(default_factory=time.time)
    _chunk: int = 8

    @property
    def best(self) -> Candidate | None:
        """The best plan so far that meets every limit."""
        return self.closest if self.closest and self.closest.violation == 0 else None

    @property
    def status(self) -> str:
        """What may be claimed now."""
        if self.best is None:
            return "infeasible" if self.bound == math.inf else "not_found"
        return "optimal" if self.bound is not None and self.settles(self.bound) else "feasible"

    def settles(self, bound: float) -> bool:
        """Whether a bound leaves no room for a plan that is better by more than the gap."""
        if self.best is None:
            return bound == math.inf
        return self.best.objective - bound <= max(GAP * self.best.objective, _ZERO)

    def remaining_s(self) -> float:
        """Seconds until the deadline."""
        return self.deadline - time.time()

    def check_time(self) -> None:
        """Raise TimeUp if the deadline has passed, or another thread has said to stop."""
        if self.remaining_s() <= 0 or self.stop.is_set():
            raise TimeUp

    def tally(self, plans: np.ndarray) -> Tally:
        """Tally plans in chunks that are short enough to keep the deadline."""
        parts, done = [], 0
        while done < len(plans):
            self.check_time()
            started, chunk = time.time(), plans[done : done + self._chunk]
            parts.append(self.problem.tally(chunk))
            done += len(chunk)
            if len(chunk) == self._chunk < 4096 and time.time() - started < _CHUNK_S / 2:
                self._chunk *= 2
        return Tally(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def offer(self, plan: np.ndarray, life: int) -> Candidate:
        """Score a plan afresh, and keep it if it is the best so far."""
        scores = self.problem.score(self.problem.tally(plan[None]), life)
        candidate = Candidate(float(scores.violation[0]), float(scores.objective[0]), life, plan)
        if self.closest is None or candidate.rank < self.closest.rank:
            self.closest = candidate
        return candidate

    def report(self, doing: str) -> None:
        """Tell the user where the search stands, every few seconds."""
        if self.progress is None or time.time() - self._reported < _PROGRESS_EVERY_S:
            return
        self._reported = time.time()
        text = f"best {self.best.objective:,.6g}" if self.best else "no plan yet"
        if self.best and self.best.objective >= 1e5:
            text = f"best {self.best.objective:,.0f}"
        if self.best and self.bound and self.best.objective > 0:
            text += f", gap {max(1 - self.bound / self.best.objective, 0):.2%}"
        self.progress(f"{doing}: {text}")
