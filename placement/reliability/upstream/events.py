"""The events that interrupt a substation's outgoing buses: each a failure, while others are out.

An event's rate is the failure's rate times the share of the year for which each of the others is
out. Summed over which one fails last, these are the standard cut-set formulas.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from placement.case.upstream_settings import Upstream
from placement.reliability.upstream.paths import Paths
from placement.reliability.upstream.switching import Arrangement, Fault, Mode, Remedy
from placement.reliability.upstream.tiers import Effect, Tier, tiers

HOURS_A_YEAR = 8760.0


class Loss(NamedTuple):
    """What an event does to one outgoing bus."""

    bus: str
    hours: float
    cut_set: str
    cause: str
    restored_by: str


class Event(NamedTuple):
    """Losses that begin together."""

    rate: float
    losses: tuple[Loss, ...]


class _Absence(NamedTuple):
    """A component under repair or maintenance: how often, and for how long."""

    part: int
    rate: float
    hours: float
    planned: bool


def find_events(station: Upstream, paths: Paths) -> list[Event]:
    """Every event of a substation, up to its `order`."""
    return [
        Event(event.rate * tier.share, event.losses)
        for tier in tiers(station, paths)
        for event in _Search(station, paths, tier).events()
        if event.rate > 0 and event.losses
    ]


def _overlap_h(hours: Iterable[float]) -> float:
    """How long outages of these mean durations last together."""
    hours = list(hours)
    return hours[0] if len(hours) == 1 else min(hours) and 1 / sum(1 / h for h in hours)


def _share_of_year(absences: list[_Absence]) -> float:
    """How much of the time all are out. Maintenance comes first: it never begins in an outage."""
    planned = [absence.hours for absence in absences if absence.planned]
    return math.prod(
        a.rate * _overlap_h([a.hours] if a.planned else [a.hours, *planned]) / HOURS_A_YEAR
        for a in absences
    )


class _Search:
    """The events of one tier of the load."""

    def __init__(self, station: Upstream, paths: Paths, tier: Tier) -> None:
        self._station, self._parts, self._paths = station, station.components, paths
        self._tier = tier
        self._forced = {
            n: _Absence(n, part.rate, part.repair_h, False)
            for n, part in enumerate(self._parts)
            if part.rate
        }
        # Maintenance that would itself cut a bus off is a planned interruption, and is left out.
        self._planned = {
            n: _Absence(n, part.maintenance_rate, part.maintenance_h, True)
            for n, part in enumerate(self._parts)
            if part.maintenance_rate and all(to & ~paths.through[n] for to in paths.to.values())
        }
        normal = Arrangement(station, paths)
        self._alone = {n: tier.effects(normal, n) for n in self._forced}
        self._losses_alone = {
            n: {mode.fault: self._losses([], n, mode, effects) for mode in effects}
            for n, effects in self._alone.items()
        }

    def events(self) -> Iterator[Event]:
        """Failures while one component is out, single failures, and the larger cut sets."""
        order = self._station.settings.order
        # The share of the year in which a failure has other effects than it has alone.
        otherwise: dict[int, float] = defaultdict(float)
        for absence in (*self._forced.values(), *self._planned.values()) if order > 1 else ():
            share = _share_of_year([absence])
            for failed, mode, losses in self._overlaps(absence):
                otherwise[failed] += share * mode.share
                yield Event(self._parts[failed].rate * mode.share * share, losses)
        for failed, effects in self._alone.items():
            rate = self._parts[failed].rate * max(1 - otherwise[failed], 0)
            for mode in effects:
                yield Event(rate * mode.share, self._losses_alone[failed][mode.fault])
        yield from self._larger_cut_sets(order)

    def _overlaps(self, absence: _Absence) -> Iterator[tuple[int, Mode, tuple[Loss, ...]]]:
        """The losses of each failure whose effects this absence changes."""
        arrangement = Arrangement(self._station, self._paths, (absence.part,))
        tier = self._tier.in_maintenance(arrangement) if absence.planned else self._tier
        unsupplied = tier.cut_off(arrangement.possible)
        for failed in self._forced if len(unsupplied) < len(self._station.outgoing) else ():
            if failed == absence.part:
                continue
            alone = {mode.fault: effect for mode, effect in self._alone[failed].items()}
            effects = tier.effects(arrangement, failed)
            keys = {
                mode: mode.fault if mode.fault in alone else mode.fault.cleared for mode in effects
            }
            # A bus that is out already takes the failure in series, as if it came alone.
            changed = {
                mode: {
                    b for b in effect.keys() - unsupplied if effect[b][0] != alone[keys[mode]][b][0]
                }
                for mode, effect in effects.items()
            }
            for mode, buses in changed.items() if any(changed.values()) else ():
                before = {loss.bus: loss for loss in self._losses_alone[failed][keys[mode]]}
                losses = [loss for bus, loss in before.items() if bus not in buses]
                for loss in self._losses([absence], failed, mode, effects) if buses else ():
                    if loss.bus in buses:
                        worse = effects[mode][loss.bus].remedy > alone[keys[mode]][loss.bus].remedy
                        least = before[loss.bus].hours if worse and loss.bus in before else 0.0
                        losses.append(loss._replace(hours=max(loss.hours, least)))
                yield failed, mode, tuple(losses)

    def _larger_cut_sets(self, order: int) -> Iterator[Event]:
        """Three or more components out together, of which one may be under maintenance."""
        among = {*self._forced, *self._planned}
        for cut, effect in self._tier.larger_cut_sets(among, order).items():
            for planned in (None, *(n for n in cut if n in self._planned)):
                forced = [self._forced.get(n) for n in cut if n != planned]
                for last in filter(None, forced) if all(forced) else ():
                    out = [self._planned[planned]] if planned is not None else []
                    out += [absence for absence in filter(None, forced) if absence != last]
                    mode = Mode(Fault(), 1.0, 0)
                    losses = self._losses(out, last.part, mode, {mode: effect})
                    yield Event(last.rate * _share_of_year(out), losses)

    def _losses(
        self, out: list[_Absence], failed: int, mode: Mode, effects: dict[Mode, dict[str, Effect]]
    ) -> tuple[Loss, ...]:
        """The effects of one mode as durations, each with its cut set and cause."""
        settings, parts = self._station.settings, self._parts
        repair_h = _overlap_h([parts[failed].repair_h, *(absence.hours for absence in out)])
        switching_h = min(settings.switching_h, repair_h)
        hours = (0.0, min(settings.changeover_h, switching_h), switching_h, repair_h)
        names = [parts[n].id for n in sorted([failed, *(a.part for a in out if not a.planned)])]
        names += [f"{parts[a.part].id} (maintenance)" for a in out if a.planned]
        cleared = next(effect for m, effect in effects.items() if m.fault == mode.fault.cleared)
        losses = []
        for bus, (remedy, _) in effects[mode].items():
            cut_set, cause = " + ".join(names), cleared[bus].cause
            if mode.fault.refusing is not None and remedy > cleared[bus].remedy:
                cut_set, cause = f"{cut_set} + {parts[mode.fault.refusing].id} (refusal)", "refusal"
            elif cause != "shed" and any(absence.planned for absence in out):
                cause = "maintenance"
            if remedy != Remedy.NONE:
                losses.append(Loss(bus, hours[remedy], cut_set, cause, remedy.name.lower()))
        return tuple(losses)
