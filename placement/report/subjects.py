"""What a report derives from a result: doing nothing, and the network under a plan."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.risk import conditions_in
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.verification import figures_of
from placement.reliability.evaluation import evaluate
from placement.reliability.indices import Evaluation


class YearOfLoads(NamedTuple):
    """One year's evaluation and, where a plan installs anything, the outage hours without it."""

    evaluation: Evaluation
    year: int
    doing_nothing: pd.Series | None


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


def loads_under(plan: Plan) -> YearOfLoads:
    """The loads in a plan's last year or, with no plan, in the year that fails."""
    idle = doing_nothing(plan)
    year = plan.shortfall.year if plan.shortfall else int(idle.years["year"].iloc[-1])
    shown = idle if plan.cost is None else plan
    conditions = conditions_in(shown, year)
    before = None
    if len(plan.schedule):
        before = evaluate(idle.case_in(year), **conditions).loads["outage_h"]
    return YearOfLoads(evaluate(shown.case_in(year), **conditions), year, before)


def standing(case: Case, plan: Plan | None) -> pd.DataFrame:
    """By device row, what stands there at the end, and the years (0: today) in which it came."""
    devices = checked(case).devices[["id", "kind", "terminal", "normally_open"]].copy()
    for part in ("kind", "terminal"):
        devices[f"{part}_year"] = 0
        for year, stage in plan.devices.groupby("year") if plan else ():
            now = stage.set_index("id")[part].reindex(devices["id"]).to_numpy()
            devices.loc[now != devices[part], f"{part}_year"] = year
            devices[part] = now
    return devices[devices["kind"] != "none"]


def require_columns(table: Any, maker: str, *columns: str, index: str = "year") -> None:
    """Refuse a table that does not come from the function `maker`."""
    if not isinstance(table, pd.DataFrame) or table.index.name != index or {*columns} - {*table}:
        raise InputError(f"table: this is no table of placement.{maker}; pass what that returns")
    if table.empty:
        raise InputError("table: it has no rows, so there is nothing to draw")
