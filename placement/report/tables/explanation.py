"""Explanations, the incidence matrix and equivalents as sentences and tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import pandas as pd

from placement.errors import listing
from placement.reliability.equivalents.equivalent import Equivalent
from placement.reliability.explain.causes import LoadExplanation, SystemExplanation
from placement.reliability.explain.effects import FaultExplanation
from placement.reliability.explain.incidence import IncidenceMatrix
from placement.report.tables.evaluation import WAITS_FOR, conditions, heaviest
from placement.report.tables.table import INDEX, SHARE, Table, table_of

_RATE = {"failure_rate": ("Failures a year", INDEX)}
_ZONE = {"zone": ("Zone", ""), "layer": ("Layer", "d")}
_FIGURES = _RATE | {"duration_h": ("Each, h", ".3f"), "outage_h": ("Outage, h", INDEX)}
_IMPACT = {"rate_share": ("Share of rate", SHARE), "hours_share": ("Share of hours", SHARE)}
_COMPONENT = {"component": ("Component", ""), "type": ("Type", "")}
_CAUSE = {"cause": ("Cause", "")}
_SECTION = {"section": ("Section behind", "")}
_LOST = {"customer_h": ("Customer-hours", ",.1f")}
_COST = _RATE | _LOST | {"share": ("Share", SHARE), "ens_mwh": ("ENS, MWh", ",.3f")}
_WAIT = {
    "layer": ("Layer", "d"),
    "duration_h": ("After, h", ".2f"),
    "zone": ("Restored by", ""),
}
_NAMED = 6


def describe_explanation(
    result: LoadExplanation | FaultExplanation | SystemExplanation, most: int
) -> Iterator[str | Table]:
    """What `placement explain` prints, with the `most` heaviest rows of each long table."""
    yield f"{result.case.name}, {conditions(result)}"
    if isinstance(result, LoadExplanation):
        yield from _describe_load(result, most)
    elif isinstance(result, FaultExplanation):
        yield from _describe_fault(result, most)
    else:
        yield f"Outages cost {result.customer_h:,.1f} customer-hours a year."
        if mixed := _has_other_causes(result.causes):
            yield table_of("Causes", result.causes, _CAUSE | _COST)
        for title, frame, columns in (
            ("Components", result.components, _COMPONENT | (_CAUSE if mixed else {}) | _SECTION),
            ("Sections", result.sections, _SECTION),
        ):
            frame, note = heaviest(frame, "customer_h", most, "that cost the most")
            yield table_of(title, frame, columns | _COST, note)


def _has_other_causes(causes: pd.DataFrame) -> bool:
    return bool(causes["failure_rate"].drop("permanent").any())


def _describe_load(result: LoadExplanation, most: int) -> Iterator[str | Table]:
    yield (
        f"Load {result.load} is interrupted {result.failure_rate:.4f} times a year, "
        f"for {result.outage_h:.4f} h in all."
    )
    columns = _ZONE | {"components": ("Components", ",d")} | _FIGURES | _IMPACT
    if _has_other_causes(result.causes):
        yield table_of("Causes", result.causes, _CAUSE | columns)
    yield table_of("Zones", result.zones, columns, "The shares are the impact factors.")
    if (result.layers["layer"] > 1).any():
        note = "A fault in layer n reaches the load only if n − 1 protective devices refuse."
        yield table_of("Zones by layer", result.layers, columns, note)
    for zone in result.zones.index[result.zones["components"] > 0]:
        members = result.components[result.components["zone"] == zone]
        members, note = heaviest(members.drop(columns="zone"), "outage_h", most, "of most hours")
        yield table_of(f"The {zone} zone", members, _COMPONENT | _ZONE | _FIGURES | _IMPACT, note)


def _what_happens(result: FaultExplanation) -> str:
    often, hours = f"{result.failure_rate:.4f} times a year", result.repair_h
    if result.cause == "planned":
        return f"is out for planned work {often}, for {hours:.2f} h each time"
    if result.cause == "temporary":
        return f"has a temporary fault {often}, with supply back after {hours:.3g} h"
    found = f"is found in {result.patrol_h:.2f} h and " if result.patrol_h else "is "
    return f"fails {often}, {found}repaired in {hours:.2f} h"


def _describe_fault(result: FaultExplanation, most: int) -> Iterator[str | Table]:
    yield (
        f"{result.type.capitalize()} {result.fault} {_what_happens(result)}, and costs "
        f"{result.customer_h:,.1f} customer-hours a year."
    )
    if others := result.other_causes:
        flags = " or ".join(f"--cause {cause}" for cause in others)
        yield f"It also has {' and '.join(others)} outages; see them with {flags}."
    if result.cause == "planned":
        yield "Nothing trips, and load is transferred beforehand without an interruption."
    if result.type == "source":
        yield "Nothing trips. Of several ways to lose the source, this is the one of most hours."
    for trip in result.trips.itertuples():
        refused = f"If that refuses (chance {trip.chance:.3g}, layer {trip.layer}), "
        yield f"{refused * (trip.layer > 1)}{trip.device} trips."
    if result.loads.empty:
        yield "No load is interrupted."
    if result.steps.empty:
        return
    loads, steps = (frame.replace({"zone": WAITS_FOR}) for frame in (result.loads, result.steps))
    columns = _WAIT | {"opened": ("Open", ""), "closed": ("Close", ""), "loads": ("Loads", ",d")}
    columns |= {"customers": ("Customers", ",.0f"), "average_mw": ("MW", ".3f")}
    yield table_of("Restoration", steps, columns | {"lowest_voltage_pu": ("Lowest, p.u.", INDEX)})
    if loads.empty:
        return
    names = [
        name if share > 1 - 1e-9 else f"{name} ({share:.1%})"
        for name, share in zip(loads["load"], loads["share"], strict=True)
    ]
    keys = [*_WAIT, *(["limit"] if loads["limit"].notna().any() else [])]
    groups = loads.assign(names=names).groupby(keys, dropna=False, sort=False)["names"]
    waiting = groups.agg(lambda group: listing(group.tolist(), most)).to_frame()
    yield table_of(
        "Who waits", waiting, _WAIT | {"limit": ("Shed for", ""), "names": ("Loads", "")}
    )


def describe_matrix(result: IncidenceMatrix, most: int) -> Iterator[str | Table]:
    """What `placement matrix` prints: the rows of the `most` frequent faults, and the sections."""
    yield f"{result.case.name}, {conditions(result)}"
    yield (
        f"{len(result.faults):,} faults and {len(result.loads):,} loads, "
        f"with {result.zone.nnz:,} entries."
    )
    faults, note = heaviest(result.faults, "failure_rate", most, "most frequent faults")
    entries = result.entries()
    entries = entries[entries["row"].isin(faults.index)]
    names = entries["load"] + entries["chance"].map(lambda chance: "*" * (chance < 1))
    cells = names.groupby([entries["row"], entries["zone"]]).agg(lambda n: listing([*n], _NAMED))
    zones = {"repair": "Wait for repair", "transfer": "Transferred", "isolate": "Back on isolation"}
    others = {"temporary": "Back on reclosing", "planned": "Out for the work"}
    zones |= {zone: head for zone, head in others.items() if (faults["cause"] == zone).any()}
    rows = faults.assign(id=result.fault_labels())
    rows = rows.join(cells.unstack().reindex(columns=list(zones)))
    if len(doubtful := entries["zone"][entries["chance"] < 1]):
        shed = ", or only the share that is shed" * bool((doubtful == "planned").any())
        note = f"{note} * only if a protective device refuses{shed}.".strip()
    columns = {"id": ("Fault", "")} | _RATE | {zone: (head, "") for zone, head in zones.items()}
    yield table_of("Fault incidence", rows, columns, note)
    lost, note = heaviest(result.customer_hours().to_frame(), "customer_h", most, "that cost most")
    yield table_of("Sections", lost, _SECTION | _LOST, note)


def matrix_sheets(result: IncidenceMatrix) -> dict[str, pd.DataFrame]:
    """The sheets of a workbook: every entry, and the full matrices unless they are very large."""
    sheets = {"entries": result.entries().drop(columns="row"), "faults": result.faults}
    if len(result.faults) * len(result.loads) <= 250_000 and len(result.loads) < 10_000:
        for name in ("zone", "hours", "chance"):
            sheets[name] = result.to_frame(name).reset_index(allow_duplicates=True)
    if result.cautions:
        sheets["cautions"] = pd.DataFrame({"caution": result.cautions})
    return sheets


def equivalent_table(result: Equivalent) -> Table:
    """The two equivalents at a device."""
    rows = {
        f"Upward: all behind {result.device}, seen from above": dataclasses.asdict(result.upward),
        "Downward: all the rest, seen from below": dataclasses.asdict(result.downward),
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("side")
    return table_of("Equivalents", frame, {"side": ("Equivalent", "")} | _FIGURES)
