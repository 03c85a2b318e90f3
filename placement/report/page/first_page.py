"""Making the business case fit one printed page, of A4 or Letter, in a wide font."""

from __future__ import annotations

import itertools
import math

from placement.report.page.document import Document
from placement.report.tables.table import Table

_PAGE_PT, _LINE_SPACING = 710, 1.3
_LEAST_PT, _MOST_PT = 7.0, 8.8
_TEXT, _HEADLINE, _CELL = 110, 65, 30  # characters to a line
_FIXED_LINES = 18  # the title, the key figures, the headings and the signatures
_MOST_CAUTION_LINES = 12


def cautions_in_front(document: Document) -> int:
    """How many of the cautions print on the first page. The rest follow it."""
    if not document.to_sign:
        return len(document.cautions)
    lines = itertools.accumulate(map(_caution_lines, document.cautions))
    return max(sum(count <= _MOST_CAUTION_LINES for count in lines), 1)


def type_size(document: Document) -> float:
    """The size in points at which the first page is full, from an estimate of its lines."""
    lines = _FIXED_LINES + 1.4 * _lines(document.answer, _HEADLINE) + _lines(document.verdict)
    lines += sum(map(_caution_lines, document.cautions[: cautions_in_front(document)]))
    for part in (part for question in document.questions for part in question.parts):
        if isinstance(part, str):
            lines += _lines(part)
        elif isinstance(part, Table):
            rows = sum(_lines(max(row, key=len), _CELL) for row in part.cells())
            lines += 2.5 + bool(part.totals) + rows + _lines(part.note)
    return round(min(max(_PAGE_PT / _LINE_SPACING / lines, _LEAST_PT), _MOST_PT), 1)


def _lines(text: str, width: int = _TEXT) -> int:
    return math.ceil(len(text) / width)


def _caution_lines(text: str) -> float:
    return _lines(text) + 0.6
