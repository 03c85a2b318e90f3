"""The state of one optimiser's run: its clock, its best verified plan and its bound."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from placement.planning.problem.problem import Problem, Tally

if TYPE_CHECKING:
    from placement.planning.result import Reasoning

GAP = 1e-4  # `optimal` is proven within this share of the objective,
ADDED_GAP = 1e-3  # and within this share of the added cost
_ROUNDING = 1e-12  # of an objective, relative
_SOLVER_TOLERANCE = 1e-6  # the share by which a true bound may seem to pass a plan
_PROGRESS_EVERY_S = 2.0
_CHUNK_S = 0.2


class TimeUp(Exception):
    """The time limit has passed, or the run was told to stop."""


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
        objective = float(f"{self.objective:.12g}")  # equal sums of prices must compare equal
        return self.violation, objective, -self.life, int(self.plan.sum()), self.plan.tobytes()


def by_rank(candidate: Candidate) -> tuple[float, float, int, int, bytes]:
    """The key that sorts candidates, the best first."""
    return candidate.rank


def verified(problem: Problem, plan: np.ndarray, life: int) -> Candidate:
    """A legal plan with the figures that the evaluator gives it."""
    scores = problem.score(problem.tally(plan[None]), life)
    return Candidate(float(scores.violation[0]), float(scores.objective[0]), life, plan.copy())


def refutes(objective: float, bound: float) -> bool:
    """Whether a verified plan's objective shows a lower bound to be false."""
    return bound > objective * (1 + _SOLVER_TOLERANCE) + _ROUNDING


def defect_note(defect: str) -> str:
    """The note on a result whose proof cannot be trusted."""
    return (
        f"Nothing is proven, because {defect}. This is a defect of the optimiser or its solver; "
        "please report it with the case. A plan's own figures are verified apart from that."
    )


@dataclass
class Search:
    """Optimisers write here as they go, from any thread, so whatever stops them leaves a result.

    `deadline` is on the clock of `time.time`. `gap` is the added gap at which the run may end; for
    an objective other than cost, it is a share of the objective. `defect` tells of an optimiser's
    mistake, after which nothing counts as proven.
    """

    problem: Problem
    deadline: float = math.inf
    progress: Callable[[str], None] | None = None
    executor: Executor | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    gap: float = 0.0
    closest: Candidate | None = None
    solver: str | None = None
    notes: list[str] = field(default_factory=list)
    defect: str | None = None
    reasoning: Reasoning | None = None
    _closed: bool = False
    _bound: float | None = None
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _reported: float = field(default_factory=time.time)
    _chunk: int = 8

    @property
    def best(self) -> Candidate | None:
        """The best plan so far that meets every limit."""
        closest = self.closest
        return closest if closest and closest.violation == 0 else None

    @property
    def bound(self) -> float | None:
        """A proven lower bound on the objective; infinite once it is proven that no plan exists."""
        return None if self.defect else self._bound

    @property
    def status(self) -> str:
        """What may be claimed now."""
        bound = self.bound
        if self.best is None:
            return "infeasible" if bound == math.inf else "not_found"
        return "optimal" if bound is not None and bound >= self._cutoff_at(0) else "feasible"

    @property
    def cutoff(self) -> float:
        """The least bound that ends the run; infinite while there is no plan."""
        return self._cutoff_at(self.gap)

    def settles(self, bound: float) -> bool:
        """Whether a bound leaves no room for a plan that is better by more than the gap."""
        return bound >= self.cutoff

    def _cutoff_at(self, gap: float) -> float:
        best, problem = self.best, self.problem
        if best is None:
            return math.inf
        added, room = best.objective, GAP * best.objective
        if problem.minimises_cost:
            added = abs(best.objective - problem.base_cost)
            room = min(room, ADDED_GAP * added)
        return best.objective - max(room, gap * added, _ROUNDING * best.objective)

    def remaining_s(self) -> float:
        """Seconds until the deadline."""
        return self.deadline - time.time()

    def check_time(self) -> None:
        """Raise TimeUp if the deadline has passed, or another thread has said to stop."""
        if self.remaining_s() <= 0 or self.stop.is_set() or self._closed:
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
        """Check a plan and score it afresh, and keep it if it is the best so far."""
        if life not in self.problem.lives or not self.problem.is_legal(plan):
            self.defect = "an optimiser gave a plan that the study does not allow"
            return Candidate(math.inf, math.inf, life, plan)
        candidate = verified(self.problem, plan, life)
        with self._lock:
            if not self._closed and (self.closest is None or candidate.rank < self.closest.rank):
                self.closest = candidate
                self._check_bound()
        return candidate

    def raise_bound(self, value: float) -> None:
        """Record a proof that no plan has an objective below a value."""
        with self._lock:
            if not self._closed and value > (-math.inf if self._bound is None else self._bound):
                self._bound = float(value)
                self._check_bound()

    def close(self) -> None:
        """End the run: threads that are still at work can no longer change its result."""
        with self._lock:
            self._closed = True

    def replace_best(self, candidate: Candidate) -> None:
        """Put a verified plan that is as good, but for rounding, in the place of the best."""
        with self._lock:
            self.closest = candidate
            self._check_bound()

    def _check_bound(self) -> None:
        best, bound = self.best, self._bound
        if best and bound is not None and refutes(best.objective, bound):
            self.defect = f"a bound of {bound:.9g} lay above a plan of {best.objective:.9g}"

    def report(self, doing: str) -> None:
        """Tell the user where the search stands, every few seconds."""
        if self.progress is None or time.time() - self._reported < _PROGRESS_EVERY_S:
            return
        self._reported = time.time()
        self.progress(f"{doing}: {self._standing()}")

    def _standing(self) -> str:
        best, bound, problem = self.best, self.bound, self.problem
        if best is None:
            return "no plan yet"
        if not problem.minimises_cost:
            text = f"best {_figure(best.objective)}"
            if bound and best.objective > 0:
                text += f", gap {max(1 - bound / best.objective, 0):.2%}"
            return text
        text = f"added cost {_figure(best.objective - problem.base_cost)}"
        if bound and bound > problem.base_cost:
            text += f", added gap {problem.added_gap(best.objective, bound):.2%}"
        return text


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"
