"""Which feeder each load is on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.schema import SUBSTATION_KINDS
from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.sections import near_order


class Feeders(NamedTuple):
    """The feeders that have loads: their names and sources, and each load's feeder."""

    names: np.ndarray
    sources: np.ndarray
    of_load: np.ndarray


def find_feeders(case: Case) -> Feeders:
    """A feeder is named after the first branch from its source that is no transformer or link.

    Loads before any such branch make a feeder named after the source.
    """
    head, root = _heads_of(case)
    heads, of_load = np.unique(head[checked(case).topology.load_bus], return_inverse=True)
    return Feeders(_names(case, heads), _names(case, root[heads]), of_load)


def feeder_names(case: Case, points: np.ndarray) -> np.ndarray:
    """The name of the feeder that each of some points is on."""
    return _names(case, _heads_of(case)[0][points])


def head_points(case: Case) -> np.ndarray:
    """The points of the branches that feeders are named after."""
    head, root = _heads_of(case)
    return np.flatnonzero((head == np.arange(len(head))) & (head != root))


def _names(case: Case, points: np.ndarray) -> np.ndarray:
    """The ids of points that are buses or branches."""
    buses, names = checked(case).topology.buses.to_numpy(), np.empty(len(points), object)
    is_bus = points < len(buses)
    names[is_bus] = buses[points[is_bus]]
    names[~is_bus] = checked(case).branches["id"].to_numpy()[points[~is_bus] - len(buses)]
    return names


def _heads_of(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """By point: the head of its feeder, and its source."""
    topology, kinds = checked(case).topology, checked(case).branches["kind"]
    may_head = np.zeros(len(topology.parent), bool)
    may_head[topology.branch_point] = ~kinds.isin(SUBSTATION_KINDS).to_numpy()
    return _heads(case._derived(near_order), topology.parent, may_head)


@compiled
def _heads(
    order: np.ndarray, parent: np.ndarray, may_head: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    head = np.arange(len(parent), dtype=np.int32)
    root = head.copy()
    for point in order:
        above = parent[point]
        if above >= 0:
            root[point] = root[above]
            if head[above] != root[above] or not may_head[point]:
                head[point] = head[above]
    return head, root
