"""The energised branches of a case as trees: what feeds what, the feeders and their trunks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from placement.case.schema import SUBSTATION_KINDS
from placement.case.topology import Topology


@dataclass(frozen=True)
class BranchTree:
    """Arrays by branch row. `order` lists the energised branches, each after the one `above` it.

    `near_bus` is the end towards the source. `head` is the first branch of the feeder; it is -1
    in the substation, which is every transformer and link that comes before any other branch.
    """

    order: np.ndarray
    above: np.ndarray
    near_bus: np.ndarray
    head: np.ndarray
    feeding: np.ndarray  # by bus: the branch that feeds it, or -1

    def below(self, values: np.ndarray) -> np.ndarray:
        """For each branch, the sum of `values` over it and all that it feeds."""
        sums = np.array(values, float)
        for rows, ancestors in self._doublings:
            sums += np.bincount(ancestors, sums[rows], len(sums))
        return sums

    def fed(self, buses: np.ndarray, values: pd.Series) -> np.ndarray:
        """For each branch, the sum of `values`, given at `buses`, over all that it feeds."""
        return self.below(np.bincount(self.feeding[buses] + 1, values, len(self.above) + 1)[1:])

    def along(self, values: np.ndarray) -> np.ndarray:
        """For each branch, the sum of `values` from its source up to and including it."""
        sums = np.array(values, float)
        for rows, ancestors in self._doublings:
            sums[rows] += sums[ancestors]
        return sums

    @cached_property
    def _doublings(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For 1, 2, 4, ... steps up: the branches that have a branch that far above, and which.

        A pass over each doubles the reach of a sum, so a tree of any depth takes only a few.
        """
        steps, ancestor = [], np.append(self.above, -1)
        while len(rows := np.flatnonzero(ancestor >= 0)):
            steps.append((rows, ancestor[rows]))
            ancestor = ancestor[ancestor]
        return steps


def branch_tree(topology: Topology, filled: Mapping[str, pd.DataFrame]) -> BranchTree:
    """The trees of a valid case."""
    buses, count = len(topology.buses), len(topology.from_bus)
    points, parent = np.arange(len(topology.parent)), topology.parent
    # By point: the nearest bus or branch at or above it, which passes over the devices.
    nearest = _nearest_marked(parent, points < buses + count)
    near_bus = nearest[parent[buses : buses + count]]
    feeding = np.maximum(nearest[parent[:buses]] - buses, -1)
    above = np.append(feeding, -1)[near_bus]
    order = topology.order[(topology.order >= buses) & (topology.order < buses + count)] - buses
    outside = ~filled["branches"]["kind"].isin(SUBSTATION_KINDS).to_numpy() & (near_bus >= 0)
    starts = outside & (_nearest_marked(above, outside)[above] < 0)
    return BranchTree(order, above, near_bus, _nearest_marked(above, starts)[:-1], feeding)


def _nearest_marked(parent: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each node of a forest, the nearest marked one at or above it, or -1; then a last -1."""
    found = np.append(np.where(marked, np.arange(len(parent)), parent), -1)
    while not np.array_equal(further := found[found], found):
        found = further
    return found
