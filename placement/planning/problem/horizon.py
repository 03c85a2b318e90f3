"""The years of a plan: their stages, targets, discounting and ageing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from placement.case.study import Planning, Study
from placement.reliability.ageing import Profile, ages_in_years, factors_at_ages


class Horizon:
    """`stage_of`, `discount` and `growth` (the factor on every load) are by year.

    By stage, `stage_weight` sums the discount over its years, `stage_discount` is that of its
    first year, and `load_factor` is the growth of its last, at which transfer limits take it.
    """

    def __init__(self, study: Study, planning: Planning, profiles: Sequence[Profile]) -> None:
        self._study, self._profiles = study, profiles
        self.by_life_cycle = planning.ageing_rule == "life_cycle"
        self.stages = planning.stages
        self.years = np.arange(self.stages[0], planning.end_year + 1)
        self.stage_of = np.searchsorted(self.stages, self.years, side="right") - 1
        self.discount = (1 + study.costs.discount_rate) ** -(self.years - float(self.stages[0]))
        self.stage_weight = np.bincount(self.stage_of, self.discount)
        self.stage_discount = self.discount[np.searchsorted(self.years, self.stages)]
        self.growth = (1 + planning.load_growth) ** (self.years - float(self.stages[0]))
        self.load_factor = self.growth[np.bincount(self.stage_of).cumsum() - 1]
        self._factors: dict[int, np.ndarray] = {}

    def stepped(self, limits: Mapping[int, float]) -> np.ndarray:
        """By year, the limit that holds from its own year until the next; NaN before the first."""
        values = np.array([np.nan, *limits.values()])
        return values[np.searchsorted(list(limits), self.years, side="right")]

    def ages(self, life: int) -> np.ndarray:
        """[profile, year] under the calendar rule."""
        return ages_in_years(self._profiles, self.years, self.stages[0], life)

    def factors_by_age(self, life: int) -> np.ndarray:
        """Rate factors [profile, age], with everything in year 1, 2, ... `life` of its life."""
        return factors_at_ages(self._study, self._profiles, np.arange(1, life + 1))

    def factors(self, life: int) -> np.ndarray:
        """Rate factors [year, profile, condition].

        A year must meet its limits in each of its conditions, and counts at their mean. The
        calendar rule has one condition a year; the life-cycle rule has one for each age.
        """
        if life not in self._factors:
            if self.by_life_cycle:
                factors = np.tile(self.factors_by_age(life), (len(self.years), 1, 1))
            else:
                factors = factors_at_ages(self._study, self._profiles, self.ages(life)).T[..., None]
            self._factors[life] = factors
        return self._factors[life]
