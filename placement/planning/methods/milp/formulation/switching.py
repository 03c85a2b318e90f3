"""The switching rules as events: when no way to restore a load is fast enough.

Times are whole numbers of ticks, so that sums compare exactly. A way to restore supply takes
max(α, patrol + β), where α comes from its indicators and β from its other devices; a deadline
(a, b) is missed if no way has both α < a and β < b.

Paths, isolations and transfers that differ only in fixed devices of the same speed are one
object, which keeps the events that it has given. So the work follows the number of sites.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER, Events
from placement.planning.methods.milp.formulation.parts import Sections

TICKS_AN_HOUR = 10**10
Ticks = int | float  # a float only when infinite
Closing = tuple[tuple[Ticks, int], ...]  # each time that it may take, and the event of a longer one
UP, DOWN = 0, 1


def ticks(hours: float) -> Ticks:
    """A time in ticks."""
    return round(hours * TICKS_AN_HOUR) if math.isfinite(hours) else math.inf


class Option(NamedTuple):
    """One choice at a device row, as the switching rules see it. A fixed device has no `bit`."""

    bit: int
    open: tuple[Ticks, Ticks]  # between the fault and J (UP), and between J and the load (DOWN)
    close: Ticks
    temporary: Ticks  # the wait after a temporary fault that it clears
    protective: bool
    indicator: bool
    refusal: float


@dataclass(eq=False, slots=True)
class Path:
    """Devices, one of which is to be opened.

    `sites` has the bits of the sites among them. `alpha` and `beta` are the times in which its
    indicators and its other devices may open, and `sure` those of the fastest fixed ones.
    """

    side: int
    sites: int = 0
    sure: tuple[Ticks, Ticks] = (math.inf, math.inf)
    alpha: tuple[Ticks, ...] = ()
    beta: tuple[Ticks, ...] = ()
    longer: dict[int, Path] = field(default_factory=dict)

    @property
    def opens(self) -> bool:
        """Whether some plan has a device here that can be opened."""
        return bool(self.alpha or self.beta)


@dataclass(eq=False, slots=True)
class Way:
    """Ways to restore supply. `alpha` and `beta` list the values that α and β may take."""

    alpha: list[Ticks]
    beta: list[Ticks]
    missed: dict[tuple[int, int], int]


@dataclass(eq=False, slots=True)
class Isolation(Way):
    """Opening a device of `up`, then closing the first protective device above J."""

    up: Path
    closing: Closing


class Tie(NamedTuple):
    """A tie, as one fault leaves it.

    `far` isolates its far end, which needs that only in the event `exposed`. It is None where the
    fault never reaches that end.
    """

    row: int
    far: Isolation | None = None
    exposed: int = ALWAYS


class Split(NamedTuple):
    """A transfer is split where a device of the sections `at` opens sooner than all `above`."""

    above: tuple[int, ...]
    at: tuple[int, ...]


@dataclass(eq=False, slots=True)
class Transfers(Way):
    """Opening a device of a path and closing its tie. Each path takes in the one before.

    In the event `barred` they restore nothing. `unpatrolled` takes their place, if it is there,
    after a failure that needs no patrol.
    """

    pairs: tuple[tuple[Path, Tie], ...]
    closes: list[Ticks]
    barred: int = NEVER
    unpatrolled: Transfers | None = None


class Switching:
    """Builds the events of the switching rules, for the device rows of one part.

    Work that is `planned` is switched beforehand: every device then acts at once, and none trips.
    """

    def __init__(
        self, sections: Sections, events: Events, rows: Iterable[int], *, planned: bool = False
    ) -> None:
        self._sections, self.events, grid = sections, events, sections.grid
        self.options = {row: self._options(row, planned) for row in rows}
        self._at_source = {
            "close": 0 if planned else ticks(grid.source_close_h),
            "temporary": ticks(grid.source_temporary_h),
        }
        self.no_path = Path(UP), Path(DOWN)
        self._paths: dict[tuple[Any, ...], Path] = {}
        self._isolations: dict[tuple[Path, Closing], Isolation] = {}
        self._transfers: dict[tuple[tuple[Path, Tie], ...], Transfers] = {}
        self._if_split: dict[tuple[object, ...], Transfers] = {}
        self._unsplit_events: dict[tuple[Split, bool], int] = {}
        self._closings: dict[str, dict[int, Closing]] = {"close": {}, "temporary": {}}
        self._faster: dict[tuple[int, bool, Ticks], int] = {}
        self._slow_ties: dict[tuple[int, Ticks], int] = {}

    def _options(self, row: int, planned: bool) -> list[Option]:
        sites, site = self._sections.problem.sites, self._sections.site_of.get(row)
        states = {0: row}
        if site is not None:
            choices = sites.allowed[site].nonzero()[0].tolist()
            states = {self.events.bit[site, c]: sites.state[site, c, 0] for c in choices}
        options = []
        for bit, number in states.items():
            state = self._sections.grid.states[number]
            names = "open_up_h", "open_down_h", "close_h", "temporary_h"
            up, down, close, temporary = (ticks(float(state[name])) for name in names)
            protective, indicator = bool(state["protective"]), bool(state["indicator"])
            if planned:
                up = down = close = 0 if state["present"] else math.inf
                protective, indicator = False, True
            refusal = float(state["refusal"])
            options.append(
                Option(bit, (up, down), close, temporary, protective, indicator, refusal)
            )
        return options

    def unless(self, row: int, test: Callable[[Option], Any]) -> int:
        """The event that the device in a row does not pass a test."""
        passing = [option.bit for option in self.options[row] if test(option)]
        return (
            NEVER if len(passing) == len(self.options[row]) else self.events.of_cube(sum(passing))
        )

    def extended(self, path: Path, row: int) -> Path:
        """A path with one more device."""
        if row not in path.longer:
            sites, sure, times = path.sites, list(path.sure), [set(path.alpha), set(path.beta)]
            for option in self.options[row]:
                if (time := option.open[path.side]) < math.inf:
                    times[not option.indicator].add(time)
                    sites |= option.bit
                    if not option.bit:
                        sure[not option.indicator] = min(sure[not option.indicator], time)
            alpha = tuple(sorted(time for time in times[0] if time <= sure[0]))
            # The patrol only delays a device, so one that is no faster than an indicator is no use.
            beta = tuple(sorted(time for time in times[1] if time <= sure[1] and time < sure[0]))
            key = path.side, sites, (sure[0], sure[1] if sure[1] < sure[0] else math.inf)
            path.longer[row] = self._paths.setdefault(key, Path(*key, alpha, beta))
        return path.longer[row]

    def isolation(self, up: Path, j: int) -> Isolation:
        """The isolation by a path, for the loads whose J is in section j."""
        key = up, self.closing(j, "close") if up.opens else ()
        if key not in self._isolations:
            alpha, beta = (
                sorted({time + close for time in times for close, _ in key[1]})
                for times in (up.alpha, up.beta)
            )
            self._isolations[key] = Isolation(alpha, beta, {}, *key)
        return self._isolations[key]

    def transfers(self, pairs: tuple[tuple[Path, Tie], ...]) -> Transfers:
        """The transfers by some paths, the shortest first, each with a tie below it."""
        if pairs not in self._transfers:
            alpha, beta, closes = set(), set(), set()
            for path, tie in pairs:
                for close in {option.close for option in self.options[tie.row]} - {math.inf}:
                    closes.add(close)
                    for step in (path, tie.far) if tie.far else (path,):
                        alpha |= {time + close for time in step.alpha}
                        beta |= {time + close for time in step.beta}
            self._transfers[pairs] = Transfers(
                sorted(alpha), sorted(beta), {}, pairs, sorted(closes)
            )
        return self._transfers[pairs]

    def if_split(self, transfers: Transfers, splits: tuple[Split, ...]) -> Transfers:
        """The same transfers, where they restore only if they are split at one of some places."""
        if (transfers, splits) not in self._if_split:
            patrolled, unpatrolled = (
                reduce(self.events.both, (self._unsplit(each, patrol) for each in splits), ALWAYS)
                for patrol in (True, False)
            )
            other = replace(transfers, missed={}, barred=unpatrolled)
            both = replace(transfers, missed={}, barred=patrolled, unpatrolled=other)
            self._if_split[transfers, splits] = both
        return self._if_split[transfers, splits]

    def _unsplit(self, split: Split, patrolled: bool) -> int:
        """The event that no device at a split can open sooner than all those above it."""
        if (split, patrolled) not in self._unsplit_events:
            events, event = self.events, ALWAYS
            above, at = ([self._sections.device[s] for s in each] for each in split)

            def speed(option: Option) -> tuple[Ticks, bool]:
                return option.open[DOWN], patrolled and not option.indicator

            def is_absent(row: int, own: tuple[Ticks, bool]) -> int:
                return self.unless(row, lambda option: speed(option) == own)

            def is_as_fast(row: int, own: tuple[Ticks, bool]) -> int:
                return self.unless(row, lambda o: speed(o)[0] > own[0] or speed(o)[1] > own[1])

            speeds = {speed(option) for row in at for option in self.options[row]}
            for own in sorted(each for each in speeds if each[0] < math.inf):
                absent = reduce(events.both, (is_absent(row, own) for row in at))
                beaten = reduce(events.either, (is_as_fast(row, own) for row in above), NEVER)
                event = events.both(event, events.either(absent, beaten))
            self._unsplit_events[split, patrolled] = event
        return self._unsplit_events[split, patrolled]

    def isolation_misses(self, isolation: Isolation, a: Ticks, b: Ticks) -> int:
        """The event that an isolation misses the deadline (a, b)."""
        key = bisect_left(isolation.alpha, a), bisect_left(isolation.beta, b)
        if key not in isolation.missed:
            events, missed = self.events, ALWAYS
            for close, slower in reversed(isolation.closing):
                late = self._not_open(isolation.up, a - close, b - close)
                if not events.implies(missed, late):
                    missed = events.both(missed, events.either(slower, late))
            isolation.missed[key] = missed
        return isolation.missed[key]

    def transfers_miss(self, transfers: Transfers, a: Ticks, b: Ticks) -> int:
        """The event that every transfer misses the deadline (a, b)."""
        key = bisect_left(transfers.alpha, a), bisect_left(transfers.beta, b)
        if key not in transfers.missed:
            events, missed = self.events, ALWAYS
            for close in reversed(transfers.closes):
                # Either nothing on a path opens in time, which holds for the shorter ones too, or
                # its tie is of no use and the shorter ones miss as well.
                so_far = ALWAYS
                for path, tie in transfers.pairs:
                    useless = self._slow_tie(tie.row, close)
                    if tie.far:
                        out = self.isolation_misses(tie.far, a - close, b - close)
                        useless = events.either(useless, events.both(tie.exposed, out))
                    late = self._not_open(path, a - close, b - close)
                    if not events.implies(missed, late):
                        so_far = events.either(late, events.both(useless, so_far))
                    else:
                        so_far = ALWAYS
                missed = events.both(missed, so_far)
            transfers.missed[key] = events.either(transfers.barred, missed)
        return transfers.missed[key]

    def not_indicated(self, isolation: Isolation, transfers: Transfers) -> int:
        """The event that no way involves an indicator, so that all the patrol adds to the wait."""
        events, ends = self.events, (math.inf, -math.inf)
        isolated = event = self._not_open(isolation.up, *ends)
        for path, tie in transfers.pairs:
            none = self._not_open(path, *ends)
            if tie.far:
                none = events.both(none, self._not_open(tie.far.up, *ends))
            event = events.both(event, events.either(self._slow_tie(tie.row, _LONGEST), none))
        return events.either(event, events.both(isolated, transfers.barred))

    def _slow_tie(self, row: int, close: Ticks) -> int:
        """The event that a tie takes longer than this to close, or that there is none."""
        if (row, close) not in self._slow_ties:
            self._slow_ties[row, close] = self.unless(row, lambda option: option.close <= close)
        return self._slow_ties[row, close]

    def _not_open(self, path: Path, a: Ticks, b: Ticks) -> int:
        """The event that no indicator on a path opens before a, and no other device before b."""
        if path.sure[0] < a or path.sure[1] < b:
            return NEVER
        faster = 0
        for indicator, times, deadline in ((True, path.alpha, a), (False, path.beta, b)):
            if before := bisect_left(times, deadline):
                faster |= self._opening_within(path.side, indicator, times[before - 1])
        return self.events.of_cube(path.sites & faster)

    def _opening_within(self, side: int, indicator: bool, time: Ticks) -> int:
        """The bits of all choices that are indicators, or are not, and open within a time."""
        if (side, indicator, time) not in self._faster:
            self._faster[side, indicator, time] = sum(
                option.bit
                for options in self.options.values()
                for option in options
                if option.indicator == indicator and option.open[side] <= time
            )
        return self._faster[side, indicator, time]

    def closing(self, section: int, time: str) -> Closing:
        """How long the first protective device at or above a section takes to give supply back.

        `time` is "close" after an isolation, and "temporary" after a temporary fault.
        """
        known, parent, climb = self._closings[time], self._sections.parent, [section]
        while climb[-1] not in known and parent[climb[-1]] >= 0:
            climb.append(parent[climb[-1]])
        above = known.setdefault(climb.pop(), ((self._at_source[time], NEVER),))
        for s in reversed(climb):
            above = known[s] = self._closing_below(self._sections.device[s], time, above)
        return above

    def _closing_below(self, row: int, name: str, above: Closing) -> Closing:
        events, options = self.events, self.options[row]
        times = {getattr(option, name) for option in options if option.protective}
        if not all(option.protective for option in options):
            times |= {time for time, _ in above}

        def longer_than(time: Ticks) -> int:
            inherited = next((event for each, event in reversed(above) if each <= time), ALWAYS)
            not_fast = self.unless(row, lambda o: o.protective and getattr(o, name) <= time)
            slow = self.unless(row, lambda o: not o.protective or getattr(o, name) <= time)
            return events.either(slow, events.both(not_fast, inherited))

        return tuple((t, longer_than(t) if t < max(times) else NEVER) for t in sorted(times))


_LONGEST = 10**30  # ticks; longer than any finite time
