"""Planners' questions that take several plans to answer. Each gives a table, a plan to a row."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.case.study import PLANNING_TABLES
from placement.errors import InputError
from placement.planning.methods.local_search.descent import descend
from placement.planning.methods.local_search.neighbours import neighbouring_sites
from placement.planning.methods.parallel import Channel, as_executor, run_all
from placement.planning.methods.search import Search
from placement.planning.plan import plan
from placement.planning.problem.problem import SAIDI, Problem
from placement.planning.result import Plan, plans_table
from placement.reliability.indices import asai_of

_POINTS = Field("integer", "points of the frontier", low=2, high=1000)
_TARGETS = dataclasses.replace(PLANNING_TABLES["asai"][1], many=True)
_SHORT_OF_THE_BEST = 0.05  # of the range; the cost climbs without limit at its very end

Progress = Callable[[str], None] | None


def frontier(
    case: Case,
    asai: Sequence[float] | None = None,
    *,
    points: int = 6,
    method: str = "milp",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The least cost of holding each ASAI in every year, indexed by that `target`.

    The targets replace the study's; its stages and other limits stay. By default there are
    `points` of them, from what doing nothing gives to near the best within reach. The time limit
    is for each point.
    """
    problem = Problem(case)
    if asai is None:
        targets = _spread_targets(problem, _POINTS.argument("points", points))
    else:
        targets = sorted(set(_TARGETS.argument("asai", asai)))
    cases = {f"ASAI {target:.6%}": _holding(problem, target) for target in targets}
    options = {"method": method, "time_limit_s": time_limit_s, "seed": seed}
    return plans_table(_plan_each(cases, options, progress, executor), "target", targets)


def cost_by_life(
    case: Case,
    *,
    method: str = "milp",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The best plan at each allowed service life, indexed by `life`. The time limit is for each."""
    lives = Problem(case).lives
    cases = {f"life {life}": _changed(case, service_life=[life]) for life in lives}
    options = {"method": method, "time_limit_s": time_limit_s, "seed": seed}
    return plans_table(_plan_each(cases, options, progress, executor), "life", lives)


def staging_saving(
    case: Case,
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The MILP's plan for all stages `together`, beside the one made stage by stage `in turn`.

    In turn, each stage is planned with no thought of the later ones, on what the earlier ones
    built, at the service life of the joint plan. `saving` is the objective in turn less the
    row's. The time limit is for each solve.
    """
    options = {"time_limit_s": time_limit_s, "seed": seed, "progress": progress}
    together = plan(case, executor=executor, **options)  # type: ignore[arg-type]
    plans = [together]
    if together.service_life is not None and not together.interrupted:
        plans.append(_in_turn(together, options | {"executor": executor}))
    table = plans_table(plans, "planned", ["together", "in turn"])
    in_turn = table["objective"].get("in turn", np.nan)
    table.insert(table.columns.get_loc("plan"), "saving", in_turn - table["objective"])
    return table


def _in_turn(together: Plan, options: dict[str, Any]) -> Plan:
    case, planning = together.case, checked(together.case).study.planning
    assert planning is not None
    built, notes = together.devices.iloc[:0], []

    def keep_what_is_built(model: Any) -> None:
        from pyomo.environ import ConstraintList

        model.built = ConstraintList()
        for key in built.itertuples(index=False, name=None):
            if key in model.choice:
                model.built.add(model.choice[key] == 1)

    for year, following in zip(planning.stages, (*planning.stages[1:], None), strict=True):
        end = following - 1 if following else planning.end_year
        so_far = {
            name: {y: value for y, value in getattr(planning, name).items() if y <= end}
            for name in ("asai", "saifi", "stage_budget")
        }
        stages = [stage for stage in planning.stages if stage <= end]
        short = _changed(
            case, stages=stages, end_year=end, service_life=[together.service_life], **so_far
        )
        result = plan(short, customise=keep_what_is_built, **options)
        if result.cost is None:
            notes.append(f"Planned in turn, the stage of {year} has no plan.")
            break
        if result.status != "optimal":
            notes.append(
                f"The stage of {year} is not proven best, so the saving may be overstated."
            )
        built = result.devices
    status = "not_found" if result.cost is None else "feasible"
    return dataclasses.replace(result, case=case, status=status, bound=None, notes=tuple(notes))


def _changed(case: Case, **planning: Any) -> Case:
    study = case.study
    study["planning"] |= planning
    return case.replace(study=study, _warn=False)


def _holding(problem: Problem, target: float) -> Case:
    stages = list(problem.planning.stages)
    return _changed(problem.case, stages=stages, objective="cost", asai={stages[0]: target})


def _spread_targets(problem: Problem, points: int) -> list[float]:
    def worst_asai(choices: np.ndarray, life: int) -> float:
        return asai_of(problem.score(problem.tally(choices[None]), life).worst[0, :, SAIDI].max())

    lowest, life = max((worst_asai(problem.nothing, life), life) for life in problem.lives)
    idle = problem.score(problem.tally(problem.nothing[None]), life).worst[0, :, SAIDI]
    search = Search(problem.focused(int(idle.argmax()), SAIDI))
    best = descend(search, neighbouring_sites(problem), search.offer(problem.nothing, life)).plan
    at_once = best if problem.budgets else np.tile(best[-1], (len(best), 1))
    span = max(worst_asai(at_once, life) - lowest, 0) * (1 - _SHORT_OF_THE_BEST)
    # Rounded down, so that the first is met by doing nothing.
    return sorted({float(np.floor((lowest + x) * 1e8) / 1e8) for x in np.linspace(0, span, points)})


def _plan_one(case: Case, options: dict[str, Any], line: Channel) -> Plan:
    return plan(case, _stop=line.stop, **options)


def _plan_each(
    cases: dict[str, Case], options: dict[str, Any], progress: Progress, executor: Any
) -> list[Plan]:
    if not cases:
        raise InputError("asai: the list is empty; give at least one target")
    names, plans = list(cases), {}

    def hear(number: int, result: Plan) -> None:
        plans[number] = result
        if progress:
            progress(f"{len(plans)} of {len(names)} done; {names[number]}: {result.status}")

    tasks = [(case, options) for case in cases.values()]
    run_all(_plan_one, tasks, as_executor(executor), hear)
    return [plans[number] for number in range(len(names))]
