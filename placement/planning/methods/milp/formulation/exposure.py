"""Whom a fault may interrupt, with what chance, and the ways to restore them."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.switching import (
    DOWN,
    UP,
    Isolation,
    Option,
    Path,
    Split,
    Switching,
    Tie,
    Transfers,
)
from placement.planning.methods.milp.formulation.tie_capacity import Slice, TieCapacity

Chances = tuple[tuple[float, int], ...]  # the chance is the sum of the heights whose events hold
# By (n, p): the event that at most n devices must refuse, and do so with a chance of p or more.
Refusals = dict[tuple[int, float], int]
Pairs = tuple[tuple[Path, int], ...]  # a path down from J, and a tie end below it


class Origin(Enum):
    """Where a fault lies, as a part sees it. That decides which loads the part counts."""

    OWN_FEEDER = 0  # all loads, but those of other parts' feeders without their transfers
    CORE = 1  # the part's own loads
    OTHER_FEEDER = 2  # the loads of the part's own feeders


class Exposure(NamedTuple):
    """Loads that have the same J. `loads` pairs transfers with a row of `Exposures.weights`.

    `others` is the row of those on other parts' feeders that have ties, or -1.
    """

    j: int
    chances: Chances
    isolation: Isolation
    loads: list[tuple[Transfers, int]]
    others: int


class Exposures:
    """Walks the sections from a fault up to each J, and down from there towards the ties.

    `weights` gets a row [measure] for each set of loads that fare alike.
    """

    def __init__(
        self, sections: Sections, part: Part, switching: Switching, weights: list[np.ndarray]
    ) -> None:
        self._sections, self._part, self._switching = sections, part, switching
        self._weights = weights
        self._capacity = TieCapacity(sections) if sections.problem.scorer.limited else None
        self._loads: dict[tuple[object, ...], tuple[list[tuple[Transfers, int]], int]] = {}
        self._steps: dict[tuple[int, tuple[object, ...]], tuple[Refusals, Chances]] = {}
        self._unprotected = {
            row: switching.unless(row, lambda option: option.protective)
            for row in switching.options
        }
        self._protective_above: dict[int, tuple[int, int]] = {}

    def of_fault(
        self, section: int, origin: Origin, unusable: int = -1, outage: int = 0, refuse: bool = True
    ) -> Iterator[Exposure]:
        """The exposures to a fault in a section; `unusable` and `outage` are those of `FAULT`.

        Without `refuse`, every protective device clears it.
        """
        sections, switching = self._sections, self._switching
        line, ups = [section], [switching.no_path[UP]]  # from the fault up to its source
        while sections.parent[line[-1]] >= 0:
            ups.append(switching.extended(ups[-1], sections.device[line[-1]]))
            line.append(sections.parent[line[-1]])
        ends = _TieEnds(self, line, ups, set(sections.grid.sources_out[outage].tolist()), origin)
        refusals: Refusals = {(0, 1.0): ALWAYS}
        chances: Chances = ((1.0, ALWAYS),)
        for height, j in enumerate(line):
            hole = line[height - 1] if height else -1
            if height:
                refusals, chances = self._past(sections.device[hole], refusals, refuse)
            if not chances:
                return
            if origin is Origin.OTHER_FEEDER and not height:
                continue
            ties = ends.at(height)
            failed = unusable if unusable >= 0 and sections.parent[unusable] == j else -1
            key = j, hole, failed, origin, *ties.items()
            if key not in self._loads:
                self._loads[key] = self._loads_below(j, hole, failed, origin, ties)
            loads, others = self._loads[key]
            if loads or others >= 0:
                yield Exposure(j, chances, switching.isolation(ups[height], j), loads, others)

    def _past(self, row: int, before: Refusals, refuse: bool) -> tuple[Refusals, Chances]:
        """The refusals and the chance of interruption, one device further from the fault."""
        key = row, (refuse, *before.items())
        if key not in self._steps:
            switching, events = self._switching, self._switching.events
            order = self._sections.grid.refusal_order if refuse else 0
            after: Refusals = {}

            def add(count: int, chance: float, event: int) -> None:
                if event != NEVER:
                    after[count, chance] = events.either(after.get((count, chance), NEVER), event)

            for (count, chance), event in before.items():
                add(count, chance, events.both(event, self._unprotected[row]))
                refusals = {o.refusal for o in switching.options[row] if o.protective} - {0}
                for refusal in sorted(refusals) if count < order else ():
                    holds = switching.unless(row, partial(_refuses_less_than, refusal))
                    add(count + 1, float(f"{chance * refusal:.14g}"), events.both(event, holds))
            levels = sorted({chance for _, chance in after}, reverse=True)
            chances, reached = [], NEVER
            for level, lower in itertools.pairwise([*levels, 0.0]):
                for (_, chance), event in after.items():
                    reached = events.either(reached, event) if chance == level else reached
                chances.append((level - lower, reached))
            self._steps[key] = after, tuple(chances)
        return self._steps[key]

    def unprotected(self, lower: int, upper: int) -> int:
        """The event that no protective device stands between a section and one above it."""
        (bits, sure), (other, other_sure) = map(self._protective, (lower, upper))
        return NEVER if sure > other_sure else self._switching.events.of_cube(bits ^ other)

    def _protective(self, section: int) -> tuple[int, int]:
        """Up to the source: the bits of the protective choices, and the rows that have no other."""
        sections, known, climb = self._sections, self._protective_above, [section]
        while climb[-1] not in known and sections.parent[climb[-1]] >= 0:
            climb.append(sections.parent[climb[-1]])
        bits, sure = known.setdefault(climb.pop(), (0, 0))
        for s in reversed(climb):
            event = self._unprotected[sections.device[s]]
            known[s] = bits, sure = (
                bits | self._switching.events.parts[event][0],
                sure + (not event),
            )
        return bits, sure

    def _loads_below(
        self, j: int, hole: int, unusable: int, origin: Origin, ties: dict[int, Tie]
    ) -> tuple[list[tuple[Transfers, int]], int]:
        """The `loads` and the `others` whose J is in section j."""
        sections, switching, part = self._sections, self._switching, self._part
        counts_core = origin is Origin.OWN_FEEDER or (
            origin is Origin.CORE and sections.root[j] in part.roots
        )
        grouped: dict[tuple[Pairs, tuple[Split, ...] | None], np.ndarray] = {}

        def add(pairs: Pairs, weights: np.ndarray, splits: tuple[Split, ...] | None = None) -> None:
            key = pairs, splits
            grouped[key] = grouped[key] + weights if key in grouped else weights

        sliced: dict[int, list[tuple[Pairs, Slice]]] = defaultdict(list)  # by child of j
        others: list[int] = []
        stack: list[tuple[int, Path, Pairs, list[int]]]
        stack = [(j, switching.no_path[DOWN], (), list(ties))]
        while stack:
            s, path, passed, below = stack.pop()  # `passed` has the ties that branch off above s
            in_core, apart = sections.head[s] < 0, []
            for child in sections.children[s]:
                first, stop = sections.first_tie[child], sections.stop_tie[child]
                further = [t for t in below if first <= t < stop] if stop > first else []
                if child != hole and not (further or in_core):
                    continue
                apart.append(child)
                if child == hole:
                    continue
                if sections.head[child] == child and child not in part.heads:
                    if origin is Origin.OWN_FEEDER and stop > first:
                        others.append(child)
                    elif origin is Origin.OWN_FEEDER:
                        add((), sections.below[child])
                    continue
                left = tuple((path, t) for t in below if t not in further and path.opens)
                row = sections.device[child]
                longer = path if child == unusable else switching.extended(path, row)
                stack.append((child, longer, passed + left, further))
            if sections.loads[s] > sum(sections.loads[child] for child in apart) and (
                counts_core or not in_core
            ):
                pairs = passed + tuple((path, t) for t in below if path.opens)
                if self._capacity and pairs:
                    top = next(c for c in sections.children[j] if c <= s < sections.end[c])
                    for each in self._capacity.slices(s, apart, [t for _, t in pairs]):
                        sliced[top].append((pairs, each))
                else:
                    add(pairs, np.maximum(sections.below[s] - sections.below[apart].sum(axis=0), 0))
        for top, entries in sliced.items():
            assert self._capacity
            known = sections.head[top] in part.heads
            credits = self._capacity.credits(top, [each for _, each in entries], known, unusable)
            for (pairs, each), own in zip(entries, credits, strict=True):
                waiting = each.weights
                for able, splits, weights in own:
                    add(tuple(pair for pair in pairs if pair[1] in able), weights, splits)
                    waiting = waiting - weights
                if (waiting > 1e-12 * each.weights).any():
                    add((), np.maximum(waiting, 0))
        first, loads = len(self._weights), []
        self._weights += grouped.values()
        for i, (pairs, splits) in enumerate(grouped):
            ways = switching.transfers(tuple((path, ties[t]) for path, t in pairs))
            loads.append((ways if splits is None else switching.if_split(ways, splits), first + i))
        if not others:
            return loads, -1
        self._weights.append(sections.below[others].sum(axis=0))
        return loads, len(self._weights) - 1


def _refuses_less_than(chance: float, option: Option) -> bool:
    return option.protective and option.refusal < chance


class _TieEnds:
    """How the far end of each tie fares after one fault.

    `line` runs from the fault's section to its source, and `ups` are the paths from the fault to
    each of those sections. `out` has the roots of the trees that lose supply with it.
    """

    def __init__(
        self, walk: Exposures, line: list[int], ups: list[Path], out: set[int], origin: Origin
    ) -> None:
        self._walk, self._line, self._ups, self._out, self._origin = walk, line, ups, out, origin
        self._far_height: dict[int, int] = {}

    def at(self, height: int) -> dict[int, Tie]:
        """The tie ends that may serve the loads whose J is `line[height]`."""
        sections, j = self._walk._sections, self._line[height]
        first, stop = sections.first_tie[j], sections.stop_tie[j]
        ends = list(range(first, stop))
        if height:
            hole = self._line[height - 1]
            ends[sections.first_tie[hole] - first : sections.stop_tie[hole] - first] = []
        return {t: tie for t in ends if (tie := self._tie(t, height))}

    def _tie(self, t: int, height: int) -> Tie | None:
        walk, line = self._walk, self._line
        sections = walk._sections
        _, far, row, meet = sections.ties[t]
        if meet < 0:
            return None if sections.root[far] in self._out else Tie(row)
        if t not in self._far_height:
            self._far_height[t] = next(h for h, s in enumerate(line) if s <= far < sections.end[s])
        far_height = self._far_height[t]
        # Of another part's feeder only the head is known, so take the best for its far ends.
        unknown = self._origin is Origin.OTHER_FEEDER
        if unknown and far_height == 0:
            return Tie(row)
        isolation = walk._switching.isolation(self._ups[far_height], line[far_height])
        if far_height > height:
            exposed = walk.unprotected(line[height], line[far_height])
            return Tie(row) if exposed == NEVER or unknown else Tie(row, isolation, exposed)
        # The far end is out too. It is back before these loads only if another device recloses it.
        if walk.unprotected(line[far_height], line[height]) == ALWAYS:
            return None
        if unknown:
            return Tie(row)
        return Tie(row, isolation) if isolation.up.opens else None
