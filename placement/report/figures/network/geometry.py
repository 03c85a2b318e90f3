"""Where a network's buses and branches lie in its diagram, in points from the lower left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.report.figures.network.tidy_tree import TidyTree
from placement.report.geography import is_geographic

_ENOUGH_PLACED = 0.8  # the share of the buses that need coordinates
_WIDEST_COLUMN_PT, _ROW_PT = 80.0, 21.0
_FROM_THE_BUS_PT = 18.0


@dataclass(frozen=True)
class Geometry:
    """`routes` has a line of points for each branch, and `links` the parts of ties drawn dashed.

    `stems` is [branch, from end | to end, start | finish, xy]: the straight piece along which the
    devices of that end stand. `loads` is by row, and `arms` join loads to their buses. `row_pt`
    is the distance between the rows of a tidy tree, and None where coordinates are followed.
    """

    buses: np.ndarray
    routes: list[np.ndarray]
    stems: np.ndarray
    links: dict[int, np.ndarray]
    loads: np.ndarray
    arms: list[np.ndarray]
    height: float
    row_pt: float | None = None

    @property
    def typical_pt(self) -> float:
        """The length of a usual branch, which says how large symbols can be."""
        lengths = np.linalg.norm(self.stems[:, 0, 1] - self.stems[:, 0, 0], axis=1)
        return float(np.median(lengths[lengths > 0])) if lengths.any() else _WIDEST_COLUMN_PT

    def solid(self, branches: np.ndarray) -> list[np.ndarray]:
        """The lines of some branch rows, without their `links`."""
        lines = []
        for branch in branches.tolist():
            route = self.routes[branch]
            if branch in self.links:
                turn = int((route == self.links[branch][1]).all(axis=1).argmax())
                lines += [route[:turn], route[turn + 2 :]]
            else:
                lines.append(route)
        return lines

    def place_devices(self, case: Case, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The position of some device rows, and the direction of the branch at each."""
        topology = checked(case).topology
        branch = topology.device_branch[rows]
        side = (topology.device_bus[rows] != topology.from_bus[branch]).astype(int)
        count = np.zeros((len(self.stems), 2), int)
        rank = np.empty(len(rows))
        for i, end in enumerate(zip(branch.tolist(), side.tolist(), strict=True)):
            count[end] += 1
            rank[i] = count[end]
        start, finish = self.stems[branch, side].transpose(1, 0, 2)
        length = np.linalg.norm(finish - start, axis=1)
        is_transformer = checked(case).branches["kind"].to_numpy()[branch] == "transformer"
        room = length * np.where((count[branch, 1 - side] > 0) | is_transformer, 0.52, 1.0)
        distance = rank * np.minimum(room / (count[branch, side] + 1), _FROM_THE_BUS_PT)
        direction = (finish - start) / np.maximum(length, 1e-9)[:, None]
        return start + direction * distance[:, None], direction


def geometry_of(case: Case, width: float, most_height: float) -> Geometry:
    """By the case's coordinates if nearly all buses have them, or else as a tidy tree."""
    xy = _coordinates(case)
    if xy is None:
        return _as_tree(case, width, most_height)
    xy -= xy.min(axis=0)
    xy /= max(xy.max(axis=0) / (width, most_height))
    xy[:, 0] += (width - xy[:, 0].max()) / 2
    ends = np.stack(
        [xy[checked(case).topology.from_bus], xy[checked(case).topology.to_bus]], axis=1
    )
    stems = np.stack([ends, ends[:, ::-1]], axis=1)
    return Geometry(
        xy, list(ends), stems, {}, xy[checked(case).topology.load_bus], [], xy[:, 1].max()
    )


def _as_tree(case: Case, width: float, most_height: float) -> Geometry:
    tree = TidyTree(case)
    columns, rows = np.maximum(tree.extent, 1e-9)
    scale = min(width / columns, _WIDEST_COLUMN_PT), -min(most_height / rows, _ROW_PT)
    corner = np.array([(width - columns * scale[0]) / 2, -rows * scale[1]])

    def points(places: object) -> np.ndarray:
        return corner + np.array(places, float) * scale

    return Geometry(
        points(tree.place[: len(checked(case).topology.buses)]),
        [points(route) for route in tree.routes],
        points(tree.stems),
        {branch: points(link) for branch, link in tree.links.items()},
        points(tree.loads),
        [points(arm) for arm in tree.arms],
        corner[1],
        -scale[1],
    )


def _coordinates(case: Case) -> np.ndarray | None:
    topology, given = checked(case).topology, checked(case).buses
    xy = given.set_index("bus")[["x", "y"]].reindex(topology.buses).to_numpy(float, copy=True)
    known = ~np.isnan(xy[:, 0])
    if known.mean() < _ENOUGH_PLACED or not (span := np.ptp(xy[known], axis=0).max()):
        return None
    if is_geographic(case):
        xy[:, 0] *= np.cos(np.radians(xy[known, 1].mean()))
    ends = topology.from_bus, topology.to_bus
    here, there = np.concatenate(ends), np.concatenate(ends[::-1])
    while (reached := ~known[here] & known[there]).any():
        buses, counts = np.unique(here[reached], return_counts=True)
        xy[buses] = 0
        np.add.at(xy, here[reached], xy[there[reached]])
        # Between its neighbours, or a step aside from its only one.
        turn = buses * 2.4
        aside = np.column_stack([np.cos(turn), np.sin(turn)]) * (counts == 1)[:, None]
        xy[buses] = xy[buses] / counts[:, None] + aside * span / 40
        known[buses] = True
    xy[~known] = xy[known].min(axis=0)
    return xy
