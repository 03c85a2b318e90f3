"""What the figures share: colours, fonts, and text that shows as it was typed."""

from __future__ import annotations

import functools
import io
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import colormaps, font_manager
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator

from placement.errors import printable

INK, MUTED, FAINT, RULE = "#1f2933", "#616e7c", "#9aa5b1", "#e4e7eb"
BLUE, PALE_BLUE, ORANGE, GREEN, RED = "#0b69a3", "#a7cbe6", "#d9730d", "#0f8a6a", "#b3261e"
WIDTH_IN, HALF_WIDTH_IN, FONT_PT = 8.6, 4.2, 9.0
STEPS = (1, 2, 2.5, 5, 10)  # between ticks

_STAGES = (BLUE, ORANGE, GREEN, "#a23e9c", "#b59a00", "#35b0d8")
_LONGEST_LABEL = 32
# Fonts with Chinese characters on Linux, Windows and macOS, and how their files' names begin.
_CJK_FONTS = {
    "Noto Sans CJK SC": "notosanscjk",
    "Noto Sans CJK JP": "notosanscjk",
    "Source Han Sans SC": "sourcehansans",
    "Microsoft YaHei": "msyh",
    "PingFang SC": "pingfang",
    "Hiragino Sans GB": "hiragino sans gb",
    "WenQuanYi Micro Hei": "wqy-microhei",
    "WenQuanYi Zen Hei": "wqy-zenhei",
    "SimHei": "simhei",
    "Arial Unicode MS": "arial unicode",
}


class Plot(Figure):
    """A figure that a notebook shows although pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def chart(width_in: float = WIDTH_IN, height_in: float = 3.0) -> tuple[Figure, Axes]:
    """A figure with one pair of plain axes."""
    figure = Plot((width_in, height_in), layout="constrained", facecolor="white")
    return figure, plain(figure.add_subplot())


def plain(axes: Axes) -> Axes:
    """Axes with no frame but the base line, and a faint grid."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(FAINT)
    axes.tick_params(colors=MUTED, labelsize=FONT_PT, length=0, pad=5)
    axes.set_axisbelow(True)
    axes.grid(axis="y", color=RULE, linewidth=0.8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=MUTED, fontsize=FONT_PT)
    return axes


def bars(
    axes: Axes,
    values: pd.Series,
    texts: Sequence[str],
    room: float,
    behind: pd.Series | None = None,
) -> None:
    """Level bars named by their index, each with a text, for which a share of `room` is left.

    The axes' first container holds them, and the second any pale bars `behind` them.
    """
    places, ends = range(len(values)), values
    axes.barh(places, values.to_numpy(float), 0.62, color=BLUE, zorder=2)
    if behind is not None:
        axes.barh(places, behind.to_numpy(float), 0.62, color="#cbd2d9", zorder=1)
        ends = values.clip(lower=behind)
    for place, end, text in zip(places, ends, texts, strict=True):
        aside = {"xytext": (4, 0), "textcoords": "offset points", "va": "center_baseline"}
        axes.annotate(text, (end, place), fontsize=FONT_PT - 0.5, color=INK, **aside)  # type: ignore[arg-type]
    axes.set_yticks(places, [label(name) for name in values.index], color=INK)
    axes.set(xlim=(0, ends.max() * (1 + room) or 1), ylim=(len(values) - 0.4, -0.6))
    axes.xaxis.set_major_locator(
        MaxNLocator(round(axes.figure.bbox.width / axes.figure.dpi) - 1, steps=STEPS)
    )
    axes.xaxis.set_major_formatter(Ticks())
    axes.grid(axis="y", visible=False)


def years_along(axes: Axes, years: pd.Index, most: int = 18) -> None:
    """Put whole years along the bottom, naming at most so many."""
    step = next(step for step in (1, 2, 3, 5, 10, 20, 50, 100) if len(years) <= most * step)
    axes.set_xticks(years[::step], [str(year) for year in years[::step]])
    axes.set_xlim(years[0] - 0.6, years[-1] + 0.6)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=STEPS))


def legend_above(axes: Axes, **options: Any) -> None:
    """A legend in one line above the axes."""
    options |= {"loc": "lower left", "bbox_to_anchor": (0, 1.02), "borderaxespad": 0, "ncols": 5}
    axes.legend(frameon=False, fontsize=FONT_PT, labelcolor=INK, **options)


def finished(figure: Figure) -> Figure:
    """The figure with none of its text read as maths, and a font for each character."""
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False)
        if any(map(_is_wide, text.get_text())):
            text.set_fontfamily([*text.get_fontfamily(), *_cjk_font()])
    return figure


def label(text: object) -> str:
    """A user's id on one line. Of a very long one, the middle is left out."""
    text, half = printable(str(text)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


def width_pt(text: str, size_pt: float) -> float:
    """About the width of a text, whichever font a browser gives it."""
    return size_pt * sum(1.0 if _is_wide(c) else 0.36 if c in " ,.il" else 0.64 for c in text)


def stage_colours(stages: Sequence[int]) -> dict[int, str]:
    """A colour for each stage."""
    if len(stages) <= len(_STAGES):
        return dict(zip(stages, _STAGES, strict=False))
    shades = colormaps["turbo"]
    return {year: to_hex(shades(0.08 + 0.84 * i / len(stages))) for i, year in enumerate(stages)}


def tint(colour: str) -> str:
    """A pale shade of a colour."""
    red, green, blue = (0.68 + 0.32 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def amount(value: float, of: float = 0) -> str:
    """A sum of money for a sentence or a label; a large one, or a part `of` one, without cents."""
    return (
        f"{value:,.0f}" if max(abs(value), of) >= 1000 or value == round(value) else f"{value:,.2f}"
    )


class Ticks(Formatter):
    """Tick labels with thousands marked, and just the decimals that the ticks need."""

    def __init__(self, percent: bool = False) -> None:
        self._scale, self._unit = (100, "%") if percent else (1, "")

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x * self._scale:,.10g}{self._unit}"

    def format_ticks(self, values: Any) -> list[str]:
        scaled = [value * self._scale + 0.0 for value in values]
        exact = (d for d in range(9) if all(abs(round(v, d) - v) < 1e-9 for v in scaled))
        decimals = next(exact, 9)
        return [f"{value:,.{decimals}f}{self._unit}" for value in scaled]


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


@functools.cache
def _cjk_font() -> tuple[str, ...]:
    """The name of one installed font with Chinese characters, if there is any."""

    def known() -> tuple[str, ...]:
        names = {font.name for font in font_manager.fontManager.ttflist}
        return tuple(name for name in _CJK_FONTS if name in names)[:1]

    if not known():  # Matplotlib's list lacks the fonts that were installed after its first run
        for file in font_manager.findSystemFonts():
            if Path(file).name.lower().startswith(tuple(_CJK_FONTS.values())):
                with suppress(OSError, RuntimeError):
                    font_manager.fontManager.addfont(file)
    return known()
