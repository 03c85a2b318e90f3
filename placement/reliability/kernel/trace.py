"""What one fault does: the rules of interruption, isolation and transfer, for every cause.

A fault is described by a few nested **regions**. A region is a section with all below it, less
the regions that lie in it, and its loads share one chance and one switching time. Each waits for
that time or for the repair, whichever is shorter. Loads in no region are untouched. The work for a
fault grows with the number of regions, not with the number of loads.

`begin` starts a fault's **course**, `trace_layer` gives its regions up to the next protective
device, and `pass_up` takes it through that device if it may refuse. `follow` does all three, and
is the one step of every loop over whole faults.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.compiled import Index, compiled_inner, inlined
from placement.reliability.kernel.layout import Work
from placement.reliability.kernel.network import BRANCH, DEVICE, PERMANENT, PLANNED, TEMPORARY, Grid


@inlined
def follow(grid: Grid, layout: np.ndarray, work: Work, f: int) -> int:
    """Put fault f in `work.courses[0]` and its regions in `work.regions`, and count those.

    There are none if it does not happen in this layout. Those of the fault before are kept if
    they are the same.
    """
    course, traced = work.courses[0], work.courses[1]
    begin(grid, layout, work, f, course)
    if course.rate == 0:
        return 0
    if not (
        work.region_count[0] > 0
        and work.applied[course.origin].switch_zone == work.applied[traced.origin].switch_zone
        and course.patrol_h == traced.patrol_h
        and course.cause == traced.cause
        and course.unusable == traced.unusable
        and course.outage == traced.outage
    ):
        work.courses[1] = work.courses[2] = course
        work.region_count[0] = _trace(grid, work, work.courses[2])
    return work.region_count[0]


@compiled_inner
def _trace(grid: Grid, work: Work, course: Any) -> Index:
    """Write the regions of all of a course's layers, each layer lying in the next."""
    count: Index = np.int64(0)
    while True:
        count = trace_layer(grid, work, course, count)
        if not may_pass(grid, work, course):
            return count
        outermost = count - 1
        while work.regions[outermost].tie >= 0:
            outermost -= 1
        work.regions[outermost].over, course.opened = count, work.regions[outermost].opened
        pass_up(grid, work, course)


@inlined
def begin(grid: Grid, layout: np.ndarray, work: Work, f: int, course: Any) -> None:
    """Start the course of fault f under the applied layout."""
    fault = grid.faults[f]
    here = work.applied[fault.section]
    course.rate, course.repaired_h, course.profile = fault.rate, fault.repair_h, fault.profile
    course.patrol_h = 0.0
    if fault.origin == DEVICE:
        state = grid.states[layout[fault.row]]
        course.rate, course.repaired_h, course.profile = state.rate, state.repair_h, state.profile
    elif fault.cause == TEMPORARY:
        clearing = work.applied[here.protection_zone].state
        course.repaired_h = (
            grid.source_temporary_h if clearing < 0 else grid.states[clearing].temporary_h
        )
    elif fault.origin == BRANCH and fault.cause == PERMANENT:
        course.patrol_h = grid.patrol_h_per_km * work.applied[here.patrol_zone].patrol_km
        course.repaired_h += course.patrol_h
    course.chance, course.layer = 1.0, 1
    course.ready_h = course.origin_ready_h = np.inf
    course.origin = course.section = fault.section
    course.refused = course.counted = course.opened = -1
    course.cause, course.unusable, course.outage = fault.cause, fault.unusable, fault.outage


@inlined
def may_pass(grid: Grid, work: Work, course: Any) -> bool:
    """Whether the protective device that should clear a course's layer may refuse."""
    state = work.applied[work.applied[course.section].protection_zone].state
    return (
        course.cause == PERMANENT
        and course.layer <= grid.refusal_order
        and state >= 0
        and grid.states[state].refusal > 0
    )


@inlined
def pass_up(grid: Grid, work: Work, course: Any) -> None:
    """Take a course through the protective device of its layer, which refuses."""
    here = work.applied[course.section]
    top = here.protection_zone
    device = grid.states[work.applied[top].state]
    ready = min(course.ready_h, here.indicated_up_h, here.unindicated_up_h + course.patrol_h)
    if device.open_up_h < ready:
        ready, course.opened = device.open_up_h, top
    course.chance *= device.refusal
    course.layer += 1
    course.ready_h, course.section, course.unusable = ready, grid.sections[top].parent, -1
    course.refused = course.counted = top


@inlined
def trace_layer(grid: Grid, work: Work, course: Any, count: Index) -> Index:
    """Write the regions of a course's layer after the first `count`, and return the new count."""
    applied, patrol = work.applied, course.patrol_h
    inner: Index
    top, inner, hole = np.int64(course.section), -1, np.int64(course.refused)
    ready, opened = course.ready_h, np.int64(course.opened)
    last = applied[top].switch_zone if course.cause == PLANNED else applied[top].protection_zone
    while True:
        # Climb for as long as no device changes the outcome.
        fastest = min(applied[top].indicated_up_h, applied[top].unindicated_up_h + patrol)
        if ready <= fastest or course.cause != PERMANENT:
            top = np.int64(last)
        through = np.inf
        while top != last:
            device = grid.states[applied[top].state]
            through = ready_h(device.open_up_h, device.indicator, patrol)
            if through < ready:
                break
            top = np.int64(applied[top].faster_up)
        region = work.regions[count]
        region.chance, region.hours = course.chance, ready + applied[top].reclose_h
        region.section, region.over, region.layer = top, -1, course.layer
        region.opened, region.tie = opened, -1
        if inner >= 0:
            work.regions[inner].over = count
        inner = count
        count += 1
        if course.cause != TEMPORARY and _may_transfer(applied[top], patrol, region.hours):
            count = _transfers(grid, work, course, hole, count)
        if top == last:
            return count
        ready, opened, hole = through, top, top
        top = np.int64(grid.sections[top].parent)


@inlined
def layer_key(grid: Grid, work: Work, course: Any) -> tuple[Any, ...]:
    """A key that is equal for two courses only if their layers have the same regions and hours."""
    here = work.applied[course.section]
    top, patrol = work.applied[here.protection_zone], course.patrol_h
    wait, hole = course.ready_h + here.reclose_h, -1
    may_transfer = _may_transfer(top, patrol, wait)
    if (
        here.unindicated_up_h + patrol >= course.ready_h
        and top.unindicated_down_h + patrol + top.tie_close_h >= wait
    ):
        patrol = np.inf  # no device that waits for the patrol is of use, however long that takes
    live = -1.0
    if course.refused >= 0 and may_transfer:
        refused = grid.sections[course.refused]
        for t in range(refused.first_tie, refused.stop_tie):
            hole = course.refused
            if here.protection_zone <= grid.ties[t].meet < hole:
                # When a tie into the layers before is live depends on just where the fault lies.
                own = min(_isolate_h(grid, work, course, grid.ties[t].section), wait)
                live = own if live < 0 or live == own else np.nan
    zone, ready = here.switch_zone, course.ready_h
    return zone, course.cause, course.unusable, course.outage, hole, ready, patrol, live


@inlined
def ready_h(open_h: float, indicator: bool, patrol: float) -> float:
    """When a device stands open: one that is no indicator waits for the patrol."""
    return open_h if indicator else open_h + patrol


@inlined
def transfer_h(grid: Grid, work: Work, course: Any, s: Index, t: Index, top: Index) -> float:
    """When section s has supply through tie end t, if it lies in the isolation region at `top`."""
    close_h, far = work.tie_close_h[t], grid.ties[t].far
    if course.cause == PLANNED:
        return np.inf if close_h == np.inf or top <= far < grid.sections[top].end else 0.0
    device = grid.states[work.applied[s].state]
    ready = ready_h(device.open_down_h, device.indicator, course.patrol_h)
    return max(ready, _live_h(grid, work, course, t, top)) + close_h


@inlined
def _live_h(grid: Grid, work: Work, course: Any, t: Index, top: Index) -> float:
    """When the far end of tie end t has supply, for the loads in the isolation region at `top`."""
    tie = grid.ties[t]
    if tie.meet < 0:
        for column in range(grid.sources_out.shape[1] if course.outage else 0):
            if grid.sources_out[course.outage, column] == grid.sections[tie.far].root:
                return np.inf
        return 0.0
    if tie.meet < work.applied[top].protection_zone:  # so a further protective device shields it
        return 0.0
    return _isolate_h(grid, work, course, tie.far)


@inlined
def _isolate_h(grid: Grid, work: Work, course: Any, section: int) -> float:
    """When isolation restores a section of the fault's tree; infinite if it cannot."""
    s, ready = course.origin, course.origin_ready_h
    while not s <= section < grid.sections[s].end:
        device = grid.states[work.applied[s].state]
        ready = min(ready, ready_h(device.open_up_h, device.indicator, course.patrol_h))
        s = work.applied[s].faster_up
    return ready + work.applied[s].reclose_h


@inlined
def _may_transfer(below: Any, patrol: float, to_beat: float) -> bool:
    ready = min(below.indicated_down_h, below.unindicated_down_h + patrol)
    return ready + below.tie_close_h < to_beat


@inlined
def _transfers(grid: Grid, work: Work, course: Any, hole: Index, count: Index) -> Index:
    """Add a region wherever a transfer beats what the newest region, less `hole`, would wait."""
    sections, applied, regions = grid.sections, work.applied, work.regions
    current, patrol = count - 1, course.patrol_h
    top = np.int64(regions[current].section)
    ties_in_hole = sections[hole].stop_tie - sections[hole].first_tie if hole >= 0 else 0
    if sections[top].stop_tie - sections[top].first_tie == ties_in_hole:
        return count
    s = np.int64(sections[top].next_tied)
    while s < sections[top].end:
        while s >= sections[regions[current].section].end:
            current = regions[current].over
        around, section = regions[current], sections[s]
        if not _may_transfer(applied[s], patrol, around.hours):
            s = np.int64(section.next_tied_outside)
            continue
        if s <= course.origin < section.end:  # on the way to the fault: look for a side branch
            fork = sections[section.fork]
            if s <= hole and section.stop_tie - section.first_tie == ties_in_hole:
                s = np.int64(section.next_tied_outside)
            elif section.fork <= course.origin < fork.end and not 0 <= hole <= section.fork:
                s = np.int64(fork.next_tied)
            else:
                s = np.int64(section.next_tied)
            continue
        if s == course.unusable:
            s = np.int64(section.next_tied)
            continue
        device = grid.states[applied[s].state]
        ready = ready_h(device.open_down_h, device.indicator, patrol)
        if ready + applied[s].tie_close_h < around.hours:
            best, best_tie = around.hours, -1
            for t in range(np.int64(section.first_tie), section.stop_tie):
                hours = transfer_h(grid, work, course, s, t, top)
                if hours < best:
                    best, best_tie = hours, t
            if best_tie >= 0:
                region = regions[count]
                region.chance = 0.0 if course.cause == PLANNED else around.chance
                region.section, region.over, region.layer = s, current, around.layer
                region.hours, region.opened, region.tie = best, s, best_tie
                current = count
                count += 1
        s = np.int64(applied[s].faster_down)
    return count
