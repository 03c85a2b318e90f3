"""Planners' questions that take several plans to answer.

Each gives a table with a plan to a row, and the cautions of all in `attrs["cautions"]`. After
Ctrl-C the table holds the plans that were found by then.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.fields import Field
from placement.case.study import PLANNING_TABLES, Planning
from placement.errors import InputError, refuse_if_strict
from placement.parallel import Channel, as_executor, run_all
from placement.planning.methods.local_search import polish
from placement.planning.methods.registry import DEFAULT
from placement.planning.methods.search import Search
from placement.planning.plan import plan
from placement.planning.problem.problem import SAIDI, Problem, planning_of
from placement.planning.result import Plan, plans_table
from placement.reliability.indices import asai_of

_POINTS = Field("integer", "points of the frontier", low=2, high=1000)
_TARGETS = dataclasses.replace(PLANNING_TABLES["asai"][1], many=True)
_SHORT_OF_THE_BEST = 0.05  # of the range; the cost climbs without limit at its very end
_TO_HAND_IN_S = 10.0  # after Ctrl-C, for the plans that are under way
_BY_YEAR = ("asai", "saidi", "saifi", "sustained_saifi", "stage_budget")

Progress = Callable[[str], None] | None


def frontier(
    case: Case,
    asai: Sequence[float] | None = None,
    *,
    points: int = 6,
    method: str = DEFAULT,
    time_limit_s: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The least cost of holding each ASAI in every year, indexed by that `target`.

    The targets replace the study's on the system's ASAI and SAIDI;
    its stages and other limits stay. By default there are
    `points` of them, from what doing nothing gives to near the best within reach. The time limit
    is for each point.
    """
    problem = Problem(case)
    refuse_if_strict(problem.cautions, strict)
    if asai is None:
        targets = _spread_targets(problem, _POINTS.argument("points", points))
    elif not (targets := sorted(set(_TARGETS.argument("asai", asai)))):
        raise InputError("asai: the list is empty; give at least one target")
    cases = [(f"ASAI {target:.6%}", _holding(problem, target)) for target in targets]
    options = {"method": method, "time_limit_s": time_limit_s, "gap": gap, "seed": seed}
    plans = _plan_each(problem, cases, options, progress, executor)
    return _answer(plans, "target", targets, strict)


def cost_by_life(
    case: Case,
    *,
    method: str = DEFAULT,
    time_limit_s: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The best plan at each allowed service life, indexed by `life`. The time limit is for each."""
    problem = Problem(case)
    refuse_if_strict(problem.cautions, strict)
    cases = [(f"life {life}", _changed(case, service_life=[life])) for life in problem.lives]
    options = {"method": method, "time_limit_s": time_limit_s, "gap": gap, "seed": seed}
    plans = _plan_each(problem, cases, options, progress, executor)
    return _answer(plans, "life", problem.lives, strict)


def staging_saving(
    case: Case,
    *,
    time_limit_s: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Progress = None,
    executor: Any = None,
) -> pd.DataFrame:
    """The MILP's plan for all stages `together`, beside the one made stage by stage `in turn`.

    In turn, each stage is planned with no thought of the later ones, on what the earlier ones
    built, at the service life of the joint plan. `saving` is the objective in turn less the
    row's. The time limit is for each solve.
    """
    options: dict[str, Any] = {"time_limit_s": time_limit_s, "gap": gap, "seed": seed}
    options |= {"progress": progress, "executor": executor}
    plans = [together := plan(case, strict=strict, **options)]
    if together.service_life is not None and not together.interrupted:
        try:
            plans.append(_in_turn(together, options))
        except KeyboardInterrupt:
            plans.append(_interrupted(case, together.method))
    table = _answer(plans, "planned", ["together", "in turn"], strict)
    in_turn = table["objective"].get("in turn", np.nan)
    table.insert(table.columns.get_loc("plan"), "saving", in_turn - table["objective"])
    return table


def _in_turn(together: Plan, options: dict[str, Any]) -> Plan:
    case, planning = together.case, planning_of(together.case)
    built, notes = together.devices.iloc[:0], []

    def keep_what_is_built(model: Any) -> None:
        from pyomo.environ import ConstraintList

        model.built = ConstraintList()
        for key in built.itertuples(index=False, name=None):
            if key in model.choice:
                model.built.add(model.choice[key] == 1)

    for year, following in zip(planning.stages, (*planning.stages[1:], None), strict=True):
        end = following - 1 if following else planning.end_year
        so_far = _up_to(planning, end) | {"service_life": [together.service_life]}
        first = year == planning.stages[0]
        result = plan(
            _changed(case, **so_far), customise=None if first else keep_what_is_built, **options
        )
        if result.interrupted and following:
            raise KeyboardInterrupt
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


def _up_to(planning: Planning, end: int) -> dict[str, Any]:
    """The planning settings of a study that ends in an earlier year."""

    def cut(holder: Any, names: Sequence[str]) -> dict[str, dict[int, float]]:
        tables = {name: getattr(holder, name) for name in names}
        return {
            name: {year: value for year, value in table.items() if year <= end}
            for name, table in tables.items()
            if table
        }

    settings: dict[str, Any] = cut(planning, _BY_YEAR)
    if planning.areas:
        areas = {name: cut(area, ("asai", "saidi")) for name, area in planning.areas.items()}
        settings["areas"] = {name: area for name, area in areas.items() if any(area.values())}
    return settings | {"stages": [year for year in planning.stages if year <= end], "end_year": end}


def _changed(case: Case, **planning: Any) -> Case:
    study = case.study
    study["planning"] |= planning
    return case.replace(study=study, _warn=False)


def _holding(problem: Problem, target: float) -> Case:
    stages = list(problem.planning.stages)
    settings = {"stages": stages, "objective": "cost", "asai": {stages[0]: target}}
    return _changed(problem.case, **settings, **({"saidi": {}} if problem.planning.saidi else {}))


def _spread_targets(problem: Problem, points: int) -> list[float]:
    def worst_asai(choices: np.ndarray, life: int) -> float:
        return asai_of(problem.score(problem.tally(choices[None]), life).worst[0, :, SAIDI].max())

    lowest, life = max((worst_asai(problem.nothing, life), life) for life in problem.lives)
    idle = problem.score(problem.tally(problem.nothing[None]), life).worst[0, :, SAIDI]
    search = Search(problem.focused(int(idle.argmax()), SAIDI))
    best = polish(search, problem.nothing, life).plan
    at_once = best if problem.budgets else np.tile(best[-1], (len(best), 1))
    span = max(worst_asai(at_once, life) - lowest, 0) * (1 - _SHORT_OF_THE_BEST)
    # Rounded down, so that the first is met by doing nothing.
    return sorted({float(np.floor((lowest + x) * 1e8) / 1e8) for x in np.linspace(0, span, points)})


def _plan_one(case: Case, options: dict[str, Any], channel: Channel) -> Plan:
    return plan(case, _stop=channel.stop, **options)


def _plan_each(
    problem: Problem,
    cases: list[tuple[str, Case]],
    options: dict[str, Any],
    progress: Progress,
    executor: Any,
) -> list[Plan]:
    """A plan for each named variant of a problem's case, with that case's cautions too."""
    plans: dict[int, Plan] = {}

    def on_result(number: int, result: Plan) -> None:
        plans[number] = result
        if progress:
            progress(f"{len(plans)} of {len(cases)} done; {cases[number][0]}: {result.status}")

    tasks = [(case, options) for _, case in cases]
    with contextlib.suppress(KeyboardInterrupt):
        run_all(_plan_one, tasks, as_executor(executor), on_result, grace_s=_TO_HAND_IN_S)
    return [
        dataclasses.replace(found, cautions=(*dict.fromkeys(problem.cautions + found.cautions),))
        for number, (_, case) in enumerate(cases)
        for found in [plans.get(number) or _interrupted(case, options["method"])]
    ]


def _interrupted(case: Case, method: str) -> Plan:
    notes = ("The run was interrupted before this plan was made.",)
    return Plan(case, method, "not_found", notes=notes, interrupted=True)


def _answer(plans: list[Plan], index: str, labels: Sequence[Any], strict: bool) -> pd.DataFrame:
    table = plans_table(plans, index, labels)
    cautions = [text for each in plans for text in each.cautions]
    table.attrs["cautions"] = refuse_if_strict(cautions, strict)
    return table
