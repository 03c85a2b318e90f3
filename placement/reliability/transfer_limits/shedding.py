"""Shedding load from the far end of a transferred part until the limits are met.

The part is `nodes[first:]`, hung on the receiving feeder by the tie's branch at `first`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_inner
from placement.reliability.transfer_limits.power_flow import loading, solve, squared

# Why load was shed, as flags.
VOLTAGE, CAPACITY, DIVERGED = 1, 2, 4
# In place of one branch: the voltages, and the ratings from the source to the tie. As a plain
# integer it would make Numba compile its callees once more.
_FEEDER: Any = np.int64(-1)
_SLACK = 1e-9  # in p.u. and in shares of a rating: above the error of the power flow
_CRUMB = 1e-7  # of a bus's load
_MOST_TRIES = 60


def limit_names(reasons: np.ndarray) -> np.ndarray:
    """Flags in words; None where there are none."""
    limits = ["voltage", "capacity", "voltage and capacity"]
    return np.array([None, *limits, "no convergence", *limits], object)[reasons]


@compiled
def far_end_first(nodes: np.ndarray, first: int, buses: np.ndarray) -> np.ndarray:
    """The loaded nodes of the part, in the order in which they are shed.

    The next is always the end of the path to the lowest bus, as the linear drop rP + xQ from the
    tie finds it with the earlier ones gone. That depends on neither the limits nor the receiving
    feeder. Between equals it is the one more branches away.
    """
    count = len(nodes) - first
    left, flow = np.zeros(count, np.bool_), np.zeros(count, np.complex128)
    for i in range(count - 1, -1, -1):
        power = buses[nodes[first + i].bus].power
        left[i] = power != 0
        flow[i] += power
        if i > 0:
            flow[nodes[first + i].parent - first] += flow[i]
    order = np.empty(left.sum(), np.int64)
    drop, depth = np.zeros(count), np.zeros(count, np.int64)
    for turn in range(len(order)):
        far, far_rank = -1, 0
        for i in range(count):
            node = nodes[first + i]
            if i > 0:
                drop[i] = drop[node.parent - first] + (node.impedance * flow[i].conjugate()).real
                depth[i] = depth[node.parent - first] + 1
            if not left[i]:
                continue
            rank = buses[node.bus].rank
            if far >= 0 and abs(drop[i] - drop[far]) <= 1e-12:
                if depth[i] > depth[far] or (depth[i] == depth[far] and rank > far_rank):
                    far, far_rank = i, rank
            elif far < 0 or drop[i] > drop[far]:
                far, far_rank = i, rank
        order[turn], left[far] = first + far, False
        power = buses[nodes[first + far].bus].power
        while far >= 0:
            flow[far] -= power
            far = nodes[first + far].parent - first
    return order


@compiled
def shed(nodes: np.ndarray, first: int, buses: np.ndarray, min_voltage_pu: float) -> int:
    """Lower the shares of the part until the limits are met or all are down to `kept`.

    Returns the reasons as flags, 0 if nothing was in the way. An overload within the part is
    relieved first, and only by the loads behind it.
    """
    solved = solve(nodes) < 0
    if solved and within_limits(nodes, first, min_voltage_pu):
        return 0
    order = far_end_first(nodes, first, buses)
    reasons = 0
    if not solved:
        reasons = DIVERGED | _relieve(nodes, first, _FEEDER, order, min_voltage_pu)
    for branch in range(len(nodes) - 1, first, -1):
        if loading(nodes, branch) > 1 + _SLACK:
            behind = np.zeros(len(nodes), np.bool_)
            for i in range(branch, len(nodes)):
                behind[i] = i == branch or behind[nodes[i].parent]
            reasons |= _relieve(nodes, first, branch, order[behind[order]], min_voltage_pu)
    if _margin(nodes, first, _FEEDER, min_voltage_pu)[0] < -_SLACK:
        reasons |= _relieve(nodes, first, _FEEDER, order, min_voltage_pu)
    return reasons


@compiled_inner
def within_limits(nodes: np.ndarray, first: int, min_voltage_pu: float) -> bool:
    """Whether a solved flow meets every limit that the transfer bears on."""
    for branch in range(first + 1, len(nodes)):
        if loading(nodes, branch) > 1 + _SLACK:
            return False
    return _margin(nodes, first, _FEEDER, min_voltage_pu)[0] >= -_SLACK


@compiled_inner
def lowest_voltage(nodes: np.ndarray) -> float:
    """The lowest of the voltages that the transfer bears on."""
    least = np.inf
    for i in range(len(nodes)):
        if nodes[i].watched:
            least = min(least, squared(nodes[i].voltage))
    return np.sqrt(least)


@compiled_inner
def _margin(nodes: np.ndarray, first: int, branch: int, min_voltage_pu: float) -> tuple[float, int]:
    """How far inside its limit a branch or the feeder is, and which limit that is."""
    if branch != _FEEDER:
        return 1 - loading(nodes, branch), CAPACITY
    worst, i = 0.0, first
    while nodes[i].parent >= 0:
        worst, i = max(worst, loading(nodes, i)), nodes[i].parent
    spare_pu = lowest_voltage(nodes) - min_voltage_pu
    if min_voltage_pu > 0 and spare_pu < 1 - worst:
        return spare_pu, VOLTAGE
    return 1 - worst, CAPACITY


@compiled
def _relieve(
    nodes: np.ndarray, first: int, branch: int, order: np.ndarray, min_voltage_pu: float
) -> int:
    """Shed the least, along `order`, that meets a limit; leave the flow solved if it can be.

    The megawatts to shed are bracketed, and found by false position (the Illinois rule), or by
    halving while too little is shed for the flow to converge.
    """
    start, most = np.empty(len(order)), 0.0
    for k in range(len(order)):
        node = nodes[order[k]]
        start[k] = node.share
        most += (node.share - node.kept) * node.power.real

    def tried(mw: float) -> tuple[float, int]:
        _cut(nodes, order, start, mw, 0.0)
        if solve(nodes) >= 0:
            return -np.inf, DIVERGED
        margin, reason = _margin(nodes, first, branch, min_voltage_pu)
        return margin - _SLACK, reason

    low, high, side = 0.0, most, 0
    at_low, reason = tried(low)
    at_high, last_reason = tried(np.inf)
    if at_high <= _SLACK:
        return last_reason
    for _ in range(_MOST_TRIES):
        part = 0.5 if at_low == -np.inf else at_low / (at_low - at_high)
        mw = low + part * (high - low)
        margin, found = tried(mw)
        if abs(margin) <= _SLACK / 2:
            _cut(nodes, order, start, mw, _CRUMB)
            return found
        if margin > 0:
            high, at_high, at_low, side = mw, margin, at_low / (2 if side > 0 else 1), 1
        else:
            low, at_low, at_high, side = mw, margin, at_high / (2 if side < 0 else 1), -1
            reason = found
        if high - low <= _SLACK * most:
            break
    # At the very edge of convergence, a second try from other voltages may fail.
    while tried(high)[1] == DIVERGED and high < most:
        high += 1e-3 * most
    return reason


@compiled_inner
def _cut(nodes: np.ndarray, order: np.ndarray, start: np.ndarray, mw: float, crumb: float) -> None:
    """Take `mw` off the shares `start`, whole loads first and the last in part, if over a crumb."""
    for k in range(len(order)):
        node = nodes[order[k]]
        room = (start[k] - node.kept) * node.power.real
        if mw <= crumb * room:
            node.share = start[k]
        elif mw >= (1 - crumb) * room:
            node.share = node.kept
        else:
            node.share = start[k] - mw / node.power.real
        mw -= room
