"""Solving the Pyomo model with a solver of the user's choice, believing only what it has proven."""

from __future__ import annotations

import contextlib
import math
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from placement.errors import InputError
from placement.planning.methods.milp.solver.highs import Outcome

# Pyomo's solver interfaces redirect the process's output, so two cannot run at once.
_ONE_AT_A_TIME = threading.Lock()
# Each solver's own options for its time limit; the first is the one that is set. Several of
# Pyomo's interfaces take `timelimit` and do not pass it on.
_TIME_OPTIONS = {
    "baron": ("MaxTime",),
    "cbc": ("sec", "seconds"),
    "copt": ("TimeLimit",),
    "cplex": ("timelimit",),
    "cuopt": ("time_limit",),
    "glpk": ("tmlim",),
    "gurobi": ("TimeLimit",),
    "highs": ("time_limit",),
    "mosek": ("dparam.optimizer_max_time",),
    "scip": ("limits/time",),
    "xpress": ("maxtime", "timelimit"),
}
_STOPPED = ("maxTimeLimit", "maxIterations", "maxEvaluations", "userInterrupt", "resourceInterrupt")
_CUT_SHORT = (*_STOPPED, "feasible", "intermediateNonInteger", "noSolution")
_NEARLY_OUT_OF_TIME = 0.9
_PRINTED_DIGITS = 1e-5  # a stopped solver's bound may be read from its log, rounded up
_NO_BOUND = 1e20
_WHOLE = 1e-4


def find_solver(solver: Any) -> Any:
    """A public function's `solver` argument: a name that Pyomo knows, or a Pyomo solver."""
    if not isinstance(solver, str):
        if hasattr(solver, "solve"):
            return solver
        raise InputError("solver: give a name such as 'gurobi', or a pyomo.SolverFactory(...)")
    # Pyomo logs a traceback, or raises any of several errors, for a solver that it lacks.
    with LoggingIntercept(module="pyomo"), contextlib.suppress(Exception):
        if (found := pyo.SolverFactory(solver)).available(exception_flag=False):
            return found
    raise InputError(
        f"solver: Pyomo finds no solver '{solver}' here; install it, or leave this out to use HiGHS"
    )


def solve_with(
    solver: Any,
    model: Any,
    binaries: Sequence[Any],
    seconds: float,
) -> tuple[str, Outcome]:
    """The solver's name, and its outcome on a model, with the values of some `binaries`.

    Whatever the solver raises is an outcome too.
    """
    name = str(getattr(solver, "name", None) or type(solver).__name__)
    described = f"{name} {getattr(solver, 'type', '')} {type(solver).__mro__}".lower()
    family = next((each for each in _TIME_OPTIONS if each in described), None)
    deadline = time.time() + seconds
    try:
        with _ONE_AT_A_TIME, LoggingIntercept(module="pyomo"):
            outcome = _solve(solver, family, model, binaries, deadline, {})
            if family == "cbc" and outcome.bound == math.inf:
                # CBC says "Integer infeasible" whenever its pre-processing is cut short.
                outcome = _solve(solver, family, model, binaries, deadline, {"preprocess": "off"})
    except subprocess.TimeoutExpired:
        outcome = Outcome("stopped", -math.inf)
    except Exception as error:
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        outcome = Outcome("error", -math.inf, error=reason)
    return name, outcome


def _solve(
    solver: Any,
    family: str | None,
    model: Any,
    binaries: Sequence[Any],
    deadline: float,
    options: dict[str, Any],
) -> Outcome:
    started, arguments = time.time(), {}
    seconds = users_s = _own_limit_s(solver, family)
    if deadline - started < users_s:
        seconds = arguments["timelimit"] = max(int(deadline - started + 0.01), 1)
        if family:
            # Xpress goes on until it has a solution unless the limit is negative.
            options = options | {
                _TIME_OPTIONS[family][0]: -seconds if family == "xpress" else seconds
            }
    results = solver.solve(
        model, load_solutions=False, **arguments, **({"options": options} if options else {})
    )
    ended = str(results.solver.termination_condition)
    cut_short = (
        ended in _CUT_SHORT
        or str(results.solver.status) == "aborted"
        or time.time() - started > _NEARLY_OUT_OF_TIME * seconds
    )
    if ended in ("infeasible", "infeasibleOrUnbounded"):  # no objective here is unbounded
        return Outcome("stopped", -math.inf) if cut_short else Outcome("solved", math.inf)
    values = None if ended == "intermediateNonInteger" else _values(model, results, binaries)
    bound = _number(results.problem.lower_bound)
    if cut_short:
        # Pyomo may fill in the bound with the solution's own objective.
        usable = values is not None and bound < _number(results.problem.upper_bound)
        return Outcome(
            "stopped", bound - _PRINTED_DIGITS * abs(bound) if usable else -math.inf, values
        )
    # The bound is the one that the solver reports: its word "optimal" may allow a wider gap.
    if ended in ("optimal", "globallyOptimal") and values is not None and bound > -math.inf:
        return Outcome("solved", bound, values)
    return Outcome("error", -math.inf, values, f"it ended as {ended} and proved no bound")


def _own_limit_s(solver: Any, family: str | None) -> float:
    """The time limit that the user has set among the solver's options."""
    names = [name.lower() for name in _TIME_OPTIONS.get(family or "", ())]
    options = getattr(solver, "options", None) or {}
    limits = [abs(float(value)) for key, value in options.items() if str(key).lower() in names]
    return min(filter(None, limits), default=math.inf)


def _values(model: Any, results: Any, binaries: Sequence[Any]) -> np.ndarray | None:
    """The solution's binaries, if it has any and they are whole."""
    if not len(results.solution):
        return None
    for variable in binaries:  # a solver may leave out zeros, or give no values at all
        if not variable.fixed:
            variable.set_value(None)
    try:
        model.solutions.load_from(results)
    except ValueError:
        return None
    values = np.array([variable.value or 0 for variable in binaries], float)
    return values if (np.abs(values - np.round(values)) <= _WHOLE).all() else None


def _number(value: Any) -> float:
    """A figure of the results, or minus infinity where the solver gave none."""
    try:
        return float(value) if abs(float(value)) < _NO_BOUND else -math.inf
    except (TypeError, ValueError):
        return -math.inf
