"""The reliability indices of loads, feeders, areas and the system."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.notebook import ShownInNotebook
from placement.reliability.feeders import find_feeders
from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY, RATE

HOURS_A_YEAR = 8760.0


def asai_of(outage_h: Any) -> Any:
    """Availability, from outage hours a year."""
    return 1 - outage_h / HOURS_A_YEAR


def hours_of(asai: Any) -> Any:
    """Outage hours a year, from availability."""
    return (1 - asai) * HOURS_A_YEAR


@dataclass(frozen=True)
class Indices:
    """System indices for one year. SAIDI and CAIDI are in hours.

    `saifi` counts every interruption. Its two parts are `maifi` and `sustained_saifi`, which is
    the SAIFI of IEEE 1366. `aens_mwh` is ENS for each customer, and `asui` is 1 − ASAI. The two
    `planned_` indices are the part of `saidi` and `saifi` that planned work causes.
    """

    saifi: float
    saidi: float
    caidi: float
    asai: float
    ens_mwh: float
    maifi: float
    sustained_saifi: float
    aens_mwh: float = 0.0
    asui: float = 0.0
    planned_saidi: float = 0.0
    planned_saifi: float = 0.0


@dataclass(frozen=True, eq=False)
class Evaluation(ShownInNotebook):
    """The reliability of a case: `system`, and the tables `loads` and `feeders`, indexed by id.

    `without_upstream` is the system with perfect sources, or None where no source can fail.
    Under transfer limits, `shed` lists the loads that each fault's transfers do not carry, and
    `without_limits` is the system if they did. `without_second_order` is there if those count.
    `areas` is there if any load names one. `cautions` are the doubts about the data.
    """

    case: Case
    system: Indices
    loads: pd.DataFrame = field(repr=False)
    feeders: pd.DataFrame = field(repr=False)
    without_upstream: Indices | None = None
    age: int | None = None
    year: int | None = None
    shed: pd.DataFrame | None = field(default=None, repr=False)
    without_limits: Indices | None = None
    without_second_order: Indices | None = None
    areas: pd.DataFrame | None = field(default=None, repr=False)
    cautions: tuple[str, ...] = ()

    @cached_property
    def upstream_deviation(self) -> dict[str, float | None] | None:
        """(with − without) / without for each index; None for one that is zero without."""
        if self.without_upstream is None:
            return None
        return {
            name: (getattr(self.system, name) - without) / without if without else None
            for name, without in dataclasses.asdict(self.without_upstream).items()
        }

    def to_dict(self) -> dict[str, Any]:
        """What `placement evaluate --json` prints."""
        result: dict[str, Any] = {"system": dataclasses.asdict(self.system)}
        if self.without_upstream is not None:
            result["without_upstream"] = dataclasses.asdict(self.without_upstream)
            result["upstream_deviation"] = self.upstream_deviation
        for name in ("without_limits", "without_second_order"):
            if (indices := getattr(self, name)) is not None:
                result[name] = dataclasses.asdict(indices)
        for name in ("loads", "feeders", "areas", "shed"):
            if (frame := getattr(self, name)) is not None:
                result[name] = records(frame)
        return result | {"cautions": list(self.cautions)}


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows for JSON, with its index if that has a name, and None for a blank."""
    frame = frame.reset_index(drop=frame.index.names == [None])
    if frame.isna().any(axis=None):
        frame = frame.astype(object).where(frame.notna(), None)
    return frame.to_dict("records")


@dataclass(frozen=True, eq=False)
class LoadFigures:
    """The figures [load, RATE | HOURS | MOMENTARY] of a case, and the indices that they give.

    `planned` is their part that planned work causes, if any. `growth` multiplies every load.
    """

    case: Case
    by_load: np.ndarray
    planned: np.ndarray | None = None
    growth: float = 1.0

    def system(self) -> Indices:
        """The system's indices."""
        columns = self.of_groups(np.zeros(len(self.by_load), np.intp), 1)
        return Indices(**{f.name: float(columns[f.name][0]) for f in dataclasses.fields(Indices)})

    def feeders(self) -> pd.DataFrame:
        """The indices of each feeder."""
        feeders = self.case._derived(find_feeders)
        columns = self.of_groups(feeders.of_load, len(feeders.names))
        index = pd.Index(feeders.names, name="id", copy=True)
        return pd.DataFrame({"source": feeders.sources.copy()} | columns, index, copy=False)

    def areas(self) -> pd.DataFrame | None:
        """The indices of each area, or None where no load names one."""
        of_load, names = self.case._derived(_areas)
        if not len(names):
            return None
        columns = self.of_groups(of_load + 1, len(names) + 1)  # first come the loads of no area
        index = pd.Index(names, name="id", copy=True)
        return pd.DataFrame({name: cells[1:] for name, cells in columns.items()}, index)

    def loads(self) -> pd.DataFrame:
        """The indices of each load. `system_h` is its ENS over the system's whole load."""
        ids, customers, power = self.case._derived(_load_data)
        feeders = self.case._derived(find_feeders)
        rate, hours = self.by_load[:, RATE].copy(), self.by_load[:, HOURS].copy()
        columns = {
            "feeder": feeders.names[feeders.of_load],
            "customers": customers.astype(np.int64),
            "failure_rate": rate,
            "outage_h": hours,
            "duration_h": ratio(hours, rate),
            "asai": asai_of(hours),
            "ens_mwh": hours * power * self.growth,
            "system_h": ratio(hours * power, power.sum()),
        }
        return pd.DataFrame(columns, ids.copy(deep=True), copy=False)

    def of_groups(self, group: np.ndarray, groups: int) -> dict[str, np.ndarray]:
        """The customers and the fields of `Indices`, for the loads of each of some groups."""
        _, customers, power = self.case._derived(_load_data)
        total, energy, *sums = _sums(self.by_load, customers, power, group, groups)
        saifi, saidi, maifi = (ratio(sums[column], total) for column in (RATE, HOURS, MOMENTARY))
        planned = np.zeros((3, groups))
        if self.planned is not None:
            planned = _sums(self.planned, customers, power, group, groups)[2:]
        return {
            "customers": total.astype(np.int64),
            "saifi": saifi,
            "saidi": saidi,
            "caidi": ratio(saidi, saifi),
            "asai": asai_of(saidi),
            "ens_mwh": energy * self.growth,
            "maifi": maifi,
            "sustained_saifi": np.maximum(saifi - maifi, 0),
            "aens_mwh": ratio(energy * self.growth, total),
            "asui": saidi / HOURS_A_YEAR,
            "planned_saidi": ratio(planned[HOURS], total),
            "planned_saifi": ratio(planned[RATE], total),
        }


def _load_data(case: Case) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    loads = checked(case).loads
    customers, power = (
        loads[name].to_numpy(float, copy=True) for name in ("customers", "average_mw")
    )
    return pd.Index(loads["id"], name="id"), customers, power


def _areas(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Each load's area, or -1, and the areas' names."""
    return pd.factorize(checked(case).loads["area"].to_numpy(), sort=True)


@compiled
def _sums(
    by_load: np.ndarray, customers: np.ndarray, power: np.ndarray, group: np.ndarray, groups: int
) -> np.ndarray:
    """By group: the customers, the energy lost, and each column weighted by customers."""
    sums = np.zeros((2 + by_load.shape[1], groups))
    for load in range(len(group)):
        sums[0, group[load]] += customers[load]
        sums[1, group[load]] += power[load] * by_load[load, HOURS]
        for column in range(by_load.shape[1]):
            sums[2 + column, group[load]] += customers[load] * by_load[load, column]
    return sums


def ratio(top: np.ndarray, bottom: np.ndarray | float) -> np.ndarray:
    """top / bottom, and zero where there is nothing to share it over."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
