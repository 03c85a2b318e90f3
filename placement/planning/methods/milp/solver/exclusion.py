"""Plans as binaries, and shutting out a plan that the model thinks better than the evaluator does.

That happens under transfer limits, which the model takes optimistically, and where a plan meets a
limit only within the solver's tolerance. A plan is shut out only once it has been offered to the
search, so the bound of what is left, capped at the best plan, holds for all plans.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.methods.milp.solver.program import Cut
from placement.planning.problem.choices import FOLLOWS
from placement.planning.problem.problem import Problem


class Binaries(NamedTuple):
    """A model's first columns, stage by stage: i says that `site[i]` has at least `choice[i]`."""

    site: np.ndarray
    choice: np.ndarray

    def of_plan(self, plan: np.ndarray) -> np.ndarray:
        """The binaries [stage, position] of a plan."""
        return FOLLOWS[self.choice, plan[:, self.site]]

    def plan_of(self, problem: Problem, values: np.ndarray, least: float = 0.5) -> np.ndarray:
        """The legal plan nearest a solution: at each site, the highest choice above `least`."""
        plan = problem.nothing
        chosen = values[: len(plan) * len(self.site)].reshape(len(plan), -1) > least
        for stage, before in enumerate([problem.sites.existing, *plan[:-1]]):
            plan[stage] = before
            at = np.flatnonzero(chosen[stage] & FOLLOWS[before[self.site], self.choice])
            np.maximum.at(plan[stage], self.site[at], self.choice[at].astype(plan.dtype))
        return plan


def cuts_against(problem: Problem, binaries: Binaries, plan: np.ndarray, life: int) -> list[Cut]:
    """Rows that forbid a plan, and with it every plan that misses a limit in the same way."""
    values = binaries.of_plan(plan)
    stages = np.arange(len(plan))[:, None]
    missed = np.flatnonzero(problem.stages_missing(problem.tally(plan[None]), life))
    # A stage's reliability follows from its own choices, and from when its ageing kinds came.
    dated = (problem.sites.state != problem.sites.state[..., :1]).any(axis=(1, 2))[binaries.site]
    scopes = [(stages == k) | ((stages < k) & dated) for k in missed] or [np.ones_like(values)]
    return [only(values, scope) for scope in scopes]


def only(values: np.ndarray, scope: np.ndarray) -> Cut:
    """The row that forbids only these values of the binaries in a scope."""
    return Cut(np.flatnonzero(scope), 1.0 - 2 * values[scope], 1.0 - values[scope].sum())
