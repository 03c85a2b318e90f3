"""The reliability measures of a stage as sums over events, with no negative coefficient.

With the patrol at its least, a wait is a sum of steps: each step's height times the event that no
way to restore is faster. More patrol adds in full where no way involves an indicator. Where one
does but a blind way may still be the faster, an **overlap** adds the rest.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER, Events
from placement.planning.methods.milp.formulation.exposure import Exposure, Exposures
from placement.planning.methods.milp.formulation.paths import (
    TICKS_AN_HOUR,
    Switching,
    Ticks,
    Ways,
    ticks,
)
from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import KIND
from placement.reliability.kernel.network import BRANCH, DEVICE

Sum = tuple[tuple[int, float], ...]  # (event, hours)


class Reach(NamedTuple):
    """A section that the patrol from some fault covers if `event` holds."""

    event: int
    hours: float
    before_h: float  # the patrol of the sections on the way to it


class Capped(NamedTuple):
    """The patrol beyond its least, up to `cap_h`: min(cap_h, the sum of `patrol`)."""

    patrol: Sum
    cap_h: float


class Gap(NamedTuple):
    """If `event` holds, the wait is `capped` above a level; `counted` is what is there already."""

    event: int
    capped: Capped
    counted: Sum


class SiteFault(NamedTuple):
    """The failure of what a plan puts at a site, if it is of these kinds, alike in repair time."""

    site: int
    kinds: tuple[int, ...]


Overlap = frozenset[Gap]  # worth the largest of its gaps, less what is counted
Cause = int | SiteFault  # an ageing profile, or a device whose rate depends on the plan


class Terms:
    """`sums[cause][event or overlap]` holds its coefficient for each measure.

    Those of a profile are at base rates; those of a site's fault are for one failure a year.
    """

    def __init__(self, problem: Problem, check_time: Callable[[], None]) -> None:
        self._problem, self._grid = problem, problem.network.grid
        self.events = Events(problem.sites)
        self._switching = Switching(problem, self.events)
        self.sums: dict[Cause, dict[int | Overlap, np.ndarray]] = defaultdict(dict)
        self._exposures = Exposures(problem, self._switching)
        for (section, patrolled, unusable, outage), faults in self._grouped_faults().items():
            least, reach = self._patrol(section) if patrolled else (0, [])
            for exposure in self._exposures.of_fault(section, unusable, outage):
                check_time()
                self._add(exposure, faults, least, reach)

    def _grouped_faults(self) -> dict[tuple[int, ...], dict[tuple[Cause, Ticks], float]]:
        """Rates by cause and repair time, for each set of faults with the same ways to restore."""
        sites, states = self._problem.sites, self._grid.states
        site_of = {row: site for site, row in enumerate(sites.rows.tolist())}
        groups: dict[tuple[int, ...], dict[tuple[Cause, Ticks], float]] = defaultdict(
            lambda: defaultdict(float)
        )
        for fault in self._grid.faults:
            patrolled = fault["origin"] == BRANCH and self._grid.patrol_h_per_km > 0
            key = int(fault["section"]), patrolled, int(fault["unusable"]), int(fault["outage"])
            site = site_of.get(fault["row"]) if fault["origin"] == DEVICE else None
            choices = [] if site is None else np.flatnonzero(sites.allowed[site]).tolist()
            by_kind = {int(KIND[c]): states[sites.state[site, c, 0]] for c in choices}
            if site is not None and len(by_kind) > 1:
                repairs = {k: ticks(s["repair_h"]) for k, s in by_kind.items() if s["rate"] > 0}
                for repair in sorted(set(repairs.values())):
                    kinds = tuple(kind for kind in repairs if repairs[kind] == repair)
                    groups[key][SiteFault(site, kinds), repair] = 1.0
            else:
                data = states[fault["row"]] if fault["origin"] == DEVICE else fault
                groups[key][int(data["profile"]), ticks(data["repair_h"])] += float(data["rate"])
        return groups

    def _patrol(self, section: int) -> tuple[Ticks, list[Reach]]:
        """The least patrol for a fault in a section, and the sections that may add to it."""
        sections, switching = self._grid.sections, self._switching
        least, reach = 0.0, []
        stack = [(section, -1, ALWAYS, 0.0)]
        while stack:
            s, came_from, event, before = stack.pop()
            hours = float(sections["length_km"][s]) * self._grid.patrol_h_per_km
            if event == ALWAYS:
                least += hours
            elif hours > 0:
                reach.append(Reach(event, hours, before))
                before += hours
            for other in (int(sections["parent"][s]), *self._exposures.children[s]):
                if other not in (came_from, -1):
                    row = int(sections["device"][max(s, other)])
                    unseen = switching.none([row], lambda option: option.indicator)
                    if (further := self.events.all_of(event, unseen)) != NEVER:
                        stack.append((other, s, further, before))
        return ticks(least), reach

    def _add(
        self,
        exposure: Exposure,
        faults: dict[tuple[Cause, Ticks], float],
        least: Ticks,
        reach: list[Reach],
    ) -> None:
        ways, both = exposure.ways, self._both
        alpha, beta = self._switching.levels(ways)
        # While the time is between two levels, the loads wait if the upper one is missed.
        levels = sorted({0, *alpha, *(least + b for b in beta), math.inf})
        steps = [
            (lower, upper, self._switching.missed(ways, upper, upper - least))
            for lower, upper in itertools.pairwise(levels)
        ]
        blind = self._switching.blind(ways) if reach else NEVER
        interruption = np.zeros(1 + len(exposure.weights))
        interruption[0] = exposure.weights[0]
        hour = np.append(0, exposure.weights)
        for height, interrupted in exposure.chances:
            waits = [
                (lower, upper, both(event, interrupted, exposure)) for lower, upper, event in steps
            ]
            unseen = both(blind, interrupted, exposure)
            patrol = tuple((self.events.all_of(unseen, r.event), r.hours) for r in reach)
            for (cause, repair), rate in faults.items():
                sums, weight = self.sums[cause], rate * height * hour
                _accumulate(sums, interrupted, rate * height * interruption)
                for event, hours in (*_between(waits, 0, least + repair), *patrol):
                    _accumulate(sums, event, hours * weight)
                if reach:
                    gaps = frozenset(
                        Gap(
                            both(event, interrupted, exposure),
                            _capped(reach, (a - b - least) / TICKS_AN_HOUR),
                            (*_between(waits, least + b, min(a, least + repair)), *patrol),
                        )
                        for a, b, event in self._open_deadlines(
                            ways, alpha, beta, repair, least, blind
                        )
                    )
                    if gaps:
                        _accumulate(sums, gaps, weight)

    def _both(self, event: int, interrupted: int, exposure: Exposure) -> int:
        """An event and a level of the chance; the first, highest level implies all the others."""
        if self.events.implies(event, exposure.chances[0][1]):
            return event
        return self.events.all_of(event, interrupted)

    def _open_deadlines(
        self,
        ways: Ways,
        alpha: list[Ticks],
        beta: list[Ticks],
        repair: Ticks,
        least: Ticks,
        blind: int,
    ) -> list[tuple[Ticks, Ticks, int]]:
        """The deadlines (a, b) whose miss means a wait, min(a, patrol + b), not yet counted."""
        a_levels, b_levels = [*alpha, math.inf], [*(b for b in beta if b < repair), repair]
        missed = {
            (i, k): self._switching.missed(ways, a, b)
            for i, a in enumerate(a_levels)
            for k, b in enumerate(b_levels)
            if a > least + b
        }
        return [
            (a_levels[i], b_levels[k], event)
            for (i, k), event in missed.items()
            if not self.events.implies(event, blind)
            and event not in (missed.get((i + 1, k)), missed.get((i, k + 1)))
        ]


def _between(waits: list[tuple[Ticks, Ticks, int]], start: Ticks, stop: Ticks) -> Sum:
    """The part of the wait that falls between two times."""
    heights = ((event, min(upper, stop) - max(lower, start)) for lower, upper, event in waits)
    return tuple((event, height / TICKS_AN_HOUR) for event, height in heights if height > 0)


def _capped(reach: list[Reach], cap_h: float) -> Capped:
    """Sections that lie beyond the cap cannot change the capped patrol."""
    patrol = tuple((r.event, min(r.hours, cap_h - r.before_h)) for r in reach if r.before_h < cap_h)
    return Capped(patrol, min(cap_h, sum(hours for _, hours in patrol)))


def _accumulate(
    sums: dict[int | Overlap, np.ndarray], key: int | Overlap, more: np.ndarray
) -> None:
    if key != NEVER:
        sums[key] = sums[key] + more if key in sums else more
