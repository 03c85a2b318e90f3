"""Plots of cost: by part, against service life, against ASAI and by method."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan
from placement.report.figures import style
from placement.report.subjects import found_plan, require_columns
from placement.report.tables.plan import objective_column

_LIVES_NAMED = 12


def cost_by_part(plan: Plan | Comparison) -> Figure:
    """A plan's cost in devices, terminals, fibre and outages."""
    plan = found_plan(plan)
    figure, axes = style.chart(style.HALF_WIDTH_IN, 2.6)
    parts = pd.Series(plan.cost_parts).rename(str.capitalize)
    if not plan.cost_parts["outages"]:
        parts = parts.drop("Outages")
    shares = [f"  ({cost / plan.cost:.0%})" if plan.cost and cost else "" for cost in parts]
    texts = [
        style.amount(cost, parts.sum()) + share for cost, share in zip(parts, shares, strict=True)
    ]
    style.bars(axes, parts, texts, room=0.62)
    axes.set_xlabel(_cost_in(plan))
    return style.finished(figure)


def cost_by_life(plan: Plan | Comparison | pd.DataFrame) -> Figure:
    """Cost against service life.

    For a plan this is its own schedule at each allowed life. For a table of
    `placement.cost_by_life` it is the best plan at each.
    """
    figure, axes = style.chart(style.HALF_WIDTH_IN, 2.6)
    if isinstance(plan, pd.DataFrame):
        require_columns(plan, "cost_by_life", "cost", "plan", index="life")
        cost, met, first = plan["cost"], plan["cost"].notna(), plan["plan"].iloc[0]
        chosen = plan["objective"].idxmin() if met.any() else None
        names = "Best life", "Best plan at that life", ""
        axes.set_xlabel("Service life, years")
        _mark_no_plan(axes, cost)
    else:
        first = found_plan(plan)
        lives = first.lives.set_index("service_life")
        cost, met, chosen = lives["cost"], lives["meets_limits"].astype(bool), first.service_life
        names = "Chosen", "Meets the limits", "Misses"
        axes.set_xlabel("Service life, years (the same schedule)")
    axes.plot(cost, color=style.PALE_BLUE, linewidth=1.4)
    if chosen is not None:
        axes.plot(
            chosen, cost[chosen], "o", color=style.INK, ms=11, mfc="none", mew=1.3, label=names[0]
        )
    for points, marker, colour, name in (
        (cost[met], "o", style.BLUE, names[1]),
        (cost[~met].dropna(), "X", style.RED, names[2]),
    ):
        if len(points):
            axes.plot(points, marker, color=colour, markersize=5.5, label=name)
    if len(cost) <= _LIVES_NAMED:
        axes.set_xticks(cost.index)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _cost_upward(axes, first)
    style.legend_above(axes, handletextpad=0.1, columnspacing=0.7, handlelength=1.6)
    return style.finished(figure)


def frontier(table: pd.DataFrame) -> Figure:
    """The least cost against the ASAI that is held, from a table of `placement.frontier`."""
    require_columns(table, "frontier", "cost", "bound", "status", "plan", index="target")
    figure, axes = style.chart(height_in=3.4)
    axes.plot(table["cost"], color=style.PALE_BLUE, linewidth=1.4)
    proven = table["status"] == "optimal"
    for points, face, name in (
        (table["cost"][proven], style.BLUE, "Proven least cost"),
        (table["cost"][~proven].dropna(), "white", "Least cost found"),
    ):
        if len(points):
            axes.plot(points, "o", color=style.BLUE, markerfacecolor=face, label=name)
    if len(bounds := table["bound"][~proven].dropna()):
        axes.plot(bounds, "_", color=style.INK, markersize=10, label="Proven bound")
    _mark_no_plan(axes, table["cost"])
    axes.xaxis.set_major_formatter(style.Ticks(percent=True))
    axes.set_xlabel("ASAI held in every year")
    _cost_upward(axes, table["plan"].iloc[0])
    style.legend_above(axes)
    return style.finished(figure)


def methods(comparison: Comparison) -> Figure:
    """Each method's objective, against the proven bound."""
    if not isinstance(comparison, Comparison):
        raise InputError(
            f"comparison: a {type(comparison).__name__} was given; "
            "pass what placement.compare returns"
        )
    first, table = comparison[0], comparison.table
    heading, spec = objective_column(first)
    by_cost = heading == "Cost"
    texts = [
        status.replace("_", " ")
        if pd.isna(value)
        else f"{style.amount(value) if by_cost else format(value, spec)}  ({status})"
        for value, status in zip(table["objective"], table["status"], strict=True)
    ]
    figure, axes = style.chart(height_in=1.0 + 0.32 * len(table))
    style.bars(axes, table["objective"].fillna(0), texts, room=0.3)
    if comparison.bound is not None:
        axes.axvline(comparison.bound, color=style.INK, linewidth=1, label="Proven bound")
        style.legend_above(axes)
    axes.set_xlabel(_cost_in(first) if by_cost else heading)
    return style.finished(figure)


def _mark_no_plan(axes: Axes, cost: pd.Series) -> None:
    if len(places := cost.index[cost.isna()]):
        foot = axes.get_xaxis_transform()
        axes.plot(
            places, [0.04] * len(places), "X", color=style.RED, label="No plan", transform=foot
        )


def _cost_upward(axes: Axes, plan: Plan) -> None:
    axes.margins(0.07, 0.14)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=style.STEPS))
    axes.yaxis.set_major_formatter(style.Ticks())
    axes.set_ylabel(_cost_in(plan))


def _cost_in(plan: Plan) -> str:
    currency = checked(plan.case).study.costs.currency
    return f"Present cost, {style.label(currency)}" if currency else "Present cost"
