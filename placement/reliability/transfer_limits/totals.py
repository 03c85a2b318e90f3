"""What transfer limits add to the totals of a feeder's faults, in many layouts.

A change of layout alters the restoration of few faults, so what each restoration adds is
remembered under its digest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import Index, compiled, compiled_inner
from placement.reliability.kernel.contraction import merged_faults
from placement.reliability.kernel.feeders import FeederSplit
from placement.reliability.kernel.layout import Work, apply_layout, new_work
from placement.reliability.kernel.measures import amount
from placement.reliability.kernel.network import Grid, Network
from placement.reliability.kernel.trace import follow
from placement.reliability.transfer_limits.circuit import Circuit, scaled_buses
from placement.reliability.transfer_limits.delays import digest_of, mixed
from placement.reliability.transfer_limits.limiter import Limiter
from placement.reliability.transfer_limits.restoration import restore
from placement.reliability.transfer_limits.transfer import SUPPLY, new_memo

_MOST_REMEMBERED = 2**21  # numbers, give or take a factor of two


class DelayScoring(NamedTuple):
    """A network made ready for scoring its delays. Its faults are in the order of the feeders."""

    grid: Grid
    circuit: Circuit
    quantities: np.ndarray  # by measure
    weights: np.ndarray  # [bus, measure]
    roots: np.ndarray  # by feeder
    first_fault: np.ndarray  # by feeder, and one more
    most_moves: int


class Shedding(NamedTuple):
    """One thread's space for scoring delays. Stages of equal load share a `loading`."""

    scoring: DelayScoring
    work: Work
    supply: np.ndarray
    loading: np.ndarray  # by stage
    buses: np.ndarray  # [loading, bus]
    memo: Any
    digests: np.ndarray  # by slot, of which there are a power of two
    added: np.ndarray  # [slot, measure]


def delay_scoring(
    network: Network, split: FeederSplit, quantities: np.ndarray, weights: np.ndarray
) -> DelayScoring:
    """The network made ready for scoring by `weights` [load, measure]."""
    grid, limiter = network.grid, Limiter(network)
    faults, first_fault = merged_faults(grid.faults[limiter.may_transfer], split)
    return DelayScoring(
        grid._replace(faults=faults),
        limiter.electrical.circuit,
        quantities,
        limiter.by_bus(weights),
        grid.sections["root"][split.head].astype(np.int64),
        first_fault,
        limiter.most_moves,
    )


def new_shedding(scoring: DelayScoring, load_factors: Sequence[float] | np.ndarray) -> Shedding:
    """A space in which nothing is remembered yet, with a stage for each load factor."""
    factors, loading = np.unique(load_factors, return_inverse=True)
    buses, measures = scoring.circuit.buses, len(scoring.quantities)
    wanted = min(1024 * len(scoring.grid.faults), _MOST_REMEMBERED // (1 + measures))
    slots = 2 ** wanted.bit_length()
    loaded = np.zeros((len(factors), len(buses)), buses.dtype)
    for row, factor in enumerate(factors):
        loaded[row] = scaled_buses(buses, factor)
    return Shedding(
        scoring,
        new_work(scoring.grid),
        np.zeros(len(buses), SUPPLY),
        loading,
        loaded,
        new_memo(),
        np.zeros(slots, np.uint64),
        np.zeros((slots, measures)),
    )


@compiled_inner
def add_delays(
    space: Shedding, layout: np.ndarray, feeders: np.ndarray, stage: Index, totals: np.ndarray
) -> None:
    """Add the delays of some feeders' faults to `totals` [profile, measure]."""
    scoring, work, loading = space.scoring, space.work, space.loading[stage]
    grid, course = scoring.grid, work.courses[0]
    for k in range(len(feeders)):
        root = scoring.roots[feeders[k]]
        if k == 0 or root != scoring.roots[feeders[k - 1]]:
            apply_layout(grid, layout, work, root, np.int64(grid.sections[root].end))
        for f in range(scoring.first_fault[feeders[k]], scoring.first_fault[feeders[k] + 1]):
            count = follow(grid, layout, work, f)
            digest = digest_of(grid, work, count)
            if digest == 0:
                continue
            digest = mixed(digest, float(loading))
            slot = np.int64(digest >> np.uint64(8)) & (len(space.digests) - 1)
            if space.digests[slot] != digest:
                _total_delays(space, loading, count, space.added[slot])
                space.digests[slot] = digest
            for m in range(totals.shape[1]):
                totals[course.profile, m] += course.rate * space.added[slot, m]


@compiled
def _total_delays(space: Shedding, loading: int, count: int, added: np.ndarray) -> None:
    """Fill in what the fault at hand adds to each measure, each time that it happens."""
    scoring, given, grid = space.scoring, space.scoring.circuit, space.scoring.grid
    circuit = Circuit(space.buses[loading], given.spans, given.links, given.min_voltage_pu, loading)
    if len(space.memo) > scoring.most_moves:
        space.memo.clear()
    delays = restore(grid, circuit, space.memo, space.work, space.supply, count)[1]
    for m in range(len(added)):
        quantity, added[m] = scoring.quantities[m], 0.0
        for k in range(len(delays)):
            delay = delays[k]
            more = delay.chance * amount(quantity, delay.hours, grid.momentary_h)
            more -= delay.due_chance * amount(quantity, delay.due_h, grid.momentary_h)
            added[m] += more * delay.share * scoring.weights[delay.bus, m]
