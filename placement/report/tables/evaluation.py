"""An evaluation as sentences and tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import pandas as pd

from placement.reliability.indices import Evaluation
from placement.report.tables.table import ASAI, INDEX, SHARE, Table, table_of

_LOADS_SHOWN, _SHED_SHOWN = 60, 20
WAITS_FOR = {"isolate": "isolation", "temporary": "reclosing", "planned": "end of work"}
SAIFI_NOTE = (
    "Total SAIFI counts every interruption. Sustained SAIFI, the SAIFI of IEEE 1366, leaves out "
    "the momentary ones."
)
_INDICES = {
    "saifi": ("Total SAIFI", INDEX),
    "sustained_saifi": ("Sustained SAIFI", INDEX),
    "saidi": ("SAIDI, h", INDEX),
    "caidi": ("CAIDI, h", INDEX),
    "asai": ("ASAI", ASAI),
    "ens_mwh": ("ENS, MWh", ",.3f"),
}
_FURTHER = {
    "maifi": ("MAIFI", INDEX),
    "asui": ("ASUI", ASAI),
    "aens_mwh": ("AENS, MWh a customer", ".6f"),
}
_PLANNED = {
    "planned_saifi": ("Planned part of total SAIFI", INDEX),
    "planned_saidi": ("Planned part of SAIDI, h", INDEX),
}
_CUSTOMERS = {"customers": ("Customers", ",d")}
_LOADS = {
    "id": ("Load", ""),
    "feeder": ("Feeder", ""),
    "customers": ("Customers", ",d"),
    "failure_rate": ("Failures a year", INDEX),
    "outage_h": ("Outage, h", INDEX),
    "duration_h": ("Each, h", ".2f"),
    "asai": ("ASAI", ASAI),
    "ens_mwh": ("ENS, MWh", ",.3f"),
    "system_h": ("System hours", INDEX),
}
_SHED = {
    "fault": ("Fault", ""),
    "cause": ("Cause", ""),
    "load": ("Load", ""),
    "share": ("Share", SHARE),
    "shed_mw": ("Shed, MW", ".3f"),
    "limit": ("Limit", ""),
    "zone": ("Waits for", ""),
    "duration_h": ("Out for, h", ".2f"),
    "added_h": ("Adds, h a year", INDEX),
}


def describe_evaluation(result: Evaluation) -> Iterator[str | Table]:
    """What `placement evaluate` prints."""
    yield f"{result.case.name}, {conditions(result)}"
    if result.shed is not None and result.shed.empty:
        yield "Every transfer is within the limits, so no load is shed."
    yield system_table(result)
    yield further_table(result)
    if result.without_second_order:
        yield second_order_table(result)
    if result.areas is not None:
        yield areas_table(result)
    yield feeders_table(result)
    yield loads_table(result, _LOADS_SHOWN)
    if result.shed is not None and len(result.shed):
        yield shed_table(result, _SHED_SHOWN)


def conditions(result: Any) -> str:
    """The failure rates that a result with an `age` and a `year` took, in words."""
    if result.age is not None:
        aged = f"every component in year {result.age} of its life"
        return aged if result.year is None else f"in {result.year}, {aged}"
    return "at base failure rates" if result.year is None else f"in {result.year}"


def system_table(result: Evaluation) -> Table:
    """The system's indices, and without the upstream grid or the limits where it has those."""
    rows = {"Whole system": dataclasses.asdict(result.system)}
    if result.without_upstream and result.upstream_deviation:
        rows["Without upstream"] = dataclasses.asdict(result.without_upstream)
        rows["Deviation"] = {
            name: None if share is None else f"{share:+.2%}"
            for name, share in result.upstream_deviation.items()
        }
    if result.without_limits:
        rows["Without transfer limits"] = dataclasses.asdict(result.without_limits)
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("scope")
    return table_of("System, a year", frame, {"scope": ("Scope", "")} | _INDICES, SAIFI_NOTE)


def further_table(result: Evaluation) -> Table:
    """The system's other indices, with the part of planned work where there is any."""
    columns = _FURTHER | (_PLANNED if result.system.planned_saifi else {})
    return table_of("Further indices", pd.DataFrame([dataclasses.asdict(result.system)]), columns)


def areas_table(result: Evaluation) -> Table:
    """The indices of each area."""
    assert result.areas is not None
    return table_of("Areas", result.areas, {"id": ("Area", "")} | _CUSTOMERS | _INDICES)


def second_order_table(result: Evaluation) -> Table:
    """What pairs of faults add, which is too little to show in the system's own digits."""
    assert result.without_second_order is not None
    columns = {name: (_INDICES[name][0], "+.6f") for name in ("saifi", "saidi", "ens_mwh")}
    added = {
        name: [getattr(result.system, name) - getattr(result.without_second_order, name)]
        for name in columns
    }
    return table_of("Of which second-order outages", pd.DataFrame(added), columns)


def feeders_table(result: Evaluation) -> Table:
    """The indices of each feeder."""
    columns = {"id": ("Feeder", ""), "source": ("Source", "")}
    return table_of("Feeders", result.feeders, columns | _CUSTOMERS | _INDICES)


def loads_table(result: Evaluation, most: int | None = None) -> Table:
    """The indices of each load, or of the `most` with the longest outages."""
    loads, note = heaviest(result.loads, "outage_h", most, "with the most outage hours")
    return table_of("Weakest loads" if note else "Loads", loads, _LOADS, note)


def shed_table(result: Evaluation, most: int | None = None) -> Table:
    """The loads that transfers do not carry, fault by fault, or the `most` that lose the most."""
    assert result.shed is not None
    shed, note = heaviest(result.shed, "added_h", most, "that add the most hours")
    if "cause" in shed and (shed["cause"] == "permanent").all():
        shed = shed.drop(columns="cause")
    return table_of("Shed loads", shed.replace({"zone": WAITS_FOR}), _SHED, note)


def heaviest(
    frame: pd.DataFrame, column: str, most: int | None, which: str
) -> tuple[pd.DataFrame, str]:
    """A table, or if it is longer the `most` rows by a column and a note that says so."""
    if most is None or len(frame) <= most:
        return frame, ""
    return frame.nlargest(most, column), f"The {most} {which}, of {len(frame):,}; the JSON has all."
