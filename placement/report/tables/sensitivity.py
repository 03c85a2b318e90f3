"""A sensitivity analysis as sentences and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

from placement.case.equipment import ITEMS
from placement.errors import listing
from placement.planning.analyses.sensitivity import Sensitivity
from placement.planning.analyses.sensitivity.response import GREATEST_FACTOR
from placement.report.tables.plan import MINUTES, headline, money
from placement.report.tables.table import MONEY, Table, table_of


def describe_sensitivity(result: Sensitivity) -> Iterator[str | Table]:
    """What `placement sensitivity` prints."""
    yield headline(result.plan)
    yield from sensitivity_summary(result)
    yield inputs_table(result)
    if result.purchases is not None:
        yield replans_table(result)
        if len(result.purchases):
            yield purchases_table(result)


def sensitivity_summary(result: Sensitivity) -> Iterator[str]:
    """The margin as the study stands, the input that is nearest to breaking it, and the notes."""
    plan, inputs = result.plan, result.inputs
    margin = f"its least margin is {result.margin_min:,.2f} minutes a year, and "
    yield (
        f"With the study's data {'' if math.isnan(result.margin_min) else margin}it costs "
        f"{money(plan, plan.cost or 0)}."
    )
    movable = inputs.dropna(subset="break_even")
    if plan.status == "misses_limits":
        yield "It misses a limit as it is."
    elif movable.empty:
        yield f"It keeps its limits even if any one input is {GREATEST_FACTOR:g} times as high."
    else:
        label, factor = movable.loc[movable["break_even"].idxmin(), ["label", "break_even"]]
        yield f"It has least room in the {label}: {_room(factor)}."
    if result.purchases is not None and len(result.purchases) and result.purchases["of"].any():
        stays = result.purchases["stays"]
        sites = result.purchases["site"][stays].unique().tolist()
        yield (
            f"Planned anew, {stays.sum()} of its {len(stays)} purchases stay under every change"
            + (f", at {listing(sites)}." if sites else ".")
        )
    yield from result.notes


def inputs_table(result: Sensitivity) -> Table:
    """The margin and the cost with each input down and up, and how far it may move."""
    down, up = (f"{sign * 100 * result.change:+.4g} %" for sign in (-1, 1))
    frame = result.inputs.assign(room=result.inputs["break_even"] - 1)
    frame["missed"] = [
        " and ".join(name for name, met in ((down, low), (up, high)) if not met) or None
        for low, high in zip(frame["meets_limits_down"], frame["meets_limits_up"], strict=True)
    ]
    columns = {"label": ("Input", "")}
    if not math.isnan(result.margin_min):
        columns["margin_min_down"] = (f"Margin at {down}, min", MINUTES)
        columns["margin_min_up"] = (f"Margin at {up}, min", MINUTES)
    columns |= {"cost_down": (f"Cost at {down}", MONEY), "cost_up": (f"Cost at {up}", MONEY)}
    columns |= {"missed": ("Misses a limit at", ""), "room": ("May move by", "+.1%")}
    note = (
        "One input moves at a time, and the plan stays. The margin is the least outage time to "
        "spare under any target, per customer and year. The last column says how far the input "
        f"may move before a target or budget is missed; a dash, that even {GREATEST_FACTOR:g} "
        "times as much changes no verdict."
    )
    return table_of("If the data are wrong", frame, columns, note)


def replans_table(result: Sensitivity) -> Table:
    """The plan that was found under each change."""
    assert result.replans is not None
    columns = {"label": ("Change", ""), "status": ("Status", "")}
    columns |= {"cost": ("Cost", MONEY), "investment": ("Investment", MONEY)}
    return table_of("Planned anew", result.replans, columns)


def purchases_table(result: Sensitivity) -> Table:
    """Which purchases the new plans keep."""
    assert result.purchases is not None
    frame = result.purchases.assign(
        item=[ITEMS[item].label for item in result.purchases["item"]],
        dropped_under=[
            "every change" if of and not kept else listing(names.split("; "), 4) or None
            for kept, of, names in result.purchases[["kept", "of", "dropped_under"]].to_numpy()
        ],
    )
    columns = {"year": ("Year", ""), "site": ("Site", ""), "item": ("Item", "")}
    columns |= {"kept": ("Kept by", "d"), "of": ("of", "d"), "dropped_under": ("Dropped with", "")}
    note = "A new plan keeps a purchase if it buys the same item at that site, in any stage."
    return table_of("Which purchases stay", frame, columns, note)


def _room(factor: float) -> str:
    if factor < 1.0005:
        return "any rise misses a limit"
    return f"a rise of more than {100 * (factor - 1):.1f} % misses a limit"
