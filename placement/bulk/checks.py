"""What is wrong with a grid, and what is doubtful about it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from placement.bulk.power_flow import PowerFlow
from placement.bulk.shedding import least_shedding
from placement.bulk.system import HOURS_A_YEAR, System
from placement.case.checks import check_unique
from placement.case.tables import Table
from placement.case.upstream_link import YEAR_H
from placement.errors import listing, suggest

MOST_BUSES, MOST_COMPONENTS = 1000, 4000

_OFTEN_OUT = 0.25
_WIDEST_REACTANCES = 1e8  # the greatest over the least; beyond it the flows lose their digits


def check_tables(tables: Mapping[str, Table], problems: list[str]) -> None:
    """Add the problems that lie between the cells of typed tables."""
    generators, lines, demands, shape = tables.values()
    for table in tables.values():
        check_unique(table, problems)
    if (generators.frame["capacity_mw"] == 0).all():
        problems.append(f"{generators.file}: there is no capacity; add a generator")
    if (demands.frame["peak_mw"] == 0).all():
        problems.append(f"{demands.file}: there is no demand; add a bus with a peak_mw above 0")
    if len(shape.frame) and (shape.frame["factor"] == 0).all():
        problems.append(f"{shape.file}: every factor is 0; give each hour's share of the peak")
    ends, x_pu = lines.frame[["from_bus", "to_bus"]], lines.frame["x_pu"]
    same = ends["from_bus"] == ends["to_bus"]
    lines.report(same, "both ends are the same bus; correct one", problems)
    lines.report(
        x_pu * _WIDEST_REACTANCES < x_pu.max(),
        f"x_pu is next to nothing beside the greatest, {x_pu.max():g}; raise it, or join its buses",
        problems,
    )
    buses = sorted(set(ends.stack().dropna()))
    if len(buses) > MOST_BUSES or len(generators.frame) + len(ends) > MOST_COMPONENTS:
        problems.append(
            f"{lines.file}: a grid may have {MOST_BUSES:,} buses and {MOST_COMPONENTS:,} "
            "generators and lines, and this has more; reduce its distant parts to equivalents"
        )
    if len(ends) or pd.concat([generators.frame["bus"], demands.frame["bus"]]).nunique() > 1:
        for table in (generators, demands):
            _check_reached(table, buses, lines.file, problems)
    problems.extend(_gaps(shape))


def _check_reached(table: Table, buses: list[str], lines_file: str, problems: list[str]) -> None:
    named = table.frame["bus"]

    def unreached(row: int) -> str:
        other = f", or else {suggest(named.iloc[row], buses)}" if buses else ""
        return f"no line reaches bus '{named.iloc[row]}'; add one to {lines_file}{other}"

    table.report(named.notna() & ~named.isin(buses), unreached, problems)


def _gaps(shape: Table) -> Iterator[str]:
    hours = np.unique(shape.frame["hour"])
    if len(hours) and not np.isnan(hours).any():
        before = np.append(0, hours[:-1])
        gaps = [
            f"{low + 1:.0f}" if high - low == 2 else f"{low + 1:.0f} to {high - 1:.0f}"
            for low, high in zip(before, hours, strict=True)
            if high - low > 1
        ]
        if gaps:
            yield (
                f"{shape.file}: the shape has a gap, with no row for hour {listing(gaps)}; "
                "give a factor for every hour, counted from 0 or 1"
            )


def check_supply(tables: Mapping[str, Table], system: System, problems: list[str]) -> None:
    """Add a problem for each demand that is not met at the peak with everything in service."""
    demands, flow = tables["demands"], _intact(system)
    capacity = system.capacity_by_bus(np.ones((1, len(system.capacity_mw))))
    factor = system.factors.max()
    shed = least_shedding(flow, capacity, np.array([factor]))[0]
    row_of = {system.buses[bus]: row for row, bus in enumerate(system.demand_bus) if shed[row]}

    def unmet(position: int) -> str:
        row = row_of[demands.frame["bus"].iloc[position]]
        joined = flow.island_of == flow.island_of[system.demand_bus[row]]
        supply, load = capacity[0, joined].sum(), factor * system.peak_mw[joined[system.demand_bus]]
        if not supply:
            why = "no line joins it to a generator; add one"
        elif supply < load.sum():
            why = f"the generators have {supply:,.6g} MW for a load of {load.sum():,.6g} MW; "
            why += "check peak_mw and capacity_mw"
        else:
            why = "the lines cannot carry it; check peak_mw, rating_mw and x_pu"
        return (
            f"this demand is not met even with everything in service, by {shed[row]:,.4g} MW at "
            f"the peak: {why}"
        )

    demands.report(demands.frame["bus"].isin(row_of), unmet, problems)


def grid_doubts(tables: Mapping[str, Table], system: System) -> Iterator[str]:
    """Values that no real grid has, or that may not be what was meant."""
    for table in (tables["generators"], tables["lines"]):
        rate, repair_h = table.frame["failure_rate"], table.frame["repair_h"]
        if (instant := (rate > 0) & (repair_h == 0)).any():
            yield (
                f"{table.places(instant)}: with a repair_h of 0 its failures count for nothing; "
                "give the time, or a failure_rate of 0"
            )
        if (often := rate * repair_h > _OFTEN_OUT * (HOURS_A_YEAR + rate * repair_h)).any():
            yield (
                f"{table.places(often)}: this is out for over {_OFTEN_OUT:.0%} of the time; "
                "check that failure_rate is per year and repair_h in hours"
            )
    lines, flow = tables["lines"], _intact(system)
    if len(flow.islands) > 1:
        smallest = flow.islands[flow.islands.sum(axis=1).argmin()]
        yield (
            f"{lines.file}: no line joins the buses {listing(_names(system, smallest))} to the "
            "rest, so they balance by themselves; add the line, or make them a grid of their own"
        )
    dead_end = np.bincount(system.line_ends.ravel(), minlength=len(system.buses)) == 1
    dead_end[system.generator_bus] = False
    if names := sorted({*_names(system, dead_end)} - {*tables["demands"].frame["bus"]}):
        yield (
            f"{lines.places(lines.frame[['from_bus', 'to_bus']].isin(names).any(axis=1))}: nothing "
            f"else is at bus {listing(names)}; check its spelling, or remove the line"
        )
    shape, hours, highest = tables["shape"].file, len(system.factors), system.factors.max()
    if hours not in YEAR_H:
        yield (
            f"{shape}: the figures are sums over its {hours:,} hours, and not over a year, though "
            "a study that links them scales them to one; for yearly figures give a year's hours"
        )
    if not 0.9 <= highest <= 1.1:
        yield (
            f"{shape}: the highest load is {highest:g} times peak_mw; give factors that reach 1, "
            "and scale peak_mw instead"
        )


def _intact(system: System) -> PowerFlow:
    return PowerFlow(system, np.ones(len(system.x_pu), bool))


def _names(system: System, marked: np.ndarray) -> list[str]:
    return [system.buses[bus] for bus in np.flatnonzero(marked)]
