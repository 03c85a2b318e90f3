"""Laying out the one-line diagram: the feeders, the ties, and what a plan installs by stage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS, NONE, SWITCHES, kinds_that
from placement.planning.result import Plan
from placement.reliability.feeders import feeder_names
from placement.report.figures.network.feeders import drawn_feeders, name_feeders, tie_ends
from placement.report.figures.network.geometry import geometry_of
from placement.report.figures.network.key import Entry, key_of
from placement.report.figures.network.labels import ABOVE, BELOW, LEFT, RIGHT, Labels
from placement.report.figures.network.scene import NEVER, TODAY, Drawing, Lines, Marks, Scene, Spot
from placement.report.figures.network.shades import Shades
from placement.report.figures.network.symbols import LEGIBLE, SYMBOLS
from placement.report.figures.style import (
    FAINT,
    INK,
    MUTED,
    WIDTH_IN,
    amount,
    label,
    stage_colours,
    tint,
)
from placement.report.tables.table import counted

MOST_SITES_NAMED = 80  # with more, their names would cover the network

_WIDTH_PT, _MOST_HEIGHT_PT = WIDTH_IN * 72, 640.0
_SIDE_PT, _EDGE_PT = 48.0, 32.0
_EXISTING, _SUBSTATION, _TIE = "#52606d", "#7b8794", "#ffd84d"
_MOST_LABELS, _MOST_DATED, _MOST_IN_THE_KEY = 300, 30, 8
_WEAKEST_NAMED = 5
_SPECK_PT = 1.5  # a label may cover a symbol that reaches no further


def one_line(
    case: Case,
    plan: Plan | None = None,
    outage_h: np.ndarray | None = None,
    about_sites: Mapping[str, Sequence[str]] | None = None,
) -> Drawing:
    """The diagram of a case, with a plan's work or with the loads shaded by their `outage_h`.

    `about_sites` has more sentences for a reader who points at a site.
    """
    layout = _Layout(case, plan, outage_h)
    steps = {}
    if plan and len(plan.schedule):
        steps = {TODAY: "Today"} | {int(year): str(year) for year in plan.stages["year"]}
    return Drawing({"": layout.scene}, layout.key(), list(layout.spots(about_sites or {})), steps)


def _equipment_spans(case: Case, plan: Plan | None) -> pd.DataFrame:
    """Each device and terminal that ever stands: its device `row`, `item`, `since` and `until`."""
    today, spans = checked(case).devices, []
    stages = dict(list(plan.devices.set_index("id").groupby("year"))) if plan else {}
    for part in ("terminal", "kind"):  # a terminal is drawn around its device, so first
        states = {TODAY: today[part].to_numpy()}
        states |= {year: stage[part][today["id"]].to_numpy() for year, stage in stages.items()}
        stood = pd.concat(
            pd.DataFrame({"row": range(len(today)), "item": items, "since": year})
            for year, items in states.items()
        ).drop_duplicates(["row", "item"], ignore_index=True)
        stood["until"] = stood.groupby("row")["since"].shift(-1, fill_value=NEVER)
        spans.append(stood[stood["item"] != NONE].assign(is_device=part == "kind"))
    return pd.concat(spans, ignore_index=True)


class _Layout:
    def __init__(self, case: Case, plan: Plan | None, outage_h: np.ndarray | None) -> None:
        self._case, self._view, self._plan, self._outage_h = case, checked(case), plan, outage_h
        self._geometry = geometry_of(case, _WIDTH_PT - 2 * _SIDE_PT, _MOST_HEIGHT_PT)
        self._feeders = drawn_feeders(case, self._geometry)
        self._colour = {TODAY: _EXISTING} | stage_colours(list(plan.stages["year"]) if plan else [])
        self._spans = _equipment_spans(case, plan)
        self._size = float(np.clip(self._geometry.typical_pt * 0.26, 1.6, 6.0))
        if self._geometry.row_pt:
            self._size = float(np.clip(self._geometry.row_pt * 0.8, 1.0, self._size))
        self._roomy = self._size >= LEGIBLE
        self._sites = self._place_sites()
        self._transformers = np.flatnonzero(self._view.branches["kind"] == "transformer")

        top = self._geometry.height + _EDGE_PT + 10 * self._roomy
        self.scene = Scene((-_SIDE_PT, -_EDGE_PT, _WIDTH_PT - _SIDE_PT, top))
        self._labels = Labels(self.scene)
        self._draw_fibre()
        self._draw_branches()
        self._draw_loads()
        self._draw_equipment()
        self._name_things()

    def _place_sites(self) -> pd.DataFrame:
        """By device row, the sites at which anything ever stands, with their places and sizes."""
        by_row = self._spans.groupby("row")["since"]
        sites = self._view.devices.reset_index(drop=True).loc[by_row.min().index]
        sites = sites[["id", "kind", "normally_open"]].assign(first=by_row.min(), last=by_row.max())
        at, along = self._geometry.place_devices(self._case, sites.index.to_numpy())
        # In a crowded diagram, what matters most stays as large as its neighbours leave room for.
        notable = (sites["last"] > TODAY) | sites["normally_open"]
        notable |= sites["kind"].isin(kinds_that("in_series"))
        large = max(self._size, LEGIBLE)
        if notable.sum() > MOST_SITES_NAMED:
            apart = np.median(KDTree(at[notable]).query(at[notable], 2)[0][:, 1])
            large = float(np.clip(apart * 0.4, self._size, large))
        size = np.where(notable, large, self._size * (1 if self._roomy else 0.7))
        return sites.assign(x=at[:, 0], y=at[:, 1], dx=along[:, 0], dy=along[:, 1], size=size)

    def _mark(self, marks: Marks) -> None:
        if len(marks.at):
            self.scene.marks.append(marks)
            reach = SYMBOLS[marks.symbol].radius * float(np.max(marks.size))
            if reach > _SPECK_PT:
                self._labels.avoid_symbols(marks.at, reach * 0.85)

    def _draw_fibre(self) -> None:
        if not self._plan:
            return
        fibre = self._plan.fibre
        rows = pd.Index(self._view.branches["id"]).get_indexer(fibre["branch"])
        years = np.where(fibre["existing"], TODAY, fibre["year"])
        width = float(np.clip((self._geometry.row_pt or 6) * 1.4, 2, 6))
        for year in sorted(set(years), reverse=True):
            routes = [self._geometry.routes[row] for row in rows[years == year]]
            self.scene.lines.append(Lines(routes, tint(self._colour[year]), width, since=year))

    def _draw_branches(self) -> None:
        geometry, lines = self._geometry, self.scene.lines
        width = float(np.clip((geometry.row_pt or 6) / 4, 0.6, 1.5))
        lines.append(Lines(geometry.arms, FAINT, width * 0.6))
        rest = np.ones(len(geometry.routes), bool)
        for feeder in self._feeders:
            lines.append(Lines(geometry.solid(feeder.branches), feeder.colour, width))
            rest[feeder.branches] = False
        # In a tidy tree, the way from a source to each feeder's row is the busbar that they share.
        heads = [each.head for each in self._feeders if each.head not in geometry.links]
        busbars = [geometry.routes[head][:-1] for head in heads] if geometry.row_pt else []
        lines.append(Lines(geometry.solid(np.flatnonzero(rest)) + busbars, _SUBSTATION, width))
        lines.append(Lines(list(geometry.links.values()), _SUBSTATION, width * 0.7, dashed=True))
        self._labels.avoid_lines([*geometry.routes, *geometry.arms])
        start, finish = geometry.stems[self._transformers, 0].transpose(1, 0, 2)
        at = start + (finish - start) * 0.56
        self._mark(Marks("transformer", at, self._size, MUTED, direction=finish - start))

    def _draw_loads(self) -> None:
        at = self._geometry.loads
        if self._outage_h is None:
            self._mark(Marks("load", at, self._size, FAINT))
            return
        order = np.argsort(self._outage_h)
        shades = Shades(self._outage_h).of(self._outage_h[order])
        self._mark(Marks("load", at[order], max(self._size * 1.45, 4), shades))

    def _draw_equipment(self) -> None:
        spans = self._spans.join(self._sites, on="row")
        spans["normally_open"] &= spans["is_device"]
        for (since, until, size), ties in spans[spans["normally_open"]].groupby(
            ["since", "until", "size"]
        ):
            at = ties[["x", "y"]].to_numpy()
            self._mark(Marks("tie", at, size, _TIE, since=since, until=until))
        alike = spans.groupby(["size", "is_device", "since", "until", "item", "normally_open"])
        for (size, _, since, until, item, is_open), sites in alike:
            at, along = sites[["x", "y"]].to_numpy(), sites[["dx", "dy"]].to_numpy()
            colour = INK if is_open and since == TODAY else self._colour[since]
            self._mark(Marks(item, at, size, colour, is_open, along, since, until))
        sources = self._geometry.buses[self._view.topology.source_bus]
        self._mark(Marks("source", sources, min(6, 2 * (self._geometry.row_pt or 6)), INK))

    def _name_things(self) -> None:
        topology, sites, add = self._view.topology, self._sites, self._labels.add
        size = 8.0 if self._roomy else 7.0
        name_feeders(self._feeders, self._geometry, self.scene, self._labels)
        many = len(topology.source_bus) > _MOST_IN_THE_KEY
        for bus in topology.source_bus[:_MOST_LABELS]:
            at = self._geometry.buses[bus]
            side = LEFT if at[0] < _WIDTH_PT / 2 else BELOW
            name, pt = topology.buses[bus], 6 if many else 8
            add(name, at, clear=6, size=pt, colour=INK, prefer=side, needed=not many)
        new, ties = sites["last"] > TODAY, sites["normally_open"]
        if new.sum() <= MOST_SITES_NAMED:
            self._name_sites(sites[new], size, needed=True)
        loads = self._view.loads["id"].to_numpy()
        hours = np.empty(0) if self._outage_h is None else self._outage_h
        weakest = np.argsort(-hours, kind="stable")[:_WEAKEST_NAMED]
        for row in weakest:
            at = self._geometry.loads[row]
            add(loads[row], at, clear=4, size=size, colour=INK, prefer=BELOW, needed=True)
        self._name_sites(sites[ties & ~new], size - 0.5, needed=ties.sum() <= _MOST_DATED)
        if self._roomy:
            self._name_sites(sites[sites["kind"].isin(SWITCHES) & ~ties & ~new], size - 0.5, False)
            for row in range(len(loads)) if len(loads) <= _MOST_LABELS else ():
                if row not in weakest:
                    at = self._geometry.loads[row]
                    add(loads[row], at, clear=4, size=7, colour=MUTED, prefer=BELOW)

    def _name_sites(self, sites: pd.DataFrame, size: float, needed: bool) -> None:
        years: dict[str, list[int]] = {}
        if self._plan and len(self._plan.schedule) <= _MOST_DATED:
            years = self._plan.schedule.groupby("site")["year"].agg(list).to_dict()
        reach = self._spans["item"].map(lambda item: SYMBOLS[item].radius)
        reach = reach.groupby(self._spans["row"]).max()
        for site in sites.head(_MOST_LABELS).itertuples():
            radius = SYMBOLS["tie"].radius if site.normally_open else reach[site.Index]
            self._labels.add(
                site.id,
                np.array([site.x, site.y]),
                clear=radius * site.size,
                size=size,
                colour=self._colour[site.last],
                prefer=ABOVE if abs(site.dx) >= abs(site.dy) else RIGHT,
                needed=needed,
                since=site.first,
                years=[(year, self._colour[year]) for year in years.get(site.id, ())],
            )

    def key(self) -> Scene:
        shapes = [Entry("source", INK, "source"), Entry("load", FAINT, "load")]
        shapes += [Entry("transformer", MUTED, "transformer")] * bool(len(self._transformers))
        fitted = set(self._spans["item"])
        shapes += [Entry(name, _EXISTING, ITEMS[name].label) for name in ITEMS if name in fitted]
        if self._sites["normally_open"].any():
            shapes.append(Entry("tie", _TIE, "tie (normally open)", 4.5))
        colours = [] if self._outage_h is None else Shades(self._outage_h).entries("load")
        if plan := self._plan:
            colours = [
                Entry("breaker", colour, f"installed in {year}" if year else "there today", 7)
                for year, colour in self._colour.items()
                if year in {TODAY, *plan.schedule["year"]}
            ]
            if len(plan.fibre):
                first = plan.fibre["year"].where(~plan.fibre["existing"].astype(bool), TODAY).min()
                colours.append(Entry(6, tint(self._colour[first]), "fibre, in its year's colour"))
        feeders = [Entry(1.5, each.colour, f"feeder {label(each.name)}") for each in self._feeders]
        left, bottom, _, _ = self.scene.box
        feeders *= len(feeders) <= _MOST_IN_THE_KEY
        return key_of(left, bottom - 2, _WIDTH_PT, shapes, colours, feeders)

    def spots(self, about_sites: Mapping[str, Sequence[str]]) -> Iterator[Spot]:
        view, geometry = self._view, self._geometry
        on_feeder = feeder_names(self._case, view.topology.load_bus)
        customers = view.loads["customers"].groupby(on_feeder).sum()
        for name, colour, _, rows, at in self._feeders:
            size = f"{view.branches['length_km'].iloc[rows].sum():,.1f} km"
            about = f"Feeder of {size}, with {counted(int(customers[name]), 'customer')}"
            yield Spot(name, at, "feeder", colour, [about])
        for bus in view.topology.source_bus:
            yield Spot(view.topology.buses[bus], geometry.buses[bus], "source", INK, ["Source"])
        yield from self._site_spots(about_sites)
        for row, load in enumerate(view.loads.itertuples()):
            lines = [f"{counted(int(load.customers), 'customer')} on feeder {on_feeder[row]}"]
            if self._outage_h is not None:
                lines.append(f"Without supply for {self._outage_h[row] * 60:,.1f} minutes a year")
            yield Spot(load.id, geometry.loads[row], "load", MUTED, lines)

    def _site_spots(self, about_sites: Mapping[str, Sequence[str]]) -> Iterator[Spot]:
        view, ends = self._view, tie_ends(self._case)
        feeder = feeder_names(self._case, view.topology.branch_point[view.topology.device_branch])
        branch, bus, *today = view.devices[["branch", "bus", "kind", "terminal"]].to_numpy().T
        work: dict[str, list[str]] = {}
        for each in self._plan.schedule.itertuples() if self._plan else ():
            fibre = f", with {each.fibre_km:,.2f} km of fibre" * bool(each.fibre_km)
            price = f"{amount(each.investment)} {view.study.costs.currency}".rstrip()
            work.setdefault(each.site, []).append(f"{each.year}: {each.install}{fibre}; {price}")
        for site in self._sites.itertuples():
            row = site.Index
            where = "Tie between {} and {}".format(*ends[row]) if row in ends else ""
            there = [ITEMS[items[row]].label for items in today if items[row] != NONE]
            about = [
                f"{where or f'Feeder {feeder[row]}'}, on {branch[row]} at {bus[row]}",
                f"Today: {' with '.join(there) or 'an empty site'}",
                *work.get(site.id, ()),
                *about_sites.get(site.id, ()),
            ]
            role = "work" if site.last > TODAY else "tie" if site.normally_open else "device"
            at = np.array([site.x, site.y])
            yield Spot(site.id, at, role, self._colour[site.last], about, site.first)
