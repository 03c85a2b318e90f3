"""The power flow before any fault, and the doubts that it raises."""

from __future__ import annotations

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.errors import InputError, listing
from placement.reliability.feeders import feeder_names
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.power_flow import NODE, solve

_ROUNDING = 1e-9


def normal_nodes(case: Case, load_factor: float = 1.0) -> np.ndarray:
    """The network with its ties open, unsolved. Node b is bus b."""
    buses = electrical_of(case, load_factor).circuit.buses
    nodes = np.zeros(len(buses), NODE)
    for name in ("parent", "impedance", "ratio", "rating", "power"):
        nodes[name] = buses[name]
    nodes["bus"], nodes["voltage"], nodes["share"] = np.arange(len(buses)), buses["source_pu"], 1
    return nodes


def solve_or_refuse(case: Case, nodes: np.ndarray, branch_rows: np.ndarray, when: str) -> None:
    """Solve a flow, or name the branch where it fails. `branch_rows` is by node."""
    if (lowest := solve(nodes)) >= 0:
        where = checked(case).written["branches"].where(branch_rows[lowest])
        raise InputError(
            f"{where}: the power flow {when} does "
            "not converge, as the voltage collapses at this branch; check that the impedances on "
            "the way to it are in Ω at their voltage_kv, and the loads in MW"
        )


def sent_mva(nodes: np.ndarray) -> np.ndarray:
    """The complex power sent into the branch of each solved node."""
    return nodes["ratio"] * nodes["voltage"][nodes["parent"]] * nodes["current"].conj()


def limit_doubts(case: Case, load_factor: float = 1.0) -> list[str]:
    """Sentences on missing ratings, and on feeders outside their limits before any fault."""
    outside = case._derived(breaches) if load_factor == 1 else breaches(case, load_factor)
    return [*electrical_of(case).doubts, *outside]


def breaches(case: Case, load_factor: float = 1.0) -> list[str]:
    """A sentence for each limit that is broken before any fault, at a factor of the load."""
    electrical, nodes = electrical_of(case), normal_nodes(case, load_factor)
    when = "before any fault" + f" at {load_factor:.1%} of the given load" * (load_factor != 1)
    solve_or_refuse(case, nodes, electrical.feeding, when)
    voltage, least = np.abs(nodes["voltage"]), electrical.circuit.min_voltage_pu
    loading = np.abs(sent_mva(nodes)) / nodes["rating"]
    low, high = int(voltage.argmin()), int(loading.argmax())
    texts = []

    def tell(outside: np.ndarray, what: str) -> None:
        points = checked(case).topology.buses.get_indexer(electrical.bus_names[outside])
        feeders = sorted(set(feeder_names(case, points)))
        texts.append(
            f"{case.name}: {when}, feeder{'s' * (len(feeders) > 1)} {listing(feeders)} "
            f"{'are' if len(feeders) > 1 else 'is'} outside the limits: {what}; no transfer may "
            "add to that, so check the loads and the limits"
        )

    if voltage[low] < least - _ROUNDING:
        name = electrical.bus_names[low]
        tell(
            voltage < least - _ROUNDING,
            f"bus {name} is at {voltage[low]:.4f} p.u., under the minimum of {least:g}",
        )
    if loading[high] > 1 + _ROUNDING:
        name = checked(case).branches["id"].iloc[electrical.feeding[high]]
        tell(loading > 1 + _ROUNDING, f"branch {name} carries {loading[high]:.1%} of its rating")
    return texts
