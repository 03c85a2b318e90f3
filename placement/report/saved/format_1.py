"""Giving a result of format 1 the fields that came later. No figure that it holds is changed."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from placement.errors import CaseWarning
from placement.planning.analyses.comparison import Comparison
from placement.planning.business_case import renewal_cautions
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.schedule import problem_of
from placement.planning.verification import figures_of
from placement.reliability.indices import HOURS_A_YEAR, Evaluation, Indices
from placement.reliability.kernel.network import CAUSES, PERMANENT

_LATER_FIGURES = ("base_cost", "cost_floor", "targets")


def brought_forward(result: Evaluation | Plan | Comparison) -> Any:
    """The result with what it lacks, such as base cost and cautions, worked out from its case."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # they become cautions
        if isinstance(result, Comparison):
            return replace(result, plans=tuple(map(_plan, result.plans)))
        return _plan(result) if isinstance(result, Plan) else _evaluation(result)


def _plan(plan: Plan) -> Plan:
    if plan.cost is not None:
        figures = figures_of(*problem_of(plan))
        plan = replace(plan, **{name: figures[name] for name in _LATER_FIGURES})
    cautions = (*plan.case._derived(Problem).cautions, *renewal_cautions(plan))
    return replace(plan, cautions=cautions)


def _evaluation(result: Evaluation) -> Evaluation:
    """Format 1 knew no planned work, so that part of every index is 0."""
    customers = int(result.feeders["customers"].sum())

    def later(ens_mwh: Any, saidi: Any, customers: Any) -> dict[str, Any]:
        per_customer = {
            "aens_mwh": ens_mwh / np.maximum(customers, 1) * (customers > 0),
            "asui": saidi / HOURS_A_YEAR,
        }
        return per_customer | {"planned_saidi": 0.0, "planned_saifi": 0.0}

    systems = {
        name: replace(
            old, **{k: float(v) for k, v in later(old.ens_mwh, old.saidi, customers).items()}
        )
        for name, old in vars(result).items()
        if isinstance(old, Indices)
    }
    by_feeder = (result.feeders[name].to_numpy(float) for name in ("ens_mwh", "saidi", "customers"))
    feeders = result.feeders.assign(**later(*by_feeder))
    shed = None if result.shed is None else result.shed.assign(cause=CAUSES[PERMANENT])
    tables = {"feeders": feeders, "shed": shed}
    return replace(result, **systems, **tables, cautions=result.case.cautions)  # type: ignore[arg-type]
