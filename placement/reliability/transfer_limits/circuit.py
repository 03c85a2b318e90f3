"""A case as an electrical circuit: flat arrays of buses and ties, in per unit of 1 MVA.

Buses are numbered depth first, so those below any device are one range of numbers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.tree import branch_tree
from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.sections import SECTION, Forest, build_forest, number_sections
from placement.reliability.transfer_limits.data import read_electrical

BUS = np.dtype(
    [
        ("impedance", "c16"),  # of the branch that feeds it
        ("power", "c16"),
        ("ratio", "f8"),  # of that branch, in the direction in which it feeds
        ("rating", "f8"),
        ("source_pu", "f8"),
        ("customers", "f8"),
        ("average_mw", "f8"),
        ("parent", "i4"),
        ("end", "i4"),
        ("head", "i4"),  # the top bus of all that shares an impedance or a rating with it, or -1
        ("tied", "i4"),  # the nearest section at or above it that has a tie end below, or -1
        ("rank", "i4"),  # of its name: what decides between equals, whatever the order of rows
    ],
    align=True,
)
# The buses below a section's device.
SPAN = np.dtype([("first", "i4"), ("stop", "i4"), ("rank", "i4")], align=True)
# The branch that is closed at a tie end, from the `far` bus to the `near` one.
LINK = np.dtype(
    [
        ("impedance", "c16"),
        ("ratio", "f8"),
        ("rating", "f8"),
        ("near", "i4"),
        ("far", "i4"),
        ("rank", "i4"),
    ],
    align=True,
)


class Circuit(NamedTuple):
    """What compiled code needs. `spans` is by section and `links` by tie end.

    Circuits that share a memo of transfers differ in their loads and their `loading`, a number.
    """

    buses: np.ndarray
    spans: np.ndarray
    links: np.ndarray
    min_voltage_pu: float
    loading: int = 0


@dataclass(frozen=True)
class Electrical:
    """A circuit, with the numbers that join it to the case's tables."""

    circuit: Circuit
    bus_names: np.ndarray
    feeding: np.ndarray  # by bus: the row of its branch, or -1
    load_bus: np.ndarray
    load_mw: np.ndarray  # by load: the average or the peak, as the study says
    doubts: tuple[str, ...]


def electrical_of(case: Case, load_factor: float = 1.0) -> Electrical:
    """The circuit of a case, with every load times a factor. Missing data raise `InputError`."""
    electrical = case._derived(_build)
    if load_factor == 1:
        return electrical
    circuit = electrical.circuit._replace(buses=scaled_buses(electrical.circuit.buses, load_factor))
    return replace(electrical, circuit=circuit, load_mw=electrical.load_mw * load_factor)


def scaled_buses(buses: np.ndarray, load_factor: float) -> np.ndarray:
    """A copy of some buses with every load times a factor."""
    buses = buses.copy()
    buses["power"] *= load_factor
    buses["average_mw"] *= load_factor
    return buses


def turned(impedance: np.ndarray, ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The impedance and ratio of branches as they act when fed from their other ends."""
    return impedance / ratio**2, 1 / ratio


def _build(case: Case) -> Electrical:
    topology, forest, data = (
        checked(case).topology,
        case._derived(build_forest),
        read_electrical(case),
    )
    tree = branch_tree(topology, checked(case).filled)
    # Entry -1 of each of these serves a source, which no branch feeds.
    near_bus = np.append(tree.near_bus, -1)
    impedance, rating = np.append(data.impedance, 0), np.append(data.rating, np.inf)
    ratio = np.append(checked(case).branches["voltage_ratio"].to_numpy(float), 1)

    def feed(records: np.ndarray, branch: np.ndarray, fed_bus: np.ndarray) -> None:
        """Fill in each branch as it acts when it feeds one of its two buses."""
        forward = impedance[branch], ratio[branch]
        is_forward = np.append(topology.to_bus, -1)[branch] == fed_bus
        for name, *ways in zip(("impedance", "ratio"), forward, turned(*forward), strict=True):
            records[name] = np.where(is_forward, *ways)
        records["rating"] = rating[branch]

    order = topology.order[topology.order < len(topology.buses)]
    nested = np.zeros(len(order), SECTION)
    number = number_sections(order, near_bus[tree.feeding], tree.feeding, nested)
    original = order[np.argsort(number[order])]
    names, feeding = topology.buses.to_numpy()[original], nested["device"]

    buses = np.zeros(len(order), BUS)
    buses["parent"], buses["end"], buses["rank"] = nested["parent"], nested["end"], _ranks(names)
    feed(buses, feeding, original)
    buses["source_pu"][number[topology.source_bus]] = checked(case).sources["voltage_pu"]
    buses["source_pu"] = buses["source_pu"][nested["root"]]
    buses["tied"] = forest.of_point[original]
    _pass_down(buses, forest.sections)
    load_bus, loads = number[topology.load_bus], checked(case).loads
    np.add.at(buses["power"], load_bus, data.power)
    for column in ("customers", "average_mw"):
        buses[column] = np.bincount(load_bus, loads[column], len(buses))

    device_rank = _ranks(checked(case).devices["id"].to_numpy())
    spans = _spans(case, forest, buses, feeding)
    spans["rank"] = np.append(device_rank, -1)[forest.sections["device"]]
    tie = forest.ties["device"]
    branch, own = topology.device_branch[tie], topology.device_bus[tie]
    other = topology.from_bus[branch] + topology.to_bus[branch] - own
    at_own_bus = forest.ties["section"] == forest.of_point[topology.outer[tie]]
    links = np.zeros(len(tie), LINK)
    links["near"] = number[np.where(at_own_bus, own, other)]
    links["far"] = number[np.where(at_own_bus, other, own)]
    feed(links, branch, np.where(at_own_bus, own, other))
    links["rank"] = device_rank[tie]
    circuit = Circuit(buses, spans, links, checked(case).study.limits.min_voltage_pu or 0.0)
    return Electrical(circuit, names, feeding, load_bus, data.power.real, data.doubts)


def _ranks(names: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(names))


def _spans(case: Case, forest: Forest, buses: np.ndarray, feeding: np.ndarray) -> np.ndarray:
    """A device on a tie's own branch has no bus below it, and an empty span."""
    topology, device = checked(case).topology, forest.sections["device"]
    fed = np.full(len(topology.from_bus) + 1, -1)
    fed[feeding] = np.arange(len(buses))
    top = fed[np.append(topology.device_branch, -1)[device]]
    top[device < 0] = np.flatnonzero(feeding < 0)  # both are numbered source by source
    spans = np.zeros(len(device), SPAN)
    spans["first"], spans["stop"] = np.maximum(top, 0), np.where(top < 0, 0, buses["end"][top])
    return spans


@compiled
def _pass_down(buses: np.ndarray, sections: np.ndarray) -> None:
    """Fill in `head`, and move `tied` up from each bus's own section."""
    tied = np.empty(len(sections), np.int32)
    for s in range(len(sections)):
        if sections[s].stop_tie > sections[s].first_tie:
            tied[s] = s
        else:
            tied[s] = tied[sections[s].parent] if sections[s].parent >= 0 else -1
    for b in range(len(buses)):
        bus = buses[b]
        bus.tied = tied[bus.tied]
        bus.head = buses[bus.parent].head if bus.parent >= 0 else -1
        if bus.head < 0 and (bus.impedance != 0 or bus.ratio != 1 or bus.rating < np.inf):
            bus.head = b
