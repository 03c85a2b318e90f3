"""Events: statements about one stage's choices, built with "and" and "or" and shared.

An event is a number. It stands for a **cube** and a set of **clauses**, all of which must hold.
A cube is a bit mask of the (site, choice) pairs that must not be chosen; a clause is a set of
events of which at least one holds. Equal events get one number, and so one variable. An event's
number is higher than those of the events in its clauses.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import and_, or_

import numpy as np

NEVER, ALWAYS = 0, 1
Clause = frozenset[int]

_NO_CLAUSES: frozenset[Clause] = frozenset()


class Events:
    """The events about some sites, where `allowed` is [site, choice]. Bits follow their order."""

    def __init__(self, sites: Iterable[int], allowed: np.ndarray) -> None:
        self.bit: dict[tuple[int, int], int] = {}  # by (site, choice)
        self.all_bits: dict[int, int] = {}  # by site
        self._site_at: list[int] = []
        self._lowest = self._spare = 0
        for site in sites:
            first, choices = len(self._site_at), np.flatnonzero(allowed[site]).tolist()
            self.bit |= {(site, choice): 1 << first + i for i, choice in enumerate(choices)}
            self.all_bits[site] = (1 << len(choices)) - 1 << first
            self._lowest |= 1 << first
            self._spare |= 1 << first + len(choices)  # a bit above each site's catches a carry
            self._site_at += [site] * (len(choices) + 1)
        self.parts: list[tuple[int, frozenset[Clause]]] = [(0, _NO_CLAUSES)] * 2
        self._numbers = {_NO_CLAUSES: {0: ALWAYS}}  # by clauses, then by cube
        self._conjunctions: dict[tuple[int, int], int] = {}
        self._disjunctions: dict[tuple[int, int], int] = {}
        self._named: dict[Clause, int] = {}  # the pairs in the cubes of a clause's own events

    def first_site(self, cube: int) -> int:
        """The first site of which a cube rules out a choice."""
        return self._site_at[(cube & -cube).bit_length() - 1]

    def last_site(self, cube: int) -> int:
        """The last site of which a cube rules out a choice."""
        return self._site_at[cube.bit_length() - 1]

    def of_cube(self, cube: int, clauses: frozenset[Clause] = _NO_CLAUSES) -> int:
        """The event that none of a cube's pairs is chosen, and that some clauses hold."""
        numbers = self._numbers.setdefault(clauses, {})
        if (number := numbers.get(cube)) is None:
            number = numbers[cube] = NEVER if self._impossible(cube) else len(self.parts)
            if number:
                self.parts.append((cube, clauses))
        return number

    def with_each(self, event: int, cubes: list[int]) -> list[int]:
        """For each cube, the event that it and one other event both hold."""
        cube, clauses = self.parts[event]
        known = self._numbers[clauses].get
        return [known(cube | more) or self.of_cube(cube | more, clauses) for more in cubes]

    def both(self, event: int, other: int) -> int:
        """The event that both hold."""
        key = (event, other) if event < other else (other, event)
        if key[0] <= ALWAYS or event == other:
            return key[1] if key[0] else NEVER
        (cube, clauses), (more, further) = self.parts[event], self.parts[other]
        if not clauses and not further:
            return self.of_cube(cube | more)
        if key not in self._conjunctions:
            self._conjunctions[key] = self._conjoin(cube | more, clauses | further)
        return self._conjunctions[key]

    def either(self, event: int, other: int) -> int:
        """The event that at least one of the two holds."""
        key = (event, other) if event < other else (other, event)
        if key[0] <= ALWAYS or event == other:
            return ALWAYS if key[0] == ALWAYS else key[1]
        if key not in self._disjunctions:
            self._disjunctions[key] = self._disjoin(key)
        return self._disjunctions[key]

    def implies(self, event: int, other: int) -> bool:
        """True only if `other` holds wherever `event` does; it need not find every such case."""
        if event == NEVER or other == NEVER:
            return event == NEVER
        (cube, clauses), (other_cube, other_clauses) = self.parts[event], self.parts[other]
        return other_cube & cube == other_cube and other_clauses <= clauses

    def _impossible(self, cube: int) -> bool:
        """Whether some site has every choice ruled out: adding one then carries into its spare."""
        return bool((cube + self._lowest) & self._spare)

    def _given(self, event: int, cube: int) -> int:
        """What is left to hold of an event's own cube, once another cube holds."""
        own, clauses = self.parts[event]
        return NEVER if self._impossible(own | cube) else self.of_cube(own & ~cube, clauses)

    def _conjoin(self, cube: int, clauses: frozenset[Clause]) -> int:
        """What the cube already says is taken out of the clauses, so that no pair counts twice."""
        kept: set[Clause] = set()
        for clause in clauses:
            if not cube & self._named[clause]:
                kept.add(clause)
                continue
            left = reduce(self.either, [self._given(event, cube) for event in sorted(clause)])
            if left == NEVER:
                return NEVER
            cube |= self.parts[left][0]
            kept |= self.parts[left][1]
        return self.of_cube(cube, frozenset(kept))

    def _disjoin(self, events: tuple[int, int]) -> int:
        flat: set[int] = set()
        for event in events:
            cube, clauses = self.parts[event]
            flat |= next(iter(clauses)) if not cube and len(clauses) == 1 else {event}
        kept = [e for e in flat if not any(o != e and self.implies(e, o) for o in flat)]
        if len(kept) == 1:
            return kept[0]
        cubes = [self.parts[event][0] for event in kept]
        common = reduce(and_, cubes)
        rest = reduce(or_, cubes) ^ common
        if not any(self.parts[e][1] for e in kept) and self.first_site(rest) == self.last_site(
            rest
        ):
            return self.of_cube(common)  # they differ at one site, and leave it free
        clause = frozenset(self._given(event, common) for event in kept)
        self._named[clause] = rest
        return self.of_cube(common, frozenset([clause]))
