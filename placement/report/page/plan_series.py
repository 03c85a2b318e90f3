"""The report of a table with a plan to each row: a frontier, the service lives, or staging."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from placement.report.figures import costs
from placement.report.page.assumptions import assumptions, cautions
from placement.report.page.document import Document, Part, Picture, Section, Sheet
from placement.report.tables.answer import located_schedule
from placement.report.tables.plan import objective_column, question_table


class _Series(NamedTuple):
    title: str
    label: tuple[str, str]  # the heading and the format of the table's index
    chart: Callable[[pd.DataFrame], Figure] | None


# By the name of the table's index.
_SERIES = {
    "target": _Series("Cost against reliability", ("ASAI target", ".6%"), costs.frontier),
    "life": _Series("Cost against service life", ("Life, years", "d"), costs.cost_by_life),
    "planned": _Series("Stages planned together and in turn", ("Planned", ""), None),
}


def plan_file(table: pd.DataFrame, key: Any) -> str:
    """Where, in a report's folder, the plan of one row is saved."""
    name = re.sub(r"[^\w.]+", "-", f"{table.index.name} {key}")
    return f"plans/{name}.json"


def series_document(table: pd.DataFrame) -> Document:
    """The table and its chart, and the schedule of each plan."""
    title, (heading, spec), chart = _SERIES[table.index.name]
    first, found = table["plan"].iloc[0], table[table["cost"].notna()]
    proven = int((table["status"] == "optimal").sum())
    overview: list[Part] = [question_table("Plans", table, (heading, spec), "")]
    if chart:
        overview.insert(0, Picture(title, partial(chart, table), len(table)))
    sections = [Section("The plans side by side", overview)]
    for key, plan in table["plan"].items():
        name = f"{heading}: {key:{spec}}"
        parts: list[Part] = [*plan.notes, f"This result is saved in {plan_file(table, key)}."]
        if len(plan.schedule):
            schedule = partial(located_schedule, plan, f"Schedule, {key:{spec}}")
            parts += [schedule(), Sheet(schedule(whole=True))]
        elif plan.cost is not None:
            parts.insert(0, "Nothing needs to be installed.")
        sections.append(Section(name, parts))
    of_all = table.attrs.get("cautions", ())
    return Document(
        kind=title,
        name=first.case.name,
        answer=_range(found, heading, spec) if len(found) else "No plan was found.",
        verdict=f"{len(found)} of {len(table)} have a plan, and {proven} are proven optimal.",
        tone="plain" if len(found) else "bad",
        figures=[],
        cautions=list(dict.fromkeys(itertools.chain(of_all, *map(cautions, table["plan"])))),
        sections=[*sections, assumptions(first, first, of_one_plan=False)],
    )


def _range(found: pd.DataFrame, heading: str, spec: str) -> str:
    name, number = objective_column(found["plan"].iloc[0])
    low, high = (
        f"{found['objective'][key]:{number}} ({heading}: {key:{spec}})"
        for key in (found["objective"].idxmin(), found["objective"].idxmax())
    )
    return f"{name}: {low}." if low == high else f"{name}: from {low} to {high}."
