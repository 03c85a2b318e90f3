"""The inputs of a study that a sensitivity analysis moves."""

from __future__ import annotations

from typing import NamedTuple

from placement.case import scaling
from placement.case.checked import checked
from placement.case.equipment import ITEMS, price_column
from placement.case.scaling import Quantity
from placement.planning.business_case.service import FIBRE, items_in_service
from placement.planning.business_case.stated import problem_of
from placement.planning.result import Plan


class Input(NamedTuple):
    """One input. Every figure of a fixed plan is linear in one that `is_price`."""

    name: str
    label: str
    quantity: Quantity
    is_price: bool = False


def inputs_of(plan: Plan, offered: bool) -> list[Input]:
    """The inputs that bear on a plan and, with `offered`, on any other plan for its study."""
    view = checked(plan.case)
    inputs = [
        Input("failure_rates", "failure rates", scaling.FAILURE_RATES),
        Input("repair_times", "repair times", scaling.REPAIR_TIMES),
        Input("switching_times", "switching times", scaling.SWITCHING_TIMES),
    ]
    if view.study.operation.patrol_h_per_km:
        inputs.append(Input("patrol_time", "patrol time", scaling.PATROL_TIME))

    held = items_in_service(*problem_of(plan))
    priced = set(held["item"][(held["price"] > 0) & (held["since"] < held["until"])])
    if offered:
        options = view.devices[["kind_options", "terminal_options"]].stack().dropna().unique()
        names = {name for cell in options for name in cell.split("|")} & set(ITEMS)
        priced |= {name for name in names if view.devices[price_column(name)].any()}
        if view.study.costs.fibre_per_km and any(
            getattr(ITEMS[n], "needs_fibre", 0) for n in names
        ):
            priced.add(FIBRE)
    for name, item in ITEMS.items():
        if name in priced:
            column = price_column(name)
            inputs.append(_price(column, f"{item.label} price", name, column))
    if FIBRE in priced:
        inputs.append(_price("fibre_price", "fibre price", "fibre_per_km"))
    for name, label, column in (
        ("outage_price", "price of energy not supplied", "outage_per_mwh"),
        ("interruption_price", "price of an interruption", "interruption_per_mw"),
    ):
        if view.loads[column].any():
            inputs.append(_price(name, label, column, column))
    return inputs


def _price(name: str, label: str, setting: str, *columns: str) -> Input:
    return Input(name, label, Quantity(columns, (("costs", setting),)), is_price=True)
