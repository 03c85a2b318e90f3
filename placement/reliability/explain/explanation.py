"""Why a network is unreliable: the causes behind a load or the system, or a fault's effects."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.schema import YEAR
from placement.errors import InputError, listing
from placement.reliability.cautions import warn_of
from placement.reliability.conditions import Conditions, conditions_of
from placement.reliability.explain.causes import (
    LoadExplanation,
    SystemExplanation,
    contributions,
    explain_load,
    explain_system,
)
from placement.reliability.explain.effects import FaultExplanation, explain_fault
from placement.reliability.kernel.faults import find_fault, row_named

_PAIR = ["load", "component", "type", "cause"]
_FIGURES = ["failure_rate", "outage_h"]


class _Plan(Protocol):
    """What is needed of a plan, which this layer cannot import."""

    case: Case
    stages: pd.DataFrame
    years: pd.DataFrame

    def case_in(self, year: int) -> Case:
        """The network as it stands in a year."""


def explain(
    case: Case | _Plan,
    *,
    load: str | None = None,
    fault: str | None = None,
    age: int | None = None,
    year: int | None = None,
    cause: str | None = None,
    strict: bool = False,
) -> LoadExplanation | FaultExplanation | SystemExplanation:
    """The zones of one `load`, the course of one `fault`, or else what costs the system most.

    A fault is the id of a branch or device, or a source's bus. For a branch, `cause` may be
    `"temporary"` or `"planned"`. `age`, `year` and `strict` are those of `evaluate`. Given a plan
    for a case, it explains the network that the plan has built by `year`, by default its last.
    """
    if load is not None and fault is not None:
        raise InputError("both a load and a fault are given; give one of them")
    if isinstance(case, Case) or not hasattr(case, "case_in"):
        conditions = conditions_of(require_case(case), age, year)
    else:
        conditions = _conditions_of_plan(case, age, year)
    network = conditions.network
    if (found := find_fault(network, fault, cause)) is not None:
        return explain_fault(conditions, found, strict)
    if load is not None:
        return explain_load(conditions, row_named(network.case, "loads", "load", load), strict)
    return explain_system(conditions, strict)


def _conditions_of_plan(plan: _Plan, age: int | None, year: int | None) -> Conditions:
    """Those under which a plan has its figures of one year, unless an `age` is given."""
    if plan.years.empty:
        raise InputError(
            f"{plan.case.name}: this result holds no plan to explain; explain the case itself"
        )
    years = plan.years.set_index("year")
    year = int(years.index[-1] if year is None else YEAR.argument("year", year))
    if year not in years.index:
        raise InputError(
            f"year: the plan runs from {years.index[0]} to {years.index[-1]}; name one of those"
        )
    if age is None and "age" in years:
        age = int(years["age"][year])
    conditions = conditions_of(plan.case_in(year), age, year if age is None else None, year)
    return replace(conditions, year=year)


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
    changes["cause"] = changes.pop("cause")
    return changes.sort_values("customer_h_change", kind="stable", ignore_index=True)


def _zones(case: Case, load: str | None, age: int | None, year: int | None) -> pd.DataFrame:
    """One row for each load, component and cause."""
    rows = None if load is None else np.array([row_named(case, "loads", "load", load)])
    causes, doubts = contributions(conditions_of(case, age, year), rows)
    warn_of(doubts)
    pairs = causes.groupby(_PAIR)
    zones = pairs[_FIGURES].sum().join(pairs[["zone", "layer"]].first())
    several = causes[causes.duplicated(_PAIR, keep=False)].groupby(_PAIR)["zone"]
    if several.ngroups:
        zones.update(several.agg("+".join))
    return zones
