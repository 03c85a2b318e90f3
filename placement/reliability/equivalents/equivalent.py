"""Network equivalents: one side of a device as a single component, seen from the other side."""

from __future__ import annotations

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from placement.case.case import Case, require_case
from placement.errors import CaseWarning
from placement.reliability.conditions import rate_factors
from placement.reliability.equivalents.reduction import reduce_network
from placement.reliability.explain.pairs import pairs_at
from placement.reliability.kernel.faults import fault_rates, faults_below, ids_of, section_below
from placement.reliability.kernel.network import network_of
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
    of the network, the device included, as a load just below it does.
    """

    device: str
    upward: Component
    downward: Component

    def to_dict(self) -> dict[str, Any]:
        """What `placement equivalent --json` prints."""
        return dataclasses.asdict(self)


def equivalent(
    case: Case, device: str, *, age: int | None = None, year: int | None = None
) -> Equivalent:
    """The sub-feeder behind a device and the network above it, each as one component.

    `age` and `year` are those of `evaluate`.
    """
    network = network_of(require_case(case))
    rates = fault_rates(network, rate_factors(network, age, year))
    row, section = section_below(network, device)
    if limits_on(case):
        warnings.warn(
            f"{case.name}: equivalents follow the switching rules alone, and take every transfer "
            "as carried; `explain` gives a load's figures within the transfer limits",
            CaseWarning,
            stacklevel=2,
        )
    below = faults_below(network, section)

    def component(faults: np.ndarray, seen_from: int) -> Component:
        pairs = pairs_at(network, faults, seen_from)
        often = rates[pairs["fault"]] * pairs["chance"]
        rate, hours = float(often.sum()), float(often @ pairs["hours"])
        return Component(rate, hours / rate if rate else 0.0, hours)

    upward = component(below, network.grid.sections["parent"][section])
    return Equivalent(ids_of(case, "devices")[row], upward, component(~below, section))
