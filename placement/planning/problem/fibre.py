"""The fibre that remote control needs, under both rules."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.problem.choices import NEEDS_FIBRE
from placement.planning.problem.sites import Sites
from placement.reliability.kernel.compiled import compiled, compiled_leaf

EXISTING = -1  # the stage of what is linked today


class Tree(NamedTuple):
    """What compiled code needs. Group g is `members[starts[g]:starts[g + 1]]`."""

    parent: np.ndarray
    km: np.ndarray
    node: np.ndarray
    group: np.ndarray
    members: np.ndarray
    starts: np.ndarray
    nearest: bool


class Fibre:
    """The devices that need fibre or may come to, on the tree of the paths to them.

    These **terminals** are numbered in the order of linking: nearest the source first, then by
    id. A **node** of the tree is a source, a terminal's bus or a fork, and is numbered after its
    `parent`. `km` is a node's distance from its source, and its `run` the way up to its parent.
    Terminals whose paths share no length are in different groups, and never share fibre.
    """

    def __init__(self, case: Case, sites: Sites) -> None:
        topology = checked(case).topology
        self.nearest = checked(case).study.costs.fibre_rule == "nearest"
        possible = NEEDS_FIBRE[sites.standing]
        possible[sites.rows] |= (sites.allowed & NEEDS_FIBRE).any(axis=1)
        rows = np.flatnonzero(possible)
        self._point_parent, self._first_body = topology.parent, len(topology.buses)
        self._build_tree(case, topology.device_bus[rows])

        node = self._node_of[topology.device_bus[rows]]
        ids = checked(case).devices["id"].to_numpy()[rows]
        order = sorted(range(len(rows)), key=lambda i: (round(self.km[node[i]], 9), ids[i]))
        self.rows, self.node = rows[order], node[order]
        self.existing = NEEDS_FIBRE[sites.standing[self.rows]]
        self.site = sites.of_row[self.rows]  # -1 where an existing terminal's row is no site
        self.terminal_of = np.full(len(sites), -1)  # by site; -1 unless it can gain the need
        self.terminal_of[self.site[~self.existing]] = np.flatnonzero(~self.existing)
        self.tree = self._grouped()
        self.group = self.tree.group

    def _build_tree(self, case: Case, buses: np.ndarray) -> None:
        parent = self._point_parent
        on_path, is_node = np.zeros(len(parent), bool), np.zeros(len(parent), bool)
        is_node[buses] = True
        for point in buses:
            while not on_path[point] and parent[point] >= 0:
                on_path[point], point = True, parent[point]
            on_path[point] = is_node[point] = True
        points = np.flatnonzero(is_node)
        rank = np.full(len(parent), -1)
        rank[checked(case).topology.order] = np.arange(len(checked(case).topology.order))
        self._points = points[np.argsort(rank[points], kind="stable")]
        self._node_of = np.full(len(parent), -1)
        self._node_of[self._points] = np.arange(len(points))
        self.km = distances_km(case)[self._points]
        self.parent = np.array([self._climb(node)[0] for node in range(len(points))], np.int64)
        self.run = np.where(self.parent < 0, 0.0, self.km - self.km[self.parent])

    def _climb(self, node: int) -> tuple[int, list[int]]:
        """A node's parent, and the points between them, counted from the first branch's."""
        point, passed = self._point_parent[self._points[node]], []
        while point >= 0 and self._node_of[point] < 0:
            passed.append(point - self._first_body)
            point = self._point_parent[point]
        return (self._node_of[point] if point >= 0 else -1), passed

    def _grouped(self) -> Tree:
        top = np.arange(len(self.parent))
        for node, parent in enumerate(self.parent.tolist()):
            if parent >= 0 and self.km[parent] > 0:
                top[node] = top[parent]
        group = np.unique(top[self.node], return_inverse=True)[1]
        members, starts = np.argsort(group, kind="stable"), np.cumsum([0, *np.bincount(group)])
        return Tree(self.parent, self.km, self.node, group, members, starts, self.nearest)

    def path(self, terminal: int) -> set[int]:
        """The nodes from a terminal up to its source; each stands for the run up to its parent."""
        nodes, node = set(), int(self.node[terminal])
        while node >= 0:
            nodes.add(node)
            node = int(self.parent[node])
        return nodes

    def run_km(self, nodes: set[int]) -> float:
        """The length of some nodes' runs."""
        return float(self.run[sorted(nodes)].sum())

    @cached_property
    def laid_today(self) -> np.ndarray:
        """By node, whether its run lies on the path to an existing terminal."""
        laid = np.zeros(len(self.parent), bool)
        for terminal in np.flatnonzero(self.existing).tolist():
            laid[list(self.path(terminal))] = True
        return laid

    def link_options(self, terminal: int) -> tuple[float, dict[int, float]]:
        """Under `nearest`: the km that surely link a new terminal, and the nearer new ones' km.

        It can use one of those if that is linked in an earlier stage, or in the same stage and
        has the lower number.
        """
        tree, path = self.tree, self.path(terminal)
        group = tree.group[terminal]
        others = tree.members[tree.starts[group] : tree.starts[group + 1]].tolist()
        km = {other: self.run_km(path ^ self.path(other)) for other in others if other != terminal}
        sure = min([self.run_km(path), *(km[other] for other in km if self.existing[other])])
        return sure, {other: length for other, length in km.items() if length < sure}

    def stages(self, plans: np.ndarray) -> np.ndarray:
        """[plan, terminal]: the stage of linking, EXISTING, or the number of stages for never."""
        stages = np.full((len(plans), len(self.rows)), EXISTING)
        new = ~self.existing
        stages[:, new] = (~NEEDS_FIBRE[plans[:, :, self.site[new]]]).sum(axis=1)
        return stages

    def links_km(self, stages: np.ndarray, count: int) -> np.ndarray:
        """[plan, terminal]: the fibre that is laid when each is linked, in `count` stages."""
        return _link_plans(self.tree, stages, count)[0]

    def laid_km(self, plans: np.ndarray) -> np.ndarray:
        """[plan, 1 + stage]: the fibre in service today, and then what each stage lays."""
        stages, count = self.stages(plans), plans.shape[1]
        links = self.links_km(stages, count)
        return np.stack([(links * (stages == k)).sum(axis=1) for k in range(EXISTING, count)], 1)

    def changes_km(self, plan: np.ndarray, sites: np.ndarray, histories: np.ndarray) -> np.ndarray:
        """[move, stage]: how each move alone changes the fibre that each stage of a plan lays.

        A move gives its `sites` [move, k], padded with -1, the `histories` [move, k, stage].
        """
        terminals = np.append(self.terminal_of, -1)[sites]
        linked_in = (~NEEDS_FIBRE[histories]).sum(axis=2)
        return _changes(self.tree, self.stages(plan[None])[0], len(plan), terminals, linked_in)

    def branches(self, stages: np.ndarray, count: int, branch_count: int) -> dict[int, int]:
        """For one plan, the first stage with fibre along each branch row that gets some."""
        partners = _link_plans(self.tree, stages[None], count)[1][0]
        first: dict[int, int] = {}
        done: set[int] = set()
        for terminal in np.argsort(stages, kind="stable")[: (stages < count).sum()]:
            way = self.path(terminal)
            if partners[terminal] >= 0:
                way ^= self.path(partners[terminal])
            for node in sorted(way - done):
                rows = [int(row) for row in self._climb(node)[1] if 0 <= row < branch_count]
                first |= dict.fromkeys(rows, int(stages[terminal]))
            done |= way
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


@compiled_leaf
def link(
    tree: Tree,
    terminals: np.ndarray,
    stages: np.ndarray,
    count: int,
    reach: np.ndarray,
    reached: np.ndarray,
    links: np.ndarray,
    partners: np.ndarray,
) -> None:
    """Link some terminals in turn: write the km of each, and its partner under `nearest`.

    `reach` is, by node, the km down to where a link may end, and `reached` the terminal there.
    It is infinite on entry, and is left so.
    """
    for stage in range(EXISTING, count):
        for terminal in terminals:
            if stages[terminal] != stage:
                continue
            n = tree.node[terminal]
            own_km = tree.km[n]
            links[terminal], partners[terminal] = own_km, -1
            while tree.km[n] > 0:
                up = own_km - tree.km[n]
                if up + reach[n] < links[terminal]:
                    links[terminal], partners[terminal] = up + reach[n], reached[n]
                if up >= reach[n]:
                    break
                reach[n], reached[n] = (up, terminal) if tree.nearest else (0.0, -1)
                n = tree.parent[n]
    for terminal in terminals:
        n = tree.node[terminal]
        while reach[n] < np.inf:
            reach[n], n = np.inf, tree.parent[n]


@compiled
def _link_plans(tree: Tree, stages: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    links, partners = np.zeros(stages.shape), np.full(stages.shape, -1)
    reach, reached = np.full(len(tree.parent), np.inf), np.full(len(tree.parent), -1)
    for plan in range(len(stages)):
        link(tree, tree.members, stages[plan], count, reach, reached, links[plan], partners[plan])
    return links, partners


@compiled
def _changes(
    tree: Tree, stages: np.ndarray, count: int, terminals: np.ndarray, linked_in: np.ndarray
) -> np.ndarray:
    changes, moved = np.zeros((len(terminals), count)), stages.copy()
    reach, reached = np.full(len(tree.parent), np.inf), np.full(len(tree.parent), -1)
    before, after, partners = np.zeros(len(stages)), np.zeros(len(stages)), stages.copy()
    last_move = np.full(len(tree.starts), -1)  # by group: the last move that linked it
    for move in range(len(terminals)):
        for k, terminal in enumerate(terminals[move]):
            if terminal >= 0:
                moved[terminal] = linked_in[move, k]
        for terminal in terminals[move]:
            if terminal < 0 or moved[terminal] == stages[terminal]:
                continue
            group = tree.group[terminal]
            members = tree.members[tree.starts[group] : tree.starts[group + 1]]
            if last_move[group] == move:
                continue
            if last_move[group] < 0:
                link(tree, members, stages, count, reach, reached, before, partners)
            last_move[group] = move
            link(tree, members, moved, count, reach, reached, after, partners)
            for each in members:
                if stages[each] == moved[each] and before[each] == after[each]:
                    continue
                if EXISTING < stages[each] < count:
                    changes[move, stages[each]] -= before[each]
                if EXISTING < moved[each] < count:
                    changes[move, moved[each]] += after[each]
        for terminal in terminals[move]:
            if terminal >= 0:
                moved[terminal] = stages[terminal]
    return changes
