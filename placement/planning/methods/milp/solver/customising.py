"""Letting the user add to the Pyomo model, and refusing what would make a proof untrue."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent

from placement.errors import InputError

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


def apply(customise: Callable[[Any], Any], model: Any) -> None:
    """Call `customise` on the model of one life. It may do anything but change the objective."""
    objective, text = model.life.objective, str(model.life.objective.expr)
    customise(model)
    active = list(model.component_data_objects(pyo.Objective, active=True))
    kept = len(active) == 1 and active[0] is objective and objective.is_minimizing()
    if not kept or str(objective.expr) != text:
        raise InputError(
            "customise: the objective was changed; add constraints only, or solve "
            "placement.milp_model(...) yourself"
        )


def require_linear(model: Any) -> None:
    """Refuse a component that HiGHS would never be shown, such as an SOS or a disjunction."""
    remedy = "write it with linear constraints on continuous, integer or binary variables"
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
            kind = component.ctype.__name__
            raise InputError(f"customise: HiGHS cannot take the {kind} {component.name}; {remedy}")
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"customise: HiGHS cannot take the domain of {variable.name}; {remedy}"
            )
