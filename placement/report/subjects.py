"""What a report derives from a result: doing nothing, and the network under a plan."""

from __future__ import annotations

from typing import Any

import pandas as pd

from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.analyses.comparison import Comparison
from placement.planning.business_case import BeforeAndAfter, before_and_after
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.verification import figures_of


def leading_plan(result: Any) -> Plan:
    """A plan itself; of a comparison the best one or, where none has one, the surest verdict."""
    if isinstance(result, Comparison):
        return result.best or max(
            reversed(result.plans), key=lambda p: (p.status == "infeasible", bool(p.shortfall))
        )
    if not isinstance(result, Plan):
        raise InputError(
            f"plan: a {type(result).__name__} was given; "
            "pass what placement.plan or compare returns"
        )
    return result


def found_plan(result: Any) -> Plan:
    """The `leading_plan`, which must have a schedule."""
    plan = leading_plan(result)
    if plan.cost is None:
        raise InputError(f"plan: there is none (the status is {plan.status}), so nothing to draw")
    return plan


def doing_nothing(plan: Plan) -> Plan:
    """Today's equipment, renewed at the plan's service life or else at the most reliable one."""
    problem = plan.case._derived(Problem)
    tally = problem.tally(problem.nothing[None])
    life = plan.service_life or min(
        reversed(problem.lives), key=lambda life: problem.score(tally, life).violation[0]
    )
    return Plan(plan.case, "own", "misses_limits", **figures_of(problem, problem.nothing, life))


def change_in(plan: Plan, year: int | None = None) -> BeforeAndAfter:
    """A year before and after: by default a plan's last or, with no plan, the one that fails."""
    if plan.cost is None:
        year, plan = year or (plan.shortfall.year if plan.shortfall else None), doing_nothing(plan)
    is_last = year in (None, plan.years["year"].iloc[-1])
    change = plan.before_and_after if is_last else before_and_after(plan, year)
    assert change is not None
    return change


def stage_years(plan: Plan) -> list[tuple[int, int]]:
    """The first and last year of each stage."""
    firsts = plan.stages["year"].tolist()
    lasts = [*(year - 1 for year in firsts[1:]), int(plan.years["year"].iloc[-1])]
    return list(zip(firsts, lasts, strict=True))


def located_work(plan: Plan) -> pd.DataFrame:
    """The schedule, with the `feeder`, `branch` and `bus` of each site."""
    view = checked(plan.case)
    rows = pd.Index(view.devices["id"]).get_indexer(plan.schedule["site"])
    work = plan.schedule.copy()
    work.insert(2, "feeder", work["site"].map(plan.benefits.set_index("site")["feeder"]))
    for place, name in enumerate(("branch", "bus"), 3):
        work.insert(place, name, view.devices[name].to_numpy()[rows])
    return work


def require_columns(table: Any, maker: str, *columns: str, index: str = "year") -> None:
    """Refuse a table that does not come from the function `maker`."""
    if not isinstance(table, pd.DataFrame) or table.index.name != index or {*columns} - {*table}:
        raise InputError(f"table: this is no table of placement.{maker}; pass what that returns")
    if table.empty:
        raise InputError("table: it has no rows, so there is nothing to draw")
