"""A plan's business case as tables: what is paid, what changes, and what each purchase brings."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.case.equipment import ITEMS
from placement.planning.business_case import BeforeAndAfter, longest_out, purchases
from placement.planning.result import Plan
from placement.report.subjects import stage_years
from placement.report.tables.table import MONEY, Table, counted, span, table_of

FIBRE = "fibre"

_MOST_PERIODS = 5
_PAID = {"new_equipment": "New equipment", "renewals": "Renewals", "upkeep": "Upkeep"}
_INDICES = {
    "saidi_min": ("SAIDI, min", ",.1f"),
    "saifi": ("Total SAIFI", ".3f"),
    "sustained_saifi": ("Sustained SAIFI", ".3f"),
    "ens_mwh": ("ENS, MWh", ",.2f"),
}


def item_label(item: str) -> str:
    """What an item of equipment, or fibre, is called."""
    return ITEMS[item].label if item in ITEMS else item


def in_words(items: pd.Series) -> str:
    """How many there are of each item, such as `2 breakers, 1 fault indicator, fibre`."""
    counts = items.value_counts()
    words = [counted(counts[item], ITEMS[item].label) for item in ITEMS if item in counts]
    return ", ".join(words + [FIBRE] * (FIBRE in counts))


def money_format(largest: float) -> str:
    """The format of a table's sums: without cents, unless all of them are small."""
    return ",.0f" if largest >= 1000 else MONEY


def _in_currency(plan: Plan) -> str:
    currency = checked(plan.case).study.costs.currency
    return f"In {currency}, undiscounted." if currency else "Undiscounted."


def payments_table(plan: Plan) -> Table:
    """What is paid in the years of each stage. The last stages of many share a row."""
    periods = stage_years(plan)
    if len(periods) > _MOST_PERIODS:
        periods[_MOST_PERIODS - 1 :] = [(periods[_MOST_PERIODS - 1][0], periods[-1][1])]
    flow, bought, rows = plan.cash_flow.set_index("year"), purchases(plan), []
    for first, last in periods:
        paid = flow.loc[first:last].sum()
        work = in_words(bought["item"][bought["year"].between(first, last)]) or "nothing"
        if km := plan.stages["fibre_km"][plan.stages["year"].between(first, last)].sum():
            work += f", {km:,.1f} km of fibre"
        rows.append(
            {"Years": span(first, last), "Install": work}
            | {heading: paid[name] for name, heading in _PAID.items()}
            | {"In all": paid[list(_PAID)].sum()}
            | {"Doing nothing": paid["renewals_if_nothing"] + paid["upkeep_if_nothing"]}
        )
    frame = pd.DataFrame(rows)
    frame = frame if frame["Upkeep"].any() else frame.drop(columns="Upkeep")
    sums = tuple(frame.columns[2:])
    note = (
        f"{_in_currency(plan)} New equipment is paid in the first year of its stage. Renewals "
        f"include today's equipment; a switch serves {counted(plan.service_life or 0, 'year')}."
    )
    formats = dict.fromkeys(sums, money_format(frame["In all"].max()))
    return Table("Payments by stage", frame, formats, note, sums)


def cash_flow_table(plan: Plan) -> Table:
    """The payments of each year, beside those of doing nothing."""
    flow, names = plan.cash_flow, _PAID | {"outage_cost": "Outages"}
    names |= {f"{name}_if_nothing": f"{heading}, doing nothing" for name, heading in names.items()}
    unused = [
        name for name in ("upkeep", "outage_cost") if not flow.filter(like=name).any(axis=None)
    ]
    used = [n for n in names if n in flow and n.removesuffix("_if_nothing") not in unused]
    idle = [name for name in used if name.endswith("_if_nothing")]
    more = flow[used].drop(columns=idle).sum(axis=1) - flow[idle].sum(axis=1)
    spec = money_format(flow[used].max(axis=None))
    columns = {name: (names[name], spec) for name in used} | {"more": ("The plan adds", spec)}
    frame = flow.assign(more=more.round(6) + 0.0)
    table = table_of("Cash flow", frame, {"year": ("Year", "")} | columns, _in_currency(plan))
    return dataclasses.replace(table, totals=tuple(table.formats))


def renewals_table(plan: Plan) -> Table:
    """Every renewal under the plan."""
    renewals = plan.renewals.assign(item=plan.renewals["item"].map(item_label))
    columns = {"year": ("Year", ""), "site": ("Site", ""), "item": ("Item", "")}
    table = table_of("Renewals", renewals, columns | {"price": ("Price", MONEY)})
    return dataclasses.replace(table, totals=("Price",), note=_in_currency(plan))


def quantities_table(plan: Plan) -> Table:
    """The bill of quantities: a row for each stage, item and unit price."""
    counts = purchases(plan).groupby(["year", "item", "price"]).size()
    rows = [(year, item, count, "each", price) for (year, item, price), count in counts.items()]
    per_km = checked(plan.case).study.costs.fibre_per_km
    stages = plan.stages[plan.stages["fibre_km"] > 0]
    rows += [(each.year, FIBRE, each.fibre_km, "km", per_km) for each in stages.itertuples()]
    rows.sort(key=lambda row: (row[0], [*ITEMS, FIBRE].index(row[1])))
    frame = pd.DataFrame(rows, columns=["Year", "Item", "Quantity", "Unit", "Unit price"])
    frame["Item"] = frame["Item"].map(item_label)
    frame["Amount"] = frame["Quantity"] * frame["Unit price"]
    formats = {"Quantity": ",g", "Unit price": MONEY, "Amount": MONEY}
    return Table("Bill of quantities", frame, formats, _in_currency(plan), ("Amount",))


def system_change_table(change: BeforeAndAfter) -> Table:
    """The system's indices, and the outage time of its worst-served customers."""
    system, worst = change.system.iloc[0], change.worst_served.iloc[0]
    rows = [
        {f"In {change.year}": name}
        | {heading: system[f"{index}_{side}"] for index, (heading, _) in _INDICES.items()}
        | {"Worst served, min": worst[f"saidi_min_{side}"]}
        for side, name in (("before", "Doing nothing"), ("after", "With the plan"))
    ]
    note = (
        "SAIDI is the time without supply and SAIFI the interruptions, per customer and year; "
        "sustained SAIFI leaves out the momentary ones. ENS "
        "is energy not supplied. The worst served are the tenth of customers now out longest."
    )
    formats = dict(_INDICES.values()) | {"Worst served, min": ",.1f"}
    return Table("Before and after", pd.DataFrame(rows), formats, note)


def group_change_table(frame: pd.DataFrame, group: str, year: int, most: int | None) -> Table:
    """The indices of each feeder or area, or of the `most` that gain the most."""
    note = f"In {year}. Before is doing nothing, and after is with the plan."
    if most is not None and len(frame) > most:
        gain = (frame["saidi_min_before"] - frame["saidi_min_after"]) * frame["customers"]
        note += f" The {most} that gain the most, of {len(frame):,}; the workbook has all."
        frame = frame.loc[gain.nlargest(most).index]
    columns = {"id": (group.capitalize(), ""), "customers": ("Customers", ",d")}
    for index, (heading, spec) in _INDICES.items():
        columns |= {f"{index}_{side}": (f"{heading}, {side}", spec) for side in ("before", "after")}
    return table_of(f"By {group}", frame, columns, note)


def load_change_table(change: BeforeAndAfter, whole: bool, with_work: bool) -> Table:
    """The outage time and interruptions of every load, or of those that are out longest."""
    loads = change.loads if whole else longest_out(change, 5 if with_work else 10)
    sides = {"before": ", before", "after": ", after"} if with_work else {"before": ""}
    loads = loads.assign(**{side: loads[f"outage_h_{side}"] * 60 for side in sides})
    columns = {"id": ("Load", ""), "feeder": ("Feeder", ""), "customers": ("Customers", ",d")}
    columns |= {side: (f"Outage, min{word}", ",.1f") for side, word in sides.items()}
    columns |= {f"failure_rate_{side}": (f"Interruptions{w}", ".3f") for side, w in sides.items()}
    note = f"In {change.year}{', with nothing installed' * (not with_work)}."
    if whole:
        return table_of("Loads", loads, columns, note)
    return table_of(
        "The worst-served loads", loads, columns, f"{note} The workbook has every load."
    )


def benefits_table(plan: Plan, title: str, most: int | None, remarks: bool = True) -> Table:
    """What each site's work brings, the largest saving of outage time first."""
    benefits = plan.benefits.sort_values("saidi_h", ascending=False, kind="stable")
    work = plan.schedule["install"] + " " + plan.schedule["year"].astype(str)
    frame = benefits.assign(
        work=benefits["site"].map(work.groupby(plan.schedule["site"]).agg(", ".join)),
        minutes=benefits["saidi_h"] * 60,
        missed_year=benefits["missed_year"].astype(object),
    )
    cheapest = np.nan_to_num(frame["cost_per_customer_minute"].abs().min(), nan=1)
    columns = {
        "site": ("Site", ""),
        "feeder": ("Feeder", ""),
        "work": ("Install", ""),
        "investment": ("Costs", money_format(frame["investment"].max())),
        "minutes": ("SAIDI saved, min", ",.2f"),
        "customers": ("Customers who gain", ",d"),
        "cost_per_customer_minute": ("Cost per customer-min", ",.2f" if cheapest > 0.1 else ",.4f"),
        "missed_year": ("Needed from", "d"),
    }
    if plan.status == "misses_limits":  # then it is missed with the site as well
        del columns["missed_year"]
    if remarks and frame["replaced"].notna().any():
        columns["replaced"] = ("Remark", "")
    note = (
        f"Each row compares the plan with the same plan less that site, in "
        f"{plan.years['year'].iloc[-1]}. The rows do not add up, since items help each other."
    )
    if "missed_year" in columns:
        note += " A site is needed from the first year that would miss a limit without it."
    if most is not None and len(frame) > most:
        frame, note = frame.head(most), f"The {most} of {len(frame):,} that save most. {note}"
    return table_of(title, frame, columns, note)
