"""A result as a problem and a plan of it, built once for all parts of its business case."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from placement.errors import CaseWarning
from placement.planning import schedule
from placement.planning.problem.problem import Problem

if TYPE_CHECKING:
    from placement.planning.result import Plan

_BUILT: WeakKeyDictionary[Plan, tuple[Problem, np.ndarray, int]] = WeakKeyDictionary()


def problem_of(plan: Plan) -> tuple[Problem, np.ndarray, int]:
    """The problem whose sites are those with work, the choices there, and the service life."""
    if plan not in _BUILT:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)  # they are among the plan's cautions
            _BUILT[plan] = schedule.problem_of(plan)
    return _BUILT[plan]
