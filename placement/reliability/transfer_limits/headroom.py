"""The most load that some ties can carry together, whatever is switched onto them.

More load never lowers a flow or raises a voltage. So the limits are no harder to meet if all that
is transferred is drawn at one bus on its way, at the best power factor, and what can be drawn there
bounds every transfer that passes it. The MILP relies on this.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from placement.reliability.kernel.network import Network
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.normal import normal_nodes, sent_mva
from placement.reliability.transfer_limits.power_flow import solve

_ROUNDING = 1e-6  # above the slack with which shedding meets a limit
_HALVINGS = 24


class Headroom:
    """Bounds in MW of the given loads, with the limits checked at the network's load factor."""

    def __init__(self, network: Network) -> None:
        self._grid, self._factor = network.grid, network.load_factor
        self._circuit = circuit = electrical_of(network.case, network.load_factor).circuit
        self._nodes = normal_nodes(network.case, network.load_factor)
        power = circuit.buses["power"][circuit.buses["power"].real > 0]
        self._per_mw = 1 + 1j * min(power.imag / power.real, default=0.0)
        self._all_mw = float(power.real.sum())
        # Behind a series capacitor, more load can raise a voltage.
        self._holds = all(
            (each["impedance"].imag >= 0).all() for each in (circuit.buses, circuit.links)
        )
        self._known: dict[tuple[int, int, int], float] = {}

    def through(self, section: int, tie_ends: list[int]) -> float:
        """The most that can be restored through some tie ends below a section, after a fault
        that lies in or below it and not above those ends. It is infinite if nothing bounds it."""
        sections, ties = self._grid.sections, self._grid.ties
        if not self._holds or (ties["meet"][tie_ends] >= section).any():
            return math.inf
        off = {}  # by tie end: a section that holds all that the fault may have cut off, or -1
        for t in tie_ends:
            off[t] = section if ties["meet"][t] >= 0 else -1
            while off[t] >= 0 and sections["parent"][off[t]] > ties["meet"][t]:
                off[t] = int(sections["parent"][off[t]])
        # From the ties up to the sources: where ways join, their sum has a bound of its own.
        ways: dict[int, list[tuple[float, int]]] = defaultdict(list)
        for t in tie_ends:
            far = int(self._circuit.links["far"][t])
            ways[far].append((self._at(far, t, off[t]), off[t]))
        total = 0.0
        while ways:
            joined = ways.pop(bus := max(ways))
            mw, widest = sum(each for each, _ in joined), min(top for _, top in joined)
            if len(joined) > 1:
                mw = min(mw, self._at(bus, -1, widest))
            if (parent := int(self._nodes["parent"][bus])) < 0:
                total += mw
            else:
                ways[parent].append((mw, widest))
        return total / self._factor

    def _at(self, bus: int, t: int, off: int) -> float:
        """The MW that can be drawn at a bus, or through tie end t from it, without the loads of
        section `off` and those below it."""
        if (bus, t, off) not in self._known:
            nodes, least, low, high = self._feeder(bus, t, off), math.inf, 0.0, self._all_mw
            way = [len(nodes) - 1]
            while nodes["parent"][way[-1]] > 0:
                way.append(nodes["parent"][way[-1]])
            for _ in range(_HALVINGS):
                mw = (low + high) / 2
                nodes["power"][-1], nodes["voltage"] = mw * self._per_mw, nodes["voltage"][0]
                if solve(nodes) >= 0:
                    high = mw  # which proves nothing
                elif self._is_broken(nodes, way):
                    least = high = mw
                else:
                    low = mw
            self._known[bus, t, off] = least * (1 + _ROUNDING) + _ROUNDING * self._all_mw
        return self._known[bus, t, off]

    def _feeder(self, bus: int, t: int, off: int) -> np.ndarray:
        """The source, all that shares an impedance or rating with a bus, and a node to draw at."""
        buses = self._circuit.buses
        head = int(buses["head"][bus])
        own = np.arange(head, buses["end"][head]) if head >= 0 else np.arange(0)
        nodes = self._nodes[[bus, *own, bus]]
        nodes["parent"] = np.maximum(nodes["parent"] - head + 1, 0)
        nodes["parent"][[0, -1]] = -1, bus - head + 1 if head >= 0 else 0
        for name, none in (("impedance", 0), ("ratio", 1), ("rating", np.inf)):
            nodes[name][[0, -1]] = none, self._circuit.links[name][t] if t >= 0 else none
        nodes["power"][0] = 0
        if off >= 0:
            span = self._circuit.spans[off]
            nodes["power"][(span["first"] <= nodes["bus"]) & (nodes["bus"] < span["stop"])] = 0
        return nodes

    def _is_broken(self, nodes: np.ndarray, way: list[int]) -> bool:
        """Whether a solved flow breaks a limit that shedding would have to meet on the `way`."""
        if (np.abs(sent_mva(nodes))[way] > nodes["rating"][way] * (1 + _ROUNDING)).any():
            return True
        lowered = [i for i in way if nodes["impedance"][i] != 0]
        least = self._circuit.min_voltage_pu - _ROUNDING
        return bool((np.abs(nodes["voltage"][lowered]) < least).any())
