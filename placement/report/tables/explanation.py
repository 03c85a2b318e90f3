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
        yield f"Faults cost {result.customer_h:,.1f} customer-hours a year."
        for title, frame, columns in (
            ("Components", result.components, _COMPONENT | _SECTION),
            ("Sections", result.sections, _SECTION),
        ):
            frame, note = heaviest(frame, "customer_h", most, "that cost the most")
            yield table_of(title, frame, columns | _COST, note)


def _describe_load(result: LoadExplanation, most: int) -> Iterator[str | Table]:
    yield (
        f"Load {result.load} is interrupted {result.failure_rate:.4f} times a year, "
        f"for {result.outage_h:.4f} h in all."
    )
    columns = _ZONE | {"components": ("Components", ",d")} | _FIGURES | _IMPACT
    yield table_of("Zones", result.zones, columns, "The shares are the impact factors.")
    if (result.layers["layer"] > 1).any():
        note = "A fault in layer n reaches the load only if n − 1 protective devices refuse."
        yield table_of("Zones by layer", result.layers, columns, note)
    for zone in result.zones.index[result.zones["components"] > 0]:
        members = result.components[result.components["zone"] == zone]
        members, note = heaviest(members.drop(columns="zone"), "outage_h", most, "of most hours")
        yield table_of(f"The {zone} zone", members, _COMPONENT | _ZONE | _FIGURES | _IMPACT, note)


def _describe_fault(result: FaultExplanation, most: int) -> Iterator[str | Table]:
    found = f"is found in {result.patrol_h:.2f} h and " if result.patrol_h else "is "
    yield (
        f"{result.type.capitalize()} {result.fault} fails {result.failure_rate:.4f} times a year, "
        f"{found}repaired in {result.repair_h:.2f} h, and costs {result.customer_h:,.1f} "
        "customer-hours a year."
    )
    if result.type == "source":
        yield "Nothing trips. Of several ways to lose the source, this is the one of most hours."
    for trip in result.trips.itertuples():
        refused = f"If that refuses (chance {trip.chance:.3g}, layer {trip.layer}), "
        yield f"{refused * (trip.layer > 1)}{trip.device} trips."
    if result.loads.empty:
        yield "No load is interrupted."
        return
    loads, steps = (frame.replace({"zone": WAITS_FOR}) for frame in (result.loads, result.steps))
    columns = _WAIT | {"opened": ("Open", ""), "closed": ("Close", ""), "loads": ("Loads", ",d")}
    columns |= {"customers": ("Customers", ",.0f"), "average_mw": ("MW", ".3f")}
    yield table_of("Restoration", steps, columns | {"lowest_voltage_pu": ("Lowest, p.u.", INDEX)})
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
    rows = faults.join(cells.unstack().reindex(columns=list(zones)))
    if (entries["chance"] < 1).any():
        note = f"{note} * only if a protective device refuses.".strip()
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
    return sheets


def equivalent_table(result: Equivalent) -> Table:
    """The two equivalents at a device."""
    rows = {
        f"Upward: all behind {result.device}, seen from above": dataclasses.asdict(result.upward),
        "Downward: all the rest, seen from below": dataclasses.asdict(result.downward),
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("side")
    return table_of("Equivalents", frame, {"side": ("Equivalent", "")} | _FIGURES)
