"""The one table of symbols. Every item of the equipment table has a row here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

LEGIBLE = 4.5  # the least size at which symbols can be told apart


class Symbol(NamedTuple):
    """An outline and the width of its line, both for a size of 1, which is about a breaker's side.

    A `hollow` one is white inside, and a `long` one is turned to lie along its branch.
    """

    outline: Path
    line: float = 0.2
    hollow: bool = False
    long: bool = False

    @property
    def radius(self) -> float:
        """How far it reaches from its middle."""
        return float(np.abs(self.outline.vertices).max())


def _circle(radius: float, x: float = 0) -> Path:
    return Path.circle((x, 0), radius)


def _polygon(*corners: tuple[float, float]) -> Path:
    return Path([*corners, corners[0]], closed=True)


def _box(x: float, y: float) -> Path:
    return _polygon((-x, -y), (x, -y), (x, y), (-x, y))


def _regular(corners: int, radius: float) -> Path:
    return Path.unit_regular_polygon(corners).transformed(Affine2D().scale(radius))


SYMBOLS = {
    "source": Symbol(_regular(5, 1.0), 0.13),
    "transformer": Symbol(
        Path.make_compound_path(_circle(0.55, -0.33), _circle(0.55, 0.33)), 0.14, True, True
    ),
    "load": Symbol(_polygon((-0.45, 0.45), (0.45, 0.45), (0, -0.45)), 0.08),
    "customers": Symbol(_circle(0.5), 0),
    "tie": Symbol(_circle(1.65), 0),  # a patch behind a normally open device
    "fuse": Symbol(_box(0.58, 0.24), 0.1, long=True),
    "disconnector": Symbol(_circle(0.45)),
    "breaker": Symbol(_box(0.47, 0.47)),
    "recloser": Symbol(_polygon((-0.6, -0.55), (0.6, 0.55), (0.6, -0.55), (-0.6, 0.55)), long=True),
    "one_remote": Symbol(_regular(3, 1.35), hollow=True),
    "two_remote": Symbol(_circle(1.0), hollow=True),
    "three_remote": Symbol(_regular(4, 1.3), 0.28, hollow=True),
}
