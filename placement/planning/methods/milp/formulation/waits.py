"""What one fault does to some loads, as a sum over events with no negative coefficient.

With the patrol at its least, a wait is a sum of steps: each step's height times the event that no
way to restore is faster. More patrol adds in full where no way involves an indicator. Where one
does, but a way that waits for the patrol may still be the faster, an **overlap** adds the rest.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER
from placement.planning.methods.milp.formulation.exposure import Chances
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.switching import (
    TICKS_AN_HOUR,
    Closing,
    Isolation,
    Switching,
    Ticks,
    Transfers,
    ticks,
)
from placement.reliability.kernel.scoring import HOURS, INTERRUPTIONS, SUSTAINED

Sum = tuple[tuple[int, float], ...]  # (event, hours)
Step = tuple[Ticks, Ticks, int]  # between two times, the loads wait if the event holds
Term = tuple[int, int, float]  # (quantity, event, amount)


class Patrol(NamedTuple):
    """The patrol for a fault in one section: the least, and the sections that may add to it.

    Each of those adds its `hours` if its cube holds. `before_h` is the patrol on the way to it.
    """

    least: Ticks
    cubes: list[int]
    hours: list[float]
    before_h: list[float]


class Gap(NamedTuple):
    """If `event` holds, the wait above some level is min(`cap_h`, the sum of `patrol`).

    `counted` is as much of that as other terms hold already.
    """

    event: int
    patrol: Sum
    cap_h: float
    counted: Sum


Overlap = frozenset[Gap]  # worth the largest of its gaps, less what is counted


class Waits:
    """The terms of one failure, for loads of weight 1."""

    def __init__(self, sections: Sections, switching: Switching) -> None:
        self._sections, self._switching, self._events = sections, switching, switching.events
        self._momentary = ticks(sections.grid.momentary_h)
        self._not_shown = {
            row: switching.unless(row, lambda option: option.indicator) for row in switching.options
        }

    def patrol(self, section: int) -> Patrol:
        """The patrol for a fault on a branch in a section."""
        sections, parts = self._sections, self._events.parts
        lengths, per_km = sections.grid.sections["length_km"], sections.grid.patrol_h_per_km
        least, reach, stack = 0.0, [], [(section, -1, 0, 0.0)]
        while stack:
            s, came_from, cube, before = stack.pop()
            hours = float(lengths[s]) * per_km
            if not cube:
                least += hours
            elif hours > 0:
                reach.append((cube, hours, before))
                before += hours
            for other in (sections.parent[s], *sections.children[s]):
                if other not in (came_from, -1):
                    event = self._not_shown[sections.device[max(s, other)]]
                    if event != NEVER:
                        stack.append((other, s, cube | parts[event][0], before))
        cubes, hours_of, before_h = map(list, zip(*reach, strict=True)) if reach else ([], [], [])
        return Patrol(ticks(least), cubes, hours_of, before_h)

    def steps(self, isolation: Isolation, transfers: Transfers, least: Ticks) -> list[Step]:
        """The wait for switching, with the patrol at its least."""
        later = (least + time for time in (*isolation.beta, *transfers.beta))
        steps = []
        for lower, upper in itertools.pairwise(
            sorted({0, *isolation.alpha, *transfers.alpha, *later, math.inf})
        ):
            if (event := self._missed(isolation, transfers, upper, upper - least)) == NEVER:
                break
            steps.append((lower, upper, event))
        return steps

    def temporary_steps(self, closing: Closing) -> list[Step]:
        """The wait after a temporary fault."""
        times, events = [0, *(time for time, _ in closing)], [ALWAYS, *(e for _, e in closing)]
        return [
            (*pair, event) for pair, event in zip(itertools.pairwise(times), events, strict=False)
        ]

    def terms(
        self, steps: list[Step], chances: Chances, repaired: Ticks, trips: bool
    ) -> list[Term]:
        """The terms of a wait that ends by the time `repaired`.

        Unless the fault `trips` a device, only the loads that have to wait are interrupted.
        """
        terms: list[Term] = []
        for height, interrupted in chances:
            if trips:
                terms.append((INTERRUPTIONS, interrupted, height))
            for lower, upper, event in steps:
                end, event = min(upper, repaired), self.and_interrupted(event, interrupted, chances)
                if not trips and lower == 0:
                    terms.append((INTERRUPTIONS, event, height))
                if end > lower:
                    terms.append((HOURS, event, height * (end - lower) / TICKS_AN_HOUR))
                if lower <= self._momentary < end:
                    terms.append((SUSTAINED, event, height))
        return terms

    def and_interrupted(self, event: int, interrupted: int, chances: Chances) -> int:
        """An event and a level of the chance; the first, highest level implies all the others."""
        if interrupted == ALWAYS or self._events.implies(event, chances[0][1]):
            return event
        return self._events.both(event, interrupted)

    def overlaps(
        self,
        isolation: Isolation,
        transfers: Transfers,
        chances: Chances,
        patrol: Patrol,
        repair: Ticks,
    ) -> list[tuple[Overlap, float]]:
        """The overlap at each level of the chance, and that level's height."""
        events, least = self._events, patrol.least
        not_indicated = self._switching.not_indicated(isolation, transfers)
        deadlines = self._open_deadlines(isolation, transfers, least, repair, not_indicated)
        steps = self.steps(isolation, transfers, least) if deadlines else []
        overlaps = []
        for height, interrupted in chances if deadlines else ():
            patrolled = self.and_interrupted(not_indicated, interrupted, chances)
            gaps = set()
            for a, b, event in deadlines:
                # Sections that lie beyond the cap cannot change the capped patrol.
                cap_h = (a - b - least) / TICKS_AN_HOUR
                near = [
                    (events.of_cube(cube), min(hours, cap_h - before))
                    for cube, hours, before in zip(*patrol[1:], strict=True)
                    if before < cap_h
                ]
                counted = [(events.both(patrolled, each), hours) for each, hours in near]
                for lower, upper, waits in steps:
                    if (span := min(upper, a, least + repair) - max(lower, least + b)) > 0:
                        waits = self.and_interrupted(waits, interrupted, chances)
                        counted.append((waits, span / TICKS_AN_HOUR))
                if (event := self.and_interrupted(event, interrupted, chances)) != NEVER:
                    cap_h = min(cap_h, sum(hours for _, hours in near))
                    kept = tuple(term for term in counted if term[0] != NEVER)
                    gaps.add(Gap(event, tuple(near), cap_h, kept))
            if gaps:
                overlaps.append((frozenset(gaps), height))
        return overlaps

    def _open_deadlines(
        self,
        isolation: Isolation,
        transfers: Transfers,
        least: Ticks,
        repair: Ticks,
        not_indicated: int,
    ) -> list[tuple[Ticks, Ticks, int]]:
        """The deadlines (a, b) whose miss means a wait, min(a, patrol + b), not yet counted."""
        a_levels = sorted({*isolation.alpha, *transfers.alpha, math.inf})
        b_levels = sorted({b for b in (*isolation.beta, *transfers.beta, repair) if b <= repair})
        missed = {
            (i, k): self._missed(isolation, transfers, a, b)
            for i, a in enumerate(a_levels)
            for k, b in enumerate(b_levels)
            if a > least + b
        }
        return [
            (a_levels[i], b_levels[k], event)
            for (i, k), event in missed.items()
            if not self._events.implies(event, not_indicated)
            and event not in (missed.get((i + 1, k)), missed.get((i, k + 1)))
        ]

    def _missed(self, isolation: Isolation, transfers: Transfers, a: Ticks, b: Ticks) -> int:
        switching = self._switching
        event = switching.isolation_misses(isolation, a, b)
        if event == NEVER or not transfers.pairs:
            return event
        return self._events.both(event, switching.transfers_miss(transfers, a, b))
