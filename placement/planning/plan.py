"""Planning a case by one of the methods."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import pandas as pd
from numba.core.event import install_timer

from placement.case.case import Case
from placement.case.fields import Field
from placement.errors import InputError, refuse_if_strict
from placement.parallel import Cluster, as_executor
from placement.planning.cautions import with_cautions
from placement.planning.methods.local_search import tidy, warm_up
from placement.planning.methods.registry import DEFAULT, METHODS
from placement.planning.methods.search import Search, TimeUp, defect_note
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.schedule import start_of
from placement.planning.verification import figures_of

METHOD = Field("word", "the optimiser", choices=tuple(METHODS))
TIME_LIMIT = Field("number", "time limit", unit="s", above_low=True)
SEED = Field("integer", "seed of the random search", high=2**32)


def plan(
    case: Case,
    method: str = DEFAULT,
    *,
    time_limit_s: float | None = None,
    gap: float | str | None = None,
    start: Plan | pd.DataFrame | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Callable[[str], None] | None = None,
    executor: Any = None,
    customise: Callable[[Any], Any] | None = None,
    solver: Any = None,
    _started: float | None = None,
    _stop: threading.Event | None = None,
) -> Plan:
    """Find the plan that meets a study's targets at the least objective; see docs/planning.md.

    At the time limit, at a proven added gap of `gap`, and on Ctrl-C, it returns the best verified
    plan so far with its bound. `start` is a plan or a schedule, and the result is no worse.
    `strict` makes cautions errors. `progress` gets a line of text every few seconds. `executor`
    is a `concurrent.futures` executor or a Dask client. For the MILP, `customise(model)` may add
    constraints to the Pyomo model, and `solver` names another solver for Pyomo to call.
    """
    started = _started or time.time()
    method, seed = METHOD.argument("method", method), SEED.argument("seed", seed)
    chosen, gap = METHODS[method], read_gap("gap", gap)
    if time_limit_s is not None:
        time_limit_s = TIME_LIMIT.argument("time_limit_s", time_limit_s)
    _check_combination(method, start, customise, solver)
    executor = as_executor(executor)
    compiling_s: list[float] = []
    with install_timer("numba:compile", compiling_s.append):
        problem = Problem(case)
        refuse_if_strict(problem.cautions, strict)
        given = None if start is None else start_of(problem, start)[0]
        problem.tally(problem.nothing[None])
        if chosen.searches:
            warm_up(problem)
    deadline = started + sum(compiling_s) + (time_limit_s or math.inf)
    search = Search(problem, deadline, progress, executor, _stop or threading.Event(), gap)
    if given is not None:
        for life in problem.lives:
            search.offer(given, life)
        if search.best is None:
            search.notes.append("The start misses a limit at every allowed life.")
    interrupted, shortfall = False, None
    try:
        try:
            chosen.run(search, seed, *((customise, solver) if chosen.exact else ()))
        except TimeUp:
            if _stop and _stop.is_set():
                raise KeyboardInterrupt from None
            search.notes.append("The time limit ended the search.")
        if customise:
            search.notes.append("The status and the bound hold under the added constraints.")
        elif search.best is None:
            from placement.planning.analyses.diagnosis import diagnose

            shortfall = diagnose(search, exact=chosen.exact)
    except KeyboardInterrupt:
        interrupted = True
        search.notes.append("The search was interrupted.")
    search.close()
    try:
        if chosen.searches and customise is None:
            tidy(search)
    except KeyboardInterrupt:
        interrupted = True
    best, bound = search.best, search.bound
    figures = figures_of(problem, best.plan, best.life) if best else {}
    if best and bound is not None:  # it is at most the solver's tolerance above
        bound = min(bound, figures["objective"])
    result = Plan(
        case,
        method,
        search.status,
        bound=None if bound is None or bound == math.inf else float(bound),
        notes=(*search.notes, *_closing_notes(search)),
        shortfall=shortfall,
        reasoning=search.reasoning,
        interrupted=interrupted,
        seconds=time.time() - started,
        time_limit_s=time_limit_s,
        seed=seed if chosen.searches else None,
        solver=search.solver,
        **figures,
    )
    return with_cautions(result, problem, strict)


def read_gap(name: str, gap: Any) -> float:
    """The argument `name` as a share: a number below 1, or text such as "5%". None is no gap."""
    if gap is None:
        return 0.0
    try:
        text = str(gap).strip()
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share < 1:
        raise InputError(
            f"{name}: '{gap}' is not allowed; give a share below 1 or a percentage, "
            "such as 0.05 or 5%"
        )
    return share


def _check_combination(method: str, start: Any, customise: Any, solver: Any) -> None:
    if not METHODS[method].exact and (customise is not None or solver is not None):
        raise InputError(f"method: the {method} method takes no solver or customise; use milp")
    if start is not None and not METHODS[method].searches:
        raise InputError(
            f"start: the {method} method reasons from the network as it stands; "
            "use milp or genetic, or leave out the start"
        )
    if start is not None and customise is not None:
        raise InputError(
            "start: only the solver can tell whether a plan keeps the constraints that customise "
            "adds; leave out one of the two"
        )


def _closing_notes(search: Search) -> list[str]:
    notes = []
    if search.status == "feasible" and search.bound is not None and search.settles(search.bound):
        notes.append(
            f"The search ended within the gap of {search.gap * 100:g}% that was asked for."
        )
    if isinstance(search.executor, Cluster) and search.executor.was_lost:
        notes.append("The cluster had no scheduler or no workers, so work was done locally.")
    if search.defect:
        notes.append(defect_note(search.defect))
    return notes
