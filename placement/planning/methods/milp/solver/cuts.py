"""Shutting out a plan that the model thinks better than the evaluator finds it.

That happens under transfer limits, which the model takes optimistically, and where a plan meets a
limit only within the solver's tolerance. A plan is shut out only once it has been offered to the
search, so the bound of what is left, capped at the best plan, holds for all plans.
"""

from __future__ import annotations

import numpy as np

from placement.planning.methods.milp.formulation.choices import Choices
from placement.planning.problem.problem import Problem

Cut = tuple[np.ndarray, float]  # coefficients · binaries ≥ least


def cuts_against(problem: Problem, choices: Choices, plan: np.ndarray, life: int) -> list[Cut]:
    """Rows that forbid a plan, and with it every plan that misses a limit in the same way."""
    values = choices.values_of(plan)
    stages = np.arange(len(plan))[:, None]
    missed = np.flatnonzero(problem.stages_missing(problem.tally(plan[None]), life))
    # A stage's reliability follows from its own choices, and from when its ageing kinds came.
    dated = (problem.sites.state != problem.sites.state[..., :1]).any(axis=(1, 2))[choices.site]
    scopes = [(stages == k) | ((stages < k) & dated) for k in missed] or [np.ones_like(values)]
    return [
        ((scope * (1 - 2 * values.astype(int))).ravel(), 1.0 - (scope & values).sum())
        for scope in scopes
    ]
