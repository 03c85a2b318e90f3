"""A drawing of a network as SVG for the page, where `templates/map.js` lets a reader explore it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup, escape
from matplotlib.path import Path

from placement.errors import printable
from placement.report.figures.network.labels import text_width
from placement.report.figures.network.scene import NEVER, TODAY, Drawing, Lines, Marks, Scene, Text
from placement.report.figures.network.symbols import SYMBOLS

_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE4: "C"}


def map_block(drawing: Drawing, description: str, name: str) -> dict[str, Any]:
    """What the template needs of a drawing. `name` keeps its ids apart from those of others."""
    spots = [
        [
            printable(name),
            *(at * (1, -1)).round(2),
            role,
            colour,
            int(since),
            [*map(printable, about)],
        ]
        for name, at, role, colour, about, since in drawing.spots
    ]
    panels = [
        (heading, _svg(scene, f"{description}{heading and ': '}{heading}", f"{name}-{number}"))
        for number, (heading, scene) in enumerate(drawing.panels.items())
    ]
    widths = (s.box[2] - s.box[0] for s in (next(iter(drawing.panels.values())), drawing.key))
    return {
        "name": name,
        "panels": panels,
        "side_by_side": next(widths) < 0.6 * next(widths),
        "key": _svg(drawing.key, f"Key: {description}", f"{name}-key"),
        "steps": drawing.steps,
        # With no `<` in it, nothing in a user's text can end the element that holds it.
        "spots": Markup(json.dumps(spots, separators=(",", ":")).replace("<", "\\u003c")),
    }


def _svg(scene: Scene, description: str, name: str) -> Markup:
    left, bottom, right, top = scene.box
    outlines = "".join(
        f'<path id="{name}-{symbol}" d="{_outline(SYMBOLS[symbol].outline)}"/>'
        for symbol in dict.fromkeys(marks.symbol for marks in scene.marks)
    )
    network = "".join([*map(_lines, scene.lines), *(_marks(each, name) for each in scene.marks)])
    labels = "".join([*map(_lines, scene.leaders), *map(_text, scene.texts)])
    return Markup(
        f'<svg viewBox="{left:.2f} {-top:.2f} {right - left:.2f} {top - bottom:.2f}" role="img" '
        f'aria-label="{escape(description)}"><defs>{outlines}</defs>'
        f'<g class="network">{network}</g><g class="labels">{labels}</g></svg>'
    )


def _years(since: int, until: int = NEVER) -> str:
    """The attributes of what is not always there. What a later stage replaces starts hidden."""
    hidden = ' display="none"' * bool(until != NEVER)
    always = (since, until) == (TODAY, NEVER)
    return "" if always else f' data-since="{since}" data-until="{until}"{hidden}'


def _point(x: float, y: float) -> str:
    return f"{round(x, 2):g} {round(-y, 2) + 0:g}"


def _outline(path: Path) -> str:
    return "".join(
        _COMMANDS[code] + " ".join(_point(*xy) for xy in points.reshape(-1, 2).tolist())
        if code in _COMMANDS
        else "Z"
        for points, code in path.iter_segments(simplify=False)
    )


def _lines(lines: Lines) -> str:
    if not len(lines.routes):
        return ""
    routes = "".join("M" + " ".join(_point(*xy) for xy in r.tolist()) for r in lines.routes)
    return (
        f'<path class="line{" dashed" * lines.dashed}" fill="none" stroke="{lines.colour}" '
        f'stroke-width="{lines.width:.2f}"{_years(lines.since)} d="{routes}"/>'
    )


def _marks(marks: Marks, name: str) -> str:
    symbol, count = SYMBOLS[marks.symbol], len(marks.at)
    sizes = np.broadcast_to(marks.size, count).tolist()
    one_colour = isinstance(marks.colour, str)

    def each() -> Iterator[str]:
        for i, (x, y) in enumerate(marks.at.tolist()):
            turn = ""
            if symbol.long and marks.direction is not None:
                turn = f" rotate({-np.degrees(np.arctan2(*marks.direction[i, ::-1])):.0f})"
            colour = "" if one_colour else f' color="{marks.colour[i]}"'
            yield (
                f'<g transform="translate({_point(x, y)}){turn}"><use href="#{name}-{marks.symbol}"'
                f' transform="scale({sizes[i]:.3g})"{colour}/></g>'
            )

    classes = f"marks {marks.symbol}{' hollow' * bool(marks.hollow or symbol.hollow)}"
    colour = f' color="{marks.colour}"' * one_colour
    return (
        f'<g class="{classes}" data-size="{np.median(sizes):.3g}" stroke-width="{symbol.line}"'
        f"{colour}{_years(marks.since, marks.until)}>{''.join(each())}</g>"
    )


def _text(text: Text) -> str:
    (x, y), size, plate = text.at, text.size, ""
    if text.plate:
        width = text_width(text)
        plate = (
            f'<rect x="{x - width / 2:.1f}" y="{-y - size * 0.98:.1f}" width="{width:.1f}" '
            f'height="{size * 1.28:.1f}" rx="2" fill="{text.plate}"/>'
        )
    anchor, bold = ("middle", "start", "end")[text.side], ' font-weight="bold"' * bool(text.bold)
    return (
        f'{plate}<text x="{x:.1f}" y="{-y:.1f}" font-size="{size:.3g}" fill="{text.colour}" '
        f'text-anchor="{anchor}"{bold}{_years(text.since)}>{escape(text.text)}</text>'
    )
