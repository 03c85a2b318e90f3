"""Evaluating a case as it stands."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.reliability.conditions import rate_factors
from placement.reliability.indices import Evaluation, feeder_table, load_table, system_indices
from placement.reliability.kernel.network import SOURCE, network_of
from placement.reliability.kernel.sweeps import section_indices
from placement.reliability.second_order.outages import second_order_changes
from placement.reliability.transfer_limits import ShedLoads, limits_on

_FLAG = Field("flag", "an option")


def evaluate(
    case: Case, *, age: int | None = None, year: int | None = None, second_order: bool = False
) -> Evaluation:
    """The load, feeder and system indices of a case, within its transfer limits if it has any.

    Rates are the base rates, unless every component is taken in its `age`-th year of life, or
    each at the age that it has in a calendar `year`. With `second_order`, a second fault may
    strike while a transfer stands in for the first one's repair.
    """
    network = network_of(require_case(case))
    factors = rate_factors(network, age, year)
    momentary_h = checked(case).study.operation.momentary_h
    additions: dict[str, Callable[[bool], np.ndarray]] = {}
    shed = ShedLoads(network, factors) if case._derived(limits_on) else None
    if shed:
        additions["without_limits"] = shed.changes
    if _FLAG.argument("second_order", second_order):
        additions["without_second_order"] = second_order_changes(network, factors).__getitem__

    def by_load(upstream: bool, *left_out: str) -> np.ndarray:
        sums = section_indices(network.grid, network.layout, factors, momentary_h, upstream)
        indices = sums.take(network.load_section, axis=0)
        for name, changes in additions.items():
            if name not in left_out:
                indices = np.maximum(indices + changes(upstream), 0)
        return indices

    whole = by_load(True)
    parts = {name: system_indices(case, by_load(True, name)) for name in additions}
    if (network.grid.faults["origin"] == SOURCE).any():
        parts["without_upstream"] = system_indices(case, by_load(False))
    return Evaluation(
        case=case,
        system=system_indices(case, whole),
        loads=load_table(case, whole),
        feeders=feeder_table(case, whole),
        without_upstream=parts.get("without_upstream"),
        age=age,
        year=year,
        shed=shed.table() if shed else None,
        without_limits=parts.get("without_limits"),
        without_second_order=parts.get("without_second_order"),
    )
