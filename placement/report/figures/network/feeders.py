"""The colour of each feeder in a drawing, and the place of its name."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.reliability.feeders import feeder_names, find_feeders
from placement.report.figures.network.geometry import Geometry
from placement.report.figures.network.labels import ABOVE, Labels, text_width
from placement.report.figures.network.scene import Scene, Text
from placement.report.figures.style import label

# None is a stage's blue, orange or green, and white text can be read on each.
_COLOURS = ("#7a5cc2", "#1a8f9e", "#c2527f", "#7d8a1e", "#96603a", "#44589c", "#c44b3c", "#4f7d5d")
_NAME_PT, _LEAST_NAME_PT = 7.5, 4.0


class Feeder(NamedTuple):
    """A feeder that has loads. `head` and `branches` are rows, and its name stands near `at`."""

    name: str
    colour: str
    head: int
    branches: np.ndarray
    at: np.ndarray


def drawn_feeders(case: Case, geometry: Geometry) -> list[Feeder]:
    """The feeders in colours that differ across each tie, as far as the colours go round."""
    view = checked(case)
    of_branch = pd.Series(feeder_names(case, view.topology.branch_point))
    rows, heads = of_branch.groupby(of_branch).indices, pd.Index(view.branches["id"])
    tied: dict[str, set[str]] = {}
    for one, other in tie_ends(case).values():
        tied.setdefault(one, set()).add(other)
        tied.setdefault(other, set()).add(one)
    feeders: dict[str, Feeder] = {}
    used: Counter[str] = Counter()
    for name in find_feeders(case).names:
        if name not in rows or name not in heads:  # its loads stand in the substation
            continue
        taken = {feeders[other].colour for other in tied.get(name, ()) if other in feeders}
        colour = min(_COLOURS, key=lambda each: (each in taken, used[each]))
        used[colour] += 1
        middles = geometry.stems[rows[name], 0].mean(axis=1)
        at = middles[np.linalg.norm(middles - np.median(middles, axis=0), axis=1).argmin()]
        head = heads.get_loc(name)
        if geometry.row_pt:
            at = geometry.stems[head, 0][geometry.stems[head, 0, :, 0].argmin()] + (4, 0)
        feeders[name] = Feeder(name, colour, head, rows[name], at)
    return list(feeders.values())


def tie_ends(case: Case) -> dict[int, tuple[str, str]]:
    """By the row of each normally open device: the feeders, or sources, at its branch's ends."""
    topology = checked(case).topology
    rows = np.flatnonzero(checked(case).devices["normally_open"])
    branches = topology.device_branch[rows]
    ends = (feeder_names(case, end[branches]) for end in (topology.from_bus, topology.to_bus))
    return dict(zip(rows.tolist(), zip(*ends, strict=True), strict=True))


def name_feeders(feeders: list[Feeder], geometry: Geometry, scene: Scene, labels: Labels) -> None:
    """Write each feeder's name on a plate of its colour.

    Where the rows of a tidy tree leave no room between them, the names stand in the left margin.
    """
    pitch = geometry.height / max(len(feeders), 1)
    if geometry.row_pt is None or pitch > 4 * _NAME_PT:
        for name, colour, _, _, at in feeders:
            labels.add(
                name,
                at,
                clear=9,
                size=_NAME_PT,
                colour=colour,
                prefer=ABOVE,
                needed=True,
                plate=True,
            )
        return
    size, above = float(np.clip(pitch * 0.7, _LEAST_NAME_PT, _NAME_PT)), np.inf
    for name, colour, _, _, at in sorted(feeders, key=lambda feeder: -feeder.at[1]):
        if above - at[1] >= size * 1.2:
            text, above = Text(label(name), (0, 0), size, "#fff", 0, True, colour), at[1]
            middle = scene.box[0] + 2 + text_width(text) / 2
            scene.texts.append(text._replace(at=(middle, at[1] - size * 0.35)))
            for x in np.arange(scene.box[0], 2 * middle - scene.box[0], size):
                labels.avoid_symbols(np.array([[x, at[1]]]), size * 0.7)
