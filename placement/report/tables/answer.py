"""What a plan does and how near it runs to its limits, as tables for the person who signs."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import pandas as pd

from placement.case.checked import checked
from placement.planning.result import Plan, Shortfall
from placement.reliability.indices import HOURS_A_YEAR
from placement.report.tables.plan import schedule_table
from placement.report.tables.table import ASAI, INDEX, MONEY, Table, table_of

MARGIN = "+.5%"
MINUTES_A_YEAR = HOURS_A_YEAR * 60


def span(first: int, last: int) -> str:
    """A run of years."""
    return str(first) if first == last else f"{first}–{last}"


def counted(count: int, thing: str) -> str:
    """A number of things."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def stages_table(plan: Plan) -> Table:
    """What each stage buys, in sum."""
    bought = plan.schedule.assign(item=plan.schedule["install"].str.split(" and ")).explode("item")
    work = {
        year: ", ".join(counted(n, item) for item, n in items.value_counts().sort_index().items())
        for year, items in bought.groupby("year")["item"]
    }
    stages = plan.stages.assign(work=[work.get(year, "nothing") for year in plan.stages["year"]])
    columns = {
        "year": ("Year", ""),
        "work": ("Install", ""),
        "fibre_km": ("New fibre, km", ",.3f"),
        "investment": ("Investment", MONEY),
    }
    return table_of("Stages", stages, columns)


def located_schedule(plan: Plan) -> Table:
    """The schedule, with the branch and bus of each site."""
    table = schedule_table(plan)
    sites = checked(plan.case).devices.set_index("id").loc[plan.schedule["site"]]
    frame = table.frame.copy()
    frame.insert(2, "On branch", sites["branch"].to_numpy())
    frame.insert(3, "At bus", sites["bus"].to_numpy())
    return dataclasses.replace(table, frame=frame, note="")


def schedule_sheet(plan: Plan, title: str = "Schedule") -> Table:
    """The located schedule, with the columns that `placement score` reads back."""
    table = located_schedule(plan)
    more = {name.capitalize(): plan.schedule[name].to_numpy() for name in ("kind", "terminal")}
    return dataclasses.replace(table, title=title, frame=table.frame.assign(**more))


def limit_tables(plan: Plan, whose: str = "") -> Iterator[Table]:
    """The margin to each ASAI target, to each other limit on reliability, and to each budget."""
    planning = checked(plan.case).study.planning
    assert planning is not None
    if len(targets := _worst_of_each(plan.years, "asai", "target", lowest=True)):
        targets["margin"] = targets["worst"] - targets["limit"]
        columns = {
            "years": ("Years", ""),
            "limit": ("ASAI target", ASAI),
            "worst": ("Lowest ASAI", ASAI),
            "margin": ("Margin", MARGIN),
            "minutes": ("Margin, minutes", "+,.2f"),
        }
        targets["minutes"] = targets["margin"] * MINUTES_A_YEAR
        note = "The margin in minutes is the outage time to spare, per customer and year."
        yield table_of(f"Targets{whose}", targets, columns, note)
    others = []
    if planning.saifi:
        others.append(_worst_of_each(plan.years, "saifi", "saifi_limit").assign(what="SAIFI"))
    for load, cap in planning.outage_h.items():
        worst = _worst_of_each(plan.years.assign(cap=cap), f"outage_h {load}", "cap")
        others.append(worst.assign(what=f"Outage of {load}, h"))
    if others:
        frame = pd.concat(others).eval("margin = limit - worst")
        columns = {"what": ("Limit on", ""), "years": ("Years", ""), "limit": ("At most", INDEX)}
        columns |= {"worst": ("Highest", INDEX), "margin": ("Margin", "+.4f")}
        yield table_of(f"Other limits{whose}", frame, columns)
    spent = plan.stages.set_index("year")["investment"]
    budgets = [(str(year), cap, spent[year]) for year, cap in planning.stage_budget.items()]
    if planning.budget is not None:
        budgets.append(("All stages", planning.budget, spent.sum()))
    if budgets:
        frame = pd.DataFrame(budgets, columns=["Stage", "Budget", "Investment"])
        frame["Margin"] = (frame["Budget"] - frame["Investment"]).round(6) + 0.0
        yield Table("Budgets", frame, {"Budget": MONEY, "Investment": MONEY, "Margin": "+,.2f"})


def shortfall_name(shortfall: Shortfall) -> tuple[str, str]:
    """What the limit that is out of reach applies to, and the format of its figures."""
    names = {"asai": ("ASAI", ASAI), "saifi": ("SAIFI", INDEX)}
    return names.get(shortfall.index, (f"Outage hours of {shortfall.load}", INDEX))


def equipment_tables(plan: Plan) -> Iterator[Table]:
    """Every site after each stage, and the branches that carry fibre."""
    names = {"year": "Stage", "id": "Site", "kind": "Kind", "terminal": "Terminal"}
    columns = {name: (heading, "") for name, heading in names.items()}
    yield table_of(
        "Sites by stage", plan.devices, columns, "Every site as it stands after a stage."
    )
    if len(plan.fibre):
        laid = plan.fibre["year"].astype(object).where(~plan.fibre["existing"], "there today")
        columns = {"branch": ("Branch", ""), "year": ("Laid", "")}
        yield table_of("Fibre", plan.fibre.assign(year=laid), columns)


def lives_table(plan: Plan) -> Table:
    """The plan's own schedule at each allowed service life."""
    lives = plan.lives.assign(met=plan.lives["meets_limits"].map({True: "yes", False: "no"}))
    columns = {"service_life": ("Life, years", "d"), "cost": ("Cost", MONEY)}
    note = "This plan's own schedule at each allowed life. It is not planned anew for each."
    return table_of("Service lives", lives, columns | {"met": ("Meets the limits", "")}, note)


def _worst_of_each(
    years: pd.DataFrame, index: str, limit: str, lowest: bool = False
) -> pd.DataFrame:
    """A row for each run of years with one limit."""
    held = years[years[limit].notna()]
    rows = [
        (
            span(*run["year"].iloc[[0, -1]]),
            run[limit].iloc[0],
            run[index].agg("min" if lowest else "max"),
        )
        for _, run in held.groupby(held[limit].diff().ne(0).cumsum())
    ]
    return pd.DataFrame(rows, columns=["years", "limit", "worst"])
