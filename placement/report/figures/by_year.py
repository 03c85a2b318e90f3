"""Plots over the years of a plan: its ASAI and its risk."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.risk import risk
from placement.planning.result import Plan
from placement.reliability.indices import asai_of, hours_of
from placement.report.figures import style
from placement.report.subjects import doing_nothing, found_plan, leading_plan, require_columns

_LINE: dict[str, Any] = {"marker": "o", "ms": 3.5, "linewidth": 1.6, "drawstyle": "steps-mid"}


def asai_by_year(plan: Plan | Comparison) -> Figure:
    """A plan's ASAI in each year, against the stepped target and against doing nothing."""
    plan = leading_plan(plan)
    years = (doing_nothing(plan) if plan.cost is None else plan).years.set_index("year")
    figure, axes = style.chart(height_in=3.1)
    if plan.cost is not None:
        axes.plot(years["asai"], color=style.BLUE, label="With the plan", zorder=4, **_LINE)
        if len(missed := years["asai"][years["margin"] < 0]):
            axes.plot(missed, "X", color=style.RED, label="Target missed", zorder=5)
    _target(axes, years["target"], "Target")
    if len(plan.schedule) or plan.cost is None:
        axes.plot(years["asai_doing_nothing"], color=style.FAINT, label="Doing nothing", **_LINE)
    if (short := plan.shortfall) and short.index in ("asai", "saidi") and not short.area:
        best = "Best within reach" if short.proven else "Best found"
        value = short.best if short.index == "asai" else asai_of(short.best)
        axes.plot(short.year, value, "D", color=style.BLUE, label=best)
    for year, colour in style.stage_colours(plan.stages["year"].tolist()).items():
        if (plan.schedule["year"] == year).any():
            foot = axes.get_xaxis_transform()
            axes.plot(year, 0.02, "^", color=colour, markersize=7, transform=foot, clip_on=False)
    axes.yaxis.set_major_formatter(style.Ticks(percent=True))
    axes.set_ylabel("ASAI")
    axes.margins(y=0.14)
    style.years_along(axes, years.index)
    style.legend_above(axes)
    return style.finished(figure)


def risk_by_year(plan: Plan | Comparison | pd.DataFrame) -> Figure:
    """The chance of meeting the target, and SAIDI in a bad year. Takes a table of `risk` too."""
    table = plan if isinstance(plan, pd.DataFrame) else risk(found_plan(plan))
    require_columns(table, "risk", "chance", "saidi", "saidi_p90", "target")
    figure = style.Plot((style.WIDTH_IN, 2.7), layout="constrained", facecolor="white")
    targets = table["target"].notna().any()
    panels = [style.plain(axes) for axes in figure.subplots(1, 1 + targets, squeeze=False)[0]]
    if targets:
        name = "Chance of meeting the target"
        panels[0].bar(table.index, table["chance"], 0.7, color=style.BLUE, label=name)
        panels[0].set_ylim(0, 1)
        panels[0].yaxis.set_major_formatter(style.Ticks(percent=True))
    hours = panels[-1]
    hours.plot(table["saidi_p90"], color=style.ORANGE, label="1 year in 10", **_LINE)
    hours.plot(table["saidi"], color=style.BLUE, label="Mean", **_LINE)
    _target(hours, hours_of(table["target"]), "Target")
    hours.set_ylim(0, hours.get_ylim()[1] * 1.08)
    hours.set_ylabel("SAIDI, h")
    for axes in panels:
        style.years_along(axes, table.index, most=6)
        style.legend_above(axes)
    return style.finished(figure)


def _target(axes: Axes, by_year: pd.Series, name: str) -> None:
    if by_year.notna().any():
        edges = np.column_stack([by_year.index - 0.5, by_year.index + 0.5]).ravel()
        levels = by_year.repeat(2).to_numpy()
        axes.plot(edges, levels, "--", color=style.RED, linewidth=1.2, label=name, zorder=3)
