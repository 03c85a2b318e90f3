"""The loads of a circuit, and their customers."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

from placement.formats.importing.draft import Draft
from placement.formats.opendss.buses import Element, live_nodes


def connected(element: Element) -> bool:
    """Whether an element is enabled, and closed in some phase at each terminal."""
    return element["enabled"] and max(element["open_phases"]) < element["phases"]


def add_loads(draft: Draft, circuit: dict[str, Any], engine_rates: bool) -> None:
    """Each load at the power that the engine solves with, or at its billed energy."""
    loads, idle = [load for load in circuit["loads"] if connected(load)], []
    parts = [] if engine_rates else _further_parts(loads)
    uncounted = set(parts)
    billed = [load["name"] for load in loads if load["billed_kw"]]
    for load in circuit["loads"]:
        factor = circuit["growth"] * (circuit["load_factor"] if load["variable"] else 1)
        factor *= 3 if circuit["one_phase_of_three"] else 1
        mw, mvar = (load[name] * factor / 1000 for name in ("kw", "kvar"))
        average = load["billed_kw"] * factor / 1000 if load["billed_kw"] else mw
        if not connected(load):
            idle.append({"id": load["name"], "average_mw": average})
            continue
        customers = 0 if load["name"] in uncounted else load["customers"]
        row = draft.add_load(load["name"], load["buses"][0], customers, mw, mvar)
        if billed and mw >= 0:
            row |= {"average_mw": average, "peak_mw": max(mw, average)}
    draft.drop_loads(idle, "that is disabled or open")
    factor = circuit["load_factor"] * circuit["growth"]
    scaled = f" times {factor:g}, for loadmult and growth," if factor != 1 else ""
    if len(billed) < len(loads):
        draft.note("Assumed", f"each load's kW{scaled} is its yearly average")
    draft.note("Assumed", "billed energy gives the average load, and cfactor the peak", billed)
    draft.note("Merged", "loads that are further phases of one customer into its count", parts)
    draft.caution(
        "load_shapes",
        "These loads follow shapes, which are not read, so their kW is taken as the yearly average "
        "although it may be the peak",
        "correct average_mw in the loads table",
        [load["name"] for load in loads if load["shaped"] and not load["billed_kw"]],
    )
    if not any(load["counted"] for load in loads):
        draft.caution(
            "customers",
            "The customers are placeholders: no load states numcust, so each counts as one",
            "put the true numbers in the loads table",
        )


def _further_parts(loads: list[Element]) -> list[str]:
    """The loads after the first of each customer that is written phase by phase.

    Such loads state no `numcust`, stand on different phases of one bus, and have names that differ
    only in a last mark for the phase, as in `house_1` and `house_2`, or `634a` and `634b`.
    """
    customers = defaultdict(list)
    for load in loads:
        stem = re.sub(r"(?<=\d)(ab|bc|ca|ac)$|[_.\- ](ab|bc|ca|ac)$|[abc123]$", "", load["name"])
        if load["phases"] == 1 and not load["counted"] and stem:
            customers[load["buses"][0], stem].append(load)
    return [
        load["name"]
        for parts in customers.values()
        if len({tuple(live_nodes(load, 0)) for load in parts}) == len(parts)
        for load in parts[1:]
    ]
