"""How a bulk grid's simulation converged."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from placement.bulk.result import GridResult
from placement.errors import InputError
from placement.report.figures import style

_ERRORS_SHOWN = 1.96  # on either side, for a 95 % interval


def convergence(result: GridResult) -> Figure:
    """The system's EENS with its 95 % interval, against the years simulated."""
    if not isinstance(result, GridResult):
        raise InputError(
            f"result: a {type(result).__name__} was given; pass placement.simulate_grid(...)"
        )
    record = result.convergence
    # The first years swing so widely that they would flatten the rest.
    record = record[record.index >= result.years / 300]
    years, eens = record.index.to_numpy(), record["eens_mwh"].to_numpy()
    reach = _ERRORS_SHOWN * record["eens_mwh_se"].to_numpy()
    figure, axes = style.chart()
    axes.plot(years, eens, color=style.BLUE, marker="o", markersize=4, markevery=[-1], label="EENS")
    band = {"color": style.PALE_BLUE, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(years, (eens - reach).clip(0), eens + reach, **band)  # type: ignore[arg-type]
    exact = result.generation_only.eens_mwh
    axes.axhline(exact, color=style.MUTED, linestyle=":", label="Generation alone, exact")
    axes.set(xscale="log", xlabel="Years simulated", ylabel="EENS, MWh")
    axes.xaxis.set(major_formatter=style.Ticks(), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(style.Ticks())
    style.legend_above(axes)
    return style.finished(figure)
