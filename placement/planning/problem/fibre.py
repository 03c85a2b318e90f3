"""The fibre that three-remote terminals need, under both rules."""

from __future__ import annotations

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.problem.sites import TERMINAL, THREE_REMOTE, Sites
from placement.reliability.kernel.compiled import compiled

EXISTING = -1


class Fibre:
    """The devices that are or may become three-remote, on the tree of the paths to them.

    These **terminals** are numbered in the order of linking: nearest the source first, then by
    id. A **node** of the tree is a source, a terminal's bus or a fork, and is numbered after its
    `parent`. `km` is a node's distance from its source.
    """

    def __init__(self, case: Case, sites: Sites) -> None:
        topology = checked(case).topology
        self.nearest = checked(case).study.costs.fibre_rule == "nearest"
        possible = TERMINAL[sites.standing] == THREE_REMOTE
        possible[sites.rows] |= sites.allowed[:, TERMINAL == THREE_REMOTE].any(axis=1)
        rows = np.flatnonzero(possible)
        self._point_parent, self._first_body = topology.parent, len(topology.buses)
        self._build_tree(case, topology.device_bus[rows])

        node = self._node_of[topology.device_bus[rows]]
        ids = checked(case).devices["id"].to_numpy()[rows]
        order = sorted(range(len(rows)), key=lambda i: (round(self.km[node[i]], 9), ids[i]))
        self.rows, self.node = rows[order], node[order]
        self.existing = TERMINAL[sites.standing[self.rows]] == THREE_REMOTE
        # The site of each new terminal; that of an existing one is never read.
        self.site = np.searchsorted(sites.rows, self.rows)

    def _build_tree(self, case: Case, buses: np.ndarray) -> None:
        parent = self._point_parent
        on_path, is_node = np.zeros(len(parent), bool), np.zeros(len(parent), bool)
        is_node[buses] = True
        for point in buses:
            while not on_path[point] and parent[point] >= 0:
                on_path[point], point = True, parent[point]
            on_path[point] = is_node[point] = True
        points = np.flatnonzero(is_node)
        distance = distances_km(case)
        rank = np.full(len(parent), -1)
        rank[checked(case).topology.order] = np.arange(len(checked(case).topology.order))
        self._points = points[np.argsort(rank[points], kind="stable")]
        self._node_of = np.full(len(parent), -1)
        self._node_of[self._points] = np.arange(len(points))
        self.km = distance[self._points]
        self.parent = np.array([self._climb(node)[0] for node in range(len(points))], np.int64)

    def _climb(self, node: int) -> tuple[int, list[int]]:
        """A node's parent, and the branch rows between them."""
        point, passed = self._point_parent[self._points[node]], []
        while point >= 0 and self._node_of[point] < 0:
            passed.append(point - self._first_body)
            point = self._point_parent[point]
        return (self._node_of[point] if point >= 0 else -1), passed

    def path(self, terminal: int) -> set[int]:
        """The nodes from a terminal up to its source; each stands for the run up to its parent."""
        nodes, node = set(), int(self.node[terminal])
        while node >= 0:
            nodes.add(node)
            node = int(self.parent[node])
        return nodes

    def run_km(self, nodes: set[int]) -> float:
        """The length of some nodes' runs."""
        return sum(self.km[n] - self.km[self.parent[n]] for n in nodes if self.parent[n] >= 0)

    def stages(self, plans: np.ndarray) -> np.ndarray:
        """[plan, terminal]: the stage of linking, EXISTING, or the number of stages for never."""
        stages = np.full((len(plans), len(self.rows)), EXISTING)
        new = ~self.existing
        stages[:, new] = (TERMINAL[plans[:, :, self.site[new]]] != THREE_REMOTE).sum(axis=1)
        return stages

    def links_km(self, stages: np.ndarray, count: int) -> np.ndarray:
        """[plan, terminal]: the fibre that is laid when each is linked, in `count` stages."""
        return _links_km(self.parent, self.km, self.node, stages, count, self.nearest)

    def branches(self, stages: np.ndarray, count: int, branch_count: int) -> dict[int, int]:
        """For one plan, the first stage with fibre along each branch row that gets some."""
        linked: list[set[int]] = []
        first: dict[int, int] = {}
        for terminal in np.argsort(stages, kind="stable"):
            if stages[terminal] == count:
                break
            path = self.path(terminal)
            ways = [path, *(path ^ other for other in linked if self.nearest and path & other)]
            for node in min(ways, key=self.run_km):
                for row in self._climb(node)[1]:
                    if 0 <= row < branch_count:
                        first.setdefault(int(row), int(stages[terminal]))
            linked.append(path)
        return first


def distances_km(case: Case) -> np.ndarray:
    """Each point's distance from its source along the branches."""
    topology = checked(case).topology
    length = np.zeros(len(topology.parent))
    length[topology.branch_point] = checked(case).branches["length_km"]
    return _sum_down(topology.order, topology.parent, length)


@compiled
def _sum_down(order: np.ndarray, parent: np.ndarray, length: np.ndarray) -> np.ndarray:
    total = np.zeros(len(parent))
    for point in order:
        if parent[point] >= 0:
            total[point] = total[parent[point]] + length[point]
    return total


@compiled
def _links_km(
    parent: np.ndarray,
    km: np.ndarray,
    node: np.ndarray,
    stages: np.ndarray,
    count: int,
    nearest: bool,
) -> np.ndarray:
    links = np.zeros(stages.shape)
    reach = np.empty(len(parent))  # from each node down to where a link may end
    for plan in range(len(stages)):
        for n in range(len(parent)):
            reach[n] = 0.0 if parent[n] < 0 else np.inf
        for stage in range(EXISTING, count):
            for terminal in range(len(node)):
                if stages[plan, terminal] != stage:
                    continue
                n, best = node[terminal], np.inf
                while n >= 0:
                    up = km[node[terminal]] - km[n]
                    best = min(best, up + reach[n])
                    reach[n] = min(reach[n], up) if nearest else 0.0
                    n = parent[n]
                links[plan, terminal] = best
    return links
