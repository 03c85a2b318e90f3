"""The course of one fault: what trips, what is opened and closed, and who waits how long."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.reliability.cautions import cautions_of
from placement.reliability.conditions import Conditions
from placement.reliability.explain.pairs import interruptions
from placement.reliability.indices import records
from placement.reliability.kernel.faults import (
    device_names,
    fault_table,
    ids_of,
    section_names,
    tie_names,
)
from placement.reliability.kernel.network import CAUSES, PLANNED, SOURCE, TEMPORARY, Network
from placement.reliability.kernel.regions import ZONES, Traced, trace_fault, zones_of
from placement.reliability.transfer_limits import Limiter, limits_on
from placement.reliability.transfer_limits.shed_loads import divergence_doubts
from placement.reliability.transfer_limits.shedding import limit_names

_STEP = ["layer", "zone", "duration_h", "opened", "closed"]


@dataclass(frozen=True, eq=False)
class FaultExplanation:
    """What follows a fault on one component.

    `trips` has the device that clears it in each layer, once those before have refused. `steps`
    has each restoration in turn, and `loads` each interrupted load, or each share of one. All
    are for one `cause`; `other_causes` also put the component out. Before planned work nothing
    trips, and a step of chance 0 is a transfer that interrupts nobody.
    """

    case: Case
    fault: str
    type: str
    failure_rate: float
    patrol_h: float
    repair_h: float
    trips: pd.DataFrame = field(repr=False)
    steps: pd.DataFrame = field(repr=False)
    loads: pd.DataFrame = field(repr=False)
    age: int | None = None
    year: int | None = None
    cause: str = CAUSES[0]
    other_causes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def customer_h(self) -> float:
        """The customer-hours a year that the fault costs."""
        return float(self.steps["customer_h"].sum())

    def to_dict(self) -> dict[str, Any]:
        """What `placement explain --fault ID --json` prints."""
        names = ("fault", "type", "failure_rate", "patrol_h", "repair_h", "customer_h", "cause")
        tables = {name: records(getattr(self, name)) for name in ("trips", "steps", "loads")}
        lists = {name: list(getattr(self, name)) for name in ("other_causes", "cautions")}
        return {name: getattr(self, name) for name in names} | tables | lists


def explain_fault(conditions: Conditions, fault: int, strict: bool) -> FaultExplanation:
    """The course of one of a network's faults."""
    network = conditions.network
    case, traced, faults = network.case, trace_fault(network, fault), network.grid.faults
    about = fault_table(network, conditions.factors).iloc[fault]
    pairs = interruptions(network, np.array([fault]), spared=True)
    rows, zone = checked(case).loads.iloc[pairs["load"]], zones_of(pairs)
    recloses = (pairs["opened"] >= 0) | (pairs["cause"] == TEMPORARY)
    closed = np.where(
        pairs["tie"] >= 0,
        tie_names(network, pairs["tie"]),
        _reclosed(network, traced)[np.where(recloses, pairs["layer"], 0)],
    )
    loads = pd.DataFrame(
        {
            "load": ids_of(case, "loads")[pairs["load"]],
            "share": pairs["share"],
            "customers": rows["customers"].to_numpy() * pairs["share"],
            "average_mw": rows["average_mw"].to_numpy() * pairs["share"] * conditions.growth,
            "layer": pairs["layer"].astype(np.int64),
            "chance": pairs["chance"],
            "zone": np.array(ZONES, object)[zone],
            "duration_h": pairs["hours"],
            "opened": device_names(network, pairs["opened"]),
            "closed": closed,
            "limit": limit_names(pairs["reasons"]),
        }
    ).sort_values(["layer", "duration_h"], kind="stable", ignore_index=True)
    groups = loads.groupby(_STEP, dropna=False, sort=False)
    steps = groups.agg(
        chance=("chance", "first"),
        loads=("load", "size"),
        customers=("customers", "sum"),
        average_mw=("average_mw", "sum"),
    ).reset_index()
    each_time = steps["chance"] * steps["customers"] * steps["duration_h"]
    steps["customer_h"] = about["failure_rate"] * each_time
    if limits_on(case):
        steps["lowest_voltage_pu"] = _lowest_voltages(network, traced, steps)
    trips = pd.DataFrame(_trips(network, traced), columns=["layer", "device", "chance"])
    same = (faults["origin"] == faults["origin"][fault]) & (faults["row"] == faults["row"][fault])
    others = np.setdiff1d(faults["cause"][same], faults["cause"][fault])
    return FaultExplanation(
        case=case,
        fault=about["id"],
        type=about["type"],
        failure_rate=float(about["failure_rate"]),
        patrol_h=float(about["patrol_h"]),
        repair_h=float(about["repair_h"]),
        trips=trips,
        steps=steps,
        loads=loads[loads["chance"] > 0].reset_index(drop=True),
        age=conditions.age,
        year=conditions.year,
        cause=about["cause"],
        other_causes=tuple(CAUSES[cause] for cause in others),
        cautions=cautions_of(
            case, [*conditions.doubts, *divergence_doubts(network, pairs)], strict
        ),
    )


def _clearing_devices(traced: Traced) -> Iterator[tuple[int, int, float]]:
    """Each layer, the section below the device that clears it, and the chance of reaching it."""
    layers, first = np.unique(traced.regions["layer"], return_index=True)
    for layer, region in zip(layers.tolist(), traced.regions[first], strict=True):
        yield (
            layer,
            traced.work.applied["protection_zone"][region["section"]],
            float(region["chance"]),
        )


def _trips(network: Network, traced: Traced) -> list[tuple[int, str, float]]:
    fault = network.grid.faults[traced.fault]
    if fault["origin"] == SOURCE or fault["cause"] == PLANNED:
        return []
    names = section_names(network)
    return [(layer, names[top], chance) for layer, top, chance in _clearing_devices(traced)]


def _reclosed(network: Network, traced: Traced) -> np.ndarray:
    """None, and then by layer the device that is closed again after isolation."""
    names = section_names(network)
    return np.array([None, *(names[top] for _, top, _ in _clearing_devices(traced))], object)


def _lowest_voltages(network: Network, traced: Traced, steps: pd.DataFrame) -> list[float]:
    """The lowest voltage on the receiving feeder after each step that is a transfer."""
    turns = Limiter(network).restoration(traced, len(traced.regions))[0]
    lowest = dict(zip(device_names(network, turns["opened"]), turns["lowest_pu"], strict=True))
    return [
        lowest.get(opened, np.nan) if zone == "transfer" else np.nan
        for zone, opened in zip(steps["zone"], steps["opened"], strict=True)
    ]
