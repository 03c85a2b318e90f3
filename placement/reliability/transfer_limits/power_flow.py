"""The radial power flow: backward and forward sweeps, in per unit of 1 MVA."""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.compiled import compiled_leaf, inlined

# A bus with the branch that feeds it: an ideal transformer of some `ratio`, and then an impedance.
# Each node comes after its parent.
NODE = np.dtype(
    [
        ("impedance", "c16"),
        ("power", "c16"),  # of its loads, of which `share` is served
        ("voltage", "c16"),  # held where there is no parent; elsewhere the first guess
        ("current", "c16"),
        ("ratio", "f8"),
        ("rating", "f8"),
        ("share", "f8"),
        ("kept", "f8"),  # the share that may not be shed
        ("parent", "i4"),
        ("bus", "i4"),
        ("watched", "?"),  # whether the transfer at hand lowers its voltage
    ],
    align=True,
)
_SETTLED_PU = 1e-11
_COLLAPSED_PU = 0.1
_MOST_SWEEPS = 200


@inlined
def squared(value: complex) -> float:
    """The square of a magnitude."""
    return value.real * value.real + value.imag * value.imag


@compiled_leaf
def solve(nodes: np.ndarray) -> int:
    """Find the voltages and currents under loads of constant power.

    Returns -1, or if the sweeps do not converge, the node whose voltage fell lowest.
    """
    lowest = 0
    for _ in range(_MOST_SWEEPS):
        for i in range(len(nodes)):
            node = nodes[i]
            node.current = (
                node.power.conjugate() * node.voltage * (node.share / squared(node.voltage))
            )
        for i in range(len(nodes) - 1, -1, -1):
            if nodes[i].parent >= 0:
                nodes[nodes[i].parent].current += nodes[i].ratio * nodes[i].current
        change, least = 0.0, np.inf
        for i in range(len(nodes)):
            node = nodes[i]
            if node.parent >= 0:
                voltage = node.ratio * nodes[node.parent].voltage - node.impedance * node.current
                change = max(change, squared(voltage - node.voltage))
                node.voltage = voltage
                if voltage.real < least:
                    lowest, least = i, voltage.real
        if least < _COLLAPSED_PU:
            break
        if change < _SETTLED_PU**2:
            return -1
    for i in range(len(nodes)):  # leave a flat start for the next try
        if nodes[i].parent >= 0:
            nodes[i].voltage = nodes[i].ratio * nodes[nodes[i].parent].voltage
    return lowest


@inlined
def loading(nodes: np.ndarray, i: int) -> float:
    """The apparent power sent into a node's branch, over its rating."""
    sent = squared(nodes[nodes[i].parent].voltage) * squared(nodes[i].current)
    return nodes[i].ratio * np.sqrt(sent) / nodes[i].rating
