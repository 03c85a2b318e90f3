"""What the supply above the feeders loses, and to which cut sets."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.fields import fields_of
from placement.case.upstream_settings import FailureData
from placement.errors import refuse_if_strict
from placement.reliability.upstream.levels import Level, analyse, levels, waits

_TABLES = ("sources", "cut_sets", "shared", "paths", "components")
_FIGURES = ["failure_rate", "repair_h", "outage_h"]
_DATA = [name for name in fields_of(FailureData) if not name.endswith("_km")]


@dataclass(frozen=True, eq=False)
class UpstreamSupply:
    """The supply above a case's feeders, as DataFrames.

    `sources` has each source's failure rate, repair time and outage hours, and `cut_sets` their
    parts, heaviest first. `shared` has the outages that several sources have in common. `paths`
    and `components` describe the substations, with every default filled in.
    """

    case: Case
    sources: pd.DataFrame = field(repr=False)
    cut_sets: pd.DataFrame = field(repr=False)
    shared: pd.DataFrame = field(repr=False)
    paths: pd.DataFrame = field(repr=False)
    components: pd.DataFrame = field(repr=False)
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement upstream --json` prints."""
        frames = {name: getattr(self, name) for name in _TABLES}
        frames["sources"] = self.sources.reset_index()
        return {
            name: frame.astype(object).where(frame.notna(), None).to_dict("records")
            for name, frame in frames.items()
        } | {"cautions": list(self.cautions)}


def upstream_supply(case: Case, *, strict: bool = False) -> UpstreamSupply:
    """The failure rate and repair time of each source, derived from what stands above it.

    With `strict`, a caution on the case's data is an error.
    """
    cautions = refuse_if_strict(require_case(case).cautions, strict)
    names = checked(case).sources["bus"].tolist()
    found = case._derived(levels)
    cut_sets = _cut_sets(found, names)
    sources = pd.DataFrame(
        [
            (source, station.name, bus)
            for station in checked(case).study.upstream
            for source, bus in zip(station.sources, station.buses, strict=True)
        ],
        columns=["source", "substation", "bus"],
    )
    sources = sources.set_index("source").reindex(pd.Index(names, name="source"))
    totals = with_repair_time(cut_sets.groupby("source")[["failure_rate", "outage_h"]].sum())
    sources[_FIGURES] = totals[_FIGURES].reindex(names, fill_value=0.0).to_numpy(float)
    return UpstreamSupply(
        case, sources, cut_sets, _shared(found, names), _paths(case), _components(case), cautions
    )


def with_repair_time(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of rates and outage hours, with the mean duration between them."""
    frame = frame.astype({"failure_rate": float, "outage_h": float})
    at = frame.columns.get_loc("outage_h")
    frame.insert(at, "repair_h", frame["outage_h"] / frame["failure_rate"])
    return frame


def _cut_sets(found: list[Level], names: list[str]) -> pd.DataFrame:
    keys = ["source", "level", "cut_set", "cause", "restored_by"]
    rows = [
        (row, level.name, loss.cut_set, loss.cause, loss.restored_by, rate, rate * loss.hours)
        for level in found
        for rate, losses in level.events
        for loss in losses
        for row in level.rows.get(loss.bus, ())
        if rate
    ]
    frame = pd.DataFrame(rows, columns=[*keys, "failure_rate", "outage_h"])
    frame = with_repair_time(frame.groupby(keys, as_index=False).sum())
    frame = frame.sort_values(["source", "outage_h"], ascending=[True, False], ignore_index=True)
    frame["share"] = (
        frame["outage_h"] / frame.groupby("source")["outage_h"].transform("sum")
    ).fillna(0.0)
    frame["source"] = [names[row] for row in frame["source"]]
    return frame


def _shared(found: list[Level], names: list[str]) -> pd.DataFrame:
    """For each group of sources that go out at once: how often, and how long all stay out."""
    groups: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for rate, hours in (wait for level in found for wait in waits(level)):
        if len(hours) > 1:
            sums = groups[tuple(sorted(hours))]
            sums[0] += rate
            sums[1] += rate * min(hours.values())
    rows = [([names[row] for row in group], *sums) for group, sums in sorted(groups.items())]
    return with_repair_time(pd.DataFrame(rows, columns=["sources", "failure_rate", "outage_h"]))


def _paths(case: Case) -> pd.DataFrame:
    rows = []
    for station in checked(case).study.upstream:
        for bus, numbers in analyse(station)[0].listed if station.components else ():
            parts = [station.components[number] for number in numbers]
            to_close = [part.id for part in parts if part.normally_open]
            rows.append((station.name, bus, [part.id for part in parts], to_close))
    return pd.DataFrame(rows, columns=["substation", "bus", "components", "to_close"])


def _components(case: Case) -> pd.DataFrame:
    columns = ["id", "kind", "from_bus", "to_bus", "normally_open", *_DATA]
    rows = [
        {"substation": station.name}
        | {name: getattr(part, name) for name in columns}
        | {"failure_rate": part.rate}
        for station in checked(case).study.upstream
        for part in station.components
    ]
    return pd.DataFrame(rows, columns=["substation", *columns]).astype(dict.fromkeys(_DATA, float))
