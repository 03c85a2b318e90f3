"""What the limits add over all faults: in total for many layouts, or listed for one."""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import (
    failure_of,
    fit,
    new_work,
    patrol_of,
    same_trace,
    trace,
)
from placement.reliability.transfer_limits.circuit import Circuit
from placement.reliability.transfer_limits.restoration import DELAY, restore, transfers_any
from placement.reliability.transfer_limits.transfer import SUPPLY


@compiled
def add_delays(
    grid: Grid,
    circuit: Circuit,
    memo: Any,
    most_moves: int,
    layouts: np.ndarray,
    faults: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    keep: bool,
) -> np.ndarray:
    """Add the hours of delay, by `weights` [bus, weight], to `totals` as `layout_totals` has them.

    With `keep`, the delays are returned too. The memo is emptied when it passes `most_moves`.
    """
    work, supply = new_work(grid), np.empty(len(circuit.buses), SUPPLY)
    kept, stop = np.empty(0, DELAY), 0
    delays: Any = np.empty(0, DELAY)
    added = np.zeros(weights.shape[1])
    for i in range(len(layouts)):
        layout = layouts[i]
        fit(grid, layout, work)
        traced, traced_patrol, count, restored_h = -1, 0.0, 0, np.nan
        for f in faults:
            fault = grid.faults[f]
            rate, repair_h, profile = failure_of(grid, layout, fault)
            if rate == 0:
                continue
            patrol = patrol_of(grid, work, fault)
            if traced < 0 or not same_trace(fault, patrol, grid.faults[traced], traced_patrol):
                traced, traced_patrol, count = f, patrol, trace(grid, work, f, patrol)
                restored_h = np.nan
            if not transfers_any(work, count, patrol + repair_h):
                continue
            if restored_h != patrol + repair_h:
                restored_h = patrol + repair_h
                if len(memo) > most_moves:
                    memo.clear()
                delays = restore(grid, circuit, memo, work, supply, f, patrol, restored_h, count)[1]
                for w in range(len(added)):
                    added[w] = 0.0
                    for delay in delays:
                        longer_h = delay.chance * delay.share * (delay.hours - delay.due_h)
                        added[w] += longer_h * weights[delay.bus, w]
            for w in range(len(added)):
                totals[i, profile, 1 + w] += rate * added[w]
            for k in range(len(delays) if keep else 0):
                if stop == len(kept):
                    kept = np.concatenate((kept, np.empty(stop + 64, DELAY)))
                kept[stop] = delays[k]
                kept[stop].fault = f
                stop += 1
    return kept[:stop]
