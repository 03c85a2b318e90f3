"""Making a network smaller for scoring, without changing any total.

A lateral behind a protective device, with no site and no tie in it, is the same in every layout.
Its own outages are totalled once. What remains of it are its **escapes**: the faults that pass its
device when that refuses. Faults, and escapes, that differ only in their rates are merged.
"""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.feeders import WHOLE, FeederSplit, count_below, topmost
from placement.reliability.kernel.layout import COURSE
from placement.reliability.kernel.measures import weights_below
from placement.reliability.kernel.network import DEVICE, Grid, Network
from placement.reliability.kernel.sections import index_ties
from placement.reliability.kernel.totals import Scoring, add_switched, new_switching


def contract(
    network: Network, split: FeederSplit, quantities: np.ndarray, weights: np.ndarray
) -> Scoring:
    """The network made ready for scoring by `weights` [load, measure]."""
    grid, fixed = network.grid, _fixed_sections(network, split)
    is_fixed, own = fixed[grid.faults["section"]], (split.touches == WHOLE).tocsc()
    faults, first_fault = merged_faults(grid.faults[is_fixed], split)
    laterals = Scoring(
        grid=grid._replace(faults=faults),
        quantities=quantities,
        weights=weights_below(network, weights),
        part=fixed.astype(np.int64),
        heads=split.head.astype(np.int64),
        sources=split.of_section[grid.sections["root"][split.head]],
        constant=np.zeros((split.count, len(network.profiles), len(quantities))),
        first_fault=first_fault,
        escapes=np.zeros(0, COURSE),
        first_escape=np.zeros(split.count + 1, np.int64),
        own_rows=own.indices.astype(np.int64),
        first_row=own.indptr.astype(np.int64),
    )
    constant, courses, feeder = _score_once(laterals, network.layout)
    escapes, feeder, counted = _merged_escapes(courses, feeder, laterals)

    number = np.append(np.cumsum(~fixed) - ~fixed, (~fixed).sum())
    faults, first_fault = merged_faults(grid.faults[~is_fixed], split)
    escapes["origin"] = escapes["section"] = number[escapes["section"]]
    escapes["counted"] = number[-1] + np.arange(len(escapes))
    return laterals._replace(
        grid=_without(grid._replace(faults=faults), fixed, number),
        weights=np.vstack([laterals.weights[~fixed], counted]),
        part=split.of_section[~fixed],
        heads=number[laterals.heads],
        constant=constant,
        first_fault=first_fault,
        escapes=escapes,
        first_escape=np.searchsorted(feeder, np.arange(split.count + 1)),
    )


def merged_faults(faults: np.ndarray, split: FeederSplit) -> tuple[np.ndarray, np.ndarray]:
    """Faults merged where only their rates differ, by feeder; and where each feeder's start."""
    keys = [
        split.of_section[faults["section"]],
        *(faults[name] for name in ("cause", "origin", "section", "unusable", "outage")),
        np.where(faults["origin"] == DEVICE, faults["row"], -1),
        *(faults[name] for name in ("repair_h", "profile")),
    ]
    first, group = _groups(keys)
    merged = faults[first]
    merged["rate"] = np.bincount(group, faults["rate"], len(first))
    return merged, np.searchsorted(keys[0][first], np.arange(split.count + 1))


def _fixed_sections(network: Network, split: FeederSplit) -> np.ndarray:
    grid, device = network.grid, network.grid.sections["device"]
    failing = grid.faults[grid.faults["origin"] == DEVICE]
    needed = [
        split.head,
        grid.ties["section"],
        np.flatnonzero(np.append(network.is_site, False)[device]),
        failing["section"][network.is_site[failing["row"]]],
    ]
    protective = np.append(grid.states["protective"][network.layout], False)[device]
    never_changes = count_below(grid.sections, np.concatenate(needed)) == 0
    return topmost(grid.sections, protective & never_changes) >= 0


def _score_once(laterals: Scoring, layout: np.ndarray) -> tuple[np.ndarray, ...]:
    """The totals inside the fixed laterals by feeder, the courses that leave, and their feeders."""
    space, faults = new_switching(laterals, 1), np.diff(laterals.first_fault)
    add_switched(space, layout, np.arange(len(faults)), 0, np.zeros(laterals.constant.shape[1:]))
    feeder = np.repeat(np.arange(len(faults)), faults)
    left = np.arange(len(feeder)) < (laterals.first_fault[:-1] + space.leaving_count[0])[feeder]
    return space.inside[0], space.leaving[0, left], feeder[left]


def _merged_escapes(
    courses: np.ndarray, feeder: np.ndarray, laterals: Scoring
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The escapes, their feeders, and for each the mean weights of the laterals it comes from."""
    # Nobody above waits longer than for isolation, so longer repairs make no difference.
    grid = laterals.grid
    closing = grid.states["close_h"][grid.states["protective"]].max(initial=grid.source_close_h)
    courses["repaired_h"] = np.minimum(courses["repaired_h"], courses["ready_h"] + closing)
    names = ("section", "ready_h", "patrol_h", "repaired_h", "layer", "profile")
    first, group = _groups([feeder, *(courses[name] for name in names)])
    escapes, often = courses[first], courses["rate"] * courses["chance"]
    escapes["rate"], escapes["chance"] = np.bincount(group, often, len(first)), 1.0
    escapes["origin_ready_h"], escapes["refused"], escapes["opened"] = escapes["ready_h"], -1, -1
    counted = np.zeros((len(first), len(laterals.quantities)))
    share = often / np.maximum(escapes["rate"], np.finfo(float).tiny)[group]
    np.add.at(counted, group, share[:, None] * laterals.weights[courses["counted"]])
    return escapes, feeder[first], counted


def _groups(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Rows grouped by some keys and in their order: a row of each group, and each row's group."""
    order = np.lexsort(keys[::-1])
    starts = np.arange(len(order)) == 0
    for key in keys:
        starts[1:] |= key[order[1:]] != key[order[:-1]]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(starts) - 1
    return order[starts], group


def _without(grid: Grid, gone: np.ndarray, number: np.ndarray) -> Grid:
    """The grid less some whole subtrees. `number` counts the sections kept before each."""
    sections, ties, faults = grid.sections[~gone], grid.ties.copy(), grid.faults.copy()
    sources_out = grid.sources_out.copy()
    for cells in (
        *(sections[name] for name in ("parent", "end", "root")),
        *(ties[name] for name in ("section", "far")),
        *(faults[name] for name in ("section", "unusable")),
        sources_out,
    ):
        cells[:] = np.where(cells < 0, -1, number[cells])
    ties = index_ties(sections, ties)
    return grid._replace(sections=sections, ties=ties, faults=faults, sources_out=sources_out)
