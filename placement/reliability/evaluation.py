"""Evaluating a case as it stands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from placement.case.case import Case
from placement.case.fields import Field
from placement.reliability.cautions import cautions_of
from placement.reliability.conditions import Conditions, conditions_of
from placement.reliability.indices import Evaluation, Indices, LoadFigures
from placement.reliability.kernel.network import PLANNED, SOURCE, Network
from placement.reliability.kernel.sweeps import section_indices
from placement.reliability.second_order.outages import SecondOrder
from placement.reliability.transfer_limits import ShedLoads, limits_on

_FLAG = Field("flag", "an option")


class _Addition(Protocol):
    """What a further rule adds to the indices that the switching rules give."""

    doubts: list[str]

    def changes(self, counted: np.ndarray) -> np.ndarray:
        """What a mask of faults adds to [load, RATE | HOURS | MOMENTARY]."""


def evaluate(
    case: Case,
    *,
    age: int | None = None,
    year: int | None = None,
    second_order: bool = False,
    strict: bool = False,
) -> Evaluation:
    """The indices of a case's loads, feeders, areas and system, within any transfer limits.

    Rates are the base rates, unless every component is taken in its `age`-th year of life, or
    each at the age that it has in a calendar `year`, by which the loads have grown too. With
    `second_order`, a second fault may strike while a transfer stands in for the first one's
    repair. `strict` makes a caution an error.
    """
    conditions = conditions_of(case, age, year)
    result, doubts = _evaluate(conditions, _FLAG.argument("second_order", second_order))
    return replace(result, cautions=cautions_of(case, doubts, strict))


def evaluate_under(case: Case, conditions: Conditions) -> Evaluation:
    """Evaluate a case under conditions made for it. Doubts are cautions, and raise no warning."""
    result, doubts = _evaluate(conditions, False)
    return replace(result, cautions=tuple(dict.fromkeys([*case.cautions, *doubts])))


def load_indices(network: Network, factors: np.ndarray) -> np.ndarray:
    """[load, RATE | HOURS | MOMENTARY] of a network's layout, within any transfer limits."""
    additions = [ShedLoads(network, factors)] if network.case._derived(limits_on) else []
    return _by_load(network, factors, np.ones(len(network.grid.faults), bool), additions)


def _evaluate(conditions: Conditions, second_order: bool) -> tuple[Evaluation, list[str]]:
    network, factors, case = conditions.network, conditions.factors, conditions.network.case
    additions: dict[str, _Addition] = {}
    shed = ShedLoads(network, factors) if case._derived(limits_on) else None
    if shed:
        additions["without_limits"] = shed
    if second_order:
        additions["without_second_order"] = SecondOrder(network, factors)
    faults = network.grid.faults
    planned, upstream = faults["cause"] == PLANNED, faults["origin"] == SOURCE

    def figures(counted: np.ndarray, left_out: str = "") -> LoadFigures:
        kept = [addition for name, addition in additions.items() if name != left_out]
        by_load = _by_load(network, factors, counted, kept)
        of_planned = _by_load(network, factors, planned, kept) if planned.any() else None
        return LoadFigures(case, by_load, of_planned, conditions.growth)

    every = np.ones(len(faults), bool)
    whole = figures(every)
    parts: dict[str, Indices] = {name: figures(every, name).system() for name in additions}
    if upstream.any():
        parts["without_upstream"] = figures(~upstream).system()
    result = Evaluation(
        case=case,
        system=whole.system(),
        loads=whole.loads(),
        feeders=whole.feeders(),
        without_upstream=parts.get("without_upstream"),
        age=conditions.age,
        year=conditions.year,
        shed=shed.table() if shed else None,
        without_limits=parts.get("without_limits"),
        without_second_order=parts.get("without_second_order"),
        areas=whole.areas(),
    )
    raised = [text for addition in additions.values() for text in addition.doubts]
    return result, [*conditions.doubts, *raised]


def _by_load(
    network: Network, factors: np.ndarray, counted: np.ndarray, additions: Sequence[_Addition]
) -> np.ndarray:
    layout, factors = np.asarray(network.layout, np.int32), np.ascontiguousarray(factors, float)
    sums = section_indices(network.grid, layout, factors, counted)
    indices = sums.take(network.load_section, axis=0)
    for addition in additions:
        indices = np.maximum(indices + addition.changes(counted), 0)
    return indices
