"""One fault's transfers under the limits, and whom they keep waiting longer.

The switching rules say which devices are opened. Their transfers are made one after another,
each through the tie that saves the most customer-hours, given those made before it. No tie is
faster than the one that the rules took, so limits only ever add outage hours.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.compiled import compiled, inlined
from placement.reliability.kernel.layout import Work
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import transfer_h
from placement.reliability.transfer_limits.circuit import Circuit
from placement.reliability.transfer_limits.transfer import evaluate_transfer

# One transfer region of a fault, and what became of it.
TURN = np.dtype(
    [
        ("hours", "f8"),
        ("wait_h", "f8"),  # of what it does not restore: for isolation or the repair
        ("lowest_pu", "f8"),
        ("region", "i4"),
        ("around", "i4"),  # the isolation region that it lies in
        ("opened", "i4"),
        ("tie", "i4"),  # -1 if no tie can carry anything
        ("reasons", "i4"),
    ],
    align=True,
)
# A share of a bus's loads that waits `hours` and not the `due_h` of the switching rules, or
# as long but for another tie. The two chances differ where load is shed before planned work.
DELAY = np.dtype(
    [
        ("share", "f8"),
        ("hours", "f8"),
        ("due_h", "f8"),
        ("chance", "f8"),
        ("due_chance", "f8"),
        ("fault", "i4"),
        ("cause", "i4"),
        ("bus", "i4"),
        ("layer", "i4"),
        ("opened", "i4"),  # as in a region; both are -1 where it waits for the repair
        ("tie", "i4"),
        ("reasons", "i4"),
    ],
    align=True,
)


@compiled
def restore(
    grid: Grid, circuit: Circuit, memo: Any, work: Work, supply: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The turns and delays in the first `count` regions of the fault that `work` has followed."""
    regions, spans, repaired_h = work.regions, circuit.spans, work.courses[0].repaired_h
    turns, size = _turns(regions, spans, count, repaired_h), 0
    for k in range(len(turns) - 1, -1, -1):
        span = spans[turns[k].opened]
        size += 2 * (span.stop - span.first)
        for b in range(span.first, span.stop):
            bus = supply[b]
            bus.share, bus.tie, bus.opened, bus.region, bus.reasons = 0, -1, -1, turns[k].region, 0
    delays, delayed = np.empty(size, DELAY), 0
    state: Any = np.int64(0)
    for k in range(len(turns)):
        turn, span = turns[k], spans[turns[k].opened]
        move = _best_move(grid, circuit, memo, work, supply, turns[: k + 1], state)
        for b in range(span.first, span.stop):
            bus, share = supply[b], move.shares[b - span.first]
            if share < 0:
                continue
            bus.reasons = turn.reasons or bus.reasons
            if turn.tie >= 0:
                due = regions[bus.region]
                if share > bus.share and (turn.hours > due.hours or turn.tie != due.tie):
                    delay = delays[delayed]
                    _note(delay, due, b, bus, share - bus.share, turn.hours)
                    delay.chance, delay.opened, delay.tie = due.chance, turn.opened, turn.tie
                    delayed += 1
                bus.share, bus.tie, bus.opened = share, turn.tie, turn.opened
        if turn.tie >= 0:
            state = move.number
    for k in range(len(turns)):
        turn, span = turns[k], spans[turns[k].opened]
        for b in range(span.first, span.stop):
            bus, loads = supply[b], circuit.buses[b]
            waits = bus.share < 1 and (loads.power != 0 or loads.customers + loads.average_mw > 0)
            if waits and bus.region == turn.region:
                delay, around = delays[delayed], regions[turn.around]
                _note(delay, regions[bus.region], b, bus, 1 - bus.share, turn.wait_h)
                delay.chance, delay.tie = around.chance, -1
                delay.opened = around.opened if around.hours <= repaired_h else -1
                delayed += 1
    return turns, delays[:delayed]


@inlined
def _note(delay: Any, due: Any, b: int, bus: Any, share: float, hours: float) -> None:
    delay.bus, delay.share, delay.hours = b, share, hours
    delay.reasons = bus.reasons if hours > due.hours else 0
    delay.due_h, delay.due_chance, delay.layer = due.hours, due.chance, due.layer


@compiled
def _turns(regions: np.ndarray, spans: np.ndarray, count: int, repaired_h: float) -> np.ndarray:
    """The transfers that come before the repair: those nearest the fault, then the fastest first.

    So what happens in one layer does not depend on a refusal further up, and a transfer comes
    before any that takes it in.
    """
    turns, found, around = np.empty(count, TURN), 0, 0
    for r in range(count):
        region = regions[r]
        span = spans[region.section]
        if region.tie < 0:
            around = r
        elif region.hours < repaired_h and span.stop > span.first:
            k = found
            while k > 0 and turns[k - 1].around == around:
                other = turns[k - 1]
                if (other.hours, spans[other.opened].rank) < (region.hours, span.rank):
                    break
                turns[k] = other
                k -= 1
            turn = turns[k]
            turn.region, turn.around, turn.opened = r, around, region.section
            turn.hours, turn.wait_h = region.hours, min(regions[around].hours, repaired_h)
            found += 1
    return turns[:found]


@compiled
def _best_move(
    grid: Grid,
    circuit: Circuit,
    memo: Any,
    work: Work,
    supply: np.ndarray,
    turns: np.ndarray,
    state: int,
) -> Any:
    """Choose the tie of the last of `turns`, and fill that turn in."""
    turn, regions = turns[len(turns) - 1], work.regions
    s: Any = np.int64(turn.opened)
    off: Any = np.int64(regions[0].section)
    section, top = grid.sections[s], np.int64(regions[turn.around].section)
    left_short = False  # whether a transfer below s might gain from joining this one
    for k in range(len(turns) - 1):
        left_short |= s < turns[k].opened < section.end and turns[k].reasons != 0

    def move_of(t: Any, gather: int) -> Any:
        # What the fault cuts off matters only to a transfer within its own tree.
        key = (state, off if grid.ties[t].meet >= 0 else -1, s, t, 2 * circuit.loading + gather)
        if key not in memo:
            closed = _closed(circuit, supply, turns)
            memo[key] = evaluate_transfer(
                grid, circuit, memo, supply, closed, off, s, t, gather == 1
            )
        return memo[key]

    best = move_of(np.int64(regions[turn.region].tie), np.int64(0))  # type: ignore[arg-type]
    best_merit: Any = (0.0, 0.0, np.inf, 0.0, 0)
    turn.tie, turn.reasons, turn.lowest_pu = -1, best.reasons, np.nan
    suffices = best.reasons == 0 and not left_short
    for t in range(np.int64(section.first_tie), section.stop_tie):
        hours = transfer_h(grid, work, work.courses[0], s, t, top)
        if hours >= turn.wait_h or (suffices and hours > regions[turn.region].hours):
            continue
        for gather in range(1 + left_short):
            move, saved_h = move_of(np.int64(t), gather), turn.wait_h - hours
            merit = (
                move.customers * saved_h,
                move.load_mw * saved_h,
                saved_h,
                round(move.lowest_pu, 7),
                -np.int64(circuit.links[t].rank),
            )
            if merit > best_merit:
                best, best_merit = move, merit
                turn.tie, turn.hours, turn.lowest_pu = t, hours, move.lowest_pu
    if best.reasons or turn.hours == regions[turn.region].hours:
        turn.reasons = best.reasons
    return best


@compiled
def _closed(circuit: Circuit, supply: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The tie ends that stand closed before the last of `turns`."""
    closed, count = np.empty(len(turns), np.int64), 0
    for k in range(len(turns) - 1):
        if turns[k].tie >= 0 and supply[circuit.links[turns[k].tie].near].opened == turns[k].opened:
            closed[count] = turns[k].tie
            count += 1
    return closed[:count]
