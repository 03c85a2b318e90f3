"""A network cut into parts, whose outage rows can be written and solved apart.

A feeder can stand apart if its head is sure to be protective. Its faults then reach other feeders
only when the head refuses, and no patrol crosses it. The other sections of a tree are its **core**.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.problem.choices import PROTECTIVE
from placement.planning.problem.problem import Problem
from placement.reliability.kernel.sections import sum_below


class Part(NamedTuple):
    """Some feeders, by the sections at their heads, and the cores of some trees, by their roots."""

    heads: frozenset[int]
    roots: frozenset[int]


class Sections:
    """A problem's sections as lists, which are quick to walk.

    `head` is the head of the feeder that a section is on, or -1 in a core. `below` [section,
    measure] sums the weights of the loads in and below each section, and `loads` counts them.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        self.grid = grid = network.grid
        self.parent, self.end, self.root, self.device, self.first_tie, self.stop_tie = (
            grid.sections[name].tolist()
            for name in ("parent", "end", "root", "device", "first_tie", "stop_tie")
        )
        self.ties: list[tuple[int, int, int, int]] = grid.ties[
            ["section", "far", "device", "meet"]
        ].tolist()
        self.site_of = {row: site for site, row in enumerate(problem.sites.rows.tolist())}
        self.children: list[list[int]] = [[] for _ in self.parent]
        self.head = [-1] * len(self.parent)
        feeder = problem.scorer.feeders.of_section.tolist()
        for s, parent in enumerate(self.parent):
            if parent >= 0:
                self.children[parent].append(s)
                apart = feeder[s] != feeder[parent] and self._surely_protective(self.device[s])
                self.head[s] = s if apart and self.head[parent] < 0 else self.head[parent]
        self.weights = np.column_stack([measure.weights for measure in problem.measures])
        own = np.zeros((len(self.parent), 1 + self.weights.shape[1]))
        np.add.at(own, network.load_section, np.insert(self.weights, 0, 1, axis=1))
        below = sum_below(grid.sections, own)
        self.loads, self.below = below[:, 0].tolist(), below[:, 1:]
        self._first_fault = np.searchsorted(grid.faults["section"], np.arange(len(own) + 1))
        self.of_site, self.is_tie = self._place_the_sites()

    def _place_the_sites(self) -> tuple[np.ndarray, np.ndarray]:
        """The section that each site feeds (for a tie, that of its bus), and which are ties."""
        rows, feeders, ties = self.problem.sites.rows, self.problem.scorer.feeders, self.grid.ties
        section = np.zeros(len(self.problem.sites.standing) + 1, int)  # a source's row is -1
        section[self.device] = np.arange(len(self.device))
        own = ties[feeders.of_section[ties["section"]] == feeders.of_device[ties["device"]]]
        section[own["device"]] = own["section"]
        return section[rows], ~np.isin(rows, self.device)

    def _surely_protective(self, row: int) -> bool:
        if row in self.site_of:
            return bool(PROTECTIVE[self.problem.sites.allowed[self.site_of[row]]].all())
        return bool(self.grid.states["protective"][row])

    def faults(self, first: int, stop: int) -> np.ndarray:
        """The faults in the sections from `first` up to `stop`."""
        return self.grid.faults[self._first_fault[first] : self._first_fault[stop]]

    def core_and_heads(self, root: int) -> tuple[list[int], list[int]]:
        """The core of a tree, and the heads of its feeders."""
        core: list[int] = []
        heads: list[int] = []
        s = root
        while s < self.end[root]:
            (core if self.head[s] < 0 else heads).append(s)
            s = s + 1 if self.head[s] < 0 else self.end[s]
        return core, heads

    def whole(self) -> Part:
        """The part that is the whole network."""
        return Part(frozenset(self.head) - {-1}, frozenset(self.root))

    def split(self, fewest_sites: int) -> tuple[list[Part], np.ndarray]:
        """Parts of neighbouring feeders, with at least so many sites each, and each site's part."""
        top = np.where(np.array(self.head) < 0, self.root, self.head)
        top_of_site = top[self.of_site]
        counts = np.bincount(top_of_site, minlength=len(top))
        groups: list[list[int]] = []
        number, filled = np.zeros(len(top), int), fewest_sites
        for s in np.unique(top).tolist():
            if filled >= fewest_sites:
                groups, filled = [*groups, []], 0
            groups[-1].append(s)
            number[s], filled = len(groups) - 1, filled + counts[s]
        parts = [
            Part(*(frozenset(s for s in tops if (self.head[s] < 0) == core) for core in (0, 1)))
            for tops in groups
        ]
        return parts, number[top_of_site]
