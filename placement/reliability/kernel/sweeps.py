"""The compiled sum over all faults that gives every load its indices."""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.compiled import compiled, compiled_inner
from placement.reliability.kernel.layout import Work, work_for
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import follow

RATE, HOURS, MOMENTARY = 0, 1, 2


@compiled
def section_indices(
    grid: Grid, layout: np.ndarray, factors: np.ndarray, counted: np.ndarray
) -> np.ndarray:
    """[section, RATE | HOURS | MOMENTARY] a year, of a mask of faults, at factors by profile.

    Each region adds its outcome at its top section and takes back that of the region it lies in.
    One sweep down then gives every section its sum.
    """
    sums = np.zeros((len(grid.sections), 3))
    _add_regions(grid, layout, work_for(grid, layout), factors, counted, sums)
    for s in range(len(grid.sections)):
        parent = grid.sections[s].parent
        for column in range(3):
            above = sums[parent, column] if parent >= 0 else 0.0
            sums[s, column] = max(sums[s, column] + above, 0.0)  # rounding may dip below zero
    return sums


@compiled_inner
def _add_regions(
    grid: Grid,
    layout: np.ndarray,
    work: Work,
    factors: np.ndarray,
    counted: np.ndarray,
    sums: np.ndarray,
) -> None:
    course = work.courses[0]
    for f in range(len(grid.faults)):
        for r in range(follow(grid, layout, work, f) if counted[f] else 0):
            s = work.regions[r].section
            for source, sign in ((np.int64(r), 1.0), (np.int64(work.regions[r].over), -1.0)):
                if source >= 0:
                    region = work.regions[source]
                    often = sign * course.rate * factors[course.profile] * region.chance
                    hours = min(region.hours, course.repaired_h)
                    sums[s, RATE] += often
                    sums[s, HOURS] += often * hours
                    sums[s, MOMENTARY] += often if hours <= grid.momentary_h else 0.0
