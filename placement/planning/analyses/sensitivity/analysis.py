"""A plan's margin and cost with each input of its study moved down and up."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.errors import CaseWarning, InputError, refuse_if_strict
from placement.planning.analyses.sensitivity.inputs import inputs_of
from placement.planning.analyses.sensitivity.replanning import replanned
from placement.planning.analyses.sensitivity.response import Response, figures_of
from placement.planning.plan import plan as find_plan
from placement.planning.result import Plan
from placement.reliability.indices import records

CHANGE = Field("number", "share by which each input is moved", 0.2, high=0.99, above_low=True)
_FLAG = Field("flag", "an option")
_SHOWN = ("margin_min", "cost", "investment", "meets_limits")


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A `plan` with each input moved by the share `change`; see docs/business-case.md.

    `margin_min` is the plan's least margin to a limit on outage time, in minutes a year, or NaN.
    `inputs` has a row for each input. `purchases` and `replans` are None unless it was replanned.
    """

    plan: Plan
    change: float
    margin_min: float
    inputs: pd.DataFrame = field(repr=False)
    purchases: pd.DataFrame | None = field(default=None, repr=False)
    replans: pd.DataFrame | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement sensitivity --json` prints."""
        names = ("method", "status", "cost", "investment", "service_life")
        result = {name: getattr(self.plan, name) for name in names}
        result["schedule"] = records(self.plan.schedule)
        result["change"] = self.change
        result["margin_min"] = None if math.isnan(self.margin_min) else self.margin_min
        for name in ("inputs", "purchases", "replans"):
            frame = getattr(self, name)
            result[name] = None if frame is None else records(frame)
        return result | {"notes": list(self.notes), "cautions": list(self.cautions)}


def sensitivity(
    plan: Plan | Case,
    *,
    change: float = CHANGE.default,
    replan: bool = False,
    strict: bool = False,
    **options: Any,
) -> Sensitivity:
    """Move a study's failure rates, times and prices in turn, and score a plan under each.

    Given a case, it plans it first. With `replan` it plans anew under each change, to see which
    purchases stay. `options` are those of `placement.plan`; new plans take the plan's own method,
    time limit and seed unless these are given.
    """
    change, replan = CHANGE.argument("change", change), _FLAG.argument("replan", replan)
    if isinstance(plan, Case):
        plan = find_plan(plan, strict=strict, **options)
    elif not isinstance(plan, Plan):
        raise InputError(
            f"plan: a {type(plan).__name__} was given; pass a case, what placement.plan returns, "
            "or one plan of a comparison, such as its `best`"
        )
    elif options and not replan:
        raise InputError(
            f"{next(iter(options))}: a plan is given and nothing is planned anew, so this has no "
            "use; leave it out, or pass replan=True"
        )
    if plan.cost is None:
        raise InputError(
            " ".join([f"plan: there is none (the status is {plan.status}) to vary.", *plan.notes])
        )
    cautions = refuse_if_strict(plan.cautions, strict)
    notes = []
    if checked(plan.case).study.upstream:
        notes.append("The outages that [upstream] gives the sources are not moved.")
    purchases = replans = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # given when the plan was made
        inputs = inputs_of(plan, offered=replan)
        as_stated, rows = figures_of(plan), []
        for moved in inputs:
            response = Response(plan, moved, as_stated)
            sides = {"down": response.at(1 - change), "up": response.at(1 + change)}
            rows.append(
                {"input": moved.name, "label": moved.label}
                | {f"{n}_{side}": getattr(sides[side], n) for n in _SHOWN for side in sides}
                | {"break_even": response.break_even(change)}
            )
        if replan:
            purchases, replans, more = replanned(plan, inputs, change, options)
            notes += more
    table = pd.DataFrame(rows).set_index("input")
    return Sensitivity(
        plan, change, as_stated.margin_min, table, purchases, replans, tuple(notes), cautions
    )
