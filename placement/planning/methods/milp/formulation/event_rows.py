"""The rows that make each event's variable at least 1 wherever the event holds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from placement.planning.methods.milp.formulation.events import ALWAYS, Clause, Events
from placement.planning.methods.milp.formulation.rows import (
    ONE,
    Family,
    Lacks,
    LacksFibre,
    RowWriter,
)
from placement.planning.problem.choices import KIND, NEEDS_FIBRE
from placement.planning.problem.problem import Problem


class EventRows:
    """Writes the rows of events. `upward[site]` has the bits of a site and of all above it."""

    def __init__(
        self, problem: Problem, events: Events, upward: dict[int, int], writer: RowWriter
    ) -> None:
        self._problem, self._events, self._upward, self._writer = problem, events, upward, writer
        self._of_cube = {0: ONE}
        self._of_clause: dict[Clause, int] = {}
        self._remote: dict[int, int] = {}  # by a site's share of a cube
        self._less_remote = {0: 0}  # each cube along one path, less its `_remote` shares

    def write(self, wanted: Iterable[int]) -> np.ndarray:
        """Write some events, and all that they rest on. Gives the node of each event, or -1."""
        parts = self._events.parts
        needed = np.zeros(len(parts), bool)
        needed[list(wanted)] = True
        for event in range(len(parts) - 1, ALWAYS, -1):
            if parts[event][1] and needed[event]:
                needed[[each for clause in parts[event][1] for each in clause]] = True
        nodes = [-1, ONE] + [-1] * (len(parts) - 2)
        for event in (np.flatnonzero(needed[2:]) + 2).tolist():
            cube, clauses = parts[event]
            pieces = [self._cube(cube)] if cube else []
            pieces += sorted(self._any_of(clause, nodes) for clause in clauses)
            nodes[event] = self._all_of(pieces)
        return np.array(nodes)

    def _all_of(self, nodes: list[int]) -> int:
        if len(nodes) == 1:
            return nodes[0]
        row = [*((node, 1.0) for node in nodes), (ONE, 1.0 - len(nodes))]
        return self._writer.add(Family.ALL_OF, [row])

    def _any_of(self, clause: Clause, nodes: list[int]) -> int:
        if clause not in self._of_clause:
            rows = [[(nodes[event], 1.0)] for event in sorted(clause)]
            self._of_clause[clause] = self._writer.add(Family.ANY_OF, rows)
        return self._of_clause[clause]

    def _cube(self, cube: int) -> int:
        """A cube is made of the paths towards the source that its sites lie on."""
        if cube not in self._of_cube:
            paths, rest = [], cube
            while rest:
                path = rest & self._upward[self._events.last_site(rest)]
                paths.append(self._along_a_path(path))
                rest ^= path
            self._of_cube[cube] = self._all_of(paths)
        return self._of_cube[cube]

    def _along_a_path(self, cube: int) -> int:
        """Each such cube is built on the one without its topmost site."""
        events, known, pending, rest = self._events, self._of_cube, [], cube
        while rest not in known:
            site = events.first_site(rest)
            pending.append((site, rest & events.all_bits[site]))
            rest ^= pending[-1][1]
        for site, share in reversed(pending):
            lacks, remote = self._lacks(site, share), self._remote[share]
            manual = self._less_remote[rest | share] = self._less_remote[rest] | share ^ remote
            if rest:
                rows = [[(known[rest], 1.0), (lacks, 1.0), (ONE, -1.0)]]
                if remote and manual | remote != rest | share:
                    # Where no fibre reaches the top of the path, nothing on it is remote. Without
                    # this row, a tenth of the fibre would serve a tenth of ten terminals.
                    no_fibre = self._writer.input(LacksFibre(site))
                    rows.append([(self._along_a_path(manual), 1.0), (no_fibre, 1.0), (ONE, -1.0)])
                lacks = self._writer.add(Family.CUBES, rows)
            rest |= share
            known[rest] = lacks
        return known[cube]

    def _lacks(self, site: int, share: int) -> int:
        """The input for one site. Notes which of its choices are ruled out for being remote."""
        if share not in self._remote:
            offered = np.flatnonzero(self._problem.sites.allowed[site]).tolist()
            bit = {choice: self._events.bit[site, choice] for choice in offered}
            out = tuple(choice for choice in offered if share & bit[choice])
            best_without = {KIND[c]: c for c in offered if not NEEDS_FIBRE[c]}
            self._remote[share] = sum(
                bit[c] for c in out if NEEDS_FIBRE[c] and best_without.get(KIND[c]) not in out
            )
            self._of_cube[share] = self._writer.input(Lacks(site, out))
            self._less_remote[share] = share ^ self._remote[share]
        return self._of_cube[share]
