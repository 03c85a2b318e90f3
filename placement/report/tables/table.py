"""A titled table with number formats, which the terminal, the page and the workbook all show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

MONEY, ASAI, INDEX, SHARE = ",.2f", ".5%", ".4f", ".2%"


@dataclass(frozen=True)
class Table:
    """`frame` has its headings as columns. `formats` gives the numeric ones a format spec.

    The page and the workbook sum the columns that `totals` names.
    """

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    totals: tuple[str, ...] = ()

    def cells(self) -> list[list[str]]:
        """The rows as text; a missing value is a dash."""
        specs = [self.formats.get(column, "") for column in self.frame.columns]
        return [
            [_text(value, spec) for value, spec in zip(row, specs, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]


def table_of(
    title: str, frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]], note: str = ""
) -> Table:
    """A table of some columns (or the named index) of a result: name → (heading, format)."""
    frame = frame.reset_index()
    present = {name: column for name, column in columns.items() if name in frame}
    headings = [heading for heading, _ in present.values()]
    formats = {heading: spec for heading, spec in present.values() if spec}
    return Table(title, frame[list(present)].set_axis(headings, axis=1), formats, note)


def span(first: int, last: int) -> str:
    """A run of years."""
    return str(first) if first == last else f"{first}–{last}"


def counted(count: int, thing: str) -> str:
    """A number of things."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _text(value: Any, spec: str) -> str:
    if isinstance(value, str):
        return value
    return "–" if pd.isna(value) else format(value, spec)
