"""The regions of faults, read out: for one fault, by load, or summed by layer."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_leaf
from placement.reliability.kernel.layout import COURSE, Work, work_for
from placement.reliability.kernel.measures import QUANTITIES, amount
from placement.reliability.kernel.network import CAUSES, Grid, Network
from placement.reliability.kernel.trace import begin, follow

# Those who wait out a temporary fault or planned work are in a zone named after that cause.
ZONES = ("isolate", "transfer", "repair", *CAUSES[1:])
ISOLATE, TRANSFER, REPAIR = range(3)

# What one fault does to one load, or to a share of it.
PAIR = np.dtype(
    [
        ("chance", "f8"),
        ("hours", "f8"),
        ("share", "f8"),
        ("fault", "i4"),
        ("cause", "i4"),
        ("load", "i4"),
        ("layer", "i4"),
        ("opened", "i4"),  # as in a region; both are -1 where it waits for the repair
        ("tie", "i4"),
        ("cut_off", "i4"),  # the top of the region, if isolation restores none of it in time; or -1
        ("reasons", "i4"),  # the flags of the transfer limits that delay it
    ],
    align=True,
)


class Traced(NamedTuple):
    """One fault with its regions, which are a view of `work`."""

    fault: int
    patrol_h: float
    repaired_h: float  # patrol and repair
    regions: np.ndarray
    work: Work


def trace_fault(network: Network, fault: int) -> Traced:
    """The regions of one fault in the network as it stands."""
    work = work_for(network.grid, network.layout)
    count, course = _follow(network.grid, network.layout, work, fault), work.courses[0]
    return Traced(
        fault, float(course["patrol_h"]), float(course["repaired_h"]), work.regions[:count], work
    )


def zones_of(ways: np.ndarray) -> np.ndarray:
    """The place in `ZONES` of each record that has `cause`, `opened` and `tie`."""
    unswitched = np.where(ways["opened"] >= 0, ISOLATE, REPAIR + ways["cause"])
    return np.where(ways["tie"] >= 0, TRANSFER, unswitched)


@compiled_leaf
def _follow(grid: Grid, layout: np.ndarray, work: Work, f: int) -> int:
    return follow(grid, layout, work, f)


@compiled
def courses_of(grid: Grid, layout: np.ndarray) -> np.ndarray:
    """Each fault's `COURSE` as it begins, with its rate, patrol and repair under a layout."""
    work, courses = work_for(grid, layout), np.empty(len(grid.faults), COURSE)
    for f in range(len(courses)):
        begin(grid, layout, work, f, courses[f])
    return courses


@compiled
def write_pairs(
    grid: Grid, layout: np.ndarray, faults: np.ndarray, before: np.ndarray, pairs: np.ndarray
) -> int:
    """Count the pairs of some faults, and write them if there is room in `pairs`.

    Loads are numbered in the order of their sections: `before[s]` of them lie before section s.
    """
    work, sections, stop = work_for(grid, layout), grid.sections, 0
    regions, course = work.regions, work.courses[0]
    for f in faults:
        count = follow(grid, layout, work, f)
        if count == 0:
            continue
        outer = count - 1
        while regions[outer].over >= 0:
            outer = regions[outer].over
        top = regions[outer].section
        offset = stop - before[top]
        stop += before[sections[top].end] - before[top]
        if stop > len(pairs):
            continue
        # Each isolation region, from the outermost in, and then its transfers paint over the last.
        following = count
        for around in range(outer, -1, -1):
            if regions[around].tie >= 0:
                continue
            cut_off = regions[around].section if regions[around].hours > course.repaired_h else -1
            for r in range(around, following):
                region = regions[r]
                switched = region.hours <= course.repaired_h
                for load in range(before[region.section], before[sections[region.section].end]):
                    pair = pairs[offset + load]
                    pair.fault, pair.load, pair.share, pair.reasons = f, load, 1.0, 0
                    pair.chance, pair.layer, pair.cut_off = region.chance, region.layer, cut_off
                    pair.cause, pair.hours = course.cause, min(region.hours, course.repaired_h)
                    pair.opened, pair.tie = (region.opened, region.tie) if switched else (-1, -1)
            following = around
    return stop


def layer_sums(grid: Grid, layout: np.ndarray, below: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where each fault's layers start, each layer's chance, and [layer, quantity, weight].

    The last is what the layer's loads suffer each time that it is reached. `below` [section,
    weight] sums the loads' weights over each section and all below it.
    """
    start = np.zeros(len(grid.faults) + 1, np.int64)
    for _ in ("count the layers", "fill them in"):
        chance, sums = np.zeros(start[-1]), np.zeros((start[-1], len(QUANTITIES), below.shape[1]))
        _add_layers(grid, layout, work_for(grid, layout), below, start, chance, sums)
    return start, chance, np.maximum(sums, 0.0)  # rounding may dip below zero


@compiled_leaf
def _add_layers(
    grid: Grid,
    layout: np.ndarray,
    work: Work,
    below: np.ndarray,
    start: np.ndarray,
    chance: np.ndarray,
    sums: np.ndarray,
) -> None:
    regions: Any = work.regions
    for f in range(len(grid.faults)):
        count = follow(grid, layout, work, f)
        start[f + 1] = start[f] + (regions[count - 1].layer if count else 0)
        for r in range(count if len(sums) else 0):
            for source, sign in ((np.int64(r), 1.0), (np.int64(regions[r].over), -1.0)):
                if source >= 0 and regions[source].chance > 0:
                    row = start[f] + regions[source].layer - 1
                    hours = min(regions[source].hours, work.courses[0].repaired_h)
                    chance[row] = regions[source].chance
                    for quantity in range(len(QUANTITIES)):
                        each = sign * amount(quantity, hours, grid.momentary_h)
                        for w in range(below.shape[1]):
                            sums[row, quantity, w] += each * below[regions[r].section, w]
