"""What equipment a plan has in service in each year, and when each item is renewed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.case.equipment import ITEMS, KIND_TABLE, price_column
from placement.errors import listing
from placement.planning.business_case.stated import problem_of
from placement.planning.problem.choices import HAS_ITEM, ITEM_NAMES
from placement.planning.problem.fibre import EXISTING
from placement.planning.problem.problem import Problem
from placement.reliability.ageing import Profile, ages_in_years

if TYPE_CHECKING:
    from placement.planning.result import Plan

FIBRE = "fibre"
_PAYMENTS = {"year": np.int64, "site": object, "item": object, "price": float}
_NEVER = 0  # the life of what is not renewed


def items_in_service(problem: Problem, choices: np.ndarray, life: int) -> pd.DataFrame:
    """A row for each device, terminal and run of fibre that stands today or that a plan buys.

    `row` is its device's row, `item` its name and `life` its whole years between renewals. It is
    in service from the year `since` to the year before `until`, and its age counts from
    `installed`. `bought` is false for what stands today. Fibre belongs to the terminal for which
    it was laid.
    """
    devices, costs = checked(problem.case).devices, checked(problem.case).study.costs
    stages = problem.horizon.stages
    # Step 0 is today and step k + 1 is stage k. One more marks the end of the horizon.
    starts = np.array([stages[0], *stages, problem.horizon.years[-1] + 1])
    standing = np.tile(problem.sites.standing, (1 + len(stages), 1))
    standing[1:, problem.sites.rows] = choices
    installed = devices["installed"].fillna(stages[0]).to_numpy(np.int64)

    def rows_of(
        item: str, rows: np.ndarray, price: np.ndarray, first: np.ndarray, stop: np.ndarray | int
    ) -> pd.DataFrame:
        if item in KIND_TABLE:
            years = life if KIND_TABLE[item].renewed else _NEVER
        else:
            years = math.ceil(costs.terminal_life if item in ITEMS else costs.fibre_life)
        columns = {"row": rows, "item": item, "price": price, "life": years}
        columns |= {"since": starts[first], "until": starts[stop]}
        new = np.where(first == 0, installed[rows], starts[first])
        return pd.DataFrame(columns | {"installed": new, "bought": first > 0})

    parts = []
    for item, has in zip(ITEM_NAMES, HAS_ITEM, strict=True):
        rows = np.flatnonzero(has[standing].any(axis=0))
        held = has[standing[:, rows]]
        first, price = held.argmax(axis=0), devices[price_column(item)].to_numpy()[rows]
        parts.append(rows_of(item, rows, price, first, first + held.sum(axis=0)))
    linked_in = problem.fibre.stages(choices[None])
    km = problem.fibre.links_km(linked_in, len(stages))[0]
    laid = km > 0
    first = linked_in[0, laid] - EXISTING
    parts.append(rows_of(FIBRE, problem.fibre.rows[laid], km[laid] * costs.fibre_per_km, first, -1))
    return pd.concat(parts, ignore_index=True)


def in_service(items: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """Whether each of `items_in_service` is in service in each year, as [item, year]."""
    return (items[["since"]].to_numpy() <= years) & (years < items[["until"]].to_numpy())


def renewed(items: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """Whether the calendar rule makes each item new again in each year, as [item, year]."""
    new_again = np.zeros((len(items), len(years)), bool)
    for (installed, life), rows in items.groupby(["installed", "life"]).indices.items():
        if life != _NEVER:
            ages = ages_in_years([Profile(None, installed, True)], years, years[0], life)[0]
            new_again[rows] = (ages == 1) & (years > installed)
    return new_again & in_service(items, years)


def purchases(plan: Plan) -> pd.DataFrame:
    """A row for each device and terminal that a plan buys: `year`, `site`, `item` and `price`."""

    def bought(items: pd.DataFrame, years: np.ndarray) -> np.ndarray:
        new = (items["bought"] & (items["item"] != FIBRE)).to_numpy()
        return new[:, None] & (items[["since"]].to_numpy() == years)

    return _payments(plan, bought)


def renewals(plan: Plan) -> pd.DataFrame:
    """A row for each renewal under a plan: its `year`, `site`, `item` and `price`."""
    return _payments(plan, renewed)


def _payments(plan: Plan, due: Callable[[pd.DataFrame, np.ndarray], np.ndarray]) -> pd.DataFrame:
    """A row for each item and year that `due` marks, by year and then by device row."""
    if plan.cost is None:
        return pd.DataFrame(columns=list(_PAYMENTS)).astype(_PAYMENTS)
    problem, choices, life = problem_of(plan)
    items = items_in_service(problem, choices, life).sort_values("row", kind="stable")
    year, item = np.nonzero(due(items, problem.horizon.years).T)
    items = items.iloc[item].reset_index(drop=True)
    sites = checked(problem.case).devices["id"].to_numpy()[items["row"]]
    return items.assign(year=problem.horizon.years[year], site=sites)[list(_PAYMENTS)]


def first_renewals(plan: Plan) -> pd.DataFrame:
    """The `renewals` that the first stage takes for granted: those of its own year."""
    listed = renewals(plan)
    return listed[listed["year"] == plan.stages["year"].min()]


def renewal_cautions(plan: Plan) -> list[str]:
    """A caution for each budget that a plan keeps only because renewals do not count towards it.

    A stage's budget is set against the renewals of its year, and the budget of all stages against
    those of the first stage's year.
    """
    study = checked(plan.case).study
    if plan.cost is None or study.planning is None:
        return []
    spent = plan.stages.set_index("year")["investment"]
    budgets = [
        (f"[planning.stage_budget] {year}", cap, spent[year], year)
        for year, cap in study.planning.stage_budget.items()
    ]
    if study.planning.budget is not None:
        budgets.append(("[planning] budget", study.planning.budget, spent.sum(), spent.index[0]))

    def money(amount: float) -> str:
        return f"{amount:,.0f} {study.costs.currency}".rstrip()

    cautions = []
    for setting, cap, investment, year in budgets:
        due = plan.renewals[plan.renewals["year"] == year]
        price = due["price"].sum()
        if price > 0 and investment + price > cap * (1 + 1e-12):
            cautions.append(
                f"{setting}: the plan's figures take {money(price)} of renewals in {year} for "
                f"granted, at {listing(due['site'].unique().tolist())}. With its investment of "
                f"{money(investment)} that is {money(investment + price)}, over the budget of "
                f"{money(cap)}, which caps new equipment only. Fund the renewals apart or raise "
                "the budget; if that equipment is younger or lasts longer, correct its "
                "`installed` or its life."
            )
    return cautions
