"""The doubts that travel with a plan."""

from __future__ import annotations

from dataclasses import replace

from placement.case.checked import checked
from placement.errors import refuse_if_strict
from placement.planning.business_case import renewal_cautions
from placement.planning.problem.choices import choices_in
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.transfer_limits import would_overload
from placement.reliability.transfer_limits.data import has_limits


def with_cautions(result: Plan, problem: Problem, strict: bool = False) -> Plan:
    """A result with its problem's cautions and those on its own plan; `strict` refuses them."""
    cautions = [*problem.cautions, *result.cautions]
    if result.cost is not None:
        try:
            cautions += renewal_cautions(result)
            cautions += _transfer_cautions(result, problem)
        except KeyboardInterrupt:
            cautions.append(
                "The checks of the plan's renewals and transfers were interrupted; "
                "score its schedule to have them made."
            )
    return replace(result, cautions=refuse_if_strict(cautions, strict))


def _transfer_cautions(result: Plan, problem: Problem) -> list[str]:
    """On power flows that do not converge, or on ratings that are off but would be passed.

    Only the last stage that has a doubt is named, since the earlier ones mostly repeat it.
    """
    case, horizon = result.case, problem.horizon
    switched_off = not checked(case).study.limits.enabled and has_limits(case)
    if not switched_off and not problem.scorer.limited:
        return []
    plan = choices_in(result.devices).reshape(len(horizon.stages), -1)[:, problem.sites.rows]
    for stage, year in reversed(list(enumerate(horizon.stages))):
        network = problem.network_in(plan, stage)
        if problem.scorer.limited:
            doubts = fault_outcomes(network, network.layout).doubts
        else:
            doubts = list(filter(None, [would_overload(result.case_in(year), network.load_factor)]))
        if doubts:
            return [f"With the plan's network of {year}: {doubt}" for doubt in doubts]
    return []
