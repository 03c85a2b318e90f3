"""The proven bound of each service life, and the checking of the plans that a solver finds."""

from __future__ import annotations

import math

import numpy as np

from placement.planning.methods.milp.solver.exclusion import Binaries, cuts_against
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.search import Search

AGREED = 1e-6  # the share by which the model's objective may lie under the evaluator's
_TIE = 1e-7  # objectives that differ by this share are the same


class Lives:
    """`bounds[life]` is a bound on all plans of that life, but those that the search has seen.

    While it is `thorough`, a life stays open until it can hold no better plan at all. After that
    it is closed as soon as the search's gap allows.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.thorough = search, not search.gap
        self.shut_out: set[int] = set()  # the lives whose models have had plans cut off
        self.bounds = {life: search.problem.floor_at(life) for life in search.problem.lives}

    def cutoff(self, life: int) -> float:
        """The bound that closes a life."""
        search, best = self.search, self.search.best
        if best is None:
            return math.inf
        slack = _TIE * best.objective + 1e-12
        # Investment does not depend on the life, so a longer one may tie by another plan.
        if life > best.life and search.problem.objective(life).investment.any():
            return best.objective + slack
        return max(best.objective - slack, search.cutoff) if self.thorough else search.cutoff

    def open(self) -> list[int]:
        """The lives that may still hold a better plan, the lowest bound first."""
        lives = [life for life, bound in self.bounds.items() if bound < self.cutoff(life)]
        return sorted(lives, key=lambda life: (self.bounds[life], -life))

    def prove(self, life: int, bound: float) -> None:
        """Raise a life's bound, and with it the search's."""
        self.bounds[life] = max(self.bounds[life], bound)
        best = self.search.best
        if best and best.life not in self.shut_out and self.bounds[best.life] > best.objective:
            excess = self.bounds[best.life] - best.objective
            if excess > AGREED * best.objective + 1e-9:
                self.search.raise_bound(self.bounds[best.life])  # which it takes for a defect
        self.search.raise_bound(min(*self.bounds.values(), best.objective if best else math.inf))

    def check(self, binaries: Binaries, values: np.ndarray, life: int, bound: float) -> list[Cut]:
        """Offer a solution's plan. If it is worse than its `bound`, give cuts to shut it out."""
        problem = self.search.problem
        plan = binaries.plan_of(problem, values)
        found = self.search.offer(plan, life)
        if found.violation == 0 and found.objective - bound <= AGREED * found.objective:
            return []
        self.shut_out.add(life)
        return cuts_against(problem, binaries, plan, life)
