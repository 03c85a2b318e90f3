"""The doubts that travel with a plan."""

from __future__ import annotations

from dataclasses import replace

from placement.errors import refuse_if_strict
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan


def with_cautions(result: Plan, problem: Problem, strict: bool = False) -> Plan:
    """A result with its problem's cautions and those on its own plan; `strict` refuses them."""
    cautions = [*problem.cautions, *result.cautions]
    return replace(result, cautions=refuse_if_strict(cautions, strict))
