"""Putting labels in a diagram where they cover nothing else."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from placement.report.figures.network.scene import TODAY, Lines, Scene, Text
from placement.report.figures.style import label, width_pt

ABOVE, BELOW, LEFT, RIGHT = (0, 1), (0, -1), (-1, 0), (1, 0)

_SLANTS = [(x, y) for y in (0.8, -0.8) for x in (0.6, -0.6)]
_SHALLOW = [(x, y) for y in (0.4, -0.4) for x in (0.9, -0.9)]
_FURTHER_PT = (0, 8, 15, 24, 35, 48, 64)
_LINE, _SOLID = 1, 30  # how bad it is to cover a square point of each


def text_width(text: Text) -> float:
    """About the width of a text, with its plate."""
    return width_pt(text.text, text.size) * (1.1 if text.bold else 1) + bool(text.plate) * 4


class Labels:
    """The room that is left in a scene."""

    def __init__(self, scene: Scene) -> None:
        box = scene.box
        self._scene, self._corner = scene, np.array(box[:2])
        self._taken = np.zeros(np.ceil(np.subtract(box[2:], box[:2])).astype(int), np.int16)

    def avoid_lines(self, lines: Iterable[np.ndarray]) -> None:
        """Keep labels off these lines where there is other room."""
        pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
        if not pieces:
            return
        start, finish = np.concatenate(pieces).transpose(1, 0, 2)
        steps = np.linalg.norm(finish - start, axis=1).astype(int) + 1
        piece = np.repeat(np.arange(len(steps)), steps)
        along = (np.arange(len(piece)) - (steps.cumsum() - steps)[piece]) / steps[piece]
        points = start[piece] + (finish - start)[piece] * along[:, None] - self._corner
        cells = tuple(np.clip(points.astype(int), 0, np.array(self._taken.shape) - 1).T)
        self._taken[cells] = np.maximum(self._taken[cells], _LINE)

    def avoid_symbols(self, points: np.ndarray, radius: float) -> None:
        """Keep labels off the symbols at some points."""
        for point in points:
            self._cells(point - radius, point + radius)[:] = _SOLID

    def add(
        self,
        text: str,
        at: np.ndarray,
        *,
        clear: float,
        size: float,
        colour: str,
        prefer: tuple[int, int] = ABOVE,
        needed: bool = False,
        plate: bool = False,
        since: int = TODAY,
        years: Iterable[tuple[int, str]] = (),
    ) -> None:
        """Write a label `clear` of a point, if there is room, above some `years` in their colours.

        One that is `needed` may stand further off, with a line to its point, or across a branch.
        A `plate` is white text on its colour.
        """
        first = Text(label(text), (0, 0), size, colour, bold=needed, since=since)
        lines = [first._replace(colour="#fff", plate=colour) if plate else first]
        lines += [Text(str(year), (0, 0), size - 1, shade, since=year) for year, shade in years]
        width = max(map(text_width, lines))
        half = np.array([width / 2 + 1, size * (0.56 * len(lines) + 0.12 * plate)])
        ways = [prefer, *(way for way in (ABOVE, BELOW, RIGHT, LEFT) if way != prefer), *_SLANTS]
        options = []
        for further in _FURTHER_PT if needed else (0,):
            for order, way in enumerate(ways + _SHALLOW * bool(further)):
                anchor = at + np.array(way) * (clear + further + 1.5)
                middle = anchor + np.sign(way) * half
                low, high = middle - half, middle + half
                if (low >= self._corner).all() and (high <= self._corner + self._taken.shape).all():
                    covered = int(self._cells(low, high).sum())
                    cost = covered * 2 + further + order / 4 + self._crossed(anchor, way, further)
                    options.append((cost, covered, further, anchor, middle, way))
        if not options:
            return
        _, covered, further, anchor, middle, way = min(options, key=lambda option: option[0])
        if covered >= (_SOLID * 3 if needed else 1):
            return
        self._cells(middle - half, middle + half)[:] = _SOLID
        if further:
            leader = np.array([at + np.array(way) * clear, anchor])
            self._scene.leaders.append(Lines([leader], colour, 0.5, since=since))
            self.avoid_lines([leader])
        side = 0 if plate else int(np.sign(way[0]))
        for number, line in enumerate(lines):
            base = middle[1] + half[1] - size * (0.91 + 0.12 * plate + 1.1 * number)
            start = (anchor[0] if side else middle[0]), base
            self._scene.texts.append(line._replace(at=start, side=side))

    def _crossed(self, anchor: np.ndarray, way: tuple[float, float], length: int) -> int:
        """What a line back from a label to its point would run over."""
        points = anchor - np.outer(np.arange(0, length, 3), way)
        return sum(int(self._cells(point, point + 1).sum()) for point in points)

    def _cells(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        (left, bottom), (right, top) = (
            np.maximum(corner - self._corner, 0).round().astype(int) for corner in (low, high)
        )
        return self._taken[left:right, bottom:top]
