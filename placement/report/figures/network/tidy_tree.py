"""A one-line layout of a network that has no coordinates, in columns rightward and rows downward.

Each trunk runs along a row. A short lateral hangs from it; a longer one drops to a row of its own.
A tie between two trunks goes round their right-hand ends. Nothing but a tie crosses a line.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked

_LONGEST_HANGING, _WIDEST_HANGING = 3, 3  # in branches, and in ends
_FITTED_TRANSFORMER = 1.6  # rows, for a hanging transformer with a device before it
_ARM = 0.7  # rows, from a bus to its load
_BETWEEN_TRUNKS = 2.3  # rows, with room for labels
_BETWEEN_TIES = 0.25  # columns

Point = tuple[float, float]


class TidyTree:
    """`place` is by node: the buses, the loose ends of ties that make a loop, and loads' arms.

    `extent` is the columns and rows used. The other attributes are those of `Geometry`.
    """

    def __init__(self, case: Case) -> None:
        topology = checked(case).topology
        self._ends = list(zip(topology.from_bus.tolist(), topology.to_bus.tolist(), strict=True))
        self._children: list[list[int]] = [[] for _ in topology.buses]
        self._branch = [-1] * len(topology.buses)  # by node: the branch from its parent
        self._loose: dict[int, list[int]] = {}
        fitted = topology.device_branch[checked(case).devices["kind"] != "none"]
        tall = fitted[checked(case).branches["kind"].to_numpy()[fitted] == "transformer"]
        self._rows_down = {-1: _ARM} | dict.fromkeys(tall.tolist(), _FITTED_TRANSFORMER)
        roots = self._grow(case)
        self._load_node = {bus: self._arm(bus) for bus in dict.fromkeys(topology.load_bus.tolist())}
        self._sources = set(topology.source_bus.tolist())
        self._measure(roots)

        self.place: list[Point] = [(0, 0)] * len(self._children)
        self._lead: list[list[Point]] = [[] for _ in self._children]  # from the parent's place
        self._floor = np.full(3 * len(self._children) + 2, -_BETWEEN_TRUNKS)  # by column
        self._width = 0
        for root in roots:
            waiting: list[tuple[int, int, list[Point]]] = [(root, 0, [])]
            while waiting:
                waiting += self._lay_trunk(*waiting.pop())
        self._route()
        self.loads = [self.place[self._load_node[bus]] for bus in topology.load_bus.tolist()]
        arms = (node for bus, node in self._load_node.items() if node != bus)
        self.arms = [[*self._lead[node], self.place[node]] for node in arms]
        self.extent = np.max([*self.place, *(link[1] for link in self.links.values())], axis=0)

    def _grow(self, case: Case) -> list[int]:
        """Span the buses with trees, and give their roots. A source with no load ends its tie."""
        topology, children = checked(case).topology, self._children
        is_open = checked(case).devices["normally_open"].to_numpy()
        ties = set(topology.device_branch[is_open].tolist())
        near: list[list[tuple[int, int]]] = [[] for _ in children]
        for branch, (a, b) in enumerate(self._ends):
            near[a].append((b, branch))
            near[b].append((a, branch))
        seen = [False] * len(children)

        def spread(starts: list[int], over_ties: bool) -> list[int]:
            reached, queue = list(starts), deque(starts)
            while queue:
                bus = queue.popleft()
                seen[bus] = True
                for other, branch in near[bus]:
                    if not seen[other] and (over_ties or branch not in ties):
                        seen[other], self._branch[other] = True, branch
                        children[bus].append(other)
                        queue.append(other)
                        reached.append(other)
            return reached

        root_of = topology.parent.tolist()
        for point in topology.order.tolist():
            root_of[point] = point if root_of[point] < 0 else root_of[root_of[point]]
        loaded = {root_of[bus] for bus in topology.load_bus.tolist()}
        roots = [bus for bus in topology.source_bus.tolist() if bus in loaded]
        spread(spread(roots, over_ties=False), over_ties=True)
        for bus in (*topology.source_bus.tolist(), *range(len(seen))):
            if not seen[bus]:
                roots.append(spread([bus], over_ties=True)[0])
        for branch in sorted(set(range(len(self._ends))) - set(self._branch)):
            self._loose[branch] = [self._add_node(bus, branch) for bus in self._ends[branch]]
        return roots

    def _arm(self, bus: int) -> int:
        """The node at which a bus's loads are drawn: the bus itself only at the end of a line."""
        at_the_end = self._branch[bus] >= 0 and not self._children[bus]
        return bus if at_the_end else self._add_node(bus, -1)

    def _add_node(self, parent: int, branch: int) -> int:
        self._children[parent].append(len(self._children))
        self._children.append([])
        self._branch.append(branch)
        return len(self._children) - 1

    def _measure(self, roots: list[int]) -> None:
        """Put first the child along which the trunk goes on, and find the laterals that hang."""
        children, order = self._children, list(roots)
        for node in order:
            order += children[node]
        height, self._span = [1] * len(children), [1] * len(children)
        self._tied = [
            n in self._sources or self._branch[n] in self._loose for n in range(len(children))
        ]
        self._hangs = [False] * len(children)
        for node in reversed(order):
            below = children[node]
            height[node] += max((height[child] for child in below), default=0)
            self._tied[node] |= any(self._tied[child] for child in below)
            self._span[node] = sum(self._span[child] for child in below) or 1
            small = height[node] <= _LONGEST_HANGING and self._span[node] <= _WIDEST_HANGING
            self._hangs[node] = small and not self._tied[node]
            if below and self._branch[node] >= 0:  # at a root, the feeders keep their order
                main = max(below, key=lambda child: (self._tied[child], height[child]))
                below.sort(key=lambda child: child != main)

    def _lay_trunk(
        self, first: int, start: int, lead: list[Point]
    ) -> list[tuple[int, int, list[Point]]]:
        """Lay a row as high as there is room. Gives the rows that branch off it, leftmost first."""
        trunk, node, column = [], first, start + bool(lead)
        while node >= 0:
            main, *others = self._children[node] or [-1]
            hanging = [child for child in others if self._hangs[child]]
            dropping = [child for child in others if not self._hangs[child]]
            last = column + max(sum(self._span[child] for child in hanging) + bool(dropping) - 1, 0)
            last += node in self._sources and main >= 0  # room for the source's symbol
            trunk.append((node, column, last, hanging, dropping))
            node, column = main, last + 1 + (main in self._sources)
        self._width = max(self._width, column)
        stop = self._width if self._tied[first] or not lead else column  # a tie leaves rightward
        row = self._floor[start : stop + 1].max() + _BETWEEN_TRUNKS
        self._floor[start:column] = row
        lead = [*lead, (start, row)] if lead else []
        waiting = []
        for node, column, last, hanging, dropping in trunk:
            here = self.place[node] = (column, row)
            self._lead[node], lead = lead, [here, (last, row)]
            self._hang(hanging, here)
            waiting += [(child, last, lead) for child in reversed(dropping)]
        return waiting

    def _hang(self, nodes: list[int], parent: Point) -> None:
        column, row = parent
        for node in nodes:
            below = row + self._rows_down.get(self._branch[node], 1)
            self._lead[node], self.place[node] = [parent, (column, row)], (column, below)
            self._floor[int(column)] = below
            self._hang(self._children[node], self.place[node])
            column += self._span[node]

    def _route(self) -> None:
        self.routes: list[list[Point]] = [[] for _ in self._ends]
        self.stems: list[list[list[Point]]] = [[] for _ in self._ends]
        self.links: dict[int, list[Point]] = {}
        for node, branch in enumerate(self._branch):
            if branch >= 0 and branch not in self._loose:
                route = self.routes[branch] = [*self._lead[node], self.place[node]]
                stems = [route[-2:], route[:-3:-1]]
                self.stems[branch] = stems if self._ends[branch][1] == node else stems[::-1]
        taken = np.array(self.place, float)
        spans = {b: sorted(self.place[n][1] for n in ends) for b, ends in self._loose.items()}
        for branch in sorted(spans, key=lambda branch: np.ptp(spans[branch])):
            top, bottom = spans[branch]
            beside = taken[(taken[:, 1] >= top) & (taken[:, 1] <= bottom), 0].max()
            lanes = [k[1][0] for k in self.links.values() if _overlap(k, top, bottom)]
            lane = max([beside, *lanes]) + _BETWEEN_TIES
            a, b = ([*self._lead[node], self.place[node]] for node in self._loose[branch])
            link = self.links[branch] = [a[-1], (lane, a[-1][1]), (lane, b[-1][1]), b[-1]]
            self.routes[branch] = [*a, *link[1:3], *b[::-1]]
            self.stems[branch] = [a[-2:], b[-2:]]


def _overlap(link: list[Point], top: float, bottom: float) -> bool:
    rows = link[0][1], link[-1][1]
    return min(rows) <= bottom and max(rows) >= top
