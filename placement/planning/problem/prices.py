"""What equipment costs to buy, and to have in service for a year."""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import price_column
from placement.planning.problem.choices import HAS_ITEM, IS_TERMINAL, ITEM_NAMES, items_bought
from placement.planning.problem.sites import Sites

PARTS = ("devices", "terminals", "fibre")
# [choice, item, device or terminal]: the part of PARTS in which a choice holds an item.
_IN_PART = HAS_ITEM.T[:, :, None] & np.column_stack([~IS_TERMINAL, IS_TERMINAL])
_EVERY = np.arange(HAS_ITEM.shape[1])
_BOUGHT = items_bought(_EVERY[:, None], _EVERY)  # [old choice, new choice, item]


def annuity(rate: float, years: float) -> float:
    """The equal yearly payment that repays one unit in `years`."""
    return float(rate / -np.expm1(-years * np.log1p(rate))) if rate else 1 / years


class Prices:
    """The prices at each site.

    `of_item` is [site, item]. `in_service` is [site, choice, device or terminal], and `fixed` is
    the same two parts summed over the device rows that are no site. `dearest` is the highest price
    of anything that a plan may buy.
    """

    def __init__(self, case: Case, sites: Sites) -> None:
        self._costs, self._existing = checked(case).study.costs, sites.existing
        by_row = checked(case).devices[[price_column(item) for item in ITEM_NAMES]].to_numpy(float)
        self.of_item = by_row[sites.rows]
        self.in_service = np.einsum("si,cip->scp", self.of_item, _IN_PART)
        others = sites.of_row < 0
        self.fixed = np.einsum("ri,rip->p", by_row[others], _IN_PART[sites.standing[others]])
        self.fibre_per_km = self._costs.fibre_per_km
        for_sale = (sites.allowed @ HAS_ITEM.T) & ~HAS_ITEM.T[sites.existing]
        self.dearest = float(self.of_item[for_sale].max(initial=0.0))

    def investment(self, site: Any, old: Any, new: Any) -> np.ndarray:
        """The price of each item that a site gains from one choice to the next, fibre apart.

        The arguments may be arrays that broadcast.
        """
        site, old, new = np.broadcast_arrays(site, old, new)
        paid, work = np.zeros(site.shape), old != new
        paid[work] = (self.of_item[site[work]] * _BOUGHT[old[work], new[work]]).sum(axis=-1)
        return paid

    def of_histories(
        self, sites: np.ndarray, histories: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For some sites' `histories` [site, stage], their `in_service` and their investment."""
        before = np.column_stack([self._existing[sites], histories[:, :-1]])
        at = sites[:, None]
        return self.in_service[at, histories], self.investment(at, before, histories)

    def yearly_shares(self, life: int) -> np.ndarray:
        """For each of PARTS, the share of its price that a year in service costs."""
        costs = self._costs
        lives = (life, costs.terminal_life, costs.fibre_life)
        return np.array([annuity(costs.discount_rate, years) + costs.upkeep for years in lives])
