"""The regions of faults, read out: for one fault, by load, or summed by layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.network import Grid, Network
from placement.reliability.kernel.trace import Work, failure_of, fit, new_work, patrol_of, trace

ZONES = ("isolate", "transfer", "repair")
ISOLATE, TRANSFER, REPAIR = range(3)

# What one fault does to one load, or to a share of it.
PAIR = np.dtype(
    [
        ("chance", "f8"),
        ("hours", "f8"),
        ("share", "f8"),
        ("fault", "i4"),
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
    work, patrol, repair_h, count = _trace_one(network.grid, network.layout, fault)
    return Traced(fault, patrol, patrol + repair_h, work.regions[:count], work)


def zones_of(ways: np.ndarray) -> np.ndarray:
    """The zone of each record that has `opened` and `tie`."""
    return np.where(ways["tie"] >= 0, TRANSFER, np.where(ways["opened"] >= 0, ISOLATE, REPAIR))


@compiled
def _trace_one(grid: Grid, layout: np.ndarray, f: int) -> tuple[Work, float, float, int]:
    work = new_work(grid)
    fit(grid, layout, work)
    patrol = patrol_of(grid, work, grid.faults[f])
    return work, patrol, failure_of(grid, layout, grid.faults[f])[1], trace(grid, work, f, patrol)


@compiled
def patrols(grid: Grid, layout: np.ndarray) -> np.ndarray:
    """The hours of patrol of each fault."""
    work = new_work(grid)
    fit(grid, layout, work)
    hours = np.empty(len(grid.faults))
    for f in range(len(hours)):
        hours[f] = patrol_of(grid, work, grid.faults[f])
    return hours


@compiled
def write_pairs(
    grid: Grid, layout: np.ndarray, faults: np.ndarray, before: np.ndarray, pairs: np.ndarray
) -> int:
    """Count the interruptions by some faults, and write them if there is room in `pairs`.

    Loads are numbered in the order of their sections: `before[s]` of them lie before section s.
    """
    work, sections, stop = new_work(grid), grid.sections, 0
    regions = work.regions
    fit(grid, layout, work)
    for f in faults:
        patrol = patrol_of(grid, work, grid.faults[f])
        repaired_h = patrol + failure_of(grid, layout, grid.faults[f])[1]
        count = trace(grid, work, f, patrol)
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
            cut_off = regions[around].section if regions[around].hours > repaired_h else -1
            for r in range(around, following):
                region = regions[r]
                switched = region.hours <= repaired_h
                for load in range(before[region.section], before[sections[region.section].end]):
                    pair = pairs[offset + load]
                    pair.fault, pair.load, pair.share, pair.reasons = f, load, 1.0, 0
                    pair.chance, pair.layer, pair.cut_off = region.chance, region.layer, cut_off
                    pair.hours = min(region.hours, repaired_h)
                    pair.opened, pair.tie = (region.opened, region.tie) if switched else (-1, -1)
            following = around
    return stop


@compiled
def layer_sums(grid: Grid, layout: np.ndarray, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each fault's layers start, and a row for each layer.

    A row has the layer's chance, then by each weight the loads in it, then their outage hours.
    `below` [section, weight] sums the loads' weights over each section and all below it.
    """
    work, weights = new_work(grid), below.shape[1]
    regions = work.regions
    fit(grid, layout, work)
    start = np.zeros(len(grid.faults) + 1, np.int64)
    rows = np.zeros((len(grid.faults), 1 + 2 * weights))
    for f in range(len(grid.faults)):
        patrol = patrol_of(grid, work, grid.faults[f])
        repaired_h = patrol + failure_of(grid, layout, grid.faults[f])[1]
        count = trace(grid, work, f, patrol)
        start[f + 1] = start[f] + regions[count - 1].layer
        while start[f + 1] > len(rows):
            rows = np.concatenate((rows, np.zeros_like(rows)))
        for r in range(count):
            for source, sign in ((np.int64(r), 1.0), (np.int64(regions[r].over), -1.0)):
                if source >= 0:
                    row = start[f] + regions[source].layer - 1
                    hours = min(regions[source].hours, repaired_h)
                    rows[row, 0] = regions[source].chance
                    for w in range(weights):
                        rows[row, 1 + w] += sign * below[regions[r].section, w]
                        rows[row, 1 + weights + w] += sign * below[regions[r].section, w] * hours
    return start, np.maximum(rows[: start[-1]], 0.0)  # rounding may dip below zero
