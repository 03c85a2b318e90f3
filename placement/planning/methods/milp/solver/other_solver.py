"""Solving the Pyomo model with a solver of the user's choice."""

from __future__ import annotations

import contextlib
import math
import threading
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from placement.errors import InputError
from placement.planning.methods.milp.formulation.model import Formulation
from placement.planning.methods.milp.solver.cuts import Cut
from placement.planning.methods.milp.solver.highs import Outcome

# Pyomo's solver interfaces redirect the process's output, so two cannot run at once.
_ONE_AT_A_TIME = threading.Lock()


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
    solver: Any, formulation: Formulation, cuts: list[Cut], seconds: float
) -> tuple[str, Outcome]:
    """The solver's name, and its outcome at the formulation's present life.

    The bound is the one that the solver reports: its word "optimal" may allow a wider gap.
    """
    model, binaries = formulation.model, formulation.choices.binaries
    model.life.cuts = pyo.ConstraintList()
    for row, least in cuts:
        terms = (int(row[i]) * binaries[i] for i in np.flatnonzero(row))
        model.life.cuts.add(pyo.quicksum(terms) >= least)
    limit = {"timelimit": max(int(seconds), 1)} if math.isfinite(seconds) else {}
    with _ONE_AT_A_TIME:
        results = solver.solve(model, load_solutions=False, **limit)
    name = getattr(solver, "name", None) or type(solver).__name__
    ended = str(results.solver.termination_condition)
    if ended in ("infeasible", "infeasibleOrUnbounded"):
        return name, Outcome("solved", math.inf)
    values = None
    if len(results.solution) and ended != "intermediateNonInteger":
        with LoggingIntercept(module="pyomo"), contextlib.suppress(ValueError):
            model.solutions.load_from(results)
            values = np.array([variable.value or 0 for variable in binaries])
    bound = results.problem.lower_bound
    bound = float(bound) if bound is not None and math.isfinite(bound) else -math.inf
    ending = {"optimal": "solved" if bound > -math.inf else "error", "error": "error"}
    return name, Outcome(ending.get(ended, "stopped"), bound, values)
