"""Plots of the weakest loads, and of the heuristic's typical schemes."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from placement.case.fields import Field
from placement.errors import InputError
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.figures import style
from placement.report.saved.result_file import Result, require_result
from placement.report.subjects import change_in, leading_plan

LOADS_SHOWN = 10

_COUNT = Field("integer", "loads to show", low=1, high=200)


def weakest_loads(result: Result, *, count: int = LOADS_SHOWN) -> Figure:
    """The loads with the most outage hours; for a plan, in its last year and with no plan too."""
    count = _COUNT.argument("count", count)
    if isinstance(result, Evaluation):
        return loads_chart(result.loads["outage_h"], None, None, count)
    plan = leading_plan(require_result(result))
    year, loads = (change := change_in(plan)).year, change.loads
    before = loads["outage_h_before"] if len(plan.schedule) else None
    return loads_chart(loads["outage_h_after"], year, before, count)


def loads_chart(
    outage_h: pd.Series, year: int | None, before: pd.Series | None, count: int = LOADS_SHOWN
) -> Figure:
    """`weakest_loads`, from each load's outage hours and those `before` a plan."""
    loads = outage_h.nlargest(count)
    figure, axes = style.chart(height_in=0.9 + 0.2 * len(loads))
    if before is None:
        style.bars(axes, loads, [f"{hours:.2f}" for hours in loads], room=0.08)
    else:
        before = before[loads.index]
        texts = [f"{now:.2f}, from {old:.2f}" for now, old in zip(loads, before, strict=True)]
        style.bars(axes, loads, texts, room=0.2, behind=before)
        style.legend_above(axes, handles=axes.containers, labels=["With the plan", "Doing nothing"])
    axes.set_xlabel("Outage hours a year" if year is None else f"Outage hours in {year}")
    return style.finished(figure)


def schemes(plan: Plan | Comparison) -> Figure:
    """The ASAI of the heuristic's typical schemes by age, against the targets."""
    plans = plan if isinstance(plan, Comparison) else [leading_plan(plan)]
    reasoning = next((each.reasoning for each in plans if each.reasoning), None)
    if reasoning is None:
        raise InputError("plan: it has no reasoning to draw; pass a plan of the heuristic method")
    figure, axes = style.chart(height_in=2.9)
    by_age = reasoning.schemes.set_index("age")
    looks = zip((style.FAINT, style.GREEN, style.BLUE), "s^o", strict=True)
    for (name, asai), (colour, marker) in zip(by_age.items(), looks, strict=False):
        axes.plot(asai, color=colour, marker=marker, markersize=4, label=name.capitalize())
    for number, target in enumerate(reasoning.intervals.get("target", ())):
        axes.axhline(target, color=style.RED, ls="--", lw=0.8, label=None if number else "Targets")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(style.Ticks(percent=True))
    axes.set(xlabel="Year of life", ylabel="ASAI")
    style.legend_above(axes)
    return style.finished(figure)
