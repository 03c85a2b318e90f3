"""The compiled sums over all faults: by load for one layout, or in total for many."""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_leaf
from placement.reliability.kernel.network import SOURCE, Grid
from placement.reliability.kernel.trace import (
    Work,
    failure_of,
    fit,
    new_work,
    patrol_of,
    same_trace,
    trace,
)

RATE, HOURS, MOMENTARY = 0, 1, 2


@compiled
def section_indices(
    grid: Grid, layout: np.ndarray, factors: np.ndarray, momentary_h: float, upstream: bool
) -> np.ndarray:
    """[section, RATE | HOURS | MOMENTARY] a year, for rate factors by profile.

    Each region adds its outcome at its top section and takes back that of the region it lies in.
    One sweep down then gives every section its sum. Without `upstream`, sources do not fail.
    """
    work = new_work(grid)
    fit(grid, layout, work)
    sums = np.zeros((len(grid.sections), 3))
    traced, traced_patrol, count = -1, 0.0, 0
    for f in range(len(grid.faults)):
        fault = grid.faults[f]
        rate, repair_h, profile = failure_of(grid, layout, fault)
        if rate == 0 or (fault.origin == SOURCE and not upstream):
            continue
        patrol = patrol_of(grid, work, fault)
        if traced < 0 or not same_trace(fault, patrol, grid.faults[traced], traced_patrol):
            traced, traced_patrol, count = f, patrol, trace(grid, work, f, patrol)
        for r in range(count):
            s = work.regions[r].section
            for source, sign in ((np.int64(r), 1.0), (np.int64(work.regions[r].over), -1.0)):
                if source >= 0:
                    region = work.regions[source]
                    often = sign * rate * factors[profile] * region.chance
                    hours = min(region.hours, patrol + repair_h)
                    sums[s, RATE] += often
                    sums[s, HOURS] += often * hours
                    sums[s, MOMENTARY] += often if hours <= momentary_h else 0.0
    for s in range(len(grid.sections)):
        parent = grid.sections[s].parent
        for column in range(3):
            above = sums[parent, column] if parent >= 0 else 0.0
            sums[s, column] = max(sums[s, column] + above, 0.0)  # rounding may dip below zero
    return sums


@compiled
def layout_totals(grid: Grid, layouts: np.ndarray, below: np.ndarray, totals: np.ndarray) -> None:
    """Add to `totals` [layout, profile, 1 + weight] the weighted sums at base rates.

    `below` [section, weight] sums the loads' weights over each section and all below it. The
    first total weighs interruptions by the first weight; the others weigh outage hours.
    """
    work = new_work(grid)
    shares = np.empty_like(below)
    for i in range(len(layouts)):
        _add_layout(grid, layouts[i], below, totals[i], work, shares)


@compiled_leaf
def _add_layout(
    grid: Grid,
    layout: np.ndarray,
    below: np.ndarray,
    totals: np.ndarray,
    work: Work,
    shares: np.ndarray,
) -> None:
    fit(grid, layout, work)
    regions, weights = work.regions, below.shape[1]
    traced, traced_patrol, count, interrupted = -1, 0.0, 0, 0.0
    for f in range(len(grid.faults)):
        fault = grid.faults[f]
        rate, repair_h, profile = failure_of(grid, layout, fault)
        if rate == 0:
            continue
        patrol = patrol_of(grid, work, fault)
        if traced < 0 or not same_trace(fault, patrol, grid.faults[traced], traced_patrol):
            traced, traced_patrol, count = f, patrol, trace(grid, work, f, patrol)
            for w in range(weights):
                for r in range(count):
                    shares[r, w] = below[regions[r].section, w]
                for r in range(count):
                    if regions[r].over >= 0:
                        shares[regions[r].over, w] -= below[regions[r].section, w]
            interrupted = 0.0
            for r in range(count):
                interrupted += regions[r].chance * shares[r, 0]
        totals[profile, 0] += rate * interrupted
        for w in range(weights):
            hours = 0.0
            for r in range(count):
                hours += regions[r].chance * shares[r, w] * min(regions[r].hours, patrol + repair_h)
            totals[profile, 1 + w] += rate * hours
