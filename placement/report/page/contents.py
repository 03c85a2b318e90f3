"""What the report of each kind of result holds, and in what order."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

import pandas as pd

from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.risk import RATE_CHANGE, SAMPLES, risk
from placement.planning.analyses.sensitivity import Sensitivity, sensitivity
from placement.planning.business_case import BeforeAndAfter
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.figures import costs
from placement.report.figures.by_year import asai_by_year, risk_by_year
from placement.report.figures.reliability import LOADS_SHOWN, loads_chart
from placement.report.figures.reliability import schemes as schemes_chart
from placement.report.page import business_case
from placement.report.page.answer import money, opening
from placement.report.page.assumptions import assumptions, cautions
from placement.report.page.document import Document, KeyFigure, Part, Picture, Section, Sheet
from placement.report.page.network import evaluation_map, plan_maps
from placement.report.page.plan_series import series_document
from placement.report.saved.result_file import Result
from placement.report.subjects import change_in, doing_nothing, leading_plan
from placement.report.tables import answer as answer_tables
from placement.report.tables import evaluation as evaluation_tables
from placement.report.tables import plan as plan_tables
from placement.report.tables.business_case import quantities_table
from placement.report.tables.risk import risk_summary, risk_table
from placement.report.tables.table import ASAI, INDEX

Reported: TypeAlias = Result | Sensitivity | pd.DataFrame

_RISK_SEED = 0
_SHED_SHOWN = 15


def document_of(result: Reported, *, brief: bool = False) -> Document:
    """A result's report; a `brief` one, for a notebook, has only what is quick to compute."""
    if isinstance(result, pd.DataFrame):
        return series_document(result)
    if isinstance(result, Evaluation):
        sections = _evaluation_sections(result, brief)
        return dataclasses.replace(_evaluation_opening(result), sections=list(sections))
    result, moved = (result.plan, result) if isinstance(result, Sensitivity) else (result, None)
    plan = leading_plan(result)
    change, sampled, questions = change_in(plan), None, []
    if plan.cost is not None:
        if not brief:
            moved, sampled = moved or sensitivity(plan), risk(plan, seed=_RISK_SEED)
        questions = list(business_case.short_answers(plan, change, moved, sampled))
    sections = _brief_sections(result) if brief else _plan_sections(result, change, moved, sampled)
    return dataclasses.replace(
        opening(result, change), questions=questions, sections=list(sections)
    )


def _evaluation_opening(result: Evaluation) -> Document:
    system, conditions = result.system, evaluation_tables.conditions(result)
    return Document(
        kind="Reliability of the network",
        name=result.case.name,
        answer=f"The average customer is without supply for {system.saidi:,.2f} hours a year, "
        f"in {system.saifi:,.2f} interruptions, momentary ones included.",
        verdict=f"The network as it stands, {conditions}.",
        tone="plain",
        figures=[
            KeyFigure("ASAI", system.asai, ASAI, "", "of the time with supply"),
            KeyFigure("SAIDI", system.saidi, INDEX, "h", "per customer and year"),
            KeyFigure("Total SAIFI", system.saifi, INDEX, "", "all interruptions"),
            KeyFigure("Sustained SAIFI", system.sustained_saifi, INDEX, "", "as in IEEE 1366"),
            KeyFigure("Energy not supplied", system.ens_mwh, ",.3f", "MWh", "a year"),
        ],
        cautions=cautions(result),
    )


def _evaluation_sections(result: Evaluation, brief: bool) -> Iterator[Section]:
    _, *printed = evaluation_tables.describe_evaluation(result)
    later = ("Loads", "Weakest loads", "Shed loads")
    yield Section("Indices", [p for p in printed if isinstance(p, str) or p.title not in later])
    if not brief:
        yield evaluation_map(result)
    yield Section("The weakest loads", _loads(result))
    if result.shed is not None and len(result.shed):
        most, every = (evaluation_tables.shed_table(result, n) for n in (_SHED_SHOWN, None))
        yield Section("Load that the ties cannot carry", [most, Sheet(every)])
    if not brief:
        yield assumptions(result)


def _brief_sections(result: Plan | Comparison) -> Iterator[Section]:
    plan = leading_plan(result)
    yield _no_plan(plan) if plan.cost is None else _schedule(plan)
    yield _years(plan)
    if isinstance(result, Comparison):
        yield Section("The methods side by side", [plan_tables.methods_table(result)])


def _plan_sections(
    result: Plan | Comparison,
    change: BeforeAndAfter,
    moved: Sensitivity | None,
    sampled: pd.DataFrame | None,
) -> Iterator[Section]:
    plan = leading_plan(result)
    if moved is None or sampled is None:
        yield from (_no_plan(plan), *plan_maps(plan), _years(plan))
        yield business_case.customers(plan, change)
    else:
        yield from (*plan_maps(plan), _schedule(plan), business_case.payments(plan))
        yield business_case.customers(plan, change)
        yield from business_case.purchases(plan)
        yield from (
            business_case.wrong_data(moved),
            _years(plan),
            _risk(plan, sampled),
            _cost(plan),
        )
    if isinstance(result, Comparison):
        yield _methods(result)
    for each in result if isinstance(result, Comparison) else [result]:
        if each.reasoning:
            yield _reasoning(each)
    yield assumptions(result, plan)


def _schedule(plan: Plan) -> Section:
    parts: list[Part] = []
    if len(plan.schedule):
        schedule = partial(answer_tables.located_schedule, plan)
        parts += [quantities_table(plan), schedule(), Sheet(schedule(whole=True))]
    parts += [*plan.notes, *map(Sheet, answer_tables.equipment_tables(plan))]
    return Section("What to install", parts)


def _no_plan(plan: Plan) -> Section:
    idle = answer_tables.limit_tables(doing_nothing(plan), ", doing nothing")
    return Section("What stands in the way", [*plan.notes, *idle])


def _years(plan: Plan) -> Section:
    shown = doing_nothing(plan) if plan.cost is None else plan
    life, years = shown.service_life, plan_tables.years_table(shown)
    caption = f"Doing nothing keeps today's equipment, with switches renewed every {life} years."
    if plan.cost is None:
        tables = [dataclasses.replace(years, title="Years, doing nothing")]
    else:
        caption = f"A triangle marks each year of investment. {caption}" * bool(len(plan.schedule))
        tables = [*answer_tables.limit_tables(plan), years]
    chart = Picture("ASAI by year", partial(asai_by_year, plan), len(shown.years), caption)
    return Section("Targets and margins", [chart, *tables])


def _risk(plan: Plan, table: pd.DataFrame) -> Section:
    parts: list[Part] = [
        " ".join(risk_summary(table, RATE_CHANGE.default)),
        Picture("Risk by year", partial(risk_by_year, table), len(table)),
        risk_table(plan, table, SAMPLES.default, _RISK_SEED, RATE_CHANGE.default),
    ]
    return Section("The risk of a bad year", parts)


def _cost(plan: Plan) -> Section:
    parts, lives = plan_tables.cost_table(plan), answer_tables.lives_table(plan)
    total, base, added = (money(plan, x or 0) for x in (plan.cost, plan.base_cost, plan.added_cost))
    sentence = (
        f"The present cost is {total}, at a service life of {plan.service_life} years. Today's "
        f"equipment costs {base} anyway, at its cheapest allowed life; the added cost is {added}."
    )
    by_part, by_life = partial(costs.cost_by_part, plan), partial(costs.cost_by_life, plan)
    paid = sum(map(bool, plan.cost_parts.values()))
    pictures = [
        Picture("Cost by part", by_part, paid, parts.note, half=True),
        Picture("Cost against service life", by_life, len(plan.lives), lives.note, half=True),
    ]
    return Section("The present cost", [sentence, *pictures, Sheet(parts), Sheet(lives)])


def _loads(result: Evaluation) -> list[Part]:
    most = evaluation_tables.loads_table(result, LOADS_SHOWN)
    most = dataclasses.replace(most, note=most.note and "The workbook lists every load.")
    chart = partial(loads_chart, result.loads["outage_h"], None, None)
    picture = Picture("The loads with the most outage hours", chart, len(result.loads))
    return [picture, most, Sheet(evaluation_tables.loads_table(result))]


def _methods(comparison: Comparison) -> Section:
    parts: list[Part] = [
        Picture("The methods' results", partial(costs.methods, comparison), len(comparison)),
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
            title = f"Schedule, {each.method}"
            parts.append(Sheet(answer_tables.located_schedule(each, title, whole=True)))
    return Section("The methods side by side", parts)


def _reasoning(plan: Plan) -> Section:
    assert plan.reasoning is not None
    schemes, *others = plan_tables.reasoning_tables(plan.reasoning)
    parts: list[Part] = [
        "The heuristic evaluates three typical schemes at every age, places each target among "
        "them, and adds to the scheme until the target is met.",
        Picture(
            "ASAI of the typical schemes by age", partial(schemes_chart, plan), len(schemes.frame)
        ),
    ]
    return Section("The heuristic's reasoning", [*parts, Sheet(schemes), *others])
