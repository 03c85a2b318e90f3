"""A report as one self-contained HTML page, and its opening as a fragment for a notebook."""

from __future__ import annotations

import base64
import functools
import hashlib
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import jinja2
from markupsafe import Markup

from placement.errors import CaseWarning, printable
from placement.report.figures.svg import inline_svg
from placement.report.page.contents import document_of
from placement.report.page.document import Document, Map, Part, Picture, Sheet
from placement.report.page.first_page import cautions_in_front, type_size
from placement.report.page.map import map_block
from placement.report.saved.result_file import Result
from placement.report.tables.table import Table, span

_MOST_ROWS, _SAMPLE_ROWS = 300, 40  # of a table that is shown whole, and of a longer one
_SHORT, _LONG = 14, 24  # characters: of a cell kept on one line, and of a word that may be split
_KEPT_WHOLE = 16  # rows of a table that is never split between printed pages


def page_html(document: Document, version: str) -> str:
    """The page."""
    script = Markup(_templates().get_template("map.js").render())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _render("page.html", document, _MOST_ROWS, version=version, script=script, digest=digest)


def notebook_html(result: Result) -> str:
    """What a notebook shows of a result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # given when the result was computed
        document = document_of(result, brief=True)
        return _render("notebook.html", document, _SAMPLE_ROWS)


def _render(template: str, document: Document, most_rows: int, **more: Any) -> str:
    for name in ("questions", "sections"):
        made = ((t, list(_blocks(parts, most_rows))) for t, parts in getattr(document, name))
        more[name] = [(title, blocks) for title, blocks in made if blocks]
    more["cautions_in_front"], more["first_page_pt"] = (
        cautions_in_front(document),
        type_size(document),
    )
    return _templates().get_template(template).render(document=document, **more)


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("placement.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def _blocks(parts: list[Part], most_rows: int) -> Iterator[dict[str, Any]]:
    """The parts as the template takes them; pictures of half the width share a block."""
    shown = [part for part in parts if not isinstance(part, Sheet)]
    shown = [part for part in shown if not isinstance(part, Picture) or part.points > 1]
    for half, run in itertools.groupby(shown, lambda p: isinstance(p, Picture) and p.half):
        blocks = [_block(part, most_rows) for part in run]
        yield from [{"type": "pair", "pictures": blocks}] if half else blocks


def _block(part: str | Table | Picture | Map, most_rows: int) -> dict[str, Any]:
    if isinstance(part, str):
        return {"type": "text", "text": part}
    if isinstance(part, Picture):
        svg = inline_svg(part.draw, part.description)
        return {"type": "picture", "svg": svg, "picture": part}
    if isinstance(part, Map):
        name = part.description.lower().replace(" ", "-")
        block = map_block(part.drawing, part.description, name)
        return block | {"type": "map", "caption": part.caption}
    headings, note = list(part.frame.columns), part.note
    if len(part.frame) > most_rows:
        most_rows = _SAMPLE_ROWS
        note = f"The first {most_rows} rows of {len(part.frame):,}; the workbook has all. {note}"
    rows = Table(part.title, part.frame.head(most_rows), part.formats).cells()
    if headings[0] == "Year" and not part.totals and part.frame["Year"].diff().iloc[1:].eq(1).all():
        rows = list(_join_equal_years(rows))
    return {
        "type": "table",
        "title": part.title,
        "headings": [(heading, heading in part.formats) for heading in headings],
        "rows": [[_cell(part, *each) for each in zip(headings, row, strict=True)] for row in rows],
        "totals": _totals(part) if part.totals and len(rows) > 1 else [],
        "note": note,
        "settings": headings[0] == "Setting",
        "whole": len(rows) <= _KEPT_WHOLE,
    }


def _totals(table: Table) -> list[tuple[str, str]]:
    """The cells of the last row, which sum all the rows, shown or not."""
    sums = {name: format(table.frame[name].sum(), table.formats[name]) for name in table.totals}
    cells = [_cell(table, name, sums.get(name, "")) for name in table.frame.columns[1:]]
    return [("Total", ""), *cells]


def _join_equal_years(rows: list[list[str]]) -> Iterator[list[str]]:
    """One row for each run of years whose figures read the same."""
    for cells, run in itertools.groupby(rows, lambda row: row[1:]):
        years = [int(row[0]) for row in run]
        yield [span(years[0], years[-1]), *cells]


def _cell(table: Table, heading: str, text: str) -> tuple[str, str]:
    """A cell's text and its class."""
    if heading not in table.formats:
        unbroken = max(map(len, text.split()), default=0) > _LONG
        if heading == "Install":
            return text, "wide"
        return text, "long" if unbroken else "short" if len(text) <= _SHORT else ""
    if text.startswith("-"):
        return f"−{text[1:]}", "number missed" if heading.startswith("Margin") else "number"
    return text, "number"
