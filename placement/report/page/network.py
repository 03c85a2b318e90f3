"""The sections of a report that draw the network."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.figures.network.one_line import MOST_SITES_NAMED, one_line
from placement.report.figures.network.outage_map import outage_map
from placement.report.page.document import Map, Section
from placement.report.subjects import change_in, stage_years
from placement.report.tables.table import counted

_MOST_BRANCHES_DRAWN = 30_000
_MOST_LOADS_STEPPED = 5_000  # with more, only the last year is drawn, to keep the page small
_TITLE, _DIAGRAM = "The network", "One-line diagram"


def evaluation_map(result: Evaluation) -> Section:
    """The network, with its loads shaded."""
    if too_large := _too_large(result.case):
        return too_large
    drawing = one_line(result.case, outage_h=result.loads["outage_h"].to_numpy())
    caption = "Loads are shaded by their outage time in a year; the weakest are named in bold."
    return Section(_TITLE, [Map(_DIAGRAM, drawing, caption)])


def plan_maps(plan: Plan) -> Iterator[Section]:
    """Where a plan's work is, and where the outage time is without it and with it."""
    if too_large := _too_large(plan.case):
        yield too_large
        return
    if plan.schedule.empty:
        change = change_in(plan)
        year, hours = change.year, change.loads["outage_h_before"].to_numpy()
        drawing = one_line(plan.case, outage_h=hours)
        caption = f"The network as it stands. Loads are shaded by their outage time in {year}."
        yield Section(_TITLE, [Map(_DIAGRAM, drawing, caption)])
        return
    caption = "A line has the colour of its feeder, and new equipment that of its year."
    if plan.schedule["site"].nunique() > MOST_SITES_NAMED:
        caption += " The sites are too many to name at this scale; the schedule gives their places."
    elif plan.schedule["site"].duplicated().any():
        caption += " A site with work in several stages is named in the colour of the last."
    drawing = one_line(plan.case, plan, about_sites=_benefits_in_words(plan))
    yield Section(_TITLE, [Map(_DIAGRAM, drawing, caption)])
    stages = stage_years(plan)[-1 if len(checked(plan.case).loads) > _MOST_LOADS_STEPPED else 0 :]
    years = [change_in(plan, last) for _, last in stages]
    caption = (
        "Each disc is a load: its area stands for its customers, and its colour for their minutes "
        f"without supply in {years[-1].year}."
    )
    drawing = outage_map(plan.case, years)
    yield Section("Where the outage time is", [Map("Outage time", drawing, caption)])


def _benefits_in_words(plan: Plan) -> dict[str, list[str]]:
    """By site, what its work brings."""
    year, sentences = plan.years["year"].iloc[-1], {}
    for site in plan.benefits.itertuples():
        saves = "Saves" if site.saidi_h >= 0 else "Adds"
        sentences[site.site] = about = [
            f"{saves} {abs(site.saidi_h) * 60:,.2f} min of SAIDI in {year}; "
            f"{counted(site.customers, 'customer')} would be out for longer without it"
        ]
        if pd.notna(site.missed_year) and plan.status != "misses_limits":
            about.append(f"Without it, a limit is missed in {site.missed_year}")
        if pd.notna(site.replaced):
            about.append(f"The {site.replaced}")
    return sentences


def _too_large(case: Case) -> Section | None:
    if (count := len(checked(case).branches)) <= _MOST_BRANCHES_DRAWN:
        return None
    return Section(
        _TITLE, [f"With {count:,} branches, the network is too large to draw on a page."]
    )
