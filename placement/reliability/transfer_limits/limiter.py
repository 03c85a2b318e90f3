"""The transfer limits of one network, as the rest of the package uses them."""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.network import Network
from placement.reliability.kernel.regions import Traced
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.normal import warn_of_doubts
from placement.reliability.transfer_limits.restoration import restore
from placement.reliability.transfer_limits.sums import add_delays
from placement.reliability.transfer_limits.transfer import SUPPLY, ceiling, new_memo

_MEMO_BYTES = 64e6


class Limiter:
    """Applies the limits to layouts of a network. Several threads may use one at once.

    Making one raises `InputError` for missing data, and warns of doubtful data.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.electrical = electrical_of(network.case)
        warn_of_doubts(network.case)
        sections, spans = network.grid.sections, self.electrical.circuit.spans
        tied = sections["stop_tie"] > sections["first_tie"]
        self._on_tied_tree = tied[sections["root"][network.grid.faults["section"]]]
        widest = (spans["stop"] - spans["first"])[tied & (sections["parent"] >= 0)].max(initial=0)
        self._most_moves = int(_MEMO_BYTES / (8 * int(widest) + 200))
        self._idle_memos: list[Any] = []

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

    def add_totals(self, layouts: np.ndarray, weights: np.ndarray, totals: np.ndarray) -> None:
        """Add the hours of delay, by `weights` [bus, weight], to [layout, profile, 1 + weight]."""
        self._run(layouts, np.flatnonzero(self._on_tied_tree), weights, totals, False)

    def delays(self, layout: np.ndarray, faults: np.ndarray | None = None) -> np.ndarray:
        """The `DELAY` records of one layout, for all faults or some, in the order of the faults."""
        tied = self._on_tied_tree
        faults = np.flatnonzero(tied) if faults is None else faults[tied[faults]]
        no_weights, no_totals = np.zeros((0, 0)), np.zeros((0, 0, 0))
        layouts = np.array([layout], np.int32)
        return self._run(layouts, faults.astype(np.int64), no_weights, no_totals, True)

    def restoration(self, traced: Traced, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The `TURN`s in a fault's first `count` regions, and each bus's `SUPPLY` after them."""
        grid, circuit = self._network.grid, self.electrical.circuit
        supply = np.zeros(len(circuit.buses), SUPPLY)
        supply["tie"] = supply["opened"] = supply["region"] = -1
        fault = traced.fault, traced.patrol_h, traced.repaired_h
        return restore(grid, circuit, new_memo(), traced.work, supply, *fault, count)[0], supply

    def _run(self, *arguments: Any) -> np.ndarray:
        try:
            memo = self._idle_memos.pop()
        except IndexError:
            memo = new_memo()
        grid, circuit = self._network.grid, self.electrical.circuit
        delays = add_delays(grid, circuit, memo, self._most_moves, *arguments)
        self._idle_memos.append(memo)
        return delays

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_idle_memos": []}


def best_shares(network: Network, section: int, tie_end: int) -> np.ndarray:
    """By load row, the most of it that stands restored after one transfer, in any layout.

    The transfer opens the device above `section` and closes the tie at `tie_end`, which lies in
    or below that section. At any time after a fault, the share of a load that transfers have
    restored is at most the greatest of these bounds among the transfers that the switching rules
    allow by then: the evaluator starts each transfer from these very shares, and only sheds more.
    The bound is reached where the tie leads to a feeder that shares no impedance or rating with
    the faulted one, and is the only tie below the section.
    """
    grid, electrical = network.grid, electrical_of(network.case)
    span, bus = electrical.circuit.spans[section], electrical.load_bus
    below = (span["first"] <= bus) & (bus < span["stop"])
    shares = np.zeros(len(bus))
    if below.any() and grid.ties["meet"][tie_end] < section:
        move = ceiling(grid, electrical.circuit, new_memo(), int(section), int(tie_end))
        shares[below] = move.shares[bus[below] - span["first"]]
    return shares
