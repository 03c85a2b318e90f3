"""One transfer: what can be restored by opening one device and closing one tie.

A transfer starts from its `ceiling`, which depends on neither the fault nor the layout, and only
ever sheds more. That makes the ceiling a bound by construction, which the MILP relies on.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.typed import Dict

from placement.reliability.kernel.compiled import Index, compiled, inlined
from placement.reliability.kernel.network import Grid
from placement.reliability.transfer_limits.circuit import Circuit
from placement.reliability.transfer_limits.power_flow import NODE
from placement.reliability.transfer_limits.shedding import lowest_voltage, shed, within_limits

# How far one fault's restoration has come at each bus that the switching rules transfer.
SUPPLY = np.dtype(
    [
        ("share", "f8"),
        ("tie", "i4"),  # the tie end that feeds it, or -1
        ("opened", "i4"),  # the section at the top of what that tie feeds
        ("region", "i4"),  # its region by the switching rules
        ("reasons", "i4"),
    ],
    align=True,
)


class Move(NamedTuple):
    """A transfer's outcome. `shares` is by bus below the device, -1 where another tie feeds it."""

    number: int  # names the transfers made so far, this one included; 0 stands for none
    shares: np.ndarray
    customers: float  # restored by it
    load_mw: float
    lowest_pu: float
    reasons: int


_KEY = numba.types.UniTuple(numba.int64, 5)
_MOVE = numba.typeof(Move(0, np.empty(0), 0.0, 0.0, 0.0, 0))


@compiled
def new_memo() -> Any:
    """A store of the moves worked out so far, for one network and one thread at a time."""
    return Dict.empty(_KEY, _MOVE)


@compiled
def ceiling(grid: Grid, circuit: Circuit, memo: Any, s: int, t: int) -> Move:
    """The transfer of section s through tie end t in the best of circumstances.

    No other transfer burdens the receiving feeder; if that is the fault's own, all of it on this
    side of the tie's loop is off; and side branches with ties of their own weigh nothing.
    """
    key = (-1, -1, s, t, circuit.loading)
    if key in memo:
        return memo[key]
    sections, tie = grid.sections, grid.ties[t]
    off: Any = s
    while tie.meet >= 0 and sections[off].parent > tie.meet:
        off = np.int64(sections[off].parent)
    nodes, first = _receiving(circuit, np.empty(0, SUPPLY), np.empty(0, np.int64), off, s, t)
    for i in range(first, len(nodes)):
        tied = circuit.buses[nodes[i].bus].tied
        if not tied <= tie.section < sections[tied].end:
            nodes[i].power = 0
    reasons = shed(nodes, first, circuit.buses, circuit.min_voltage_pu)
    shares = np.empty(len(nodes) - first)
    for i in range(first, len(nodes)):
        shares[nodes[i].bus - circuit.spans[s].first] = nodes[i].share
    memo[key] = move = Move(-1, shares, 0.0, 0.0, 0.0, reasons)
    return move


@compiled
def evaluate_transfer(
    grid: Grid,
    circuit: Circuit,
    memo: Any,
    supply: np.ndarray,
    closed: np.ndarray,
    off: int,
    s: int,
    t: int,
    gather: bool,
) -> Move:
    """The transfer of section s through tie end t, with section `off` cut off by the fault.

    `closed` lists the tie ends of earlier transfers. One below s keeps its own tie unless it lies
    on the way to t or `gather` is set. What they restored is never shed again.
    """
    span, most = circuit.spans[s], ceiling(grid, circuit, memo, s, t)
    shares, taken_over = np.full(span.stop - span.first, -1.0), False
    staying = closed.copy()
    for k in range(len(closed)):
        top = supply[circuit.links[closed[k]].near].opened
        on_the_way = top <= grid.ties[t].section < grid.sections[top].end
        if s <= top < grid.sections[s].end and (gather or on_the_way):
            staying[k], taken_over = -1, taken_over or closed[k] != t
    staying = staying[staying >= 0]
    nodes, first = _receiving(circuit, supply, staying, off, s, t)
    for i in range(first, len(nodes)):
        node, before = nodes[i], supply[nodes[i].bus]
        node.share = 0.0
        if not (staying == before.tie).any():
            node.kept = before.share
            node.share = max(before.share, most.shares[node.bus - span.first])
            shares[node.bus - span.first] = node.kept
    reasons = most.reasons | shed(nodes, first, circuit.buses, circuit.min_voltage_pu)
    customers = load_mw = 0.0
    if not taken_over or within_limits(nodes, first, circuit.min_voltage_pu):
        for i in range(first, len(nodes)):
            if shares[nodes[i].bus - span.first] >= 0:
                shares[nodes[i].bus - span.first] = nodes[i].share
        for b in range(span.first, span.stop):
            gain = max(shares[b - span.first] - supply[b].share, 0.0)
            customers += gain * circuit.buses[b].customers
            load_mw += gain * max(circuit.buses[b].average_mw, circuit.buses[b].power.real)
    number = 1 + len(memo)
    return Move(number, shares, customers, load_mw, lowest_voltage(nodes), reasons)


@compiled
def _receiving(
    circuit: Circuit, supply: np.ndarray, closed: np.ndarray, off: Index, s: Index, t: Index
) -> tuple[np.ndarray, Any]:
    """The nodes of the feeder that tie end t draws on, and where those of section s begin.

    Node 0 is the source. The feeder carries all its own loads but those below `off` and s, and
    what the tie ends `closed` have put on it.
    """
    buses, spans, links = circuit.buses, circuit.spans, circuit.links
    head = buses[links[t].far].head
    own = buses[head].end - head if head >= 0 else 0
    size = 1 + own + spans[s].stop - spans[s].first
    for other in closed:
        span = spans[supply[links[other].near].opened]
        size += span.stop - span.first
    nodes, node_of = np.zeros(size, NODE), np.full(own, -1)
    count: Any
    nodes[0].parent, count = -1, np.int64(1)
    for b in range(head, head + own):
        if not (spans[off].first <= b < spans[off].stop or spans[s].first <= b < spans[s].stop):
            parent = node_of[buses[b].parent - head] if b > head else 0
            _put(nodes[count], buses[b], b, parent)
            node_of[b - head] = count
            count += 1
    for other in closed:
        far = links[other].far - head
        if 0 <= far < own and node_of[far] >= 0:
            top, start = supply[links[other].near].opened, count
            count = _hang(circuit, np.int64(top), other, nodes, count, node_of[far])
            for i in range(start, count):
                fed = supply[nodes[i].bus]
                nodes[i].share = fed.share if fed.tie == other else 0.0
    first = count
    count = _hang(circuit, s, t, nodes, count, node_of[links[t].far - head] if own else 0)

    i = first
    while i > 0:
        nodes[i].watched = i == first or nodes[i].impedance != 0
        i = nodes[i].parent
    for i in range(count):
        nodes[i].voltage = buses[links[t].far].source_pu
        nodes[i].watched |= i > 0 and nodes[nodes[i].parent].watched
    return nodes[:count], first


@compiled
def _hang(
    circuit: Circuit, s: Index, t: Index, nodes: np.ndarray, count: Index, parent: Index
) -> Index:
    """Add the buses below section s, fed from tie end t: the way up to s runs backwards."""
    buses, span, link = circuit.buses, circuit.spans[s], circuit.links[t]
    node_of = np.full(span.stop - span.first, -1)
    b: Index
    below: Index
    b, below = np.int64(link.near), np.int64(-1)
    while b >= span.first:
        node = nodes[count]
        _put(node, buses[b], b, parent if below < 0 else count - 1)
        if below < 0:
            node.impedance, node.ratio, node.rating = link.impedance, link.ratio, link.rating
        else:
            branch = buses[below]
            node.impedance, node.ratio = branch.impedance / branch.ratio**2, 1 / branch.ratio
            node.rating = branch.rating
        node_of[b - span.first] = count
        b, below, count = buses[b].parent, b, count + 1
    for b in range(span.first, span.stop):
        if node_of[b - span.first] < 0:
            _put(nodes[count], buses[b], b, node_of[buses[b].parent - span.first])
            node_of[b - span.first] = count
            count += 1
    return count


@inlined
def _put(node: Any, bus: Any, number: Index, parent: Index) -> None:
    """Make a node of a bus, fed through the branch that normally feeds it."""
    node.bus, node.parent, node.power, node.share = number, parent, bus.power, 1.0
    node.impedance, node.ratio, node.rating = bus.impedance, bus.ratio, bus.rating
