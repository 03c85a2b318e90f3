"""What a drawing of a network holds. Lengths are in points, rightward and upward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

TODAY, NEVER = 0, 99_999  # stand for years: before the first stage, and after the last


class Lines(NamedTuple):
    """Lines that look alike, and are there from the year `since`."""

    routes: Sequence[np.ndarray]
    colour: str
    width: float
    dashed: bool = False
    since: int = TODAY


class Marks(NamedTuple):
    """One symbol at some points, from the year `since` to just before `until`.

    `size` and `colour` hold for all the points, or are given for each. A long symbol lies along
    its `direction`.
    """

    symbol: str
    at: np.ndarray
    size: float | np.ndarray
    colour: str | Sequence[str]
    hollow: bool = False
    direction: np.ndarray | None = None
    since: int = TODAY
    until: int = NEVER


class Text(NamedTuple):
    """A line of text whose baseline starts, is centred or ends `at` a point (`side` 1, 0 or -1).

    With a `plate`, it stands on a patch of that colour.
    """

    text: str
    at: tuple[float, float]
    size: float
    colour: str
    side: int = 1
    bold: bool = False
    plate: str | None = None
    since: int = TODAY


class Spot(NamedTuple):
    """Something that a reader can point at or look for, and the sentences that describe it.

    `role` is `feeder`, `source`, `work`, `tie`, `device` or `load`.
    """

    name: str
    at: np.ndarray
    role: str
    colour: str
    about: Sequence[str] = ()
    since: int = TODAY


@dataclass
class Scene:
    """A drawing in `box` (left, bottom, right, top), with marks in the order of drawing.

    `leaders` join texts to what they name.
    """

    box: tuple[float, float, float, float]
    lines: list[Lines] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    leaders: list[Lines] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)


class Drawing(NamedTuple):
    """Scenes of one size by their headings, with their key and their spots.

    `steps` names the years through which a reader can step; the last is the one at rest.
    """

    panels: dict[str, Scene]
    key: Scene
    spots: list[Spot]
    steps: dict[int, str]
