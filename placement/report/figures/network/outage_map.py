"""Laying out where the outage time is, doing nothing and with a plan."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.business_case import BeforeAndAfter
from placement.report.figures.network.feeders import drawn_feeders, name_feeders
from placement.report.figures.network.geometry import Geometry, geometry_of
from placement.report.figures.network.key import key_of
from placement.report.figures.network.labels import Labels
from placement.report.figures.network.scene import NEVER, Drawing, Lines, Marks, Scene, Spot
from placement.report.figures.network.shades import Shades
from placement.report.figures.style import INK, MUTED, WIDTH_IN
from placement.report.tables.table import counted

_WIDTH_PT, _MOST_HEIGHT_PT = WIDTH_IN * 72, 600.0
_MOST_STACKED_PT = 250.0  # the panels of a taller network stand side by side
_SIDE_PT, _EDGE_PT = 30.0, 22.0
_LINE = "#c3cbd3"


def outage_map(case: Case, years: Sequence[BeforeAndAfter]) -> Drawing:
    """Two panels on one scale of colours, with a step for each of the `years`.

    Each load is a disc whose area stands for its customers.
    """
    width = _WIDTH_PT
    geometry = geometry_of(case, width - 2 * _SIDE_PT, _MOST_HEIGHT_PT)
    if geometry.height > _MOST_STACKED_PT:
        width /= 2
        geometry = geometry_of(case, width - 2 * _SIDE_PT, _MOST_HEIGHT_PT)
    before = np.array([each.loads["outage_h_before"] for each in years])
    after = np.array([each.loads["outage_h_after"] for each in years])
    shades, view = Shades(np.append(before, after)), checked(case)
    feeders, steps = drawn_feeders(case, geometry), [each.year for each in years]
    sizes = _disc_sizes(geometry, view.loads["customers"].to_numpy(float))
    order = np.argsort(-sizes, kind="stable")
    sources = geometry.buses[view.topology.source_bus]

    backdrop = Scene((-_SIDE_PT, -_EDGE_PT, width - _SIDE_PT, geometry.height + _EDGE_PT))
    lines = [*geometry.solid(np.arange(len(geometry.routes))), *geometry.arms]
    line_pt = min(0.9, (geometry.row_pt or 9) / 5)
    backdrop.lines.append(Lines(lines, _LINE, line_pt))
    backdrop.lines.append(Lines(list(geometry.links.values()), _LINE, line_pt, dashed=True))
    backdrop.marks.append(Marks("source", sources, min(4.5, 1.5 * (geometry.row_pt or 9)), INK))
    labels = Labels(backdrop)
    labels.avoid_lines(lines)
    labels.avoid_symbols(np.vstack([geometry.loads, sources]), float(sizes.mean()) / 2)
    name_feeders(feeders, geometry, backdrop, labels)

    panels, at, sizes = {}, geometry.loads[order], sizes[order]
    for heading, hours in (("Doing nothing", before), ("With the plan", after)):
        discs = [
            Marks("customers", at, sizes, shades.of(each[order]), since=since, until=until)
            for each, since, until in zip(hours, steps, [*steps[1:], NEVER], strict=True)
        ]
        panels[heading] = dataclasses.replace(backdrop, marks=discs + backdrop.marks)

    spots = [Spot(each.name, each.at, "feeder", each.colour, ["Feeder"]) for each in feeders]
    for row, load in enumerate(years[-1].loads.itertuples()):
        about = [f"{counted(int(load.customers), 'customer')} on feeder {load.feeder}"]
        for year, old, new in zip(steps, before[:, row] * 60, after[:, row] * 60, strict=True):
            about.append(f"{year}: {old:,.0f} min doing nothing, {new:,.0f} with the plan")
        spots.append(Spot(load.Index, geometry.loads[row], "load", MUTED, about))
    key = key_of(0, 0, _WIDTH_PT, shades.entries("customers"))
    return Drawing(panels, key, spots, {year: str(year) for year in steps} if steps[1:] else {})


def _disc_sizes(geometry: Geometry, customers: np.ndarray) -> np.ndarray:
    """Diameters. The smallest loads are drawn larger than their share, so that they show."""
    usual = float(np.clip(min(geometry.typical_pt, 2.5 * (geometry.row_pt or 99)) * 0.7, 3.5, 11))
    return usual * np.clip(np.sqrt(customers / (customers.mean() or 1)), 0.45, 2)
