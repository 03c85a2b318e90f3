"""The opening of a plan's report: the answer in a sentence, and the figures to take away."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import pandas as pd

from placement.case.checked import checked
from placement.planning.analyses.comparison import Comparison
from placement.planning.business_case import Appraisal, BeforeAndAfter, appraisal, first_renewals
from placement.planning.result import Plan
from placement.report.figures.style import amount
from placement.report.page.assumptions import cautions
from placement.report.page.document import Document, KeyFigure
from placement.report.subjects import leading_plan
from placement.report.tables.answer import shortfall_name, time_margins
from placement.report.tables.business_case import in_words, money_format
from placement.report.tables.table import counted, span

_METHODS = {"milp": "the exact method (MILP)", "genetic": "the genetic search"}
_METHODS |= {"heuristic": "the heuristic"}
_MEAN_INDEX = {"saidi": ("SAIDI", "h"), "ens": ("ENS", "MWh")}


def opening(result: Plan | Comparison, change: BeforeAndAfter) -> Document:
    """A report with no sections yet. `change` is that of the leading plan's last year."""
    plan = leading_plan(result)
    planning = checked(plan.case).study.planning
    assert planning is not None
    kind = "Comparison of plans" if isinstance(result, Comparison) else "Investment plan"
    found = plan.cost is not None
    met = found and plan.status != "misses_limits"
    bounded = dataclasses.replace(plan, bound=result.bound)  # by another method, perhaps
    worth = appraisal(plan)
    return Document(
        kind=f"{kind}, {span(planning.stages[0], planning.end_year)}",
        name=plan.case.name,
        answer=_answer(plan) + _renewals_granted(plan) if found else _no_answer(plan),
        verdict=_verdict(bounded, result),
        tone="good" if met else "bad",
        figures=list(_figures(plan, change, worth)) if found else _shortfall_figures(plan),
        more_figures=list(_more_figures(bounded, worth)) if found else [],
        cautions=cautions(result),
        to_sign=met,
    )


def money(plan: Plan, value: float) -> str:
    """A sum for a sentence, with the study's currency."""
    return f"{amount(value)} {checked(plan.case).study.costs.currency}".rstrip()


def _answer(plan: Plan) -> str:
    planning = checked(plan.case).study.planning
    assert planning is not None
    years, sites = plan.schedule["year"].unique(), plan.schedule["site"].nunique()
    when = f"in {years[0]}" if len(years) == 1 else f"in {len(years)} stages"
    work = f"{money(plan, plan.investment or 0)} at {counted(sites, 'site')}, {when}"
    if plan.status == "misses_limits":
        does = f"invests {work}, and" if sites else "installs nothing, and"
        return f"This plan {does} does not meet every limit."
    goals = [f"meet every target through {planning.end_year}"] * bool(len(plan.targets))
    if planning.objective in _MEAN_INDEX:
        index, unit = _MEAN_INDEX[planning.objective]
        goals.append(f"have a mean {index} of {plan.objective:,.3f} {unit} a year")
    goal = " and ".join(goals) or f"have a present cost of {money(plan, plan.cost or 0)}"
    return f"Invest {work}, to {goal}." if sites else f"Nothing needs to be installed to {goal}."


def _renewals_granted(plan: Plan) -> str:
    due = first_renewals(plan)
    if due.empty:
        return ""
    return (
        f" This takes for granted {money(plan, due['price'].sum())} of renewals in "
        f"{due['year'].iloc[0]}: {in_words(due['item'])}."
    )


def _no_answer(plan: Plan) -> str:
    if plan.status == "infeasible":
        return "No plan can meet the targets with the sites and budgets on offer."
    return "No plan was found that meets the targets."


def _verdict(plan: Plan, result: Plan | Comparison) -> str:
    if plan.method == "own":
        missed = plan.targets[~plan.targets["met"].astype(bool)].head(1)
        misses = (f" It first misses {each.name} in {each.year}." for each in missed.itertuples())
        return "The planner's own plan, scored against the study." + "".join(misses)
    by = _METHODS.get(plan.method, plan.method)
    if plan.status == "infeasible":
        return "This is proven. Relax a target, or offer more sites or money."
    if plan.cost is None:
        tried = "any method" if isinstance(result, Comparison) else by
        return f"None was found by {tried}, which is no proof that none exists."
    found = f"Found by {by}"
    if isinstance(result, Comparison) and len(result) > 1:
        found = f"The best plan of {len(result)} methods, found by {by}"
    if plan.status == "optimal":
        return f"{found}, and proven optimal."
    if plan.most_saving is not None:
        return (
            f"{found}. It is not proven best: a better plan could save at most "
            f"{money(plan, plan.most_saving)}, or {plan.added_gap:.1%} of the added cost."
        )
    if plan.gap is None:
        return f"{found}. It is not proven best: a better plan may exist."
    return f"{found}. It is not proven best, but no plan is more than {plan.gap:.2%} better."


def _sum(plan: Plan, name: str, value: float | None, remark: str) -> KeyFigure:
    value, currency = value or 0, checked(plan.case).study.costs.currency
    spec = ",.0f" if value == round(value) else money_format(abs(value))
    return KeyFigure(name, value, spec, currency, remark)


def _figures(plan: Plan, change: BeforeAndAfter, worth: Appraisal | None) -> Iterator[KeyFigure]:
    yield _sum(plan, "Investment", plan.investment, "in new equipment")
    added = "present value, with outages" if worth else "present value, with renewals"
    yield _sum(plan, "Added cost", plan.added_cost, added)
    if worth and len(plan.schedule):
        yield _sum(plan, "Net present value", worth.net_present_value, "against doing nothing")
    before, after = change.system.iloc[0][["saidi_min_before", "saidi_min_after"]]
    remark = f"{before:,.1f} doing nothing" if len(plan.schedule) else "per customer"
    yield KeyFigure(f"SAIDI in {change.year}", after, ",.1f", "min", remark)
    if len(margins := time_margins(plan)):
        least = margins.loc[pd.to_numeric(margins["margin"]).idxmin()]
        whose = "" if margins["whose"].nunique() == 1 else f", {least['whose']}"
        yield KeyFigure(
            "Least margin", least["margin"], "+,.2f", "min", f"in {least['year']}{whose}"
        )


def _more_figures(plan: Plan, worth: Appraisal | None) -> Iterator[KeyFigure]:
    yield _sum(plan, "Renewals in the first year", first_renewals(plan)["price"].sum(), "")
    yield _sum(plan, "Present cost", plan.cost, "of all equipment" + " and outages" * bool(worth))
    yield _sum(plan, "Base cost", plan.base_cost, "of today's equipment, at its cheapest life")
    if plan.added_gap is not None:
        yield KeyFigure("Added gap", plan.added_gap, ".2%", "", "of the added cost")
        yield _sum(plan, "Most that a better plan saves", plan.most_saving, "proven")
    yield KeyFigure("Service life", plan.service_life or 0, "d", "years", "of each switch")
    if worth and worth.benefit_cost_ratio is not None:
        yield KeyFigure("Benefit over cost", worth.benefit_cost_ratio, ".2f")
    if worth and worth.payback_year is not None:
        yield KeyFigure("Year of payback", worth.payback_year, "d")


def _shortfall_figures(plan: Plan) -> list[KeyFigure]:
    if (short := plan.shortfall) is None:
        return []
    name, spec = shortfall_name(short)
    best = "Best within reach" if short.proven else "Best found"
    return [
        KeyFigure("Year that fails", short.year, "d"),
        KeyFigure("Target", short.target, spec, "", name),
        KeyFigure(best, short.best, spec, "", name),
    ]
