"""The weighted sums of reliability that the targets and the objective need at one service life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.problem.problem import Problem
from placement.reliability.kernel.network import DEVICE


class Total(NamedTuple):
    """A measure in one stage, summed over the ageing profiles with these `factors`.

    It has a `limit`; or else it adds to the objective, in full or as one of several conditions
    of which the `worst` counts.
    """

    life: int
    stage: int
    measure: int
    factors: np.ndarray
    limit: float | None = None
    worst: bool = False


def totals_at(problem: Problem, life: int) -> list[Total]:
    """The totals of a life. A year that another of its stage covers needs none."""
    horizon, objective = problem.horizon, problem.objective(life)
    stage_of, present = horizon.stage_of.tolist(), _profiles_present(problem)

    def conditions(year: int, measure: int) -> np.ndarray:
        grown = horizon.factors(life)[year].T * problem.growth[year, measure]
        return np.unique(grown * present[stage_of[year]], axis=0)

    limited = [
        Total(life, stage_of[year], measure, factors, float(problem.limits[year, measure]))
        for year, measure in np.argwhere(~np.isnan(problem.limits)).tolist()
        for factors in conditions(year, measure)
    ]
    kept: dict[tuple[int, int], list[Total]] = {}
    for total in sorted(limited, key=lambda each: (each.limit, -each.factors.sum())):
        others = kept.setdefault((total.stage, total.measure), [])
        if not any((other.factors >= total.factors).all() for other in others):
            others.append(total)
    totals = [total for key in sorted(kept) for total in kept[key]]
    for stage, measure in np.argwhere(objective.totals.any(axis=1)).tolist():
        totals.append(Total(life, stage, measure, objective.totals[stage, :, measure]))
    for year, measure in np.argwhere(objective.worst).tolist():
        weighted = conditions(year, measure) * objective.worst[year, measure]
        totals += [Total(life, stage_of[year], measure, each, worst=True) for each in weighted]
    return totals


def _profiles_present(problem: Problem) -> np.ndarray:
    """[stage, profile]: whether some plan has a component of that profile by then."""
    grid, sites = problem.network.grid, problem.sites
    present = np.zeros((sites.state.shape[2], len(problem.network.profiles)), bool)
    present[:, grid.faults["profile"][grid.faults["origin"] != DEVICE]] = True
    present[:, grid.states["profile"][: len(sites.standing)]] = True
    for stage, states in enumerate(sites.state[sites.allowed].T):
        present[stage:, grid.states["profile"][states]] = True
    return present
