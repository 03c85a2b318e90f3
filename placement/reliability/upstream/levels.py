"""The levels above a case's sources, which join in series: grid, substation and the source."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.upstream_doubts import often_out
from placement.case.upstream_settings import Upstream
from placement.errors import CaseWarning
from placement.reliability.upstream.events import Event, Loss, find_events
from placement.reliability.upstream.outages import SupplyOutage, as_outages, pooled
from placement.reliability.upstream.paths import Paths


class Level(NamedTuple):
    """Events, and the rows of the sources table that each of their buses feeds."""

    name: str
    events: list[Event]
    rows: dict[str, list[int]]


@lru_cache(maxsize=32)
def analyse(station: Upstream) -> tuple[Paths, list[Event]]:
    """A substation's paths and events. Cases that differ in other things share them."""
    paths = Paths(station)
    return paths, find_events(station, paths)


def levels(case: Case) -> list[Level]:
    """The delivery points, then the substations, then the sources' own failures."""
    sources, stations = checked(case).sources, checked(case).study.upstream
    row_of = {bus: row for row, bus in enumerate(sources["bus"])}

    def single(name: str, label: str, rate: float, hours: float, rows: list[int]) -> Level:
        return Level(name, [Event(rate, (Loss("", hours, label, name, "repair"),))], {"": rows})

    found = []
    for point in stations:
        behind = [s for s in stations if point.name in (s.name, s.grid.shared_with)]
        rows = [row_of[source] for station in behind for source in station.sources]
        found.append(
            single("grid", "bulk grid", point.grid.failure_rate, point.grid.repair_h, rows)
        )
    for station in stations:
        for text in often_out(station):
            warnings.warn(text, CaseWarning, stacklevel=2)
        fed: dict[str, list[int]] = {}
        for source, bus in zip(station.sources, station.buses, strict=True):
            fed.setdefault(bus, []).append(row_of[source])
        found.append(Level("substation", analyse(station)[1], fed))
    for row, (rate, hours) in enumerate(
        zip(sources["failure_rate"], sources["repair_h"], strict=True)
    ):
        if rate:
            found.append(single("source", "the source itself", rate, hours, [row]))
    return found


def supply_outages(case: Case) -> list[SupplyOutage]:
    """Every way in which the sources of a case fail."""
    return list(case._derived(_supply_outages))


def _supply_outages(case: Case) -> list[SupplyOutage]:
    momentary_h = checked(case).study.operation.momentary_h

    def outages(level: Level) -> Iterator[SupplyOutage]:
        for rate, hours in waits(level):
            yield from as_outages(rate, hours)

    return [o for level in case._derived(levels) for o in pooled(outages(level), momentary_h)]


def waits(level: Level) -> Iterator[tuple[float, dict[int, float]]]:
    """The rate of each event that reaches a source, and the hours that each source waits."""
    for rate, losses in level.events:
        hours = {row: loss.hours for loss in losses for row in level.rows.get(loss.bus, ())}
        if rate and hours:
            yield rate, hours
