"""The opening of a plan's report: the answer in a sentence, and the figures to take away."""

from __future__ import annotations

import pandas as pd

from placement.case.checked import checked
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan, relative_gap
from placement.report.figures.style import amount
from placement.report.page.assumptions import cautions
from placement.report.page.document import Document, KeyFigure
from placement.report.subjects import leading_plan
from placement.report.tables.answer import MINUTES_A_YEAR, counted, shortfall_name, span
from placement.report.tables.plan import objective_column
from placement.report.tables.risk import chances

_METHODS = {"milp": "the exact method (MILP)", "genetic": "the genetic search"}
_METHODS |= {"heuristic": "the heuristic"}


def opening(result: Plan | Comparison, risk: pd.DataFrame | None) -> Document:
    """A report with no sections yet. `risk` is the leading plan's table, if it was sampled."""
    plan = leading_plan(result)
    planning = checked(plan.case).study.planning
    assert planning is not None
    kind = "Comparison of plans" if isinstance(result, Comparison) else "Investment plan"
    found = plan.cost is not None
    met = found and plan.status != "misses_limits"
    return Document(
        kind=f"{kind}, {span(planning.stages[0], planning.end_year)}",
        name=plan.case.name,
        answer=_answer(plan) if found else _no_answer(plan),
        verdict=_verdict(plan, result),
        tone="good" if met else "bad",
        figures=_figures(plan, risk) if found else _shortfall_figures(plan),
        cautions=list(cautions(plan.case)),
        to_sign=met,
    )


def _money(plan: Plan, value: float) -> str:
    return f"{amount(value)} {checked(plan.case).study.costs.currency}".rstrip()


def _answer(plan: Plan) -> str:
    planning = checked(plan.case).study.planning
    assert planning is not None
    years, sites = plan.schedule["year"].unique(), plan.schedule["site"].nunique()
    when = f"in {years[0]}" if len(years) == 1 else f"in {len(years)} stages"
    work = f"{_money(plan, plan.investment or 0)} at {counted(sites, 'site')}, {when}"
    if plan.status == "misses_limits":
        does = f"invests {work}, and" if sites else "installs nothing, and"
        return f"This plan {does} does not meet every limit."
    goals = []
    if planning.asai or planning.saifi or planning.outage_h:
        goals.append(f"meet every target through {planning.end_year}")
    if planning.objective != "cost":
        index, unit = ("SAIDI", "h") if planning.objective == "saidi" else ("ENS", "MWh")
        goals.append(f"have a mean {index} of {plan.objective:,.3f} {unit} a year")
    goal = " and ".join(goals) or f"have a present cost of {_money(plan, plan.cost or 0)}"
    return f"Invest {work}, to {goal}." if sites else f"Nothing needs to be installed to {goal}."


def _no_answer(plan: Plan) -> str:
    if plan.status == "infeasible":
        return "No plan can meet the targets with the sites and budgets on offer."
    return "No plan was found that meets the targets."


def _verdict(plan: Plan, result: Plan | Comparison) -> str:
    if plan.method == "own":
        return "The planner's own plan, scored against the study."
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
    gap = relative_gap(plan.objective, result.bound)
    if gap is None:
        return f"{found}. It is not proven best: a better plan may exist."
    return f"{found}. It is not proven best, but no plan is more than {gap:.2%} better."


def _figures(plan: Plan, risk: pd.DataFrame | None) -> list[KeyFigure]:
    currency = checked(plan.case).study.costs.currency
    years = plan.years.set_index("year")
    present = f"all equipment, {span(*years.index[[0, -1]])}"
    if plan.cost_parts.get("outages"):
        present = f"with outages, {span(*years.index[[0, -1]])}"
    figures = [
        KeyFigure("Investment", amount(plan.investment or 0), currency, "in new equipment"),
        KeyFigure("Present cost", amount(plan.cost or 0), currency, present),
        KeyFigure("Service life", str(plan.service_life), "years", "of each switch"),
    ]
    if years["margin"].notna().any():
        year = years["margin"].idxmin()
        minutes = f"{years['margin'][year] * MINUTES_A_YEAR:+,.2f}".replace("-", "−")
        figures.append(KeyFigure("Least margin", minutes, "min", f"per customer, in {year}"))
        if risk is not None:
            figures.append(
                KeyFigure("Chance in a real year", chances(risk), "", "of meeting its target")
            )
    elif (column := objective_column(plan))[0] != "Cost":
        figures.append(KeyFigure(column[0], format(plan.objective, column[1]), "", "a year"))
    return figures


def _shortfall_figures(plan: Plan) -> list[KeyFigure]:
    if (short := plan.shortfall) is None:
        return []
    name, spec = shortfall_name(short)
    best = "Best within reach" if short.proven else "Best found"
    return [
        KeyFigure("Year that fails", str(short.year)),
        KeyFigure("Target", format(short.target, spec), "", name),
        KeyFigure(best, format(short.best, spec), "", name),
    ]
