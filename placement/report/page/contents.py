"""What the report of each kind of result holds, and in what order."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import partial

import pandas as pd

from placement.case.checked import checked
from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.risk import RATE_CHANGE, SAMPLES, risk
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.figures import costs
from placement.report.figures.by_year import asai_by_year, risk_by_year
from placement.report.figures.reliability import LOADS_SHOWN, loads_chart
from placement.report.figures.reliability import schemes as schemes_chart
from placement.report.page.answer import opening
from placement.report.page.assumptions import assumptions, cautions
from placement.report.page.document import Document, KeyFigure, Part, Picture, Section, Sheet
from placement.report.page.network import evaluation_map, plan_maps
from placement.report.saved.result_file import Result
from placement.report.subjects import doing_nothing, leading_plan, loads_under
from placement.report.tables import answer as answer_tables
from placement.report.tables import evaluation as evaluation_tables
from placement.report.tables import plan as plan_tables
from placement.report.tables.risk import risk_summary, risk_table
from placement.report.tables.table import ASAI, INDEX

_RISK_SEED = 0
_SHED_SHOWN = 15


def document_of(result: Result, *, brief: bool = False) -> Document:
    """A result's report; a `brief` one, for a notebook, stops after the answer."""
    if isinstance(result, Evaluation):
        document, sections = _evaluation_opening(result), _evaluation_sections(result, brief)
    else:
        plan = leading_plan(result)
        sampled = None if brief or plan.cost is None else risk(plan, seed=_RISK_SEED)
        document, sections = opening(result, sampled), _plan_sections(result, sampled, brief)
    return dataclasses.replace(document, sections=list(sections))


def _evaluation_opening(result: Evaluation) -> Document:
    system, conditions = result.system, evaluation_tables.conditions(result)
    return Document(
        kind="Reliability of the network",
        name=result.case.name,
        answer=f"The average customer is without supply for {system.saidi:,.2f} hours a year, "
        f"in {system.saifi:,.2f} interruptions.",
        verdict=f"The network as it stands, {conditions}.",
        tone="plain",
        figures=[
            KeyFigure("ASAI", format(system.asai, ASAI), "", "of the time with supply"),
            KeyFigure("SAIDI", format(system.saidi, INDEX), "h", "per customer and year"),
            KeyFigure("SAIFI", format(system.saifi, INDEX), "", "per customer and year"),
            KeyFigure("Energy not supplied", f"{system.ens_mwh:,.3f}", "MWh", "a year"),
        ],
        cautions=list(cautions(result.case)),
    )


def _evaluation_sections(result: Evaluation, brief: bool) -> Iterator[Section]:
    _, *printed = evaluation_tables.describe_evaluation(result)
    later = ("Loads", "Weakest loads", "Shed loads")
    yield Section("Indices", [p for p in printed if isinstance(p, str) or p.title not in later])
    if not brief:
        yield evaluation_map(result)
    yield Section("The weakest loads", _loads(result, None))
    if result.shed is not None and len(result.shed):
        most, every = (evaluation_tables.shed_table(result, n) for n in (_SHED_SHOWN, None))
        yield Section("Load that the ties cannot carry", [most, Sheet(every)])
    if not brief:
        yield assumptions(result)


def _plan_sections(
    result: Plan | Comparison, sampled: pd.DataFrame | None, brief: bool
) -> Iterator[Section]:
    plan = leading_plan(result)
    found = plan.cost is not None
    yield from _schedule(plan) if found else _no_plan(plan)
    if brief:
        yield Section("Reliability year by year", [_asai_picture(plan)])
        if isinstance(result, Comparison):
            yield Section("The methods side by side", [plan_tables.methods_table(result)])
        return
    yield from plan_maps(plan, {})
    years = plan_tables.years_table(plan if found else doing_nothing(plan))
    years = years if found else dataclasses.replace(years, title="Years, doing nothing")
    yield Section("Reliability year by year", [_asai_picture(plan), years])
    if sampled is not None:
        yield _risk(plan, sampled)
        yield _cost(plan)
    yield Section("The weakest loads", _loads(*loads_under(plan)))
    if isinstance(result, Comparison):
        yield _methods(result)
    for each in result if isinstance(result, Comparison) else [result]:
        if each.reasoning:
            yield _reasoning(each)
    yield assumptions(result, plan)


def _schedule(plan: Plan) -> Iterator[Section]:
    currency = checked(plan.case).study.costs.currency
    work: list[Part] = []
    if len(plan.schedule):
        note = (
            f"Amounts are {f'in {currency}, ' * bool(currency)}undiscounted. Renewals, such as "
            f"that of each switch after {plan.service_life} years, are in the present cost but "
            "not in the investment."
        )
        work.append(dataclasses.replace(answer_tables.stages_table(plan), note=note))
    parts = [*plan.notes, *work, *answer_tables.limit_tables(plan)]
    if work:
        parts += [answer_tables.located_schedule(plan), Sheet(answer_tables.schedule_sheet(plan))]
    yield Section(
        "What to install, and the margins",
        [*parts, *map(Sheet, answer_tables.equipment_tables(plan))],
    )


def _no_plan(plan: Plan) -> Iterator[Section]:
    idle = answer_tables.limit_tables(doing_nothing(plan), ", doing nothing")
    yield Section("What stands in the way", [*plan.notes, *idle])


def _asai_picture(plan: Plan) -> Picture:
    life = plan.service_life or doing_nothing(plan).service_life
    caption = f"Doing nothing keeps today's equipment, with switches renewed every {life} years."
    if plan.cost is not None:
        caption = f"A triangle marks each year of investment. {caption}" * bool(len(plan.schedule))
    return Picture("ASAI by year", partial(asai_by_year, plan), caption)


def _risk(plan: Plan, table: pd.DataFrame) -> Section:
    parts: list[Part] = [
        " ".join(risk_summary(table, RATE_CHANGE.default)),
        Picture("Risk by year", partial(risk_by_year, table)),
        risk_table(plan, table, SAMPLES.default, _RISK_SEED, RATE_CHANGE.default),
    ]
    return Section("The risk of a bad year", parts)


def _cost(plan: Plan) -> Section:
    parts, lives = plan_tables.cost_table(plan), answer_tables.lives_table(plan)
    pictures = [
        Picture("Cost by part", partial(costs.cost_by_part, plan), parts.note, half=True),
        Picture(
            "Cost against service life", partial(costs.cost_by_life, plan), lives.note, half=True
        ),
    ]
    return Section("The cost", [*pictures, Sheet(parts), Sheet(lives)])


def _loads(result: Evaluation, year: int | None, before: pd.Series | None = None) -> list[Part]:
    most = evaluation_tables.loads_table(result, LOADS_SHOWN)
    every = evaluation_tables.loads_table(result)
    if year is None and most.note:
        most = dataclasses.replace(most, note="The workbook lists every load.")
    elif year is not None:
        when = f"In {year}, {'with nothing installed' if before is None else 'with the plan'}"
        when += (
            f", at the worst age (year {result.age} of the service life)." if result.age else "."
        )
        most = dataclasses.replace(most, note=f"{when} The workbook lists every load.")
        every = dataclasses.replace(every, note=when)
    chart = partial(loads_chart, result.loads["outage_h"], year, before)
    return [Picture("The loads with the most outage hours", chart), most, Sheet(every)]


def _methods(comparison: Comparison) -> Section:
    parts: list[Part] = [
        Picture("The methods' results", partial(costs.methods, comparison)),
        plan_tables.methods_table(comparison),
        *(f"{each.method}: {note}" for each in comparison for note in each.notes),
    ]
    found = [each for each in comparison if each.cost is not None]
    if len(found) > 1:
        same = "The plans install the same things."
        parts.append(
            plan_tables.differences_table(comparison) if len(comparison.differences) else same
        )
    for each in found:
        if each is not comparison.best and len(each.schedule):
            parts.append(Sheet(answer_tables.schedule_sheet(each, f"Schedule, {each.method}")))
    return Section("The methods side by side", parts)


def _reasoning(plan: Plan) -> Section:
    assert plan.reasoning is not None
    schemes, *others = plan_tables.reasoning_tables(plan.reasoning)
    parts: list[Part] = [
        "The heuristic evaluates three typical schemes at every age, places each target among "
        "them, and adds to the scheme until the target is met.",
        Picture("ASAI of the typical schemes by age", partial(schemes_chart, plan)),
    ]
    return Section("The heuristic's reasoning", [*parts, Sheet(schemes), *others])
