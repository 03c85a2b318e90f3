"""From cause to effect: the fault incidence matrix, and each fault's outcomes in total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.reliability.cautions import cautions_of
from placement.reliability.conditions import conditions_of
from placement.reliability.explain.pairs import interruptions
from placement.reliability.indices import records
from placement.reliability.kernel.faults import failures, fault_table, ids_of
from placement.reliability.kernel.measures import (
    HOURS,
    INTERRUPTIONS,
    SUSTAINED,
    Measure,
    weights_below,
)
from placement.reliability.kernel.network import CAUSES, Network
from placement.reliability.kernel.regions import ZONES, layer_sums, zones_of
from placement.reliability.transfer_limits import Limiter, limits_on
from placement.reliability.transfer_limits.shed_loads import divergence_doubts

_VALUES = Field("word", "what the cells hold", choices=("zone", "chance", "hours"))
_ZONE_OF_CODE = np.array(["", *ZONES], object)


@dataclass(frozen=True, eq=False)
class IncidenceMatrix:
    """Sparse matrices [fault, load], with an entry wherever a fault may interrupt a load.

    `chance` is that of the interruption and `hours` its duration. `zone` is 1 for isolate, 2 for
    transfer, 3 for repair, 4 for a temporary fault and 5 for planned work. A load that is shed in
    part has its mean duration, and the zone of its last part; where planned work interrupts only
    a share of it, that share is its chance. The rows are those of the table `faults`, where a
    branch has one for each `cause`, and the columns are the ids in `loads`.
    """

    case: Case
    faults: pd.DataFrame = field(repr=False)
    loads: pd.Index = field(repr=False)
    chance: csr_array = field(repr=False)
    hours: csr_array = field(repr=False)
    zone: csr_array = field(repr=False)
    age: int | None = None
    year: int | None = None
    cautions: tuple[str, ...] = ()

    def load_indices(self) -> pd.DataFrame:
        """Each load's `failure_rate` and `outage_h`: the faults' rates times the matrix."""
        rates = self.faults["failure_rate"].to_numpy()
        columns = {"failure_rate": self.chance, "outage_h": self.chance * self.hours}
        return pd.DataFrame({name: rates @ cells for name, cells in columns.items()}, self.loads)

    def customer_hours(self) -> pd.Series:
        """The customer-hours a year that the faults of each section cost, the greatest first."""
        by_fault = (self.chance * self.hours) @ checked(self.case).loads["customers"].to_numpy()
        lost = (self.faults["failure_rate"] * by_fault).groupby(self.faults["section"]).sum()
        return lost.sort_values(ascending=False, kind="stable").rename("customer_h")

    def to_frame(self, values: str = "zone") -> pd.DataFrame:
        """One of the matrices in full, labelled; zones are words, and blank where untouched."""
        values = _VALUES.argument("values", values)
        cells = getattr(self, values).toarray()
        index = pd.Index(self.fault_labels(), name="fault")
        return pd.DataFrame(_ZONE_OF_CODE[cells] if values == "zone" else cells, index, self.loads)

    def fault_labels(self) -> pd.Series:
        """The id of each fault, with its cause unless that is a permanent fault."""
        ids, causes = self.faults["id"], self.faults["cause"]
        return ids.where(causes == CAUSES[0], ids + " (" + causes + ")")

    def entries(self) -> pd.DataFrame:
        """A row for each entry; `row` is its place in `faults`."""
        row = np.repeat(np.arange(len(self.faults)), np.diff(self.zone.indptr))
        columns = {
            "row": row,
            "fault": self.faults["id"].to_numpy()[row],
            "failure_rate": self.faults["failure_rate"].to_numpy()[row],
            "load": self.loads[self.zone.indices],
            "zone": _ZONE_OF_CODE[self.zone.data],
            "chance": self.chance.data,
            "hours": self.hours.data,
            "cause": self.faults["cause"].to_numpy()[row],
        }
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """What `placement matrix --json` prints."""
        return {
            "faults": records(self.faults),
            "loads": self.loads.tolist(),
            "entries": records(self.entries()),
            "cautions": list(self.cautions),
        }


def incidence_matrix(
    case: Case, *, age: int | None = None, year: int | None = None, strict: bool = False
) -> IncidenceMatrix:
    """What every fault does to every load. `age`, `year` and `strict` are those of `evaluate`."""
    conditions = conditions_of(case, age, year)
    network = conditions.network
    faults = fault_table(network, conditions.factors)
    loads = pd.Index(ids_of(case, "loads")[:-1], name="id")
    pairs = interruptions(network)
    first = np.flatnonzero(np.diff(pairs["fault"], prepend=-1) | np.diff(pairs["load"], prepend=-1))
    last = np.append(first, len(pairs))[1:] - 1
    starts = np.searchsorted(pairs["fault"][first], np.arange(len(faults) + 1))
    share = np.add.reduceat(pairs["share"], first)
    share[share > 1 - 1e-9] = 1.0
    chance, hours, zone = (
        csr_array((cells, pairs["load"][first], starts), shape=(len(faults), len(loads)))
        for cells in (
            pairs["chance"][first] * share,
            np.add.reduceat(pairs["share"] * pairs["hours"], first) / share,
            (zones_of(pairs)[last] + 1).astype(np.int8),
        )
    )
    cautions = cautions_of(case, [*conditions.doubts, *divergence_doubts(network, pairs)], strict)
    return IncidenceMatrix(case, faults, loads, chance, hours, zone, age, year, cautions)


class Outcomes(NamedTuple):
    """Arrays by outcome: a fault, with so many of its protective devices refusing.

    The chances of one fault's outcomes add up to 1, so the outcomes are independent Poisson
    streams of `rate` × `chance` × the factor of `profile` a year.
    """

    fault: np.ndarray  # its place in `network.grid.faults`
    rate: np.ndarray  # the fault's base rate
    profile: np.ndarray
    chance: np.ndarray
    interrupted: np.ndarray  # [outcome, weight]: the weights of the loads that are out
    hours: np.ndarray  # [outcome, weight]: their outage hours, weighted
    sustained: np.ndarray  # [outcome, weight]: the weights of those out for longer than a moment
    cause: np.ndarray
    doubts: list[str]

    def amounts(self, quantities: Sequence[int]) -> np.ndarray:
        """[outcome, weight], with each weight taken for its own quantity."""
        tables = {INTERRUPTIONS: self.interrupted, SUSTAINED: self.sustained, HOURS: self.hours}
        return np.column_stack([tables[each][:, w] for w, each in enumerate(quantities)])


def fault_outcomes(
    network: Network,
    layout: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    join_sources: bool = True,
) -> Outcomes:
    """Each fault's outcomes under a layout, limits included, for `weights` [load, weight].

    The default is one weight, the share of the customers, so that Σ rate × chance × hours[:, 0]
    is SAIDI. With `join_sources`, an outage that several sources share is one outcome.
    """
    if weights is None:
        customers = checked(network.case).loads[["customers"]].to_numpy(float)
        weights = customers / customers.sum()
    layout, doubts = np.ascontiguousarray(layout, np.int32), []
    start, reach, sums = layer_sums(network.grid, layout, weights_below(network, weights))
    if limits_on(network.case):
        limiter = Limiter(network)
        delays = limiter.delays(layout)
        shed = delays["share"][:, None] * limiter.by_bus(weights)[delays["bus"]]
        added = _amounts(network, delays["chance"], delays["hours"])
        added -= _amounts(network, delays["due_chance"], delays["due_h"])
        rows = start[delays["fault"]] + delays["layer"] - 1
        np.add.at(sums, rows, added[:, :, None] * shed[:, None, :])
        doubts = divergence_doubts(network, delays)
    layers = np.diff(start)
    fault, chance = np.repeat(np.arange(len(layers)), layers), reach.copy()
    for layer in range(1, layers.max(initial=0)):
        here = start[:-1][layers > layer] + layer
        sums[here] += sums[here - 1]
        chance[here - 1] -= reach[here]
    faults = failures(network, layout)[fault]
    if join_sources:
        _join_shared(faults, chance, sums)
    kept = (faults["rate"] > 0) & (chance > 0)
    faults, sums = faults[kept], sums[kept]
    totals = sums[:, INTERRUPTIONS], sums[:, HOURS], sums[:, SUSTAINED]
    streams = fault[kept], faults["rate"], faults["profile"], chance[kept]
    return Outcomes(*streams, *totals, faults["cause"], doubts)


def measure_outcomes(
    network: Network, layout: np.ndarray, measures: Sequence[Measure]
) -> tuple[Outcomes, np.ndarray]:
    """Each fault's outcomes, and what each adds to each of some measures [outcome, measure]."""
    weights = np.column_stack([measure.weights for measure in measures]).astype(float)
    outcomes = fault_outcomes(network, layout, weights)
    return outcomes, outcomes.amounts([measure.quantity for measure in measures])


def _amounts(network: Network, chance: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """[interruption, quantity], which is zero for one that has no chance."""
    amounts = np.ones((len(hours), 3))
    amounts[:, SUSTAINED], amounts[:, HOURS] = hours > network.grid.momentary_h, hours
    return amounts * (chance > 0)[:, None]


def _join_shared(faults: np.ndarray, chance: np.ndarray, sums: np.ndarray) -> None:
    """Move the sums of each shared outage to its first source, and strike out the others."""
    shared = np.flatnonzero(faults["outage"] > 0)
    frame = pd.DataFrame({name: faults[name][shared] for name in ("outage", "rate", "repair_h")})
    frame["repeat"] = frame.assign(row=faults["row"][shared]).groupby([*frame, "row"]).cumcount()
    for positions in frame.groupby(list(frame)).indices.values():
        first, *others = shared[positions]
        sums[first] += sums[others].sum(axis=0)
        chance[others] = 0
