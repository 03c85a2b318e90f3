"""Network equivalents: one side of a device as a single component, seen from the other side."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from placement.case.case import Case
from placement.reliability.cautions import cautions_of
from placement.reliability.conditions import conditions_of
from placement.reliability.equivalents.reduction import reduce_network
from placement.reliability.explain.pairs import pairs_at
from placement.reliability.kernel.faults import fault_rates, faults_below, ids_of, section_below
from placement.reliability.transfer_limits import limits_on

__all__ = ["equivalent", "reduce_network"]


@dataclass(frozen=True)
class Component:
    """Failures a year, their mean duration, and the outage hours a year."""

    failure_rate: float
    duration_h: float
    outage_h: float


@dataclass(frozen=True)
class Equivalent:
    """The two equivalents at a device.

    `upward` is all below the device, as a load just above it suffers it. `downward` is the rest
    of the network, the device included, as a load just below it does. Both count every
    cause of outage.
    """

    device: str
    upward: Component
    downward: Component
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement equivalent --json` prints."""
        return dataclasses.asdict(self) | {"cautions": list(self.cautions)}


def equivalent(
    case: Case,
    device: str,
    *,
    age: int | None = None,
    year: int | None = None,
    strict: bool = False,
) -> Equivalent:
    """The sub-feeder behind a device and the network above it, each as one component.

    `age`, `year` and `strict` are those of `evaluate`.
    """
    conditions = conditions_of(case, age, year)
    network, doubts = conditions.network, list(conditions.doubts)
    rates = fault_rates(network, conditions.factors)
    row, section = section_below(network, device)
    if limits_on(case):
        doubts.append(
            f"{case.name}: equivalents follow the switching rules alone, and take every transfer "
            "as carried; `explain` gives a load's figures within the transfer limits"
        )
    below = faults_below(network, section)

    def component(faults: np.ndarray, seen_from: int) -> Component:
        pairs = pairs_at(network, faults, seen_from)
        often = rates[pairs["fault"]] * pairs["chance"]
        rate, hours = float(often.sum()), float(often @ pairs["hours"])
        return Component(rate, hours / rate if rate else 0.0, hours)

    upward = component(below, network.grid.sections["parent"][section])
    downward, name = component(~below, section), ids_of(case, "devices")[row]
    return Equivalent(name, upward, downward, cautions_of(case, doubts, strict))
