"""What a result rests on: the network's data, the study's settings and the run that made it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS, NONE, PROTECTIVE, price_column
from placement.case.fields import Field, fields_of
from placement.case.study import Curve
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.reliability.kernel.faults import failures
from placement.reliability.kernel.network import (
    BRANCH,
    DEVICE,
    PERMANENT,
    PLANNED,
    SOURCE,
    TEMPORARY,
    network_of,
)
from placement.reliability.transfer_limits import limits_on
from placement.reliability.upstream import upstream_supply
from placement.report.page.document import Part, Section, Sheet
from placement.report.provenance import provenance
from placement.report.saved.result_file import Result, version_of
from placement.report.subjects import leading_plan
from placement.report.tables.table import Table, counted
from placement.report.tables.upstream import describe_upstream

_RULES = {
    "calendar": "each component ages from the year in which it was installed",
    "life_cycle": "each stage must meet its target at every age of the service life",
    "route": "along the branches from the source, each branch paid for once",
    "nearest": "from the source or the nearest terminal that is linked already",
    "cost": "the present cost",
    "saidi": "the mean SAIDI",
    "ens": "the mean energy not supplied",
    "investment": "the present value of the investment",
}
_SHARES = ("discount_rate", "upkeep", "load_growth")
_TERMS = {
    "ASAI": "the share of the year in which the average customer has supply",
    "SAIDI": "time without supply, per customer and year",
    "SAIFI": "interruptions per customer and year; total SAIFI counts every one",
    "Sustained SAIFI": "SAIFI without the momentary interruptions, as in IEEE 1366",
    "ENS": "energy not supplied in a year",
    "Fault indicator": "a one-remote terminal: it shows on which side a fault lies, and no more",
    "Recloser": "a breaker that closes again by itself after a temporary fault",
    "Tie": "a normally open switch, through which another feeder can take over load",
    "Two-remote": "a terminal that shows the control room on which side a fault lies",
    "Three-remote": "a terminal that also lets the control room operate the switch; it needs fibre",
}
_OF_A_PLAN = {
    "Doing nothing": "keeping today's equipment, and renewing it at the same service life",
    "Present cost": "the discounted yearly cost of all equipment in service, and of priced outages",
    "Added cost": "the present cost above that of today's equipment at its cheapest service life",
    "Added gap": "the most that a better plan could save, as a share of the added cost",
}
_OF_AN_EVALUATION = {
    "System hours": "a load's ENS over the average load of the whole network",
    "CAIDI": "the mean length of an interruption",
    "MAIFI": "the momentary part of SAIFI",
}


def cautions(result: Evaluation | Plan | Comparison) -> list[str]:
    """What a reader must know of the data before trusting the answer."""
    shown = result if isinstance(result, Evaluation) else leading_plan(result)
    return list(dict.fromkeys([*shown.cautions, *provenance(result.case)]))


def assumptions(result: Result, plan: Plan | None = None, of_one_plan: bool = True) -> Section:
    """The last section of a report. The failure data include what its one `plan` installs."""
    case = built = result.case
    if plan is not None and plan.cost is not None and of_one_plan:
        built = plan.case_in(plan.years["year"].max())
    parts: list[Part] = [_network(case), _model(result), _failure_data(built, built is not case)]
    if (network_of(case).grid.faults["origin"] == SOURCE).any():
        upstream = list(describe_upstream(upstream_supply(case)))[1:]
        parts += [p for p in upstream if isinstance(p, str) and checked(case).study.upstream]
        parts.append(next(part for part in upstream if isinstance(part, Table)))
    parts += _settings(case, plan is not None, of_one_plan)
    if plan is not None:
        parts += _own_prices(case)
    if case.notes:
        parts.append(Table("Notes on the data", pd.DataFrame({"Note": case.notes})))
    return Section("Assumptions", [*parts, _run(result), _terms(plan is not None)])


def _network(case: Case) -> str:
    branches, devices, loads = (
        checked(case).filled[name] for name in ("branches", "devices", "loads")
    )
    there = devices[devices["kind"] != NONE]
    return (
        f"The network has {counted(len(checked(case).filled['sources']), 'source')}, "
        f"{branches['length_km'].sum():,.1f} km of branches and {counted(len(there), 'device')} "
        f"({there['normally_open'].sum():,} normally open). It supplies "
        f"{counted(int(loads['customers'].sum()), 'customer')} at {counted(len(loads), 'load')}, "
        f"with {loads['average_mw'].sum():,.2f} MW on average."
    )


def _model(result: Result) -> str:
    case = result.case
    overlapping = isinstance(result, Evaluation) and result.without_second_order is not None
    sources_fail = (network_of(case).grid.faults["origin"] == SOURCE).any()
    sentences = [
        "The indices are yearly averages, and count every interruption, however short.",
        "A second fault during a transfer is counted."
        if overlapping
        else "Faults are taken one at a time.",
        "Outages of the supply above the feeders are counted."
        if sources_fail
        else "The supply above the feeders never fails.",
        "Transfers keep within the limits on voltage and loading."
        if limits_on(case)
        else "A tie can carry any load.",
    ]
    return " ".join(sentences)


def _failure_data(case: Case, with_plan: bool) -> Table:
    network = network_of(case)
    faults = failures(network, network.layout)
    rows = []
    for origin, name in ((BRANCH, "branches"), (DEVICE, "devices")):
        every, table = faults[faults["origin"] == origin], checked(case).filled[name]
        own = every[every["cause"] == PERMANENT]
        rate = pd.Series(own["rate"], own["row"]).reindex(table.index, fill_value=0.0)
        hours = rate * pd.Series(own["repair_h"], own["row"]).reindex(table.index, fill_value=0.0)
        for kind, of_kind in table[table["kind"] != NONE].groupby("kind"):
            total, protects = rate[of_kind.index].sum(), kind in PROTECTIVE
            km = of_kind["length_km"].sum() if origin == BRANCH else 0
            rows.append(
                {
                    "Kind": kind,
                    "Number": len(of_kind),
                    "Length, km": km or None,
                    "Rate per km": total / km if km else None,
                    "Rate of each": None if km else total / len(of_kind),
                    "Mean repair, h": hours[of_kind.index].sum() / total if total else None,
                    "Refusal": of_kind["refusal"].mean() if origin == DEVICE and protects else None,
                    "Temporary faults": _rate_of(every, TEMPORARY, of_kind.index),
                    "Planned outages": _rate_of(every, PLANNED, of_kind.index),
                    "Ageing": ", ".join(of_kind["ageing"].dropna().unique()) or None,
                }
            )
    frame = pd.DataFrame(rows).dropna(axis=1, how="all")
    specs = (",d", ",.2f", ",.4f", ",.4f", ",.2f", ".1%", ",.3f", ",.3f")
    note = f"Mean failures a year, before ageing{', with all that the plan installs' * with_plan}."
    if (faults["cause"] != PERMANENT).any():
        note += " Temporary faults and planned outages are a year's total for the kind."
    return Table("Failure data", frame, dict(zip(list(rows[0])[1:], specs, strict=False)), note)


def _rate_of(faults: np.ndarray, cause: int, rows: pd.Index) -> float | None:
    """The yearly outages of one cause on some rows of a table, or None if there are none."""
    return faults["rate"][(faults["cause"] == cause) & np.isin(faults["row"], rows)].sum() or None


def _own_prices(case: Case) -> Iterator[str]:
    written = checked(case).written
    sites = written["devices"].frame[[price_column(item) for item in ITEMS]].notna().any(axis=1)
    loads = written["loads"].frame[["outage_per_mwh", "interruption_per_mw"]].notna().any(axis=1)
    own = [counted(int(n.sum()), what) for n, what in ((sites, "site"), (loads, "load")) if n.any()]
    if own:
        yield f"The case's tables give their own prices for {' and '.join(own)}."


def _settings(case: Case, priced: bool, of_one_plan: bool) -> Iterator[Part]:
    study = checked(case).study
    sections: dict[str, Any] = {"Operation": study.operation}
    if limits_on(case):
        sections["Transfer limits"] = study.limits
    if priced:
        sections["Prices"] = study.costs
    if priced and of_one_plan:
        sections["Planning"] = study.planning
    for title, section in sections.items():
        shown, numbers = [], []
        for name, field in fields_of(section).items():
            value, meaning = getattr(section, name), _meaning(name, field.meaning)
            if value not in (None, "") and name != "enabled" and field.since <= study.format:
                text, is_number = _setting(name, value, field), isinstance(value, int | float)
                shown.append((meaning, text))
                numbers.append((meaning, value, field.unit) if is_number else (meaning, text, ""))
        yield Table(title, pd.DataFrame(shown, columns=["Setting", "Value"], dtype=object))
        frame = pd.DataFrame(numbers, columns=["Setting", "Value", "Unit"], dtype=object)
        yield Sheet(Table(title, frame))
    if study.ageing:
        curves = [(name, _curve(curve)) for name, curve in study.ageing.items()]
        yield Table("Ageing", pd.DataFrame(curves, columns=["Curve", "Failure rate"]))


def _meaning(name: str, meaning: str) -> str:
    """A setting's meaning, without the hints for whoever types it."""
    plain = {"discount_rate": "discount rate", "currency": "currency"}
    meaning = (plain | {"load_growth": "yearly growth of every load"}).get(name, meaning)
    return meaning[0].upper() + meaning[1:].partition(" (")[0]


def _setting(name: str, value: Any, field: Field) -> str:
    if name in _SHARES:
        return f"{value * 100:g}%"
    return _RULES.get(value, value) if field.choices else _value(value, field.unit)


def _value(value: Any, unit: str = "") -> str:
    if isinstance(value, tuple):
        return f"{', '.join(map(_value, value))} {unit}".rstrip()
    if isinstance(value, float):
        value = f"{value:,.2f}".removesuffix(".00") if value >= 1000 else f"{value:.4g}"
    return f"{value} {unit}".rstrip()


def _curve(curve: Curve) -> str:
    if curve.factors:
        return f"times {_value(curve.factors)} by year of life; the last holds on"
    phases = []
    if curve.wear_in_until:
        phases.append(f"wear-in until age {curve.wear_in_until:g} (shape {curve.wear_in_shape:g})")
    if curve.wear_out_from is not None:
        phases.append(f"wear-out from age {curve.wear_out_from:g} (shape {curve.wear_out_shape:g})")
    return ", ".join(phases) or "constant"


def _terms(planned: bool) -> Table:
    terms = _TERMS | (_OF_A_PLAN if planned else _OF_AN_EVALUATION)
    return Table("Terms", pd.DataFrame(sorted(terms.items()), columns=["Term", "Meaning"]))


def _run(result: Result) -> Table:
    version = {"Program": f"switch-placement {version_of(result)}"}
    if isinstance(result, Evaluation):
        return Table("How it was computed", pd.DataFrame([version]))
    rows = [
        {"Method": each.method}
        | version
        | {"Solver": each.solver, "Seed": each.seed, "Time limit, s": each.time_limit_s}
        | {"Time, s": each.seconds}
        for each in (result if isinstance(result, Comparison) else [result])
    ]
    frame = pd.DataFrame(rows, dtype=object)
    return Table(
        "How it was computed", frame, {"Seed": "d", "Time limit, s": "g", "Time, s": ".1f"}
    )
