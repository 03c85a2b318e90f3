"""The transfer limits of one network, as the rest of the package uses them."""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.network import TEMPORARY, Network
from placement.reliability.kernel.regions import Traced
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.delays import list_delays
from placement.reliability.transfer_limits.restoration import restore
from placement.reliability.transfer_limits.transfer import SUPPLY, ceiling, new_memo

_MEMO_BYTES = 64e6


class Limiter:
    """Applies the limits to one layout at a time, at the network's load factor.

    Making one raises `InputError` for missing data. `may_transfer` is a mask of the faults, and
    `most_moves` the number of transfers that a memo has room for.
    """

    def __init__(self, network: Network) -> None:
        self._network, faults = network, network.grid.faults
        self.electrical = electrical_of(network.case, network.load_factor)
        sections, spans = network.grid.sections, self.electrical.circuit.spans
        tied = sections["stop_tie"] > sections["first_tie"]
        on_tied_tree = tied[sections["root"][faults["section"]]]
        self.may_transfer = on_tied_tree & (faults["cause"] != TEMPORARY)
        widest = (spans["stop"] - spans["first"])[tied & (sections["parent"] >= 0)].max(initial=0)
        self.most_moves = int(_MEMO_BYTES / (8 * int(widest) + 200))

    def by_bus(self, weights: np.ndarray) -> np.ndarray:
        """Weights [load, weight] summed to [bus, weight]."""
        sums = np.zeros((len(self.electrical.bus_names), weights.shape[1]))
        np.add.at(sums, self.electrical.load_bus, weights)
        return sums

    def by_load(
        self, delays: np.ndarray, loads: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each delay once for each of some loads (by default all) on its bus, and that load."""
        bus = self.electrical.load_bus
        loads = np.arange(len(bus)) if loads is None else loads
        loads = loads[np.argsort(bus[loads], kind="stable")]
        first, stop = (np.searchsorted(bus[loads], delays["bus"] + side) for side in (0, 1))
        counts = stop - first
        places = np.arange(counts.sum()) + np.repeat(stop - counts.cumsum(), counts)
        return np.repeat(delays, counts), loads[places]

    def delays(self, layout: np.ndarray, faults: np.ndarray | None = None) -> np.ndarray:
        """The `DELAY` records of one layout, for all faults or some, in the order of the faults."""
        kept, grid, circuit = self.may_transfer, self._network.grid, self.electrical.circuit
        faults = np.flatnonzero(kept) if faults is None else faults[kept[faults]].astype(np.int64)
        layout = np.array(layout, np.int32)
        return list_delays(grid, circuit, new_memo(), self.most_moves, layout, faults)

    def restoration(self, traced: Traced, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The `TURN`s in a fault's first `count` regions, and each bus's `SUPPLY` after them."""
        grid, circuit = self._network.grid, self.electrical.circuit
        supply = np.zeros(len(circuit.buses), SUPPLY)
        supply["tie"] = supply["opened"] = supply["region"] = -1
        return restore(grid, circuit, new_memo(), traced.work, supply, count)[0], supply


def best_shares(network: Network, section: int, tie_end: int) -> np.ndarray:
    """By load row, the most of it that stands restored after one transfer, in any layout.

    The transfer opens the device above `section` and closes the tie at `tie_end`, which lies in
    or below that section. At any time after a fault, the share of a load that transfers have
    restored is at most the greatest of these bounds among the transfers that the switching rules
    allow by then: the evaluator starts each transfer from these very shares, and only sheds more.
    The bound is reached where the tie leads to a feeder that shares no impedance or rating with
    the faulted one, and is the only tie below the section.
    """
    grid, electrical = network.grid, electrical_of(network.case, network.load_factor)
    span, bus = electrical.circuit.spans[section], electrical.load_bus
    below = (span["first"] <= bus) & (bus < span["stop"])
    shares = np.zeros(len(bus))
    if below.any() and grid.ties["meet"][tie_end] < section:
        move = ceiling(grid, electrical.circuit, new_memo(), int(section), int(tie_end))
        shares[below] = move.shares[bus[below] - span["first"]]
    return shares
