"""The supply above the feeders as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.case.checked import checked
from placement.reliability.upstream.result import UpstreamSupply, with_repair_time
from placement.report.tables.table import SHARE, Table, table_of

_SMALL = ".6f"
_FIGURES = {
    "failure_rate": ("Failures a year", _SMALL),
    "repair_h": ("Duration, h", ".2f"),
    "outage_h": ("Outage, h", _SMALL),
    "share": ("Of the hours", SHARE),
}
_CAUSES = {
    "grid": "the bulk grid",
    "failure": "failed components",
    "tripped": "tripped neighbours",
    "refusal": "a breaker that refuses",
    "maintenance": "failures during maintenance",
    "shed": "load shed for lack of capacity",
    "source": "the source itself",
}
_COMPONENTS = {
    "substation": ("Substation", ""),
    "id": ("Component", ""),
    "kind": ("Kind", ""),
    "from_bus": ("From", ""),
    "to_bus": ("To", ""),
    "failure_rate": ("Failures a year", "g"),
    "repair_h": ("Repair, h", "g"),
    "active_share": ("Active", "g"),
    "refusal": ("Refusal", "g"),
    "maintenance_rate": ("Planned a year", "g"),
    "maintenance_h": ("Planned, h", "g"),
}


def describe_upstream(result: UpstreamSupply, top: int = 10) -> Iterator[str | Table]:
    """What `placement upstream` prints, with the `top` cut sets of each source."""
    case, sources = result.case, result.sources
    yield f"{case.name}, the supply above the feeders"
    if not checked(case).study.upstream:
        yield (
            "The study describes no substation. To add one, give [upstream.<name>] a `layout` "
            "and the `sources` that it feeds."
        )
    for station in checked(case).study.upstream:
        if layout := station.settings.layout:
            yield (
                f"{station.name}: {layout.replace('_', ' ')}. Component data that the study does "
                "not give are illustrative."
            )
    places = {"source": ("Source", ""), "substation": ("Substation", ""), "bus": ("Bus", "")}
    yield table_of("Sources", sources, places | _FIGURES)
    if len(result.shared):
        shared = result.shared.assign(sources=result.shared["sources"].map(", ".join))
        note = "No tie between these sources helps while all of them are out."
        yield table_of("Shared outages", shared, {"sources": ("Sources", "")} | _FIGURES, note)
    for names, cut_sets in _alike(result):
        yield causes_table(cut_sets, names)
        yield cut_sets_table(cut_sets, names, top)


def causes_table(cut_sets: pd.DataFrame, names: str) -> Table:
    """One source's outages by cause."""
    sums = cut_sets.groupby("cause")[["failure_rate", "outage_h", "share"]].sum()
    sums = with_repair_time(sums).sort_values("outage_h", ascending=False).rename(index=_CAUSES)
    return table_of(f"Causes at {names}", sums, {"cause": ("Cause", "")} | _FIGURES)


def cut_sets_table(cut_sets: pd.DataFrame, names: str, top: int) -> Table:
    """The cut sets that cost one source the most hours."""
    rest = cut_sets["share"].iloc[top:]
    note = f"The other {len(rest):,} make {rest.sum():.2%} of the hours." if len(rest) else ""
    columns = {"cut_set": ("Cut set", ""), "cause": ("Cause", ""), "restored_by": ("Ended by", "")}
    return table_of(f"Heaviest cut sets at {names}", cut_sets.head(top), columns | _FIGURES, note)


def components_table(result: UpstreamSupply) -> Table:
    """Every component with the data that were used."""
    parts = result.components
    kinds = parts["kind"].where(~parts["normally_open"].astype(bool), "open " + parts["kind"])
    return table_of("Components", parts.assign(kind=kinds), _COMPONENTS)


def paths_table(result: UpstreamSupply) -> Table:
    """The minimal paths to each outgoing bus, those in normal use first."""
    paths = result.paths.assign(closings=result.paths["to_close"].map(len))
    paths = paths.sort_values(["substation", "bus", "closings"], kind="stable")
    for column in ("components", "to_close"):
        paths[column] = paths[column].map(", ".join)
    columns = {"substation": "Substation", "bus": "To", "components": "Path", "to_close": "Close"}
    return table_of("Minimal paths", paths, {name: (text, "") for name, text in columns.items()})


def _alike(result: UpstreamSupply) -> list[tuple[str, pd.DataFrame]]:
    """The cut sets of each source below a substation, once for those whose cut sets are equal."""
    groups: dict[object, tuple[list[str], pd.DataFrame]] = {}
    for source, cut_sets in result.cut_sets.groupby("source", sort=False):
        if pd.notna(result.sources.loc[source, "substation"]):
            key = tuple(cut_sets.drop(columns="source").itertuples(index=False))
            groups.setdefault(key, ([], cut_sets))[0].append(source)
    return [(", ".join(names), cut_sets) for names, cut_sets in groups.values()]
