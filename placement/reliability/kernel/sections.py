"""The network cut at every device site into a forest of sections.

The forest is the same for every layout, since an empty site is a device that does nothing.
Sections are numbered depth first: those below section s are s + 1 up to its `end`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.reliability.kernel.compiled import compiled

SECTION = np.dtype(
    [
        ("parent", "i4"),  # -1 at a source
        ("end", "i4"),
        ("root", "i4"),
        ("device", "i4"),  # between it and its parent; -1 at a source
        ("first_tie", "i4"),  # the tie ends in it and below it are first_tie up to stop_tie
        ("stop_tie", "i4"),
        ("next_tied", "i4"),  # the next section that has a tie end in or below it
        ("next_tied_outside", "i4"),  # likewise, passing over those below this one
        (
            "fork",
            "i4",
        ),  # if it is tied, the first section from it down with no or several tied children
        ("length_km", "f8"),
    ],
    align=True,
)
TIE_END = np.dtype(
    [
        ("section", "i4"),
        ("far", "i4"),  # the section at the tie's other end
        ("device", "i4"),
        ("meet", "i4"),  # the lowest section above both ends; -1 on different trees
    ],
    align=True,
)


class Forest(NamedTuple):
    """The sections, the two ends of each tie, and the section of each point (-1: no supply)."""

    sections: np.ndarray
    ties: np.ndarray
    of_point: np.ndarray


def build_forest(case: Case) -> Forest:
    """Cut a case's network into sections."""
    topology = checked(case).topology
    is_tie = checked(case).devices["normally_open"].to_numpy()
    supplied = topology.supplied
    closed = np.flatnonzero(~is_tie & supplied[topology.inner])
    inner, outer = topology.inner[closed], topology.outer[closed]
    device_above = np.full(len(topology.parent), -1)
    device_above[np.where(topology.parent[inner] == outer, inner, outer)] = closed

    sections = np.zeros(len(closed) + len(topology.source_bus), SECTION)
    of_point = number_sections(case._derived(near_order), topology.parent, device_above, sections)
    of_branch = of_point[topology.branch_point]
    lengths = checked(case).branches["length_km"].to_numpy()
    sections["length_km"] = np.bincount(of_branch + 1, lengths, len(sections) + 1)[1:]

    usable = np.flatnonzero(is_tie & supplied[topology.inner] & supplied[topology.outer])
    sides = of_point[topology.outer[usable]], of_point[topology.inner[usable]]
    ties = np.zeros(2 * len(usable), TIE_END)
    ties["section"], ties["far"] = np.concatenate(sides), np.concatenate(sides[::-1])
    ties["device"] = np.tile(usable, 2)
    return Forest(sections, index_ties(sections, ties), of_point)


def near_order(case: Case) -> np.ndarray:
    """The supplied points, the sources first and each after its parent, but else by number.

    Breadth first, a sweep would leap between all feeders at once and miss the cache.
    """
    topology = checked(case).topology
    return _near_order(topology.order, topology.parent, len(topology.source_bus))


@compiled
def _near_order(order: np.ndarray, parent: np.ndarray, sources: int) -> np.ndarray:
    near, count, listed = order.copy(), sources, parent < 0
    for start in range(len(parent)):
        point, first = start, count
        while not listed[point]:
            listed[point], near[count] = True, point
            point, count = parent[point], count + 1
        for i in range((count - first) // 2):
            near[first + i], near[count - 1 - i] = near[count - 1 - i], near[first + i]
    return near


def index_ties(sections: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """Sort the tie ends, and fill in what the sections say of them."""
    ties = ties.take(np.argsort(ties["section"], kind="stable"))
    _find_meetings(sections, ties)
    starts, ends = np.arange(len(sections)), sections["end"]
    sections["first_tie"], sections["stop_tie"] = np.searchsorted(ties["section"], [starts, ends])
    tied = np.append(np.flatnonzero(sections["stop_tie"] > sections["first_tie"]), len(sections))
    following = tied[np.searchsorted(tied, [starts + 1, ends])]
    sections["next_tied"], sections["next_tied_outside"] = following
    first_child = np.minimum(following[0], len(sections) - 1)
    has_one = (following[0] < ends) & (following[1][first_child] >= ends)
    forks = np.append(tied[:-1][~has_one[tied[:-1]]], len(sections))
    sections["fork"] = forks[np.searchsorted(forks, starts)]
    return ties


@compiled
def number_sections(
    order: np.ndarray, parent: np.ndarray, device_above: np.ndarray, sections: np.ndarray
) -> np.ndarray:
    """Fill in the sections' tree, and give the section of each point."""
    below = np.zeros(len(parent), np.int32)  # sections that start at or below each point
    for point in order[::-1]:
        if parent[point] < 0 or device_above[point] >= 0:
            below[point] += 1
        if parent[point] >= 0:
            below[parent[point]] += below[point]
    of_point = np.full(len(parent), -1, np.int32)
    free = np.zeros(len(sections), np.int32)  # the next number to give out below each section
    next_root = 0
    for point in order:
        above = of_point[parent[point]] if parent[point] >= 0 else -1
        if above >= 0 and device_above[point] < 0:
            of_point[point] = above
            continue
        if above < 0:
            number = next_root
            next_root += int(below[point])
        else:
            number = int(free[above])
            free[above] += below[point]
        of_point[point] = number
        free[number] = number + 1
        section = sections[number]
        section.parent = above
        section.end = number + below[point]
        section.root = number if above < 0 else sections[above].root
        section.device = device_above[point]
    return of_point


@compiled
def _find_meetings(sections: np.ndarray, ties: np.ndarray) -> None:
    for tie in ties:
        meet = tie.section
        while meet >= 0 and not meet <= tie.far < sections[meet].end:
            meet = sections[meet].parent
        tie.meet = meet


@compiled
def sum_below(sections: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For values [section, column], the totals over each section and all below it."""
    totals = values.copy()
    for s in range(len(sections) - 1, -1, -1):
        if sections[s].parent >= 0:
            for column in range(totals.shape[1]):
                totals[sections[s].parent, column] += totals[s, column]
    return totals
