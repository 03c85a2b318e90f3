"""The switching rules as events: when no way to restore a load is fast enough.

Times are whole numbers of ticks, so that sums compare exactly. A way to restore supply takes
max(α, patrol + β), where α comes from its indicators and β from its other devices; a deadline
(a, b) is missed if no way has both α < a and β < b.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER, Events
from placement.planning.problem.problem import Problem

TICKS_AN_HOUR = 10**10
Ticks = int | float  # a float only when infinite
Path = tuple[int, ...]  # device rows


def ticks(hours: float) -> Ticks:
    """A time in ticks."""
    return round(hours * TICKS_AN_HOUR) if math.isfinite(hours) else math.inf


class Option(NamedTuple):
    """One choice at a device row, as the switching rules see it."""

    choice: int
    up: Ticks
    down: Ticks
    close: Ticks
    protective: bool
    indicator: bool
    refusal: float


class Isolation(NamedTuple):
    """Opening a device of `up`, then closing the first protective one at or above section `j`."""

    up: Path
    j: int


class Transfer(NamedTuple):
    """Opening a device of `down`, then closing a tie.

    `far` isolates the tie's far end, which has supply anyway if a device of `between` is
    protective. It is None where the fault never reaches that end.
    """

    down: Path
    tie: int
    far: Isolation | None
    between: Path


class Ways(NamedTuple):
    """Every way in which switching may restore some loads after some faults."""

    isolation: Isolation
    transfers: tuple[Transfer, ...]


class Switching:
    """Builds the events of one problem's switching rules."""

    def __init__(self, problem: Problem, events: Events) -> None:
        grid, sites = problem.network.grid, problem.sites
        self.events = events
        self._parent: list[int] = grid.sections["parent"].tolist()
        self._device: list[int] = grid.sections["device"].tolist()
        self._source_close = ticks(grid.source_close_h)
        self._site = {row: site for site, row in enumerate(sites.rows.tolist())}
        self.options = [[_option(0, state)] for state in grid.states[: len(sites.standing)]]
        for row, site in self._site.items():
            choices = np.flatnonzero(sites.allowed[site]).tolist()
            self.options[row] = [_option(c, grid.states[sites.state[site, c, 0]]) for c in choices]
        self._opens: dict[tuple[Path, str], tuple[list[Ticks], list[Ticks]]] = {}
        self._none_ready: dict[tuple[Path, str, int, int], int] = {}
        self._reclosing: dict[int, dict[Ticks, int]] = {}

    def none(self, rows: Iterable[int], test: Callable[[Option], Any]) -> int:
        """The event that no device in these rows passes a test."""
        cube = 0
        for row in rows:
            passing = [option.choice for option in self.options[row] if test(option)]
            if len(passing) == len(self.options[row]):
                return NEVER
            if passing:
                cube |= self.events.bits(self._site[row], passing)
        return self.events.of_cube(cube)

    def unprotected(self, rows: Iterable[int]) -> int:
        """The event that no device in these rows is protective."""
        return self.none(rows, lambda option: option.protective)

    def levels(self, ways: Ways) -> tuple[list[Ticks], list[Ticks]]:
        """Every value that α, and β, may take."""
        steps = [(ways.isolation.up, "up", list(self._reclosing_at(ways.isolation.j)))]
        for transfer in ways.transfers:
            closes = self._closes(transfer.tie)
            steps.append((transfer.down, "down", closes))
            if transfer.far:
                after = [c + r for c in closes for r in self._reclosing_at(transfer.far.j)]
                steps.append((transfer.far.up, "up", after))
        alpha, beta = (
            {
                o + x
                for path, side, after in steps
                for o in self._opening(path, side)[i]
                for x in after
            }
            for i in (0, 1)
        )
        return sorted(alpha), sorted(beta)

    def missed(self, ways: Ways, a: Ticks, b: Ticks) -> int:
        """The event that every way misses the deadline (a, b)."""
        events = self.events
        parts = [self._isolation_misses(ways.isolation, a, b)]
        for transfer in ways.transfers:
            for close in self._closes(transfer.tie):
                slow_tie = self.none([transfer.tie], lambda option, c=close: option.close <= c)  # type: ignore[misc]
                slow_switch = self._not_ready(transfer.down, "down", a - close, b - close)
                dead = NEVER
                if transfer.far:
                    still_out = self._isolation_misses(transfer.far, a - close, b - close)
                    dead = events.all_of(self.unprotected(transfer.between), still_out)
                parts.append(events.any_of(slow_tie, slow_switch, dead))
        return events.all_of(*parts)

    def blind(self, ways: Ways) -> int:
        """The event that no way involves an indicator, so that all the patrol adds to the wait."""
        events, ends = self.events, (math.inf, -math.inf)
        parts = [self._not_ready(ways.isolation.up, "up", *ends)]
        for transfer in ways.transfers:
            unseen = self._not_ready(transfer.down, "down", *ends)
            if transfer.far:
                unseen = events.all_of(unseen, self._not_ready(transfer.far.up, "up", *ends))
            no_tie = self.none([transfer.tie], lambda option: option.close < math.inf)
            parts.append(events.any_of(no_tie, unseen))
        return events.all_of(*parts)

    def _isolation_misses(self, isolation: Isolation, a: Ticks, b: Ticks) -> int:
        events = self.events
        return events.all_of(
            *(
                events.any_of(slower, self._not_ready(isolation.up, "up", a - close, b - close))
                for close, slower in self._reclosing_at(isolation.j).items()
            )
        )

    def _closes(self, row: int) -> list[Ticks]:
        return sorted({option.close for option in self.options[row]} - {math.inf})

    def _opening(self, path: Path, side: str) -> tuple[list[Ticks], list[Ticks]]:
        """The times in which the indicators on a path, and its other devices, may open."""
        if (path, side) not in self._opens:
            times: tuple[set[Ticks], set[Ticks]] = set(), set()
            for row in path:
                for option in self.options[row]:
                    times[not option.indicator].add(getattr(option, side))
            self._opens[path, side] = sorted(times[0] - {math.inf}), sorted(times[1] - {math.inf})
        return self._opens[path, side]

    def _not_ready(self, path: Path, side: str, a: Ticks, b: Ticks) -> int:
        """The event that no indicator on a path opens before a, and no other device before b."""
        seen, blind = self._opening(path, side)
        key = path, side, bisect.bisect_left(seen, a), bisect.bisect_left(blind, b)
        if key not in self._none_ready:
            self._none_ready[key] = self.none(
                path, lambda option: getattr(option, side) < (a if option.indicator else b)
            )
        return self._none_ready[key]

    def _reclosing_at(self, section: int) -> dict[Ticks, int]:
        """For each time in which a section may be reclosed, the event that it takes longer."""
        climb = [section]
        while climb[-1] not in self._reclosing and self._parent[climb[-1]] >= 0:
            climb.append(self._parent[climb[-1]])
        above = self._reclosing.setdefault(climb.pop(), {self._source_close: NEVER})
        for s in reversed(climb):
            above = self._reclosing[s] = self._reclosing_below(self._device[s], above)
        return above

    def _reclosing_below(self, row: int, above: dict[Ticks, int]) -> dict[Ticks, int]:
        events, options = self.events, self.options[row]
        times = {option.close for option in options if option.protective}
        if not all(option.protective for option in options):
            times |= set(above)

        def longer_than(time: Ticks) -> int:
            faster = [t for t in above if t <= time]
            inherited = above[max(faster)] if faster else ALWAYS
            not_fast = self.none([row], lambda o: o.protective and o.close <= time)
            slow = self.none([row], lambda o: not o.protective or o.close <= time)
            return events.any_of(slow, events.all_of(not_fast, inherited))

        return {time: longer_than(time) if time < max(times) else NEVER for time in sorted(times)}


def _option(choice: int, state: np.void) -> Option:
    times = (ticks(float(state[name])) for name in ("open_up_h", "open_down_h", "close_h"))
    up, down, close = times
    flags = bool(state["protective"]), bool(state["indicator"])
    return Option(choice, up, down, close, *flags, float(state["refusal"]))
