"""What one fault does: the rules of interruption, isolation and transfer.

`trace` describes a fault as a few nested **regions**. A region is a section with all below it,
less the regions that lie `over` it, and its loads share one chance and one switching time. Each
waits for that time or for the repair, whichever is shorter. Loads in no region are untouched.
The work for a fault grows with the number of regions, not with the number of loads.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_leaf
from placement.reliability.kernel.network import BRANCH, DEVICE, Grid

# What a layout makes of each section. "Seen" devices are indicators; "blind" ones wait for patrol.
FITTED = np.dtype(
    [
        ("state", "i4"),  # of the device above it
        (
            "guard",
            "i4",
        ),  # the nearest section, itself included, below a protective device or source
        ("depth", "i4"),  # protective devices between it and its source
        ("zone", "i4"),  # the top section of its patrol zone
        ("reclose_h", "f8"),  # to close the guard's device
        ("zone_km", "f8"),
        ("seen_up_h", "f8"),  # the fastest openings from here up to the guard, for pruning
        ("blind_up_h", "f8"),
        ("seen_down_h", "f8"),  # the fastest openings and tie here or below, for pruning
        ("blind_down_h", "f8"),
        ("tie_close_h", "f8"),
    ],
    align=True,
)
# The far end's own isolate time, kept for the trace that worked it out.
TIE_WORK = np.dtype([("close_h", "f8"), ("isolate_h", "f8"), ("known_for", "i8")], align=True)
REGION = np.dtype(
    [
        ("chance", "f8"),
        ("hours", "f8"),  # until switching restores supply; infinite where it cannot
        ("section", "i4"),
        ("over", "i4"),  # the region that this one lies in, or -1
        ("layer", "i4"),
        ("opened", "i4"),  # the section whose device is opened, or -1
        ("tie", "i4"),  # the tie end that is closed, or -1 for isolation
    ],
    align=True,
)


class Work(NamedTuple):
    """Scratch space for tracing the faults of one layout at a time."""

    fitted: np.ndarray
    ties: np.ndarray
    regions: np.ndarray


@compiled
def new_work(grid: Grid) -> Work:
    """Scratch space that is large enough for any fault."""
    count = len(grid.sections)
    return Work(
        np.empty(count, FITTED), np.empty(len(grid.ties), TIE_WORK), np.empty(count, REGION)
    )


@compiled_leaf
def fit(grid: Grid, layout: np.ndarray, work: Work) -> None:
    """Put a layout's devices on the sections: one sweep down, one up."""
    sections, fitted = grid.sections, work.fitted
    for s in range(len(sections)):
        here, parent = fitted[s], sections[s].parent
        here.guard = here.zone = s
        here.zone_km = sections[s].length_km
        here.seen_up_h = here.blind_up_h = np.inf
        here.seen_down_h = here.blind_down_h = here.tie_close_h = np.inf
        if parent < 0:
            here.state, here.depth, here.reclose_h = -1, 0, grid.source_close_h
            continue
        here.state = layout[sections[s].device]
        device, above = grid.states[here.state], fitted[parent]
        if device.protective:
            here.depth, here.reclose_h = above.depth + 1, device.close_h
            continue
        here.guard, here.depth, here.reclose_h = above.guard, above.depth, above.reclose_h
        here.seen_up_h, here.blind_up_h = above.seen_up_h, above.blind_up_h
        if device.indicator:
            here.seen_up_h = min(here.seen_up_h, device.open_up_h)
        else:
            here.blind_up_h = min(here.blind_up_h, device.open_up_h)
            here.zone = above.zone
            fitted[here.zone].zone_km += sections[s].length_km
    for t in range(len(grid.ties)):
        tie, here = work.ties[t], fitted[grid.ties[t].section]
        tie.close_h, tie.known_for = grid.states[layout[grid.ties[t].device]].close_h, -1
        here.tie_close_h = min(here.tie_close_h, tie.close_h)
    for s in range(len(sections) - 1, -1, -1):
        here = fitted[s]
        if here.tie_close_h == np.inf or sections[s].parent < 0:
            continue
        device, above = grid.states[here.state], fitted[sections[s].parent]
        if device.indicator:
            here.seen_down_h = min(here.seen_down_h, device.open_down_h)
        else:
            here.blind_down_h = min(here.blind_down_h, device.open_down_h)
        above.seen_down_h = min(above.seen_down_h, here.seen_down_h)
        above.blind_down_h = min(above.blind_down_h, here.blind_down_h)
        above.tie_close_h = min(above.tie_close_h, here.tie_close_h)


@compiled_leaf
def failure_of(grid: Grid, layout: np.ndarray, fault: Any) -> tuple[float, float, int]:
    """A fault's base rate, repair time and ageing profile under a layout."""
    if fault.origin == DEVICE:
        state = grid.states[layout[fault.row]]
        return state.rate, state.repair_h, state.profile
    return fault.rate, fault.repair_h, fault.profile


@compiled_leaf
def patrol_of(grid: Grid, work: Work, fault: Any) -> float:
    """Hours to find a fault. Only a branch's needs patrol."""
    if fault.origin != BRANCH:
        return 0.0
    return grid.patrol_h_per_km * work.fitted[work.fitted[fault.section].zone].zone_km


@compiled_leaf
def ready_h(open_h: float, indicator: bool, patrol: float) -> float:
    """When a device stands open: one that is no indicator waits for the patrol."""
    return open_h if indicator else open_h + patrol


@compiled_leaf
def live_h(grid: Grid, work: Work, f: int, patrol: float, t: int, depth: int) -> float:
    """When tie end t has supply from its far end, for loads whose J has this protective depth."""
    fault, tie, known = grid.faults[f], grid.ties[t], work.ties[t]
    if tie.meet < 0:
        for column in range(grid.dark.shape[1]):
            if grid.dark[fault.outage, column] == grid.sections[tie.far].root:
                return np.inf
        return 0.0
    if work.fitted[tie.meet].depth < depth:
        return 0.0
    if known.known_for != f:
        s, ready = fault.section, np.inf
        while not s <= tie.far < grid.sections[s].end:
            device = grid.states[work.fitted[s].state]
            ready = min(ready, ready_h(device.open_up_h, device.indicator, patrol))
            s = grid.sections[s].parent
        known.isolate_h, known.known_for = ready + work.fitted[s].reclose_h, f
    return known.isolate_h


@compiled_leaf
def trace(grid: Grid, work: Work, f: int, patrol: float) -> int:
    """Write the regions of fault f under the fitted layout, and return how many there are."""
    sections, fitted = grid.sections, work.fitted
    top, inner, count = grid.faults[f].section, -1, 0
    chance, layer, ready, opened = 1.0, 1, np.inf, -1
    while True:
        # Climb for as long as no device changes the outcome.
        guard = fitted[top].guard
        if ready <= min(fitted[top].seen_up_h, fitted[top].blind_up_h + patrol):
            top = guard
        while top != guard:
            device = grid.states[fitted[top].state]
            if ready_h(device.open_up_h, device.indicator, patrol) < ready:
                break
            top = sections[top].parent
        region = work.regions[count]
        region.chance, region.hours = chance, ready + fitted[top].reclose_h
        region.section, region.over, region.layer = top, -1, layer
        region.opened, region.tie = opened, -1
        hole = -1
        if inner >= 0:
            work.regions[inner].over, hole = count, work.regions[inner].section
        inner = count
        count += 1
        if _may_transfer(fitted[top], patrol, region.hours):
            count = _transfers(grid, work, f, patrol, hole, count)
        if sections[top].parent < 0:
            return count
        device = grid.states[fitted[top].state]
        if device.protective:
            chance *= device.refusal
            if layer > grid.refusal_order or chance == 0:
                return count
            layer += 1
        through = ready_h(device.open_up_h, device.indicator, patrol)
        if through < ready:
            ready, opened = through, top
        top = sections[top].parent


@compiled_leaf
def _may_transfer(below: Any, patrol: float, to_beat: float) -> bool:
    return min(below.seen_down_h, below.blind_down_h + patrol) + below.tie_close_h < to_beat


@compiled_leaf
def _transfers(grid: Grid, work: Work, f: int, patrol: float, hole: int, count: int) -> int:
    """Add a region wherever a transfer beats what the newest region, less `hole`, would wait."""
    sections, fitted, regions, fault = grid.sections, work.fitted, work.regions, grid.faults[f]
    current = count - 1
    top = regions[current].section
    own_ties = sections[top].stop_tie - sections[top].first_tie
    if hole >= 0 and own_ties == sections[hole].stop_tie - sections[hole].first_tie:
        return count
    s = sections[top].next_tied
    while s < sections[top].end:
        while s >= sections[regions[current].section].end:
            current = regions[current].over
        around = regions[current]
        if s == hole or not _may_transfer(fitted[s], patrol, around.hours):
            s = sections[s].next_tied_outside
            continue
        device = grid.states[fitted[s].state]
        ready = ready_h(device.open_down_h, device.indicator, patrol)
        above_fault = s <= fault.section < sections[s].end
        if not above_fault and s != fault.unusable and ready + fitted[s].tie_close_h < around.hours:
            best, best_tie = around.hours, -1
            for t in range(sections[s].first_tie, sections[s].stop_tie):
                live = live_h(grid, work, f, patrol, t, fitted[top].depth)
                hours = max(ready, live) + work.ties[t].close_h
                if hours < best:
                    best, best_tie = hours, t
            if best_tie >= 0:
                region = regions[count]
                region.chance, region.hours = around.chance, best
                region.section, region.over, region.layer = s, current, around.layer
                region.opened, region.tie = s, best_tie
                current = count
                count += 1
        s = sections[s].next_tied
    return count


@compiled_leaf
def same_trace(fault: Any, patrol: float, other: Any, other_patrol: float) -> bool:
    """Whether two faults have the same regions."""
    return (
        fault.section == other.section
        and patrol == other_patrol
        and fault.unusable == other.unusable
        and fault.outage == other.outage
    )
