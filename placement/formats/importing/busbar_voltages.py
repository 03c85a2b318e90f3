"""The voltages in a meshed supply, which the sources that replace it are to hold."""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from placement.formats.importing.draft import Branch, Draft, Groups

_LEAST_IMPEDANCE_PU = 1e-9
_MOST_ITERATIONS = 50


def busbar_voltages(draft: Draft, mesh: list[Branch]) -> dict[str, float]:
    """The voltage in p.u. at each bus of a mesh that holds a source, at the imported load.

    The feeders' own losses are left out. Where the power flow has no solution, each bus gets the
    voltage of a source in its mesh.
    """
    buses = list(dict.fromkeys(bus for branch in mesh for bus in branch.ends))
    parts = Groups()
    for branch in mesh:
        parts.join(*branch.ends)
    nominal = {parts.root(bus): pu for bus, pu in draft.sources.items()}
    flat = np.array([draft.sources.get(bus, nominal[parts.root(bus)]) for bus in buses], complex)
    free = np.array([bus not in draft.sources for bus in buses], bool)
    voltage = flat.copy()
    if free.any():
        rows, power = _admittances(buses, mesh)[free], _loads_below(draft, buses, mesh)[free]
        with suppress(RuntimeError), np.errstate(all="ignore"):  # raised for a singular matrix
            solve = scipy.sparse.linalg.splu(rows[:, free].tocsc()).solve
            held = rows[:, ~free] @ flat[~free]
            for _ in range(_MOST_ITERATIONS):
                last = voltage.copy()
                voltage[free] = solve(-np.conj(power / voltage[free]) - held)
            if not (np.allclose(voltage, last) and (abs(abs(voltage) - 1) < 0.5).all()):
                voltage = flat
    return dict(zip(buses, abs(voltage).round(6).tolist(), strict=True))


def _admittances(buses: list[str], mesh: list[Branch]) -> scipy.sparse.csr_array:
    """The nodal admittance matrix, in per unit of 1 MVA."""
    number = {bus: position for position, bus in enumerate(buses)}
    matrix = scipy.sparse.dok_array((len(buses), len(buses)), dtype=complex)
    for branch in mesh:
        data, (start, end) = branch.data, (number[bus] for bus in branch.ends)
        ohm = complex(data.get("r_ohm", 0), data.get("x_ohm", 0))
        y = 1 / (ohm / data.get("voltage_kv", math.inf) ** 2 or _LEAST_IMPEDANCE_PU)
        ratio = data.get("voltage_ratio", 1)
        matrix[start, start] += y * ratio * ratio
        matrix[end, end] += y
        matrix[start, end] -= y * ratio
        matrix[end, start] -= y * ratio
    return matrix.tocsr()


def _loads_below(draft: Draft, buses: list[str], mesh: list[Branch]) -> np.ndarray:
    """The complex power of all that each bus of the mesh feeds."""
    feeders, meshed = Groups(), set(mesh)
    for branch in draft.branches:
        if branch.closed and branch not in meshed:
            feeders.join(*branch.ends)
    power: dict[str, complex] = defaultdict(complex)
    for load in draft.loads:
        tangent = math.tan(math.acos(load["power_factor"]))
        power[feeders.root(load["bus"])] += load["average_mw"] * complex(1, tangent)
    return np.array([power[feeders.root(bus)] for bus in buses])
