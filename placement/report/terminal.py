"""Sentences and tables in the terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable

import rich.box
import rich.console
import rich.table
from rich.text import Text

from placement.errors import printable
from placement.report.tables.table import Table

_UNLIMITED = 10_000


def show(parts: Iterable[str | Table]) -> None:
    """Print each part. Users' text is never read as markup, and no cell is cut short."""
    console = rich.console.Console(width=None if sys.stdout.isatty() else _UNLIMITED)
    for part in parts:
        if isinstance(part, str):
            console.print(_plain(part))
            continue
        console.print()
        console.print(_plain(part.title, "bold"))
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for heading in part.frame.columns:
            justify = "right" if heading in part.formats else "left"
            table.add_column(_plain(str(heading)), justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in part.cells():
            table.add_row(*map(_plain, row))
        console.print(table)
        if part.note:
            console.print(_plain(part.note, "dim"))


def _plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
