"""What a layout makes of each section, and the scratch space in which its faults are traced."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import Index, compiled, compiled_inner, inlined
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
        # The next section whose device might open sooner than its own: on the way up, as far as
        # the top of the protection zone; and among the tied ones below it, or else after those.
        ("faster_up", "i4"),
        ("faster_down", "i4"),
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


class Work(NamedTuple):
    """Scratch space for tracing the faults of one layout at a time."""

    applied: np.ndarray
    tie_close_h: np.ndarray  # by tie end
    unchanged: np.ndarray  # by section
    visited: np.ndarray
    regions: np.ndarray
    courses: np.ndarray  # the fault at hand, the one that `regions` were traced for, and a spare
    region_count: np.ndarray  # one number: of the regions that `follow` last traced, or 0


@compiled
def new_work(grid: Grid) -> Work:
    """Scratch space that is large enough for any fault."""
    count = len(grid.sections)
    return Work(
        np.empty(count, APPLIED),
        np.empty(len(grid.ties)),
        np.zeros(count, np.bool_),
        np.empty(count, np.int64),
        np.empty(count, REGION),
        np.empty(3, COURSE),
        np.zeros(1, np.int64),
    )


@compiled_inner
def apply_layout(grid: Grid, layout: np.ndarray, work: Work, first: Index, stop: Index) -> None:
    """Put a layout's devices on the whole trees from section `first` up to `stop`.

    What lies below a protective device that is marked `unchanged` is left as it is.
    """
    sections, applied, following = grid.sections, work.applied, first
    work.region_count[0] = count = 0
    while following < stop:
        s = work.visited[count] = following
        count += 1
        if work.unchanged[s]:
            following = sections[s].end
            continue
        following += 1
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
            here.reclose_h, here.faster_up = device.close_h, parent
            continue
        here.protection_zone, here.reclose_h = above.protection_zone, above.reclose_h
        here.indicated_up_h, here.unindicated_up_h = above.indicated_up_h, above.unindicated_up_h
        up = parent
        while up != here.protection_zone:
            other = grid.states[applied[up].state]
            if other.open_up_h < device.open_up_h or _alone_indicated(other, device):
                break
            up = applied[up].faster_up
        here.faster_up = up
        if not device.present:
            here.switch_zone = above.switch_zone
        if device.indicator:
            here.indicated_up_h = min(here.indicated_up_h, device.open_up_h)
        else:
            here.unindicated_up_h = min(here.unindicated_up_h, device.open_up_h)
            here.patrol_zone = above.patrol_zone
            applied[here.patrol_zone].patrol_km += sections[s].length_km
    for t in range(sections[first].first_tie, sections[stop - 1].stop_tie):
        here = applied[grid.ties[t].section]
        work.tie_close_h[t] = grid.states[layout[grid.ties[t].device]].close_h
        here.tie_close_h = min(here.tie_close_h, work.tie_close_h[t])
    for k in range(count - 1, 0, -1):
        s = work.visited[k]
        here = applied[s]
        if sections[s].stop_tie == sections[s].first_tie or sections[s].parent < 0:
            continue
        device, above = grid.states[here.state], applied[sections[s].parent]
        down = sections[s].next_tied
        while down < sections[s].end:
            other = grid.states[applied[down].state]
            if other.open_down_h < device.open_down_h or _alone_indicated(other, device):
                break
            down = applied[down].faster_down
        here.faster_down = down
        if here.tie_close_h == np.inf:
            continue
        if device.indicator:
            here.indicated_down_h = min(here.indicated_down_h, device.open_down_h)
        else:
            here.unindicated_down_h = min(here.unindicated_down_h, device.open_down_h)
        above.indicated_down_h = min(above.indicated_down_h, here.indicated_down_h)
        above.unindicated_down_h = min(above.unindicated_down_h, here.unindicated_down_h)
        above.tie_close_h = min(above.tie_close_h, here.tie_close_h)


@inlined
def _alone_indicated(device: Any, other: Any) -> bool:
    """Whether a device can be opened without waiting for the patrol, and another cannot."""
    return device.present and device.indicator and not (other.present and other.indicator)


@compiled
def work_for(grid: Grid, layout: np.ndarray) -> Work:
    """Scratch space with a layout applied to the whole network."""
    work = new_work(grid)
    apply_layout(grid, layout, work, np.int64(0), len(grid.sections))
    return work
