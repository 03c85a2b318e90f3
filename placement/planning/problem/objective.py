"""Each objective as weights, so that no method asks which one it is; and the gaps on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.problem.horizon import Horizon
from placement.planning.problem.measures import ENS, SAIDI

_INDEX_OBJECTIVES = {"saidi": SAIDI, "ens": ENS}
_ROUNDING = 1e-12  # of a cost, relative


class Objective(NamedTuple):
    """Weights whose products with a plan's figures sum to its objective. None is negative.

    `totals` stands in place of `mean`: it is the same weights, with ageing and load growth, on the
    measures of each stage at base rates.
    """

    mean: np.ndarray  # [year, measure]
    worst: np.ndarray  # [year, measure]
    assets: np.ndarray  # [stage, part]
    investment: np.ndarray  # [stage]
    totals: np.ndarray  # [stage, profile, measure]

    def value(
        self, worst: np.ndarray, mean: np.ndarray, assets: np.ndarray, investment: np.ndarray
    ) -> np.ndarray:
        """The objective of each of some plans, from their figures [plan, ...]."""
        reliability = (worst * self.worst + mean * self.mean).sum(axis=(1, 2))
        money = (assets * self.assets).sum(axis=(1, 2)) + (investment * self.investment).sum(axis=1)
        return reliability + money


def objective_of(
    goal: str | tuple[int, int],
    horizon: Horizon,
    life: int,
    growth: np.ndarray,
    outage_cost: np.ndarray,
    yearly_shares: np.ndarray,
) -> Objective:
    """The weights of a study's `objective`, or of the worst value of one (year, measure)."""
    mean, worst = np.zeros(growth.shape), np.zeros(growth.shape)
    stages = len(horizon.stages)
    assets, investment = np.zeros((stages, len(yearly_shares))), np.zeros(stages)
    if isinstance(goal, tuple):
        worst[goal] = 1.0
    elif goal == "cost":
        mean, assets = outage_cost, np.outer(horizon.stage_weight, yearly_shares)
    elif goal == "investment":
        investment = horizon.stage_discount
    else:
        mean[:, _INDEX_OBJECTIVES[goal]] = 1 / len(mean)
    by_year = horizon.factors(life).mean(axis=2)[:, :, None] * (mean * growth)[:, None, :]
    totals = np.add.reduceat(by_year, np.searchsorted(horizon.years, horizon.stages))
    return Objective(mean, worst, assets, investment, totals)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """By what share of an objective a bound lies below it."""
    if objective is None or bound is None:
        return None
    return max(1 - bound / objective, 0.0) if objective > 0 else 0.0


def most_saving(cost: float, bound: float | None, cost_floor: float) -> float:
    """The most by which any plan could cost less. No plan costs less than `cost_floor`."""
    return max(cost - max(cost_floor if bound is None else bound, cost_floor), 0.0)


def added_gap(cost: float, bound: float | None, base_cost: float, cost_floor: float) -> float:
    """The most saving as a share of the cost above `base_cost`; zero where nothing is added."""
    added = abs(cost - base_cost)
    return most_saving(cost, bound, cost_floor) / added if added > _ROUNDING * cost else 0.0
