"""Whom a fault may interrupt, with what chance, and the ways to restore them."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER
from placement.planning.methods.milp.formulation.paths import (
    Isolation,
    Path,
    Switching,
    Transfer,
    Ways,
)
from placement.planning.problem.problem import Problem
from placement.reliability.kernel.sections import sum_below

Chances = list[tuple[float, int]]  # the chance is the sum of these heights whose events hold


class Exposure(NamedTuple):
    """Loads that share the same chance and ways. `weights` is their sum, by weight."""

    chances: Chances
    ways: Ways
    weights: np.ndarray


class Exposures:
    """Walks the sections from a fault up to each J, and down from there towards the ties."""

    def __init__(self, problem: Problem, switching: Switching) -> None:
        self._problem, self._switching = problem, switching
        network = problem.network
        self._grid = grid = network.grid
        self._parent, self._end, self._device = (
            grid.sections[name].tolist() for name in ("parent", "end", "device")
        )
        self.children: list[list[int]] = [[] for _ in self._parent]
        for s, parent in enumerate(self._parent):
            if parent >= 0:
                self.children[parent].append(s)
        loads = np.zeros((len(self._parent), 1 + problem.weights.shape[1]))
        np.add.at(loads, network.load_section, np.insert(problem.weights, 0, 1, axis=1))
        below = sum_below(grid.sections, loads)
        self._count, self._below = below[:, 0], below[:, 1:]
        self._ties = grid.ties.tolist()
        self._shares: dict[tuple[int, int], np.ndarray] = {}

    def of_fault(self, section: int, unusable: int, outage: int) -> Iterator[Exposure]:
        """The exposures to a fault in a section; the arguments are those of `FAULT`."""
        line = [section]  # the sections from the fault up to its source
        while self._parent[line[-1]] >= 0:
            line.append(self._parent[line[-1]])
        rows = tuple(self._device[s] for s in line[:-1])
        dark = set(self._grid.dark[outage].tolist())
        passed = {(0, 1.0): ALWAYS}
        for height, j in enumerate(line):
            if height:
                passed = self._past(rows[height - 1], passed)
            if not passed:
                return
            chances = self._chances(passed)
            isolation = Isolation(self._able(rows[:height], "up"), j)
            ends = _TieEnds(self, line, rows, height, dark)
            hole = line[height - 1] if height else -1
            for transfers, weights in self._loads_below(j, hole, unusable, ends).items():
                yield Exposure(chances, Ways(isolation, transfers), weights)

    def _able(self, rows: Path, side: str) -> Path:
        options = self._switching.options
        return tuple(r for r in rows if any(getattr(o, side) < math.inf for o in options[r]))

    def _past(self, row: int, passed: dict[tuple[int, float], int]) -> dict[tuple[int, float], int]:
        """One device on: (n, v) → the event that at most n refuse, with a chance of v or more."""
        switching, events = self._switching, self._switching.events
        refusals = {option.refusal for option in switching.options[row] if option.protective}
        terms = defaultdict(list)
        for (count, chance), event in passed.items():
            terms[count, chance].append(events.all_of(event, switching.unprotected([row])))
            for refusal in sorted(refusals - {0}) if count < self._grid.refusal_order else ():
                leaky = switching.none([row], lambda o, r=refusal: o.protective and o.refusal < r)  # type: ignore[misc]
                key = count + 1, float(f"{chance * refusal:.14g}")
                terms[key].append(events.all_of(event, leaky))
        joined = {key: events.any_of(*alternatives) for key, alternatives in terms.items()}
        return {key: event for key, event in joined.items() if event != NEVER}

    def _chances(self, passed: dict[tuple[int, float], int]) -> Chances:
        levels = sorted({chance for _, chance in passed}, reverse=True)
        any_of = self._switching.events.any_of
        return [
            (level - lower, any_of(*(e for (_, chance), e in passed.items() if chance >= level)))
            for level, lower in zip(levels, [*levels[1:], 0.0], strict=True)
        ]

    def _loads_below(
        self, j: int, hole: int, unusable: int, ends: _TieEnds
    ) -> dict[tuple[Transfer, ...], np.ndarray]:
        """The weights of the loads whose J is in section j, by their transfers."""
        grouped: dict[tuple[Transfer, ...], np.ndarray] = {}
        first, stop = self._grid.sections["first_tie"], self._grid.sections["stop_tie"]
        stack: list[tuple[int, dict[int, tuple[int, ...]]]] = [(j, {})]
        while stack:
            s, openable = stack.pop()  # by tie end, the sections in `down` that have it below
            apart = [hole] if s == j and hole >= 0 else []
            for child in self.children[s]:
                useful = [t for t in range(first[child], stop[child]) if child != hole and ends[t]]
                if useful:
                    apart.append(child)
                    able = child != unusable and self._able((self._device[child],), "down")
                    more = {t: (*openable.get(t, ()), child) for t in useful if able}
                    stack.append((child, openable | more))
            if self._count[s] > self._count[apart].sum():
                for ways, weights in self._slices(s, apart, openable):
                    transfers = tuple(
                        ends.transfer(t, tuple(self._device[d] for d in down))
                        for t, down in sorted(ways.items())
                        if down
                    )
                    grouped[transfers] = grouped.get(transfers, 0) + weights
        return grouped

    def _slices(
        self, s: int, apart: list[int], openable: dict[int, tuple[int, ...]]
    ) -> Iterator[tuple[dict[int, tuple[int, ...]], np.ndarray]]:
        """Under transfer limits, each slice of a load has only the transfers that may carry it."""
        problem = self._problem
        if not problem.scorer.limited or not openable:
            yield openable, np.maximum(self._below[s] - self._below[apart].sum(axis=0), 0)
            return
        section = problem.network.load_section
        here = (s <= section) & (section < self._end[s])
        for child in apart:
            here &= (section < child) | (self._end[child] <= section)
        for load in np.flatnonzero(here):
            share = {
                (d, t): self._carried(d, t)[load] for t, down in openable.items() for d in down
            }
            levels = sorted({0.0, *share.values(), 1.0})
            for lower, level in itertools.pairwise(levels):
                ways = {
                    t: tuple(d for d in down if share[d, t] >= level)
                    for t, down in openable.items()
                }
                yield ways, (level - lower) * problem.weights[load]

    def _carried(self, section: int, tie_end: int) -> np.ndarray:
        from placement.reliability.transfer_limits import best_shares

        if (section, tie_end) not in self._shares:
            self._shares[section, tie_end] = best_shares(self._problem.network, section, tie_end)
        return self._shares[section, tie_end]


class _TieEnds:
    """How the far end of each tie fares, for one fault and the loads of one J.

    `line` runs from the fault's section to its source, `rows` are the devices between those
    sections, and J is `line[height]`.
    """

    def __init__(
        self, walk: Exposures, line: list[int], rows: Path, height: int, dark: set[int]
    ) -> None:
        self._walk, self._line, self._rows, self._height = walk, line, rows, height
        self._dark = dark
        self._known: dict[int, Transfer | None] = {}

    def __getitem__(self, t: int) -> Transfer | None:
        """A transfer through tie end t with no device yet, or None if it is never of use."""
        if t not in self._known:
            self._known[t] = self._find(t)
        return self._known[t]

    def transfer(self, t: int, down: Path) -> Transfer:
        """The transfer through a useful tie end, by opening one of `down`."""
        bare = self[t]
        assert bare is not None
        return bare._replace(down=down)

    def _find(self, t: int) -> Transfer | None:
        walk, line, rows, height = self._walk, self._line, self._rows, self._height
        _, far, tie, meet = walk._ties[t]
        if meet < 0:
            is_dark = walk._grid.sections["root"][far] in self._dark
            return None if is_dark else Transfer((), tie, None, ())
        far_height = next(h for h, s in enumerate(line) if s <= far < walk._end[s])
        isolation = Isolation(walk._able(rows[:far_height], "up"), line[far_height])
        if far_height > height:
            between = rows[height:far_height]
            if walk._switching.unprotected(between) == NEVER:
                return Transfer((), tie, None, ())
            return Transfer((), tie, isolation, between)
        # The far end is out too. It is back before these loads only if another device recloses it.
        same_guard = walk._switching.unprotected(rows[far_height:height]) == ALWAYS
        return None if same_guard or not isolation.up else Transfer((), tie, isolation, ())
