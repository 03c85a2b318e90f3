"""Plots of a plan's business case: its cash flow, and its sensitivity to the data."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.sensitivity import Sensitivity
from placement.planning.result import Plan
from placement.report.figures import style
from placement.report.subjects import found_plan

_PAYMENTS = {
    "new_equipment": ("New equipment", style.BLUE),
    "renewals": ("Renewals", style.PALE_BLUE),
    "upkeep": ("Upkeep", style.FAINT),
    "outage_cost": ("Outages", "#f2c48d"),
}


def cash_flow(plan: Plan | Comparison) -> Figure:
    """A plan's payments in each year, stacked, against those of doing nothing."""
    plan = found_plan(plan)
    flow = plan.cash_flow.set_index("year")
    figure, axes = style.chart(height_in=2.7)
    below = np.zeros(len(flow))
    for name, (heading, colour) in _PAYMENTS.items():
        if flow[name].any():
            bars = axes.bar(flow.index, flow[name], 0.7, bottom=below, color=colour, label=heading)
            for bar in bars:
                bar.sticky_edges.y[:] = [0]  # or the axis would end at the foot of an empty bar
            below = below + flow[name].to_numpy()
    idle = flow.filter(like="_if_nothing").sum(axis=1)
    axes.plot(idle, "_", color=style.INK, markersize=13, mew=1.6, label="Doing nothing")
    style.years_along(axes, flow.index)
    axes.yaxis.set_major_formatter(style.Ticks())
    axes.set_ylabel(style.label(checked(plan.case).study.costs.currency or "Paid"))
    style.legend_above(axes)
    return style.finished(figure)


def tornado(result: Sensitivity) -> Figure:
    """The least margin and the present cost with each input lower and higher, widest first."""
    if not isinstance(result, Sensitivity):
        raise InputError(
            f"result: a {type(result).__name__} was given; pass what placement.sensitivity returns"
        )
    inputs = result.inputs.set_index("label")
    currency = style.label(checked(result.plan.case).study.costs.currency)
    panels = [
        (_swings(inputs, "margin_min", result.margin_min), result.margin_min, True),
        (_swings(inputs, "cost", result.plan.cost), result.plan.cost, False),
    ]
    panels = [panel for panel in panels if len(panel[0])] or panels[1:]
    rows = max(max(len(swings) for swings, _, _ in panels), 2)
    figure = style.Plot(
        (style.WIDTH_IN, 1.0 + 0.25 * rows), layout="constrained", facecolor="white"
    )
    all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (swings, centre, is_margin) in zip(all_axes, panels, strict=True):
        _tornado(style.plain(axes), swings, centre or 0.0, result.change, rows)
        if is_margin:
            axes.axvline(0, color=style.RED, linestyle="--", linewidth=1.2, label="Target")
        cost = f"Present cost, {currency}".rstrip(", ")
        axes.set_xlabel("Least margin, minutes" if is_margin else cost)
    style.legend_above(all_axes[0])
    return style.finished(figure)


def _swings(inputs: pd.DataFrame, figure: str, centre: float | None) -> pd.DataFrame:
    """By input that moves a figure: how far it does so `down` and `up`."""
    swings = pd.DataFrame({way: inputs[f"{figure}_{way}"] for way in ("down", "up")}, dtype=float)
    swings -= np.nan if centre is None else centre
    reach = swings.abs().sum(axis=1)
    return swings.loc[reach[reach > 1e-9 * reach.max()].sort_values(ascending=False).index]


def _tornado(axes: Axes, swings: pd.DataFrame, centre: float, change: float, rows: int) -> None:
    places = range(len(swings))
    for way, word, colour in (("down", "lower", style.PALE_BLUE), ("up", "higher", style.BLUE)):
        name = f"{change * 100:g}% {word}"
        axes.barh(places, swings[way], 0.62, left=centre, color=colour, label=name)
    axes.axvline(centre, color=style.INK, linewidth=1)
    axes.set_yticks(places, [f"{n[:1].upper()}{n[1:]}" for n in swings.index], color=style.INK)
    axes.set_ylim(rows - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=style.STEPS))
    axes.xaxis.set_major_formatter(style.Ticks())
    axes.grid(axis="y", visible=False)
