"""How the figures of a fixed plan follow one input, and where it first misses a limit."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from placement.case.scaling import trial
from placement.planning.analyses.sensitivity.inputs import Input
from placement.planning.business_case.stated import problem_of
from placement.planning.result import Plan

LEAST_FACTOR, GREATEST_FACTOR = 0.01, 10.0
_FACTOR_TOLERANCE = 1e-3


class Figures(NamedTuple):
    """A plan's figures under one set of data.

    `margin_min` is the least room under any limit on outage time, in minutes a year, or NaN.
    `excess` is by limit: the share by which it is passed, at most 0 where it is met.
    """

    margin_min: float
    cost: float
    investment: float
    excess: np.ndarray

    @property
    def meets_limits(self) -> bool:
        """Whether the plan keeps every target and budget."""
        return not (self.excess > 0).any()


def figures_of(plan: Plan) -> Figures:
    """A plan's schedule and service life, scored on its case."""
    problem, choices, life = problem_of(plan)
    tally = problem.tally(choices[None])
    scores = problem.score(tally, life)
    in_hours = [measure.counts_hours for measure in problem.measures]
    room = (problem.limits - scores.worst[0])[:, in_hours]
    margin_h = math.nan if np.isnan(room).all() else float(np.nanmin(room))
    return Figures(
        60 * margin_h,
        float(scores.cost_parts.sum()),
        float(tally.investment.sum()),
        scores.excess[0],
    )


class Response:
    """The figures of a plan as a function of the factor on one input."""

    def __init__(self, plan: Plan, moved: Input, as_stated: Figures) -> None:
        self._plan, self._moved = plan, moved
        self._known = {1.0: as_stated}

    def at(self, factor: float) -> Figures:
        """The figures with the input multiplied by a factor."""
        if self._moved.is_price:
            once: tuple[Any, ...] = self._scored(1.0)
            twice: tuple[Any, ...] = self._scored(2.0)
            return Figures(*(a + (factor - 1) * (b - a) for a, b in zip(once, twice, strict=True)))
        return self._scored(factor)

    def break_even(self, change: float) -> float:
        """The greatest factor at which the plan meets its limits; below 1 if it misses them now.

        NaN where no factor from LEAST_FACTOR to GREATEST_FACTOR changes the verdict. The factors
        1 ± `change` are tried first, since they are scored anyway.
        """
        met = self.at(1.0).meets_limits
        steps = (1.0, 1 + change, GREATEST_FACTOR) if met else (1.0, 1 - change, LEAST_FACTOR)
        for near, far in itertools.pairwise(steps):
            if self.at(far).meets_limits != met:
                return self._crossing(min(near, far), max(near, far))
        return math.nan

    def _crossing(self, met: float, missed: float) -> float:
        """Narrow a bracket by interpolating each limit, and by halving where that is slow.

        Outage time is piecewise linear in every input, so interpolation is soon exact. Sustained
        SAIFI moves in steps.
        """
        halve = False
        while (width := missed - met) > _FACTOR_TOLERANCE * met:
            low, high = self.at(met).excess, self.at(missed).excess
            passed = high > 0
            share = 0.5 if halve else float((low[passed] / (low - high)[passed]).min())
            factor = met + share * width
            excess = self.at(factor).excess
            if not halve and abs(excess[passed].max()) < 1e-6 and excess.max() < 1e-6:
                return factor
            met, missed = (met, factor) if (excess > 0).any() else (factor, missed)
            halve = not halve and missed - met > width / 2
        return met

    def _scored(self, factor: float) -> Figures:
        if factor not in self._known:
            case = trial(self._plan.case, self._moved.quantity, factor)
            self._known[factor] = figures_of(replace(self._plan, case=case))
        return self._known[factor]
