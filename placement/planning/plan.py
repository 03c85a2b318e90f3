"""Planning a case by one of the three methods."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core.event import install_timer

from placement.case.case import Case
from placement.case.fields import Field
from placement.errors import InputError
from placement.planning.methods.genetic.evolution import Evolution
from placement.planning.methods.heuristic import Heuristic
from placement.planning.methods.parallel import as_executor
from placement.planning.methods.search import Search, TimeUp
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.verification import figures_of

METHODS = ("heuristic", "genetic", "milp")
METHOD = Field("word", "the optimiser", choices=METHODS)
TIME_LIMIT = Field("number", "time limit", unit="s", above_low=True)
SEED = Field("integer", "seed of the genetic search", high=2**32)


def plan(
    case: Case,
    method: str = "milp",
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    executor: Any = None,
    customise: Callable[[Any], Any] | None = None,
    solver: Any = None,
    _started: float | None = None,
    _stop: threading.Event | None = None,
) -> Plan:
    """Find the plan that meets a study's targets at the least objective; see docs/planning.md.

    At the time limit, and on Ctrl-C, it returns the best verified plan so far with its bound.
    `progress` gets a line of text every few seconds. `executor` is a `concurrent.futures`
    executor or a Dask client. For the MILP, `customise(model)` may add constraints to the Pyomo
    model, and `solver` names another solver for Pyomo to call.
    """
    started = _started or time.time()
    method, seed = METHOD.argument("method", method), SEED.argument("seed", seed)
    if time_limit_s is not None:
        time_limit_s = TIME_LIMIT.argument("time_limit_s", time_limit_s)
    if method != "milp" and (customise is not None or solver is not None):
        raise InputError(f"method: the {method} method takes no solver or customise; use milp")
    compiling_s: list[float] = []
    with install_timer("numba:compile", compiling_s.append):
        problem = Problem(case)
        problem.tally(problem.nothing[None])
    deadline = started + sum(compiling_s) + (time_limit_s or math.inf)
    search = Search(problem, deadline, progress, as_executor(executor), _stop or threading.Event())
    heuristic = Heuristic(search) if method == "heuristic" else None
    interrupted, shortfall = False, None
    try:
        try:
            if heuristic:
                heuristic.run()
            elif method == "genetic":
                Evolution(search, seed).run()
            else:
                _run_milp(search, seed, customise, solver)
        except TimeUp:
            search.notes.append("The time limit ended the search.")
        if customise:
            search.notes.append("The status and the bound hold under the added constraints.")
        elif search.best is None:
            from placement.planning.analyses.diagnosis import diagnose

            shortfall = diagnose(search, exact=method == "milp")
    except KeyboardInterrupt:
        interrupted = True
        search.notes.append("The search was interrupted.")
    best, bound = search.best, search.bound
    figures = figures_of(problem, best.plan, best.life) if best else {}
    if best and bound is not None:
        bound = min(bound, figures["objective"])
    return Plan(
        case,
        method,
        search.status,
        bound=None if bound is None or bound == math.inf else float(bound),
        notes=tuple(search.notes),
        shortfall=shortfall,
        reasoning=heuristic.reasoning if heuristic else None,
        interrupted=interrupted,
        seconds=time.time() - started,
        time_limit_s=time_limit_s,
        seed=None if heuristic else seed,
        solver=search.solver,
        **figures,
    )


def _run_milp(search: Search, seed: int, customise: Any, solver: Any) -> None:
    # Pyomo is slow to import, and the other methods do without it.
    from placement.planning.methods.milp.solver.other_solver import find_solver
    from placement.planning.methods.milp.solver.solving import MilpSolver

    MilpSolver(search, seed, customise, None if solver is None else find_solver(solver)).run()
