"""The key below a drawing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.report.figures.network.scene import Lines, Marks, Scene, Text
from placement.report.figures.style import INK, MUTED, width_pt

_LINE_PT, _FONT_PT = 17.0, 8.0


class Entry(NamedTuple):
    """A text beside a symbol or, where `symbol` is a number, beside a line of that width."""

    symbol: str | float
    colour: str
    text: str
    size: float = 5.5


def key_of(left: float, top: float, width: float, *groups: list[Entry]) -> Scene:
    """Groups of entries in lines, from an upper left corner."""
    scene, x, line = Scene((0, 0, 0, 0)), 0.0, 1
    for group in filter(None, groups):
        if x > width / 4:
            x, line = 0.0, line + 1
        for symbol, colour, text, size in group:
            room = width_pt(text, _FONT_PT) * 0.9 + 29
            if x + room > width - 6:
                x, line = 0.0, line + 1
            at = np.array([[left + x + 13, top - (line - 0.5) * _LINE_PT]])
            if isinstance(symbol, str):
                scene.marks.append(Marks(symbol, at, size, colour))
                if symbol == "tie":
                    scene.marks.append(Marks("disconnector", at, size, INK, hollow=True))
            else:
                scene.lines.append(Lines([at + np.array([[-5, 0], [5, 0]])], colour, symbol))
            start = at[0, 0] + 11, at[0, 1] - _FONT_PT * 0.35
            scene.texts.append(Text(text, start, _FONT_PT, MUTED))
            x += room
    scene.box = left, top - line * _LINE_PT - 2, left + width, top + 2
    return scene
