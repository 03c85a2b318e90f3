"""The energised branches of a case as trees: what feeds what, the feeders and their trunks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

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

    order: list[int]
    above: list[int]
    near_bus: np.ndarray
    head: np.ndarray
    feeding: np.ndarray  # by bus: the branch that feeds it, or -1

    def below(self, values: np.ndarray) -> np.ndarray:
        """For each branch, the sum of `values` over it and all that it feeds."""
        sums = [*values.tolist(), 0]  # the last entry serves the -1 above a source
        for branch in reversed(self.order):
            sums[self.above[branch]] += sums[branch]
        return np.array(sums[:-1])

    def fed(self, buses: np.ndarray, values: pd.Series) -> np.ndarray:
        """For each branch, the sum of `values`, given at `buses`, over all that it feeds."""
        return self.below(np.bincount(self.feeding[buses] + 1, values, len(self.above) + 1)[1:])

    def along(self, values: np.ndarray) -> np.ndarray:
        """For each branch, the sum of `values` from its source up to and including it."""
        sums = [*values.tolist(), 0]
        for branch in self.order:
            sums[branch] += sums[self.above[branch]]
        return np.array(sums[:-1])


def branch_tree(topology: Topology, filled: Mapping[str, pd.DataFrame]) -> BranchTree:
    """The trees of a valid case."""
    buses, count = len(topology.buses), len(topology.from_bus)
    outside = (~filled["branches"]["kind"].isin(SUBSTATION_KINDS)).tolist()
    parent = topology.parent.tolist()
    last_bus, last_branch = [-1] * (len(parent) + 1), [-1] * (len(parent) + 1)
    order, above, head = [], [-1] * count, [-1] * (count + 1)
    for point in topology.order.tolist():
        last_bus[point] = point if point < buses else last_bus[parent[point]]
        last_branch[point] = last_branch[parent[point]]
        if 0 <= (branch := point - buses) < count:
            order.append(branch)
            above[branch], last_branch[point] = last_branch[point], branch
            head[branch] = head[above[branch]]
            if head[branch] < 0 and outside[branch]:
                head[branch] = branch
    near_bus, feeding = (
        np.array(last_bus[buses : buses + count], int),
        np.array(last_branch[:buses]),
    )
    return BranchTree(order, above, near_bus, np.array(head[:-1], int), feeding)
