"""The delays of many faults. Those whose restorations have the same digest are worked out once."""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.compiled import compiled, inlined
from placement.reliability.kernel.layout import Work, work_for
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import follow, transfer_h
from placement.reliability.transfer_limits.circuit import Circuit
from placement.reliability.transfer_limits.restoration import DELAY, restore
from placement.reliability.transfer_limits.transfer import SUPPLY

_ODD = np.uint64(0x9E3779B97F4A7C15)


@compiled
def list_delays(
    grid: Grid, circuit: Circuit, memo: Any, most_moves: int, layout: np.ndarray, faults: np.ndarray
) -> np.ndarray:
    """The `DELAY` records of some faults. The memo is emptied when it passes `most_moves`."""
    work, supply = work_for(grid, layout), np.empty(len(circuit.buses), SUPPLY)
    kept, stop, restored = np.empty(0, DELAY), 0, np.uint64(0)
    delays: Any = np.empty(0, DELAY)
    for f in faults:
        count = follow(grid, layout, work, f)
        digest = digest_of(grid, work, count)
        if digest == 0:
            continue
        if digest != restored:
            if len(memo) > most_moves:
                memo.clear()
            restored, delays = digest, restore(grid, circuit, memo, work, supply, count)[1]
        if stop + len(delays) > len(kept):
            before, kept = kept, np.empty(2 * (stop + len(delays)), DELAY)
            for k in range(stop):
                kept[k] = before[k]
        for k in range(len(delays)):
            kept[stop] = delays[k]
            kept[stop].fault, kept[stop].cause = f, grid.faults[f].cause
            stop += 1
    return kept[:stop]


@inlined
def digest_of(grid: Grid, work: Work, count: int) -> Any:
    """A 64-bit digest of all that `restore` reads of the fault at hand; 0 if nothing is moved."""
    regions, course = work.regions, work.courses[0]
    digest, around = np.uint64(0), regions[0]
    for r in range(count):
        region = regions[r]
        if region.tie < 0:
            around = region
        elif region.hours < course.repaired_h:
            s, top = np.int64(region.section), np.int64(around.section)
            for number in (regions[0].section, region.section, around.section, around.opened):
                digest = mixed(digest, float(number))
            digest = mixed(digest, region.layer * 2.0 + (around.hours <= course.repaired_h))
            for value in (region.chance, around.chance, min(around.hours, course.repaired_h)):
                digest = mixed(digest, value)
            for t in range(np.int64(grid.sections[s].first_tie), grid.sections[s].stop_tie):
                digest = mixed(digest, transfer_h(grid, work, course, s, t, top))
            digest |= np.uint64(1)
    return digest


@inlined
def mixed(digest: Any, value: float) -> Any:
    """A digest with one more number mixed in."""
    digest = (digest + _ODD) ^ np.float64(value).view(np.uint64)
    digest = (digest ^ (digest >> np.uint64(32))) * _ODD
    return (digest ^ (digest >> np.uint64(29))) * _ODD
