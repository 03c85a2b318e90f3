"""Events: statements about one stage's choices, built with "and" and "or" and shared.

An event is a number. It stands for a **cube** and a set of **clauses**, all of which must hold.
A cube is a bit mask of the (site, choice) pairs that must not be chosen; a clause is a set of
events of which at least one holds. Equal events get one number, and so one variable.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import and_, or_

from placement.planning.problem.sites import CHOICES, Sites

NEVER, ALWAYS = 0, 1
Clause = frozenset[int]

_MOST_TERMS = 16  # up to which clauses about the same sites are multiplied out


class Events:
    """The events of one problem."""

    def __init__(self, sites: Sites) -> None:
        self._width = len(CHOICES) + 1  # a spare bit above each site's catches a carry
        self._low = sum(1 << site * self._width for site in range(len(sites)))
        self._spare = self._low << len(CHOICES)
        self._not_offered = sum(
            1 << site * self._width + choice
            for site, allowed in enumerate(sites.allowed.tolist())
            for choice, offered in enumerate(allowed)
            if not offered
        )
        self.parts: list[tuple[int, frozenset[Clause]]] = [(0, frozenset())] * 2
        self._about = [0, 0]  # the pairs that each event depends on
        self._numbers = {self.parts[ALWAYS]: ALWAYS}
        self._conjunctions: dict[frozenset[int], int] = {}
        self._disjunctions: dict[frozenset[int], int] = {}

    def bits(self, site: int, choices: Iterable[int]) -> int:
        """The cube that rules out some offered choices at a site."""
        return sum(1 << choice for choice in choices) << site * self._width

    def pairs(self, cube: int) -> Iterator[tuple[int, int]]:
        """The (site, choice) pairs that a cube rules out."""
        while cube:
            lowest = cube & -cube
            yield divmod(lowest.bit_length() - 1, self._width)
            cube ^= lowest

    def by_site(self, cube: int) -> list[int]:
        """A cube's share at each of its sites."""
        shares = []
        while cube:
            site = (cube.bit_length() - 1) // self._width
            shares.append(cube >> site * self._width << site * self._width)
            cube ^= shares[-1]
        return shares

    def of_cube(self, cube: int) -> int:
        """The event that none of a cube's pairs is chosen."""
        return NEVER if self._impossible(cube) else self._number(cube, frozenset())

    def all_of(self, *events: int) -> int:
        """The event that all of these hold."""
        key = frozenset(events) - {ALWAYS}
        if NEVER in key or len(key) <= 1:
            return min(key, default=ALWAYS)
        if key not in self._conjunctions:
            self._conjunctions[key] = self._conjoin(key)
        return self._conjunctions[key]

    def any_of(self, *events: int) -> int:
        """The event that at least one of these holds."""
        key = frozenset(events) - {NEVER}
        if ALWAYS in key or len(key) <= 1:
            return min(key, default=NEVER)
        if key not in self._disjunctions:
            self._disjunctions[key] = self._disjoin(key)
        return self._disjunctions[key]

    def implies(self, event: int, other: int) -> bool:
        """True only if `other` holds wherever `event` does; it need not find every such case."""
        if event == NEVER or other == NEVER:
            return event == NEVER
        (cube, clauses), (other_cube, other_clauses) = self.parts[event], self.parts[other]
        return other_cube & ~cube == 0 and other_clauses <= clauses

    def _impossible(self, cube: int) -> bool:
        """Whether some site has every choice ruled out: adding one then carries into its spare."""
        return bool(((cube | self._not_offered) + self._low) & self._spare)

    def _number(self, cube: int, clauses: frozenset[Clause]) -> int:
        if (cube, clauses) not in self._numbers:
            self._numbers[cube, clauses] = len(self.parts)
            self.parts.append((cube, clauses))
            self._about.append(reduce(or_, map(self._clause_about, clauses), cube))
        return self._numbers[cube, clauses]

    def _clause_about(self, clause: Clause) -> int:
        return reduce(or_, (self._about[event] for event in clause))

    def _given(self, event: int, cube: int) -> int:
        """What is left to hold of an event's own cube, once another cube holds."""
        own, clauses = self.parts[event]
        return NEVER if self._impossible(own | cube) else self._number(own & ~cube, clauses)

    def _conjoin(self, events: frozenset[int]) -> int:
        cube = reduce(or_, (self.parts[event][0] for event in events))
        if self._impossible(cube):
            return NEVER
        clauses: set[Clause] = set()
        for clause in frozenset().union(*(self.parts[event][1] for event in events)):
            left = self.any_of(*(self._given(event, cube) for event in clause))
            if left == NEVER:
                return NEVER
            more, inner = self.parts[left]
            if self._impossible(cube := cube | more):
                return NEVER
            clauses |= inner
        if self._worth_multiplying_out(clauses):
            terms = (self.all_of(*picks) for picks in itertools.product(*clauses))
            more, inner = self.parts[whole := self.any_of(*terms)]
            if whole == NEVER or self._impossible(cube | more):
                return NEVER
            return self._number(cube | more, inner)
        return self._number(cube, frozenset(clauses))

    def _worth_multiplying_out(self, clauses: set[Clause]) -> bool:
        """The relaxation counts a site twice if two clauses name it; flat terms count it once."""
        if len(clauses) < 2 or math.prod(map(len, clauses)) > _MOST_TERMS:
            return False
        flat = not any(self.parts[event][1] for clause in clauses for event in clause)
        about = list(map(self._clause_about, clauses))
        return flat and sum(about) != reduce(or_, about)

    def _disjoin(self, events: frozenset[int]) -> int:
        flat: set[int] = set()
        for event in events:
            cube, clauses = self.parts[event]
            flat |= next(iter(clauses)) if not cube and len(clauses) == 1 else {event}
        kept = [e for e in flat if not any(o != e and self.implies(e, o) for o in flat)]
        if len(kept) == 1:
            return kept[0]
        common = reduce(and_, (self.parts[event][0] for event in kept))
        cubes = [self.parts[event][0] for event in kept if not self.parts[event][1]]
        if len(cubes) == len(kept) and len(self.by_site(reduce(or_, cubes) & ~common)) == 1:
            return self.of_cube(common)  # they differ at one site, and leave it free
        rest = frozenset(self._given(event, common) for event in kept)
        return self._number(common, frozenset([rest]))
