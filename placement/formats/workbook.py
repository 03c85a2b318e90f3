"""Writing tables as the sheets of an `.xlsx` workbook, in which text always stays text."""

from __future__ import annotations

import datetime
import functools
import io
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from placement.errors import InputError

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767

# What XML cannot hold is written `_x001B_`, and so is an underscore that would be read that way.
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet for each frame: its headings, then its rows, without its index.

    No text becomes a formula, a number or an error, and numbers keep every digit. A missing value
    is an empty cell. Sheet names are cut to what spreadsheets allow. Write the result with
    `atomic.write_file`.
    """
    import openpyxl

    for name, frame in sheets.items():
        _check_fits(name, frame)
    book = openpyxl.Workbook(write_only=True)
    for name, frame in sheets.items():
        sheet = book.create_sheet(sheet_name(name, book.sheetnames))
        _fill(sheet, frame)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def unescape(text: str) -> str:
    """The text that a cell's stored form stands for."""
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _escape(text: str) -> str:
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _check_fits(name: str, frame: pd.DataFrame) -> None:
    if len(frame) >= MOST_ROWS or frame.shape[1] > MOST_COLUMNS:
        raise InputError(
            f"{name}: {len(frame):,} rows of {frame.shape[1]:,} columns do not fit on a sheet; "
            "write CSV files instead"
        )
    cells = frame.select_dtypes(exclude="number").to_numpy().ravel()
    if any(isinstance(cell, str) and len(cell) > MOST_CHARACTERS for cell in cells):
        raise InputError(
            f"{name}: a text of over {MOST_CHARACTERS:,} characters does not fit in a cell; "
            "shorten it, or write CSV files instead"
        )


def sheet_name(name: str, taken: list[str]) -> str:
    """The nearest name that a sheet may have, and that is not taken."""
    stem = re.sub(r"[\x00-\x1f\\/*?:\[\]]", " ", name)[:31].strip(" '") or "sheet"
    name, count = stem, 1
    while name.lower() in map(str.lower, taken):
        count += 1
        name = f"{stem[:26]} {count}"
    return name


def sheet_cell(sheet: Any, value: Any, number_format: str | None = None) -> Any:
    """A value as a cell of a write-only sheet: text stays text, and a number keeps its digits."""
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) and pd.isna(value) is True:
        return None
    if isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None:
        return value
    # Left to itself, openpyxl guesses a text's type and rounds a number to 16 digits.
    made = WriteOnlyCell(sheet)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        number = int(value) if isinstance(value, numbers.Integral) else float(value)
        made._value, made.data_type = repr(number), "n"
    else:
        made._value, made.data_type, number_format = _escape(str(value)), "s", "@"
    if number_format:
        made.number_format = number_format
    return made


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    cell = functools.partial(sheet_cell, sheet)
    for position, heading in enumerate(frame.columns):
        shown = [heading, *frame.iloc[:100, position]]
        width = max(len(text) if isinstance(text, str) else 10 for text in shown)
        sheet.column_dimensions[get_column_letter(position + 1)].width = min(width, 60) + 3
    sheet.freeze_panes = "A2"
    headings = [cell(str(heading)) for heading in frame.columns]
    for heading in headings:
        heading.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(headings)
    for row in frame.itertuples(index=False, name=None):
        sheet.append(list(map(cell, row)))
