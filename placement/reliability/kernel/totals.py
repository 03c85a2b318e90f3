"""The compiled totals of measures by the switching rules, feeder by feeder and layer by layer.

All of a feeder's faults are taken through their first layer, then those that pass a refusing
device through their second, and so on. Neighbours in that order mostly have the same regions,
which are then traced once. The totals inside the feeder and the courses that leave it are kept
until one of its own sites changes, so a change on a neighbour costs only the layers above it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import Index, compiled_leaf, inlined
from placement.reliability.kernel.layout import APPLIED, COURSE, Work, apply_layout, new_work
from placement.reliability.kernel.measures import QUANTITIES, amount
from placement.reliability.kernel.network import Grid
from placement.reliability.kernel.trace import begin, layer_key, may_pass, pass_up, trace_layer

_NOT_APPLIED, _NOT_SCORED = -2, -1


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
    heads: np.ndarray  # by feeder: its top section
    sources: np.ndarray  # by feeder: the first feeder of its tree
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
    steps: np.ndarray  # by quantity: what a region adds to that of the region which it lies in
    layer: np.ndarray  # by measure: the total of the layer at hand, each time that it is reached
    applied: np.ndarray  # [stage, section], to take the place of that in `work`
    tie_close_h: np.ndarray  # likewise
    states: np.ndarray  # [stage, place in `own_rows`]: those that are applied
    inside: np.ndarray  # [stage, feeder, profile, measure]
    leaving: np.ndarray  # [stage, course]: a feeder has room for its faults and its escapes
    leaving_count: np.ndarray  # [stage, feeder]; or else how far it is from being scored


def new_switching(scoring: Scoring, stages: int) -> Switching:
    """A space in which nothing has been scored yet."""
    first, measures = scoring.first_fault + scoring.first_escape, len(scoring.quantities)
    return Switching(
        scoring,
        new_work(scoring.grid),
        np.zeros(np.diff(first).max(), COURSE),
        np.zeros(len(QUANTITIES)),
        np.zeros(measures),
        np.zeros((stages, len(scoring.grid.sections)), APPLIED),
        np.zeros((stages, len(scoring.grid.ties))),
        np.zeros((stages, len(scoring.own_rows)), np.int32),
        np.zeros((stages, *scoring.constant.shape)),
        np.zeros((stages, first[-1]), COURSE),
        np.full((stages, len(scoring.heads)), _NOT_APPLIED),
    )


@compiled_leaf
def add_switched(
    space: Switching, layout: np.ndarray, feeders: np.ndarray, stage: Index, totals: np.ndarray
) -> None:
    """Add the faults of some feeders to `totals` [profile, measure]."""
    scoring, counts = space.scoring, space.leaving_count[stage]
    work = Work(space.applied[stage], space.tie_close_h[stage], *space.work[2:])
    for k in range(len(feeders)):
        feeder = feeders[k]
        if k == 0 or scoring.sources[feeder] != scoring.sources[feeders[k - 1]]:
            _apply_changes(space, work, layout, scoring.sources[feeder], stage)
        inside, first = space.inside[stage, feeder], scoring.first_fault[feeder]
        leaving = space.leaving[stage, first + scoring.first_escape[feeder] :]
        for step in range(0 if counts[feeder] == _NOT_SCORED else 1, 2):
            if step == 0:  # inside the feeder
                courses, sums = space.queue[: _begin_feeder(space, work, layout, feeder)], inside
                _set(inside, scoring.constant[feeder], 0.0)
            else:  # above it
                courses, sums = leaving[: counts[feeder]], totals
                _set(totals, inside, 1.0)
            left = _add_courses(space, work, courses, leaving, sums)
            counts[feeder] = left if step == 0 else counts[feeder]


@inlined
def _set(sums: np.ndarray, added: np.ndarray, kept: float) -> None:
    """sums = kept × sums + added."""
    for profile in range(sums.shape[0]):
        for m in range(sums.shape[1]):
            sums[profile, m] = kept * sums[profile, m] + added[profile, m]


@inlined
def _apply_changes(
    space: Switching, work: Work, layout: np.ndarray, source: Index, stage: Index
) -> None:
    """Apply a layout to those feeders of one tree whose own sites have changed."""
    scoring, states, counts = space.scoring, space.states[stage], space.leaving_count[stage]
    feeder, any_changed = source, False
    while feeder < len(counts) and scoring.sources[feeder] == source:
        changed = counts[feeder] == _NOT_APPLIED
        for k in range(scoring.first_row[feeder], scoring.first_row[feeder + 1]):
            state = layout[scoring.own_rows[k]]
            changed |= states[k] != state
            states[k] = state
        if changed:
            counts[feeder], any_changed = _NOT_SCORED, True
        work.unchanged[scoring.heads[feeder]] = feeder != source and not changed
        feeder += 1
    if any_changed:
        root = scoring.heads[source]
        apply_layout(scoring.grid, layout, work, root, np.int64(scoring.grid.sections[root].end))


@inlined
def _begin_feeder(space: Switching, work: Work, layout: np.ndarray, feeder: int) -> int:
    """Queue the courses of a feeder's faults and escapes, and count them."""
    scoring, count = space.scoring, 0
    for f in range(scoring.first_fault[feeder], scoring.first_fault[feeder + 1]):
        begin(scoring.grid, layout, work, f, space.queue[count])
        count += space.queue[count].rate > 0
    for e in range(scoring.first_escape[feeder], scoring.first_escape[feeder + 1]):
        space.queue[count] = scoring.escapes[e]
        count += 1
    return count


@inlined
def _add_courses(
    space: Switching, work: Work, courses: np.ndarray, leaving: np.ndarray, totals: np.ndarray
) -> int:
    """Add some courses to `totals` until they end or leave the feeder, and count those that do."""
    scoring, queue = space.scoring, space.queue
    count: Index
    grid, left, count = scoring.grid, 0, np.int64(0)
    traced: Any = (0, 0, 0, 0, 0, np.nan, np.nan, np.nan)
    longest_h = weighed_h = 0.0
    while len(courses):
        going_on = 0
        for i in range(len(courses)):
            course = courses[i]
            key = layer_key(grid, work, course)
            if key != traced:
                traced, count = key, trace_layer(grid, work, course, np.int64(0))
                longest_h, weighed_h = 0.0, np.nan
                for r in range(count):
                    longest_h = max(longest_h, work.regions[r].hours)
            if weighed_h != min(course.repaired_h, longest_h):
                weighed_h = min(course.repaired_h, longest_h)
                _weigh(space, count, weighed_h)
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
def _weigh(space: Switching, count: Index, repaired_h: float) -> None:
    """Total the regions of a layer. Each adds the loads below its top, and takes them from the
    region that it lies in."""
    scoring, regions, momentary_h = (
        space.scoring,
        space.work.regions,
        space.scoring.grid.momentary_h,
    )
    for m in range(len(space.layer)):
        space.layer[m] = 0.0
    for r in range(count):
        region = regions[r]
        hours = min(region.hours, repaired_h)
        around_h = min(regions[max(region.over, 0)].hours, repaired_h)
        for quantity in range(len(QUANTITIES)):
            own = amount(quantity, hours, momentary_h) if region.chance > 0 else 0.0
            around = amount(quantity, around_h, momentary_h) if region.over >= 0 else 0.0
            space.steps[quantity] = own - around
        for m in range(len(space.layer)):
            step = space.steps[scoring.quantities[m]]
            space.layer[m] += step * scoring.weights[region.section, m]


@inlined
def _add_course(space: Switching, course: Any, totals: np.ndarray) -> None:
    """Add a weighed layer. Its innermost region holds the earlier layers, which do not count."""
    scoring, often = space.scoring, course.rate * course.chance
    innermost_h = min(space.work.regions[0].hours, course.repaired_h)
    for m in range(len(space.layer)):
        total = space.layer[m]
        if course.counted >= 0:
            each = amount(scoring.quantities[m], innermost_h, scoring.grid.momentary_h)
            total -= each * scoring.weights[course.counted, m]
        totals[course.profile, m] += often * total
