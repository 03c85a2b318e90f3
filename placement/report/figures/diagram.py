"""The one-line diagram, with what a plan installs marked by stage."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.figures import symbols
from placement.report.figures.geometry import geometry_of
from placement.report.figures.labels import ABOVE, BELOW, LEFT, RIGHT, Labels
from placement.report.figures.style import (
    FAINT,
    INK,
    MUTED,
    STEPS,
    WIDTH_IN,
    Plot,
    finished,
    stage_colours,
)
from placement.report.saved.result_file import Result, require_result
from placement.report.subjects import leading_plan, standing

_WIDTH_PT, _MOST_HEIGHT_PT = WIDTH_IN * 72, 640.0
_SIDE_PT, _EDGE_PT = 36.0, 32.0
_EXISTING = "#52606d"
_MOST_LABELS, _MOST_DATED = 300, 30
_WEAKEST_NAMED = 5
_SHADES = ListedColormap(colormaps["YlOrRd"](np.linspace(0.25, 1, 6)))


def diagram(result: Case | Result) -> Figure:
    """The one-line diagram of a case or a result, from coordinates or else as a tidy tree.

    A plan's devices, terminals and fibre take the colour of the stage that installs them. An
    evaluation's loads are shaded by their outage hours.
    """
    if isinstance(result, Case):
        return _Diagram(result).figure
    result = require_result(result)
    if isinstance(result, Evaluation):
        return _Diagram(result.case, outage_h=result.loads["outage_h"].to_numpy()).figure
    plan = leading_plan(result)
    return _Diagram(plan.case, plan if plan.cost is not None else None).figure


def _bands(outage_h: np.ndarray) -> np.ndarray:
    """Round limits between the shades of the loads."""
    high = outage_h.max() or 1
    low = min(outage_h.min(), 0.99 * high)
    return np.asarray(MaxNLocator(_SHADES.N - 1, steps=STEPS).tick_values(low, high))


class _Diagram:
    def __init__(
        self, case: Case, plan: Plan | None = None, outage_h: np.ndarray | None = None
    ) -> None:
        self._case, self._plan, self._outage_h = case, plan, outage_h
        self._geometry = geometry_of(case, _WIDTH_PT - 2 * _SIDE_PT, _MOST_HEIGHT_PT)
        self._size = float(np.clip(self._geometry.typical_pt * 0.26, 1.6, 6.0))
        self._colour = {0: _EXISTING} | stage_colours(plan.stages["year"].tolist() if plan else [])
        self._devices = standing(case, plan)
        self._at, self._along = self._geometry.place_devices(case, self._devices.index.to_numpy())
        self._new = (self._devices[["kind_year", "terminal_year"]] > 0).any(axis=1).to_numpy()
        # In a crowded diagram, what matters most keeps a size that can be seen.
        notable = self._new | self._devices["normally_open"] | (self._devices["kind"] == "breaker")
        self._roomy = self._size >= symbols.LEGIBLE
        rest = self._size * (1 if self._roomy else 0.7)
        self._sizes = np.where(notable, max(self._size, symbols.LEGIBLE), rest)
        self._transformers = np.flatnonzero(checked(case).branches["kind"] == "transformer")

        key = self._key()
        left, top = -_SIDE_PT, self._geometry.height + _EDGE_PT
        bottom = -_EDGE_PT - key.lines * symbols.KEY_LINE_PT - 4
        self.figure: Figure = Plot((WIDTH_IN, (top - bottom) / 72), facecolor="white")
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set(xlim=(left, left + _WIDTH_PT), ylim=(bottom, top))
        self._axes.set_axis_off()
        self._labels = Labels(self._axes, (left, -_EDGE_PT, left + _WIDTH_PT, top))
        self._draw_branches()
        self._draw_loads()
        self._draw_devices()
        self._name_things()
        key.draw(self._axes, left + 6, -_EDGE_PT - 2)
        finished(self.figure)

    def _lines(self, lines: list[np.ndarray], **style: Any) -> None:
        many = symbols.is_many(len(lines))
        self._axes.add_collection(LineCollection(lines, rasterized=many, **style))

    def _mark(self, symbol: str, at: np.ndarray, size: float, colour: Any, **how: Any) -> None:
        symbols.draw(self._axes, symbol, at, size, colour, **how)
        self._labels.avoid_symbols(at, symbols.radius(symbol, size) * 0.85)

    def _draw_branches(self) -> None:
        geometry, links = self._geometry, self._geometry.links
        solid = [route for branch, route in enumerate(geometry.routes) if branch not in links]
        solid += geometry.arms
        for branch, link in links.items():
            route = geometry.routes[branch]
            turn = int((route == link[1]).all(axis=1).argmax())
            solid += [route[:turn], route[turn + 2 :]]
        width = float(np.clip(self._size / 5, 0.5, 1.1))
        self._lines(solid, colors="#7b8794", linewidths=width, capstyle="projecting", zorder=2)
        self._lines(list(links.values()), colors=FAINT, linewidths=width, linestyles=(0, (4, 3)))
        self._labels.avoid_lines([*geometry.routes, *geometry.arms])
        if self._plan:
            fibre = self._plan.fibre
            rows = pd.Index(checked(self._case).branches["id"]).get_indexer(fibre["branch"])
            years = np.where(fibre["existing"], 0, fibre["year"])
            for year in sorted(set(years), key=lambda year: -year):
                routes = [geometry.routes[row] for row in rows[years == year]]
                tint = symbols.tint(self._colour[year])
                self._lines(routes, colors=tint, linewidths=6, capstyle="round", zorder=1)
        start, finish = geometry.stems[self._transformers, 0].transpose(1, 0, 2)
        self._mark(
            "transformer",
            start + (finish - start) * 0.56,
            self._size,
            MUTED,
            direction=finish - start,
        )
        self._mark("source", geometry.buses[checked(self._case).topology.source_bus], 6, INK)

    def _draw_loads(self) -> None:
        at = self._geometry.loads
        if self._outage_h is None:
            self._mark("load", at, self._size, FAINT)
            return
        order = np.argsort(self._outage_h)
        shades = _SHADES(np.digitize(self._outage_h[order], _bands(self._outage_h)[1:-1]))
        self._mark("load", at[order], max(self._size * 1.45, 4), shades)

    def _draw_devices(self) -> None:
        devices = self._devices.assign(size=self._sizes)
        for part in ("terminal", "kind"):
            alike = devices.groupby([f"{part}_year", part, "normally_open", "size"]).indices
            for (year, symbol, is_open, size), rows in alike.items():
                if symbol != "none":
                    at, colour = self._at[rows], self._colour[year]
                    self._mark(
                        symbol, at, size, colour, hollow=is_open, direction=self._along[rows]
                    )

            if part == "terminal" and self._plan:
                self._draw_replaced(self._plan.schedule)

    def _draw_replaced(self, schedule: pd.DataFrame) -> None:
        final = self._devices["terminal"].to_numpy()
        bought = schedule[schedule["install"].str.contains("two-remote")]
        for year, sites in bought.groupby("year")["site"]:
            rows = self._devices["id"].isin(sites).to_numpy() & (final == "three_remote")
            self._mark("replaced", self._at[rows], self._sizes.max(), self._colour[year])

    def _name_things(self) -> None:
        case, buses, add = self._case, self._geometry.buses, self._labels.add
        roomy = self._roomy
        size = 8.0 if roomy else 7.0
        for bus in checked(case).topology.source_bus[:_MOST_LABELS]:
            name = checked(case).topology.buses[bus]
            side = LEFT if buses[bus, 0] < _WIDTH_PT / 2 else BELOW
            add(name, buses[bus], clear=6, size=8, colour=INK, prefer=side, needed=True)
        ties = self._devices["normally_open"].to_numpy()
        switches = (self._devices["kind"] != "fuse").to_numpy()
        self._name_devices(self._new, size, needed=True)
        loads = checked(case).loads["id"].to_numpy()
        hours = np.empty(0) if self._outage_h is None else self._outage_h
        weakest = np.argsort(-hours, kind="stable")[:_WEAKEST_NAMED]
        for row in weakest:
            at = self._geometry.loads[row]
            add(loads[row], at, clear=4, size=size, colour=INK, prefer=BELOW, needed=True)
        for which in (ties, switches & ~ties & roomy):
            self._name_devices(which & ~self._new, size - 0.5, needed=False)
        for row in range(len(loads)) if roomy and len(loads) <= _MOST_LABELS else ():
            if row not in weakest:
                at = self._geometry.loads[row]
                add(loads[row], at, clear=4, size=7, colour=MUTED, prefer=BELOW)

    def _name_devices(self, which: np.ndarray, size: float, needed: bool) -> None:
        years: dict[str, list[int]] = {}
        if self._plan and len(self._plan.schedule) <= _MOST_DATED:
            years = self._plan.schedule.groupby("site")["year"].agg(list).to_dict()
        for i in np.flatnonzero(which)[:_MOST_LABELS]:
            device = self._devices.iloc[i]
            outermost = device["kind" if device["terminal"] == "none" else "terminal"]
            across, up = np.abs(self._along[i])
            self._labels.add(
                device["id"],
                self._at[i],
                clear=symbols.radius(outermost, self._sizes[i]),
                size=size,
                colour=self._colour[max(device["kind_year"], device["terminal_year"])],
                prefer=ABOVE if across >= up else RIGHT,
                needed=needed,
                below=[(str(year), self._colour[year]) for year in years.get(device["id"], ())],
            )

    def _key(self) -> symbols.Key:
        devices, plan = self._devices, self._plan
        shapes = [("source", INK, "")] + [("transformer", MUTED, "")] * bool(
            len(self._transformers)
        )
        shapes.append(("load", FAINT, ""))
        fitted = {
            *devices["kind"],
            *devices["terminal"],
            *(plan.schedule["terminal"] if plan else ()),
        }
        shapes += [(symbol, _EXISTING, "") for symbol in symbols.FITTINGS if symbol in fitted]
        if devices["normally_open"].any():
            shapes.append(("tie", INK, "normally open"))
        colours: list[tuple[str, Any, str]] = []
        if plan:
            busy = {0, *plan.schedule["year"]}
            colours = [
                ("colour", colour, f"installed in {year}" if year else "there today")
                for year, colour in self._colour.items()
                if year in busy
            ]
            if len(plan.fibre):
                first = plan.fibre["year"].where(~plan.fibre["existing"].astype(bool), 0).min()
                colours.append(("fibre", self._colour[first], "fibre, in its year's colour"))
        elif self._outage_h is not None:
            bands = enumerate(pairwise(_bands(self._outage_h)))
            colours = [("load", _SHADES(i), f"{a:,g} to {b:,g} h") for i, (a, b) in bands]
        return symbols.Key(_WIDTH_PT - 12, shapes, colours)
