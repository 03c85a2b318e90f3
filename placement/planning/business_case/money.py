"""What is paid in each year, and whether the outages that a plan avoids repay it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.planning.business_case.service import in_service, items_in_service, renewed
from placement.planning.business_case.stated import problem_of

if TYPE_CHECKING:
    from placement.planning.result import Plan

_RUNNING = ["renewals", "upkeep", "outage_cost"]
_IF_NOTHING = [f"{name}_if_nothing" for name in _RUNNING]
_COLUMNS = ["year", "new_equipment", *_RUNNING, *_IF_NOTHING]
_ROUNDING = 1e-12  # of a sum of money, relative


class Appraisal(NamedTuple):
    """A plan against building nothing, in present values at the first stage.

    `net_present_value` is `outage_saving` less `equipment_cost`, the cost of the equipment that
    the plan adds. `benefit_cost_ratio` is their ratio, or None where it adds no cost.
    """

    net_present_value: float
    outage_saving: float
    equipment_cost: float
    benefit_cost_ratio: float | None
    payback_year: int | None


def cash_flow(plan: Plan) -> pd.DataFrame:
    """The undiscounted payments of each year, under the plan and if nothing is built."""
    if plan.cost is None:
        return pd.DataFrame(columns=_COLUMNS)
    problem, choices, life = problem_of(plan)
    years, upkeep = problem.horizon.years, checked(plan.case).study.costs.upkeep
    investment = plan.stages.set_index("year")["investment"].reindex(years, fill_value=0.0)
    columns = [years, investment.to_numpy(float)]
    for each in (choices, problem.nothing):
        items = items_in_service(problem, each, life)
        prices = items["price"].to_numpy(float)
        scores = problem.score(problem.tally(each[None]), life)
        columns.append(prices @ renewed(items, years))
        columns.append(prices @ in_service(items, years) * upkeep)
        columns.append(scores.mean[0] @ problem.measure_price)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def appraisal(plan: Plan) -> Appraisal | None:
    """The net present value, benefit-cost ratio and payback; None unless outages have a price."""
    loads = checked(plan.case).loads
    if plan.cost is None or not loads[["outage_per_mwh", "interruption_per_mw"]].to_numpy().any():
        return None
    problem, choices, life = problem_of(plan)
    built, idle = problem.score(
        problem.tally(np.stack([choices, problem.nothing])), life
    ).cost_parts
    equipment, saving = float((built - idle)[:-1].sum()), float(idle[-1] - built[-1])
    ratio = saving / equipment if equipment > _ROUNDING * built.sum() else None
    return Appraisal(saving - equipment, saving, equipment, ratio, _payback_year(plan))


def _payback_year(plan: Plan) -> int | None:
    """The year from which the undiscounted savings so far cover the payments so far for good."""
    if plan.schedule.empty:
        return None
    flow = cash_flow(plan).set_index("year").loc[plan.schedule["year"].min() :]
    paid = flow[["new_equipment", *_RUNNING]].sum(axis=1).cumsum()
    behind = paid * (1 - _ROUNDING) > flow[_IF_NOTHING].sum(axis=1).cumsum()
    if behind.iloc[-1]:
        return None
    return int(behind.index[behind][-1] + 1 if behind.any() else flow.index[0])
