"""What a plan's reliability is measured by, and the targets that a study sets on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.study import Planning
from placement.planning.problem.horizon import Horizon
from placement.reliability.indices import asai_of, hours_of
from placement.reliability.kernel.scoring import HOURS, INTERRUPTIONS, SUSTAINED, Measure

# Every problem has these three measures, first. The others are there only where they are needed.
SAIFI, SAIDI, ENS = range(3)
_TARGET_NAMES = {
    "asai": "the ASAI target",
    "saidi": "the SAIDI target",
    "saifi": "the SAIFI limit (all interruptions)",
    "sustained_saifi": "the limit on sustained SAIFI",
    "outage_h": "the cap on the outage hours",
}


class NamedMeasure(NamedTuple):
    """A quantity of each load, summed by `weights`. With `grows`, load growth scales it."""

    index: str  # type: ignore[assignment]
    quantity: int
    weights: np.ndarray
    area: str | None = None
    load: str | None = None
    grows: bool = False

    @property
    def name(self) -> str:
        """Its column in a plan's table of years."""
        whose = self.area or self.load
        return f"{self.index} {whose}" if whose else self.index

    @property
    def kernel(self) -> Measure:
        """What the evaluator needs of it."""
        return Measure(self.quantity, self.weights)

    @property
    def counts_hours(self) -> bool:
        """Whether it sums outage hours, and not interruptions."""
        return bool(self.quantity == HOURS)


class Target(NamedTuple):
    """One table of targets, by year; NaN where none holds.

    `stated` is as the study gives it. `limit` is the most that the `measure` may then be.
    """

    index: str  # type: ignore[assignment]
    measure: int
    area: str | None
    load: str | None
    stated: np.ndarray
    limit: np.ndarray

    @property
    def name(self) -> str:
        """What it is called in a sentence."""
        whose = f" of area {self.area}" if self.area else f" of {self.load}" if self.load else ""
        return _TARGET_NAMES[self.index] + whose

    def as_stated(self, value: float) -> float:
        """A value of the measure in the target's own terms: outage hours as ASAI, if it is that."""
        return asai_of(value) if self.index == "asai" else value

    def shown(self, value: float) -> str:
        """A value of the measure as a planner writes this target."""
        if self.index == "asai":
            return f"{asai_of(value):.6%}"
        return f"{value:.4f}" + ("" if self.index.endswith("saifi") else " h")


class Measures:
    """The measures that a study needs, with its `targets` and the `price` of a unit of each."""

    def __init__(self, case: Case, planning: Planning, horizon: Horizon) -> None:
        self._loads, self._horizon = checked(case).loads, horizon
        self.listed: list[NamedMeasure] = []
        self.targets: list[Target] = []
        self.price: list[float] = []
        everyone, mw = _shares(self._loads["customers"]), self._loads["average_mw"].to_numpy(float)
        self._add(NamedMeasure("saifi", INTERRUPTIONS, everyone))
        self._add(NamedMeasure("saidi", HOURS, everyone))
        self._add(NamedMeasure("ens_mwh", HOURS, mw, grows=True))
        self._hold(SAIDI, asai=planning.asai, saidi=planning.saidi)
        self._hold(SAIFI, saifi=planning.saifi)
        for load, cap in planning.outage_h.items():
            alone = (self._loads["id"] == load).to_numpy(float)
            measure = self._add(NamedMeasure("outage_h", HOURS, alone, load=load))
            self._hold(measure, outage_h={planning.stages[0]: cap})
        if planning.sustained_saifi:
            measure = self._add(NamedMeasure("sustained_saifi", SUSTAINED, everyone))
            self._hold(measure, sustained_saifi=planning.sustained_saifi)
        for area, tables in planning.areas.items():
            within = _shares(self._loads["customers"] * (self._loads["area"] == area))
            measure = self._add(NamedMeasure("saidi", HOURS, within, area=area))
            self._hold(measure, asai=tables.asai, saidi=tables.saidi)
        self._price_outages("outage_per_mwh", "priced_mwh", HOURS)
        self._price_outages("interruption_per_mw", "priced_mw", INTERRUPTIONS)

    def _add(self, measure: NamedMeasure) -> int:
        self.listed.append(measure)
        self.price.append(0.0)
        return len(self.listed) - 1

    def _hold(self, measure: int, **tables: Mapping[int, float]) -> None:
        area, load = self.listed[measure].area, self.listed[measure].load
        for index, table in tables.items():
            if table:
                stated = self._horizon.stepped(table)
                limit = _most_hours(stated) if index == "asai" else stated
                self.targets.append(Target(index, measure, area, load, stated, limit))

    def _price_outages(self, column: str, index: str, quantity: int) -> None:
        """The weights are MW at the highest price, so that no measure depends on the currency."""
        prices = self._loads[column].to_numpy(float)
        if not (highest := prices.max(initial=0.0)):
            return
        measure = ENS
        if quantity != HOURS or (prices != highest).any():
            weights = self.listed[ENS].weights * prices / highest
            measure = self._add(NamedMeasure(index, quantity, weights, grows=True))
        self.price[measure] = highest


def _shares(customers: pd.Series) -> np.ndarray:
    return customers.to_numpy(float) / (customers.sum() or 1)


def _most_hours(asai: np.ndarray) -> np.ndarray:
    """The most outage hours whose ASAI is at least `asai`, rounding included.

    A plan within these hours never prints an ASAI below its target, and no other prints one above.
    """
    low, high = hours_of(asai) - 1e-9, hours_of(asai) + 1e-9
    for _ in range(64):
        middle = (low + high) / 2
        met = asai_of(middle) >= asai
        low, high = np.where(met, middle, low), np.where(met, high, middle)
    return low
