"""Doubts about a case's prices and about the defaults that decide its plan."""

from __future__ import annotations

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS, price_column
from placement.errors import listing


def planning_cautions(case: Case) -> tuple[str, ...]:
    """What a plan's reader should know besides `case.cautions`, a sentence each."""
    view, costs = checked(case), case.study.get("costs", {})
    devices, written = view.devices, view.written["devices"].frame
    options = devices["kind_options"].fillna("") + "|" + devices["terminal_options"].fillna("")
    cautions = []
    for item in ITEMS:
        free = options.str.contains(item) & written[price_column(item)].isna()
        if item not in costs and free.any():
            cautions.append(
                f"A {ITEMS[item].label} is offered at {listing(devices['id'][free].tolist())} "
                f"without a price, so it is free; give [costs] {item}"
            )
    return tuple(cautions)
