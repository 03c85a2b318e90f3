"""The compiled totals of measures by the switching rules, feeder by feeder and layer by layer.

All of a feeder's faults are taken through their first layer, then those that pass a refusing
device through their second, and so on. Neighbours in that order mostly have the same regions,
which are then traced once. The totals inside the feeder and the courses that leave it are kept
until one of its own sites changes, so a change on a neighbour costs only the layers above it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import compiled_inner, compiled_leaf, inlined
from placement.reliability.kernel.layout import COURSE, Work, apply_tree, new_work
from placement.reliability.kernel.measures import amount
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import begin, layer_key, may_pass, pass_up, trace_layer


class Scoring(NamedTuple):
    """A network made ready for scoring.

    `escapes` are the courses that come out of the parts that contraction has taken away. They, the
    faults and `own_rows` are in the order of the feeders, and a `first_` array says where each
    feeder's begin and where the last end.
    """

    grid: Grid
    quantities: np.ndarray  # by measure
    weights: np.ndarray  # [row, measure]: of all in and below each section, then for the escapes
    part: np.ndarray  # by section; a course leaves its feeder where this number changes
    roots: np.ndarray  # by feeder
    constant: np.ndarray  # [feeder, profile, measure]: the totals of what was taken away
    first_fault: np.ndarray
    escapes: np.ndarray
    first_escape: np.ndarray
    own_rows: np.ndarray  # the sites on which the totals inside a feeder depend
    first_row: np.ndarray


class Switching(NamedTuple):
    """One thread's space for scoring, with what it last found in each stage."""

    scoring: Scoring
    work: Work
    queue: np.ndarray
    switched: np.ndarray  # by measure: the total of a layer's loads that switching restores
    waiting: np.ndarray  # by measure: the weight of those that wait for the repair
    states: np.ndarray  # [stage, place in `own_rows`]
    inside: np.ndarray  # [stage, feeder, profile, measure]
    leaving: np.ndarray  # [stage, course]: a feeder has room for its faults and its escapes
    leaving_count: np.ndarray  # [stage, feeder]; -1 until it has been scored


def new_switching(scoring: Scoring, stages: int) -> Switching:
    """A space in which nothing has been scored yet."""
    first, measures = scoring.first_fault + scoring.first_escape, len(scoring.quantities)
    return Switching(
        scoring,
        new_work(scoring.grid),
        np.zeros(np.diff(first).max(), COURSE),
        np.zeros(measures),
        np.zeros(measures),
        np.zeros((stages, len(scoring.own_rows)), np.int32),
        np.zeros((stages, *scoring.constant.shape)),
        np.zeros((stages, first[-1]), COURSE),
        np.full((stages, len(scoring.roots)), -1),
    )


@compiled_leaf
def add_switched(
    space: Switching, layout: np.ndarray, feeder: int, stage: int, before: int, totals: np.ndarray
) -> None:
    """Add the faults of one feeder to `totals` [profile, measure].

    `before` is the feeder that was scored just before in this same layout, or -1.
    """
    scoring, inside = space.scoring, space.inside[stage, feeder]
    apply_tree(scoring.grid, layout, space.work, scoring.roots, feeder, before)
    leaving = space.leaving[stage, scoring.first_fault[feeder] + scoring.first_escape[feeder] :]
    if _has_changed(space, layout, feeder, stage):
        for profile in range(inside.shape[0]):
            for m in range(inside.shape[1]):
                inside[profile, m] = scoring.constant[feeder, profile, m]
        courses = space.queue[: _begin_feeder(space, layout, feeder)]
        space.leaving_count[stage, feeder] = _add_courses(space, courses, leaving, inside)
    for profile in range(inside.shape[0]):
        for m in range(inside.shape[1]):
            totals[profile, m] += inside[profile, m]
    if space.leaving_count[stage, feeder] > 0:
        _add_courses(space, leaving[: space.leaving_count[stage, feeder]], leaving[:0], totals)


@inlined
def _has_changed(space: Switching, layout: np.ndarray, feeder: int, stage: int) -> bool:
    """Whether a feeder's own sites differ from when it was last scored; they are noted anew."""
    changed = space.leaving_count[stage, feeder] < 0
    for k in range(space.scoring.first_row[feeder], space.scoring.first_row[feeder + 1]):
        state = layout[space.scoring.own_rows[k]]
        changed |= space.states[stage, k] != state
        space.states[stage, k] = state
    return changed


@inlined
def _begin_feeder(space: Switching, layout: np.ndarray, feeder: int) -> int:
    """Queue the courses of a feeder's faults and escapes, and count them."""
    scoring, count = space.scoring, 0
    for f in range(scoring.first_fault[feeder], scoring.first_fault[feeder + 1]):
        begin(scoring.grid, layout, space.work, f, space.queue[count])
        count += space.queue[count].rate > 0
    for e in range(scoring.first_escape[feeder], scoring.first_escape[feeder + 1]):
        space.queue[count] = scoring.escapes[e]
        count += 1
    return count


@compiled_inner
def _add_courses(
    space: Switching, courses: np.ndarray, leaving: np.ndarray, totals: np.ndarray
) -> int:
    """Add some courses to `totals` until they end or leave the feeder, and count those that do."""
    scoring, work, queue = space.scoring, space.work, space.queue
    grid, left, count = scoring.grid, 0, np.int64(0)
    traced: Any = (0, 0, 0, 0, 0, np.nan, np.nan)
    low = high = 0.0
    while len(courses):
        going_on = 0
        for i in range(len(courses)):
            course = courses[i]
            key = layer_key(grid, work, course)
            if key != traced:
                traced, count, high = key, trace_layer(grid, work, course, np.int64(0)), -np.inf
            if not low <= course.repaired_h < high:
                low, high = _weigh(space, count, course.repaired_h)
            _add_course(space, course, totals)
            if may_pass(grid, work, course):
                part, queue[going_on] = scoring.part[course.section], course
                pass_up(grid, work, queue[going_on])
                if scoring.part[queue[going_on].section] == part:
                    going_on += 1
                else:
                    leaving[left] = queue[going_on]
                    left += 1
        courses = queue[:going_on]
    return left


@inlined
def _weigh(space: Switching, count: int, repaired_h: float) -> tuple[float, float]:
    """Fill in `switched` and `waiting` for a layer, and give the repair times that they suit.

    Each region adds the loads below its top, and takes them from the region that it lies in.
    """
    scoring, regions = space.scoring, space.work.regions
    low, high = -np.inf, np.inf
    for r in range(count):
        if regions[r].hours <= repaired_h:
            low = max(low, regions[r].hours)
        else:
            high = min(high, regions[r].hours)
    for m in range(len(scoring.quantities)):
        quantity, switched, waiting = scoring.quantities[m], 0.0, 0.0
        for r in range(count):
            region = regions[r]
            weight = scoring.weights[region.section, m]
            for source, signed in ((np.int64(r), weight), (np.int64(region.over), -weight)):
                if source < 0:
                    continue
                if regions[source].hours > repaired_h:
                    waiting += signed
                elif regions[source].chance > 0:
                    hours = regions[source].hours
                    switched += signed * amount(quantity, hours, scoring.grid.momentary_h)
        space.switched[m], space.waiting[m] = switched, waiting
    return low, high


@inlined
def _add_course(space: Switching, course: Any, totals: np.ndarray) -> None:
    """Add a weighed layer. Its innermost region holds the earlier layers, which do not count."""
    scoring = space.scoring
    often, momentary_h = course.rate * course.chance, scoring.grid.momentary_h
    innermost_h = min(space.work.regions[0].hours, course.repaired_h)
    for m in range(len(scoring.quantities)):
        quantity = scoring.quantities[m]
        total = space.switched[m]
        total += space.waiting[m] * amount(quantity, course.repaired_h, momentary_h)
        if course.counted >= 0:
            total -= scoring.weights[course.counted, m] * amount(quantity, innermost_h, momentary_h)
        totals[course.profile, m] += often * total
