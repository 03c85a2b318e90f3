"""Tables as CSV files."""

from __future__ import annotations

import csv
import io
import numbers
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from placement.case.schema import FORMAT
from placement.case.tables import refuse_too_many
from placement.errors import InputError
from placement.formats.rows import HEADER_WITHIN, frame_from_rows, known_headings
from placement.formats.text import MOST_TABLE_BYTES, read_text

_SEPARATORS = ",;\t|"
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]|^\s')
# A spreadsheet would take such text for a formula, so it is written behind one more apostrophe.
_LIKE_A_FORMULA = re.compile(r"['\s]*[=+@-]")
# In format 1 an apostrophe is plain text, unless the study file has this comment.
GUARD_NOTE = (
    "# In the tables, an apostrophe before = + - or @ only keeps spreadsheets from a formula."
)
_NEGATIVE_NUMBER = re.compile(r"-\d*\.?\d+([eE][+-]?\d+)?")


def read_csv(
    table: str,
    path: Path,
    cautions: list[str] | None = None,
    version: int = FORMAT,
    guarded: bool = True,
) -> pd.DataFrame:
    """One table, with whichever separator makes its header name most columns.

    If it is `guarded`, the apostrophe before text that looks like a formula is taken off.
    """
    text = read_text(path, MOST_TABLE_BYTES, cautions)
    refuse_too_many(max(text.count("\n"), text.count("\r")) - HEADER_WITHIN, path.name)

    def fit(separator: str) -> int:
        best = 0
        with suppress(InputError):
            for row in islice(_rows(text[:200_000], separator, path.name), HEADER_WITHIN):
                best = max(best, known_headings(table, row))
        return best

    separator = max(_SEPARATORS, key=fit)
    rows = _rows(text, separator, path.name)
    if guarded and "'" in text:
        rows = (list(map(_unguarded, row)) for row in rows)
    return frame_from_rows(table, rows, path.name, separator, version)


def csv_bytes(frame: pd.DataFrame, untyped: Container[str] = ()) -> bytes:
    """A table as UTF-8, with a byte-order mark where spreadsheets would misread it without.

    No text becomes a formula. In the `untyped` columns, text such as `-3.5` is left as a number.
    """
    columns = [
        [_cell(value, heading in untyped) for value in [heading, *frame[heading].tolist()]]
        for heading in frame
    ]
    text = "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def has_guard(content: bytes) -> bool:
    """Whether `csv_bytes` may have put an apostrophe before some text."""
    return bool(re.search("'" + _LIKE_A_FORMULA.pattern, content.decode()))


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _LIKE_A_FORMULA.match(cell) else cell


def _cell(value: object, untyped: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str) and pd.isna(value) is True:
        return ""
    text = str(value)
    is_number = isinstance(value, numbers.Real) or (untyped and _NEGATIVE_NUMBER.fullmatch(text))
    if not is_number and _LIKE_A_FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _rows(text: str, separator: str, file: str) -> Iterator[list[str]]:
    # Spaces between a closing quote and the separator are harmless, but not to a strict reader.
    if '" ' in text:
        quoted = rf'(?<![^{separator}\r\n])( *"(?:[^"]|"")*+") *(?=[{separator}\r\n]|\Z)'
        text = re.sub(quoted, r"\1", text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    number = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise InputError(
            f"{file}, row {number + 1}: a quotation mark is not closed, or text follows it "
            f"({error}); put quotes round the whole cell, and double any inside it"
        ) from None
