"""What equipment costs to buy, and to have in service for a year."""

from __future__ import annotations

import numpy as np

from placement.case.study import Costs
from placement.planning.problem.sites import CHOICES, KIND, TERMINAL

PARTS = ("devices", "terminals", "fibre")


def annuity(rate: float, years: float) -> float:
    """The equal yearly payment that repays one unit in `years`."""
    return float(rate / -np.expm1(-years * np.log1p(rate))) if rate else 1 / years


class Prices:
    """`device` and `terminal` are by choice; `step[a, b]` is the investment from a to b."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self.device, self.terminal = np.array(
            [[0.0 if name == "none" else getattr(costs, name) for name in c] for c in CHOICES]
        ).T
        self.step = (KIND[:, None] != KIND) * self.device
        self.step += (TERMINAL[:, None] != TERMINAL) * self.terminal
        self.fibre_per_km = costs.fibre_per_km
        self.outage_per_mwh = costs.outage_per_mwh

    def yearly_shares(self, life: int) -> np.ndarray:
        """For each of PARTS, the share of its price that a year in service costs."""
        costs = self._costs
        lives = (life, costs.terminal_life, costs.fibre_life)
        return np.array([annuity(costs.discount_rate, years) + costs.upkeep for years in lives])
