"""Why a network is unreliable: the causes behind a load or the system, or a fault's effects."""

from __future__ import annotations

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.errors import InputError, listing
from placement.reliability.conditions import rate_factors
from placement.reliability.explain.causes import (
    LoadExplanation,
    SystemExplanation,
    causes_of,
    explain_load,
    explain_system,
)
from placement.reliability.explain.effects import FaultExplanation, explain_fault
from placement.reliability.kernel.faults import find_fault, row_named
from placement.reliability.kernel.network import network_of

_PAIR = ["load", "component", "type"]
_FIGURES = ["failure_rate", "outage_h"]


def explain(
    case: Case,
    *,
    load: str | None = None,
    fault: str | None = None,
    age: int | None = None,
    year: int | None = None,
) -> LoadExplanation | FaultExplanation | SystemExplanation:
    """The zones of one `load`, the course of one `fault`, or else what costs the system most.

    A fault is the id of a branch or device, or a source's bus. `age` and `year` are those of
    `evaluate`.
    """
    network = network_of(require_case(case))
    if load is not None and fault is not None:
        raise InputError("both a load and a fault are given; give one of them")
    factors = rate_factors(network, age, year)
    if load is not None:
        return explain_load(network, factors, row_named(case, "loads", "load", load), age, year)
    if fault is not None:
        return explain_fault(network, factors, find_fault(network, fault), age, year)
    return explain_system(network, factors, age, year)


def zone_changes(
    before: Case,
    after: Case,
    *,
    load: str | None = None,
    age: int | None = None,
    year: int | None = None,
) -> pd.DataFrame:
    """The components that changed zone or layer between two layouts, for each load or for one.

    A row gives both zones and layers, and the change in the load's failure rate, outage hours and
    customer-hours; the greatest gain comes first. A component that does not reach the load is
    `untouched`, in layer 0. One that has the load in several zones shows them joined by `+`.
    """
    customers = [
        checked(require_case(case)).loads.set_index("id")["customers"] for case in (before, after)
    ]
    if load is None and len(odd := customers[0].index.symmetric_difference(customers[1].index)):
        raise InputError(
            f"loads {listing(odd.tolist())} are in only one of the two cases; compare layouts of "
            "one network, or name a `load` that both have"
        )
    old, new = (_zones(case, load, age, year) for case in (before, after))
    old, new = old.align(new)
    changes = pd.DataFrame(index=old.index)
    for column, blank in (("zone", "untouched"), ("layer", 0)):
        for name, side in (("before", old), ("after", new)):
            changes[f"{column}_{name}"] = side[column].fillna(blank).astype(type(blank))
    for column in _FIGURES:
        changes[f"{column}_change"] = new[column].fillna(0) - old[column].fillna(0)
    moved = (old["zone"] != new["zone"]) | (old["layer"] != new["layer"])
    changes = changes[moved].reset_index()
    changes["customer_h_change"] = changes["outage_h_change"] * changes["load"].map(customers[1])
    return changes.sort_values("customer_h_change", kind="stable", ignore_index=True)


def _zones(case: Case, load: str | None, age: int | None, year: int | None) -> pd.DataFrame:
    """One row for each load and component."""
    network = network_of(case)
    rows = None if load is None else np.array([row_named(case, "loads", "load", load)])
    causes = causes_of(network, rate_factors(network, age, year), rows)
    pairs = causes.groupby(_PAIR)
    zones = pairs[_FIGURES].sum().join(pairs[["zone", "layer"]].first())
    several = causes[causes.duplicated(_PAIR, keep=False)].groupby(_PAIR)["zone"]
    if several.ngroups:
        zones.update(several.agg("+".join))
    return zones
