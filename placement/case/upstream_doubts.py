"""Doubts about the data of the substations and of the grid above them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from placement.case.upstream_settings import Upstream
from placement.errors import listing

# The cut-set formulas overstate by about the share of the year for which components are out.
_SELDOM_OUT = 0.05
# A simulated figure is rough if its standard error is over both this share of it and these hours.
_ROUGH_SHARE, _ROUGH_H = 0.1, 0.01


def upstream_cautions(stations: Iterable[Upstream]) -> list[str]:
    """Each doubt about what stands above the sources, with its place and remedy."""
    return [
        text
        for station in stations
        for doubt in (often_out, _illustrative_data, _doubtful_grid)
        for text in doubt(station)
    ]


def often_out(station: Upstream) -> Iterator[str]:
    """The caution on components that are out too long for the cut-set formulas, if any is."""
    often = [
        part.id
        for part in station.components
        if part.rate * part.repair_h + part.maintenance_rate * part.maintenance_h
        > _SELDOM_OUT * 8760
    ]
    if often:
        yield (
            f"{station.where}: {listing(often)} would be out for over {_SELDOM_OUT:.0%} of the "
            "year, where the cut-set formulas overstate the outages; check that rates are per "
            "year and times in hours"
        )


def _illustrative_data(station: Upstream) -> Iterator[str]:
    if kinds := sorted({part.kind for part in station.components if part.illustrative}):
        yield (
            f"{station.where}: the ready layout's failure data are illustrative for the kinds "
            f"{listing(kinds)}; give failure_rate and repair_h under "
            f"[upstream.{station.name}.defaults.<kind>]"
        )


def _doubtful_grid(station: Upstream) -> Iterator[str]:
    grid = station.grid
    if grid.failure_rate * grid.repair_h > _SELDOM_OUT * 8760:
        yield (
            f"{station.where}: the grid would be out for over {_SELDOM_OUT:.0%} of the year; "
            "check that its rate is per year and its time in hours"
        )
    if grid.copy is None:
        return
    yield from (f"{station.where}, from {grid.result}: {text}" for text in grid.copy.cautions)
    row = grid.copy.buses.index(str(grid.bus))
    hours, error = grid.copy.outage_h[row], grid.copy.outage_h_se[row]
    if error > max(_ROUGH_SHARE * hours, _ROUGH_H):
        yield (
            f"{station.where}: the grid's {hours:.3g} h a year at bus {grid.bus} have a standard "
            f"error of {error:.2g} h; simulate more years"
        )
