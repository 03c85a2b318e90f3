"""What a layout makes of each section, and the scratch space in which its faults are traced."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_inner, inlined
from placement.reliability.kernel.network import Grid

# A section under a layout. The fastest times serve to skip what cannot matter; they are kept apart
# for indicated devices and for the others, which are opened only after the patrol.
APPLIED = np.dtype(
    [
        ("state", "i4"),  # of the device above it
        # The nearest section, itself included, that a source feeds or that lies just below ...
        ("protection_zone", "i4"),  # ... a protective device
        ("patrol_zone", "i4"),  # ... an indicator
        ("switch_zone", "i4"),  # ... a device of any kind
        ("reclose_h", "f8"),  # to close the device of its protection zone
        ("patrol_km", "f8"),  # at the top of a patrol zone, the zone's length
        ("indicated_up_h", "f8"),  # the fastest opening from here up to the protective device
        ("unindicated_up_h", "f8"),
        ("indicated_down_h", "f8"),  # the fastest opening here or below that has a tie behind it
        ("unindicated_down_h", "f8"),
        ("tie_close_h", "f8"),  # the fastest tie here or below
    ],
    align=True,
)
# A tie end under a layout, and its far end's isolate time in the trace that is numbered `trace`.
TIE_WORK = np.dtype([("close_h", "f8"), ("isolate_h", "f8"), ("trace", "i8")], align=True)
# A section with all below it, less the regions that lie in it: loads that a fault treats alike.
REGION = np.dtype(
    [
        ("chance", "f8"),  # of an interruption; 0 where load is transferred before planned work
        ("hours", "f8"),  # until switching restores supply; infinite where it cannot
        ("section", "i4"),
        ("over", "i4"),  # the region that this one lies in, or -1
        ("layer", "i4"),
        ("opened", "i4"),  # the section whose device is opened, or -1
        ("tie", "i4"),  # the tie end that is closed, or -1 for isolation
    ],
    align=True,
)
# A fault on its way up the tree, as it enters a layer.
COURSE = np.dtype(
    [
        ("rate", "f8"),
        ("chance", "f8"),  # that it comes this far
        ("patrol_h", "f8"),
        ("repaired_h", "f8"),  # when supply returns to those whom no switching restores
        ("ready_h", "f8"),  # when the first of the devices that it has passed stands open
        ("origin_ready_h", "f8"),  # the same, as it was in the section `origin`
        ("origin", "i4"),  # where the fault lies, or where it comes in from a contracted part
        ("section", "i4"),  # where it enters the layer
        ("refused", "i4"),  # the section below the device that has just refused, or -1
        ("counted", "i4"),  # the row of weights of the loads in the layers before, or -1
        ("layer", "i4"),
        ("opened", "i4"),  # the section whose device gives `ready_h`, or -1
        ("profile", "i4"),  # these four are the fault's
        ("cause", "i4"),
        ("unusable", "i4"),
        ("outage", "i4"),
    ],
    align=True,
)
PROGRESS = np.dtype([("traces", "i8"), ("regions", "i8")])


class Work(NamedTuple):
    """Scratch space for tracing the faults of one layout at a time."""

    applied: np.ndarray
    ties: np.ndarray
    regions: np.ndarray
    courses: np.ndarray  # the fault at hand, the one that `regions` were traced for, and a spare
    progress: np.ndarray  # one record: the traces made so far, and the regions of the last


@compiled
def new_work(grid: Grid) -> Work:
    """Scratch space that is large enough for any fault."""
    count = len(grid.sections)
    progress = np.empty(1, PROGRESS)
    progress[0].traces = 0
    return Work(
        np.empty(count, APPLIED),
        np.empty(len(grid.ties), TIE_WORK),
        np.empty(count, REGION),
        np.empty(3, COURSE),
        progress,
    )


@compiled_inner
def apply_layout(grid: Grid, layout: np.ndarray, work: Work, first: int, stop: int) -> None:
    """Put a layout's devices on the whole trees from section `first` up to `stop`."""
    sections, applied = grid.sections, work.applied
    work.progress[0].regions = 0
    for s in range(first, stop):
        here, parent = applied[s], sections[s].parent
        here.protection_zone = here.patrol_zone = here.switch_zone = s
        here.patrol_km = sections[s].length_km
        here.indicated_up_h = here.unindicated_up_h = np.inf
        here.indicated_down_h = here.unindicated_down_h = here.tie_close_h = np.inf
        if parent < 0:
            here.state, here.reclose_h = -1, grid.source_close_h
            continue
        here.state = layout[sections[s].device]
        device, above = grid.states[here.state], applied[parent]
        if device.protective:
            here.reclose_h = device.close_h
            continue
        here.protection_zone, here.reclose_h = above.protection_zone, above.reclose_h
        here.indicated_up_h, here.unindicated_up_h = above.indicated_up_h, above.unindicated_up_h
        if not device.present:
            here.switch_zone = above.switch_zone
        if device.indicator:
            here.indicated_up_h = min(here.indicated_up_h, device.open_up_h)
        else:
            here.unindicated_up_h = min(here.unindicated_up_h, device.open_up_h)
            here.patrol_zone = above.patrol_zone
            applied[here.patrol_zone].patrol_km += sections[s].length_km
    for t in range(sections[first].first_tie, sections[stop - 1].stop_tie):
        tie, here = work.ties[t], applied[grid.ties[t].section]
        tie.close_h, tie.trace = grid.states[layout[grid.ties[t].device]].close_h, -1
        here.tie_close_h = min(here.tie_close_h, tie.close_h)
    for s in range(stop - 1, first, -1):
        here = applied[s]
        if here.tie_close_h == np.inf or sections[s].parent < 0:
            continue
        device, above = grid.states[here.state], applied[sections[s].parent]
        if device.indicator:
            here.indicated_down_h = min(here.indicated_down_h, device.open_down_h)
        else:
            here.unindicated_down_h = min(here.unindicated_down_h, device.open_down_h)
        above.indicated_down_h = min(above.indicated_down_h, here.indicated_down_h)
        above.unindicated_down_h = min(above.unindicated_down_h, here.unindicated_down_h)
        above.tie_close_h = min(above.tie_close_h, here.tie_close_h)


@inlined
def apply_tree(
    grid: Grid, layout: np.ndarray, work: Work, roots: np.ndarray, feeder: int, before: int
) -> None:
    """Apply a layout to a feeder's tree, unless that was just done for the feeder `before`."""
    if before < 0 or roots[before] != roots[feeder]:
        root = np.int64(roots[feeder])
        apply_layout(grid, layout, work, root, np.int64(grid.sections[root].end))


@compiled
def work_for(grid: Grid, layout: np.ndarray) -> Work:
    """Scratch space with a layout applied to the whole network."""
    work = new_work(grid)
    apply_layout(grid, layout, work, np.int64(0), len(grid.sections))
    return work
