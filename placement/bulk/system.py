"""A checked grid as the arrays that the calculations read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

HOURS_A_YEAR = 8760
LOSS_MW = 1e-6  # shedding of no more than this is rounding, and no loss of load

# The last axis of every array of results. Its places are the system, then each demand.
INDICES = ("lole_h", "eens_mwh", "lolf", "customer_outage_h", "customer_rate")
LOLE, EENS, LOLF, CUSTOMER_HOURS, CUSTOMER_RATE = range(len(INDICES))
SYSTEM = 0


@dataclass(frozen=True)
class System:
    """Buses are numbered. The components are the generators, then the lines."""

    buses: tuple[str, ...]
    generator_bus: np.ndarray
    capacity_mw: np.ndarray
    line_ends: np.ndarray  # [line, from | to]
    x_pu: np.ndarray
    rating_mw: np.ndarray
    failure_rate: np.ndarray  # by component
    repair_h: np.ndarray
    demand_bus: np.ndarray
    peak_mw: np.ndarray
    shed_rank: np.ndarray  # from 0, and equal for demands with the same shed_order
    factors: np.ndarray  # the load in each hour of the shape, as a share of the peak

    @property
    def unavailability(self) -> np.ndarray:
        """The share of the time for which each component is out."""
        down_h = self.failure_rate * self.repair_h
        return down_h / (HOURS_A_YEAR + down_h)

    @property
    def transitions(self) -> np.ndarray:
        """How often each component fails in an hour, on average, which is how often it returns."""
        return self.failure_rate * (1 - self.unavailability) * (self.repair_h > 0) / HOURS_A_YEAR

    @property
    def repeats(self) -> int:
        """How often the shape is run through in a simulated year: once, unless it is short."""
        return max(round(HOURS_A_YEAR / len(self.factors)), 1)

    def capacity_by_bus(self, in_service: np.ndarray) -> np.ndarray:
        """[state, bus], given whether each generator is in service, [state, generator]."""
        at_bus = np.zeros((len(self.capacity_mw), len(self.buses)))
        at_bus[np.arange(len(at_bus)), self.generator_bus] = self.capacity_mw
        return in_service @ at_bus


def system_of(tables: Mapping[str, pd.DataFrame]) -> System:
    """The arrays of sound tables. Sorting makes a seed's figures the same in any row order."""
    generators, lines = (tables[name].sort_values("id") for name in ("generators", "lines"))
    demands = tables["demands"][tables["demands"]["peak_mw"] > 0].sort_values("bus")
    named = (generators["bus"], lines["from_bus"], lines["to_bus"], demands["bus"])
    buses = pd.Index(sorted(set().union(*named)))
    factors = tables["shape"].sort_values("hour")["factor"].to_numpy(float)

    def by_component(column: str) -> np.ndarray:
        return np.append(generators[column], lines[column]).astype(float)

    return System(
        buses=tuple(buses),
        generator_bus=buses.get_indexer(generators["bus"]),
        capacity_mw=generators["capacity_mw"].to_numpy(float),
        line_ends=np.column_stack([buses.get_indexer(lines[e]) for e in ("from_bus", "to_bus")]),
        x_pu=lines["x_pu"].to_numpy(float),
        rating_mw=lines["rating_mw"].to_numpy(float),
        failure_rate=by_component("failure_rate"),
        repair_h=by_component("repair_h"),
        demand_bus=buses.get_indexer(demands["bus"]),
        peak_mw=demands["peak_mw"].to_numpy(float),
        shed_rank=np.unique(demands["shed_order"], return_inverse=True)[1],
        factors=factors if len(factors) else np.ones(HOURS_A_YEAR),
    )
