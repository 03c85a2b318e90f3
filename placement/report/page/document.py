"""The parts of a report, from which both the page and the workbook are made."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.figure import Figure

from placement.report.figures.network.scene import Drawing
from placement.report.tables.table import Table


class Picture(NamedTuple):
    """A figure that is drawn when it is needed. Two `half` ones stand side by side.

    The page leaves out a chart that has fewer than two `points`.
    """

    description: str
    draw: Callable[[], Figure]
    points: int
    caption: str = ""
    half: bool = False


class Map(NamedTuple):
    """A drawing of the network, which a reader with a browser can explore."""

    description: str
    drawing: Drawing
    caption: str


class Sheet(NamedTuple):
    """A table for the workbook alone. It replaces the page's table of the same title."""

    table: Table


class KeyFigure(NamedTuple):
    """A number that a reader should take away, with its format."""

    name: str
    value: float
    spec: str
    unit: str = ""
    remark: str = ""

    @property
    def text(self) -> str:
        """The number as the page shows it."""
        return format(self.value, self.spec).replace("-", "−")


Part = str | Table | Picture | Map | Sheet


class Section(NamedTuple):
    """Sentences, tables and pictures under one heading."""

    title: str
    parts: list[Part]


@dataclass(frozen=True)
class Document:
    """A whole report. `tone` is `good`, `bad` or `plain`; `cautions` qualify the `answer`.

    The `questions` share the first printed page with the answer, and the `sections` follow it.
    `more_figures` are for the workbook's summary alone.
    """

    kind: str
    name: str
    answer: str
    verdict: str
    tone: str
    figures: list[KeyFigure]
    cautions: list[str]
    sections: list[Section] = field(default_factory=list)
    questions: list[Section] = field(default_factory=list)
    more_figures: list[KeyFigure] = field(default_factory=list)
    to_sign: bool = False

    def tables(self) -> Iterator[Table]:
        """Every table in order, each in its fullest form."""
        parts = [part for section in (*self.questions, *self.sections) for part in section.parts]
        tables = [part.table if isinstance(part, Sheet) else part for part in parts]
        yield from {each.title: each for each in tables if isinstance(each, Table)}.values()
