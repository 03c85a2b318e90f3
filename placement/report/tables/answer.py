"""What a plan does and how near it runs to its limits, as tables for the person who signs."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import pandas as pd

from placement.case.checked import checked
from placement.planning.result import Plan, Shortfall
from placement.reliability.indices import HOURS_A_YEAR, asai_of, hours_of
from placement.report.subjects import located_work
from placement.report.tables.table import ASAI, INDEX, MONEY, Table, span, table_of

MINUTES_A_YEAR = HOURS_A_YEAR * 60

_SAIFIS = {"saifi": "Total SAIFI", "sustained_saifi": "Sustained SAIFI"}


def located_schedule(plan: Plan, title: str = "Schedule", whole: bool = False) -> Table:
    """The schedule with each site's place. The `whole` one has what `placement score` reads."""
    names = {"year": "Year", "site": "Site", "feeder": "Feeder", "branch": "On branch"}
    names |= {"bus": "At bus", "install": "Install"}
    columns = {name: (heading, "") for name, heading in names.items()}
    columns |= {"fibre_km": ("New fibre, km", ",.3f"), "investment": ("Investment", MONEY)}
    if whole:
        columns |= {"kind": ("Kind", ""), "terminal": ("Terminal", "")}
    table = table_of(title, located_work(plan), columns)
    return dataclasses.replace(table, totals=("New fibre, km", "Investment"))


def time_margins(plan: Plan) -> pd.DataFrame:
    """The rows of `plan.targets` that limit outage time, in minutes, with `whose` time it is."""
    targets = plan.targets[~plan.targets["index"].isin(_SAIFIS)]
    minutes = {
        name: targets[name].where(targets["index"] != "asai", hours_of(targets[name])) * 60
        for name in ("limit", "value")
    }
    whose = [_whose(*each) or "whole system" for each in targets[["area", "load"]].to_numpy()]
    return targets.assign(**minutes, margin=minutes["limit"] - minutes["value"], whose=whose)


def limit_tables(plan: Plan, whose: str = "") -> Iterator[Table]:
    """The margin to each target on outage time, to each on interruptions, and to each budget."""
    planning = checked(plan.case).study.planning
    assert planning is not None
    if len(times := _worst_of_each(time_margins(plan))):
        columns = {
            "whose": ("For", ""),
            "years": ("Years", ""),
            "asai": ("Least ASAI", ASAI),
            "limit": ("Most outage, min", ",.2f"),
            "value": ("Worst year, min", ",.2f"),
            "margin": ("Margin, min", "+,.2f"),
        }
        times["asai"] = asai_of(times["limit"] / 60)
        note = "Each target is given both as ASAI and as minutes per customer and year."
        yield table_of(f"Targets{whose}", times, columns, note)
    if len(counts := _worst_of_each(plan.targets[plan.targets["index"].isin(_SAIFIS)])):
        columns = {"index": ("Limit on", ""), "years": ("Years", ""), "limit": ("At most", INDEX)}
        columns |= {"value": ("Worst year", INDEX), "margin": ("Margin", "+.4f")}
        yield table_of(f"Interruptions{whose}", counts.replace({"index": _SAIFIS}), columns)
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
    name = (_SAIFIS | {"asai": "ASAI", "saidi": "SAIDI, h"}).get(shortfall.index, "outage hours")
    whose = _whose(shortfall.area, shortfall.load)
    return f"{name} of {whose}" if whose else name, ASAI if shortfall.index == "asai" else INDEX


def _whose(area: str | None, load: str | None) -> str:
    return f"area {area}" if pd.notna(area) else f"load {load}" if pd.notna(load) else ""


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


def _worst_of_each(targets: pd.DataFrame) -> pd.DataFrame:
    """A row for each target and each run of years with one upper limit: that of its worst year."""
    rows = [
        run.loc[run["value"].idxmax()].to_dict() | {"years": span(*run["year"].iloc[[0, -1]])}
        for _, one in targets.groupby("name", sort=False)
        for _, run in one.groupby(one["limit"].diff().ne(0).cumsum())
    ]
    frame = pd.DataFrame(rows, columns=[*targets.columns, "years"])
    return frame.assign(margin=frame["limit"] - frame["value"])
