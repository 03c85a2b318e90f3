"""Reading and checking the `[upstream.<name>]` settings: what stands above the sources."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle, islice
from typing import Any

from placement.case.fields import as_table, as_text, as_word, fields_of, read_keys
from placement.case.upstream_layouts import ILLUSTRATIVE, MODES, OUTGOING, ready_layout
from placement.case.upstream_link import COPY
from placement.case.upstream_settings import (
    COMPONENT_KINDS,
    GRID,
    MOST_COMPONENTS,
    SUPPLY_KINDS,
    SWITCH_KINDS,
    Component,
    DeliveryPoint,
    FailureData,
    ResultCopy,
    Substation,
    Upstream,
)
from placement.errors import listing, suggest

SECTIONS = {
    "upstream.<name>": Substation,
    "upstream.<name>.grid": DeliveryPoint,
    f"upstream.<name>.grid.{COPY}": ResultCopy,
    "upstream.<name>.defaults.<kind>": FailureData,
    "upstream.<name>.components.<id>": Component,
}
_SUBTABLES = ("grid", "defaults", "components")
_RATES = {"failure_rate", "failure_rate_per_km"}


def read_upstream(raw: Any, file: str, problems: list[str]) -> tuple[Upstream, ...]:
    """The substations of a study. What is wrong with them is added to `problems`."""
    tables = as_table(raw, f"{file} [upstream]", problems)
    if loose := [key for key, table in tables.items() if not isinstance(table, Mapping)]:
        problems.append(
            f"{file} [upstream]: {listing(loose)} must stand under a substation's name, "
            "such as [upstream.north]"
        )
        return ()
    stations = tuple(
        _read_station(as_text(name), table, f"{file} [upstream.{name}", problems)
        for name, table in tables.items()
    )
    fed_by: dict[str, str] = {}
    points = [station.name for station in stations if station.grid.shared_with is None]
    for station in stations:
        for source in station.sources:
            if source in fed_by:
                problems.append(
                    f"{station.where} sources: '{source}' is already listed under "
                    f"'{fed_by[source]}'; list each source once"
                )
            fed_by[source] = station.name
        if (other := station.grid.shared_with) not in (None, *points):
            problems.append(
                f"{station.where}: the grid is shared with '{other}', which is no other substation "
                f"with a delivery point of its own; {suggest(str(other), points)}"
            )
    return _sharing_linked_buses(stations)


def _sharing_linked_buses(stations: tuple[Upstream, ...]) -> tuple[Upstream, ...]:
    """Substations that link one bus of one result have one delivery point, that of the first."""
    first: dict[object, str] = {}
    point = {}
    for station in stations:
        if linked := station.grid.copy:
            key = (station.grid.bus, dataclasses.replace(linked, result=""))
            point[station.name] = first.setdefault(key, station.name)
    shared = []
    for station in stations:
        other = point.get(station.grid.shared_with or station.name, station.name)
        grid = station.grid if other == station.name else DeliveryPoint(shared_with=other)
        shared.append(dataclasses.replace(station, grid=grid))
    return tuple(shared)


def _read_station(name: str, raw: Mapping[str, Any], stem: str, problems: list[str]) -> Upstream:
    where, known = f"{stem}]", len(problems)
    keys = read_keys(raw, fields_of(Substation), where, problems, _SUBTABLES)
    settings = Substation(**keys)
    grid = _read_grid(raw.get("grid", {}), f"{stem}.grid]", problems)
    # Without its layout, every change to a ready component would be reported as well.
    lost = "layout" in raw and settings.layout is None
    components = () if lost else _read_components(raw, settings, stem, problems)
    ready = OUTGOING if settings.layout else ()
    usual = ready or (settings.sources if components else (GRID,))
    buses = settings.buses or tuple(islice(cycle(usual), len(settings.sources)))
    outgoing = tuple(dict.fromkeys((*ready, *buses)))
    station = Upstream(name, where, settings, grid, components, buses, outgoing)
    if len(problems) == known:
        problems.extend(f"{where}: {text}" for text in _settings_problems(station, raw))
    if len(problems) == known:
        problems.extend(f"{where}: {text}" for text in _graph_problems(station))
    return station


def _read_grid(raw: Any, where: str, problems: list[str]) -> DeliveryPoint:
    known = len(problems)
    keys = read_keys(raw, fields_of(DeliveryPoint), where, problems, (COPY,))
    grid, durations = DeliveryPoint(**keys), {"repair_h", "outage_h"} & set(keys)
    if len(problems) > known:
        return grid
    if "shared_with" in keys and len(keys) > 1:
        problems.append(f"{where}: both shared_with and figures are given; keep one of them")
    elif {"result", "bus"} & set(keys):
        return _linked_grid(keys, raw.get(COPY), where, problems)
    elif len(durations) == 2:
        problems.append(f"{where}: both repair_h and outage_h are given; keep one of them")
    elif grid.failure_rate and not durations:
        problems.append(f"{where}: no duration is given; add repair_h or outage_h")
    elif not grid.failure_rate and (grid.outage_h or (durations and "failure_rate" not in keys)):
        problems.append(f"{where}: a duration needs a frequency; give failure_rate")
    elif grid.outage_h:
        return dataclasses.replace(grid, repair_h=grid.outage_h / grid.failure_rate)
    return grid


def _linked_grid(keys: dict[str, Any], raw: Any, where: str, problems: list[str]) -> DeliveryPoint:
    """The delivery point with its figures from the copy of a grid result."""
    known = len(problems)
    if not {"result", "bus"} <= set(keys):
        problems.append(f"{where}: result and bus go together; give both")
    elif len(keys) > 2:
        problems.append(f"{where}: both result and figures are given; keep one of them")
    if len(problems) > known or raw is None:  # a result that cannot be read is reported already
        return DeliveryPoint()
    place = f"{where.removesuffix(']')}.{COPY}]"
    copy = ResultCopy(**read_keys(raw, fields_of(ResultCopy), place, problems))
    if len(problems) > known:
        return DeliveryPoint()
    if len(set(map(len, (copy.buses, copy.failure_rate, copy.outage_h, copy.outage_h_se)))) > 1:
        problems.append(f"{place}: its lists differ in length; remove it, to read the result again")
    elif keys["bus"] not in copy.buses:
        problems.append(
            f"{where} bus: {copy.result} has no demand at bus '{keys['bus']}'; "
            f"{suggest(keys['bus'], copy.buses)}"
        )
    if len(problems) > known:
        return DeliveryPoint()
    row = copy.buses.index(keys["bus"])
    rate, hours = copy.failure_rate[row], copy.outage_h[row]
    return DeliveryPoint(rate, rate and hours / rate, copy=copy, **keys)


def _read_components(
    raw: Mapping[str, Any], settings: Substation, stem: str, problems: list[str]
) -> tuple[Component, ...]:
    known = len(problems)
    defaults: dict[str, dict[str, Any]] = {}
    for name, table in as_table(raw.get("defaults", {}), f"{stem}.defaults]", problems).items():
        kind, where = as_word(name), f"{stem}.defaults.{name}]"
        if kind not in COMPONENT_KINDS:
            problems.append(f"{where}: no kind '{name}'; {suggest(kind, COMPONENT_KINDS)}")
        elif kind in defaults:
            problems.append(f"{where}: the kind '{kind}' has defaults twice; join them")
        defaults[kind] = read_keys(table, fields_of(FailureData), where, problems)
    ready = ready_layout(settings) if settings.layout else {}
    given = dict(ready)
    for name, table in as_table(raw.get("components", {}), f"{stem}.components]", problems).items():
        keys = read_keys(table, fields_of(Component), f"{stem}.components.{name}]", problems)
        given[as_text(name)] = given.get(as_text(name), {}) | keys
    if len(given) > MOST_COMPONENTS:
        problems.append(
            f"{stem}]: {len(given):,} components are too many to enumerate (at most "
            f"{MOST_COMPONENTS}); join those in series into one, or split the substation"
        )
    if len(problems) > known:
        return ()
    components = []
    for name, own in given.items():
        where = f"{stem}.components.{name}]"
        if "kind" not in own:
            other = f", or name a component of the layout: {suggest(name, ready)}" if ready else ""
            problems.append(f"{where}: 'kind' is missing; add it{other}")
            continue
        keys = defaults.get(own["kind"], {}) | own
        stated = set(keys)
        for key, value in ILLUSTRATIVE.get(own["kind"], {}).items() if ready else ():
            if not (key in _RATES and _RATES & set(keys)):
                keys.setdefault(key, value)
        fails = any(keys.get(rate) for rate in _RATES)
        assumed = fails and bool({*_RATES, "repair_h"} & (set(keys) - stated))
        components.append(Component(id=name, illustrative=assumed, **keys))
        problems.extend(f"{where}: {text}" for text in _data_problems(components[-1], set(keys)))
    return tuple(components)


def _data_problems(part: Component, stated: set[str]) -> Iterator[str]:
    if part.kind == "busbar":
        if stated & {"from_bus", "to_bus"}:
            yield "a busbar has no ends; remove them, and use its id as other components' bus"
        if part.id == GRID:
            yield f"'{GRID}' is the delivery point, which has its own section; rename the busbar"
    elif not all(part.ends):
        yield "an end is missing; give from_bus and to_bus"
    elif part.from_bus == part.to_bus:
        yield "both ends are the same bus; correct one"
    if part.normally_open and part.kind not in SWITCH_KINDS:
        yield f"a {part.kind} cannot be normally open; put a breaker or disconnector beside it"
    if part.refusal and part.kind != "breaker":
        yield f"a {part.kind} trips nothing, so it cannot refuse; remove refusal"
    if part.kind in SUPPLY_KINDS and not stated & _RATES:
        yield f"this {part.kind} has no failure data; give failure_rate, or 0 if it never fails"
    if part.failure_rate_per_km and "length_km" not in stated:
        yield "there is a failure rate by length but no length; give length_km"
    if part.rate and "repair_h" not in stated:
        yield "there is a failure rate but no repair time; give repair_h"
    if ("maintenance_h" in stated) != ("maintenance_rate" in stated):
        yield "maintenance_rate and maintenance_h go together; give both"


def _settings_problems(station: Upstream, raw: Mapping[str, Any]) -> Iterator[str]:
    settings = station.settings
    if not station.sources:
        yield "the list of sources is empty; name the sources that it feeds"
    elif len(station.buses) != len(station.sources):
        yield (
            f"there are {len(station.sources)} sources and {len(station.buses)} buses; "
            "give one bus for each source"
        )
    if not station.components and not raw.get("grid"):
        yield "nothing stands above the sources; give a layout, components or the grid's figures"
    if not settings.layout and (modes := [key for key in MODES if key in raw]):
        yield f"only a ready layout has {listing(modes)}; set normally_open on the components"
    kinds = {part.kind for part in station.components}
    if settings.surviving_share < 1 and not kinds & set(SUPPLY_KINDS):
        yield "surviving_share needs lines or transformers; add them, or remove it"


def _graph_problems(station: Upstream) -> Iterator[str]:
    parts = station.components
    joined = Counter(bus for part in parts for bus in part.ends)
    if parts and GRID not in joined:
        yield f"no component starts at the delivery point; give each incomer from_bus = '{GRID}'"
        return
    possible, normal = _reached(parts), _reached(p for p in parts if not p.normally_open)
    for bus in station.outgoing:
        if bus != GRID and bus not in joined:
            yield (
                f"no component ends at the outgoing bus '{bus}'; "
                f"name the right one under `buses`: {suggest(bus, joined or [GRID])}"
            )
        elif bus not in possible:
            yield f"no path leads from '{GRID}' to '{bus}'; check the components' ends"
        elif bus not in normal:
            switches = listing([part.id for part in parts if part.normally_open])
            yield f"every path to '{bus}' is normally open; close one of {switches}"
    if apart := [part.id for part in parts if part.ends[0] not in possible]:
        yield f"no path leads from '{GRID}' to {listing(apart)}; check the components' ends"
    for part in parts:
        for bus in part.ends:
            if joined[bus] == 1 and bus not in (GRID, *station.outgoing) and part.id not in apart:
                yield (
                    f"'{part.id}' ends at '{bus}', which joins nothing else; if that is meant, "
                    f"add a busbar of that name, or else {suggest(bus, sorted({*joined} - {bus}))}"
                )


def _reached(parts: Iterable[Component]) -> set[str]:
    """The buses that these components join to the delivery point."""
    reached, links = {GRID}, [set(part.ends) for part in parts]
    while new := [ends for ends in links if ends & reached and ends - reached]:
        reached.update(*new)
    return reached
