"""From the rows of a file or a sheet, as people lay them out, to a table's DataFrame."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from placement.case.fields import DOUBTFUL_NUMBER, Field
from placement.case.schema import COLUMNS, FORMAT, column_named, columns_of
from placement.case.tables import frame_of, refuse_too_many
from placement.errors import InputError, listing

HEADER_WITHIN = 50
MOST_CELLS = 100_000_000
_CHUNK = 500
_MARKED_NUMBER = re.compile(r"[+−-]?\d*([.,])\d+([eE][+−-]?\d+)?")

Row = Sequence[Any]


def known_headings(table: str, row: Row) -> int:
    """How many of the table's columns a row names."""
    return len({column_named(table, cell) for cell in row[:1000] if cell} - {None})


def header_position(table: str, rows: Sequence[Row], file: str) -> int:
    """Which of the first rows names most of the table's columns."""
    top = rows[:HEADER_WITHIN]
    scores = [known_headings(table, row) for row in top]
    if not any(scores):
        required = [name for name, field in COLUMNS[table].items() if field.required]
        found = "no header is found" if any(map(any, top)) else "it is empty"
        raise InputError(f"{file}: {found}; begin with a row that names {listing(required)}")
    return scores.index(max(scores))


def frame_from_rows(
    table: str, rows: Iterable[Row], file: str, separator: str = "", version: int = FORMAT
) -> pd.DataFrame:
    """The table under the row that names most of its columns, indexed by row number.

    A blank cell is `""`. Empty rows, and empty columns without a heading, are left out.
    """
    rows = iter(rows)
    top = list(islice(rows, HEADER_WITHIN))
    at = header_position(table, top, file)
    headings = [str(cell).strip() for cell in top[at]]
    cells, numbers = _gather(chain(top[at + 1 :], rows), len(headings), at + 2, file)
    headings += [""] * (cells.shape[1] - len(headings))
    last = max(position for position, heading in enumerate(headings) if heading)
    columns: dict[str, np.ndarray] = {}
    for position, heading in enumerate(headings):
        column = cells[:, position]
        if not heading and not (used := [not _blank(cell) for cell in column]).count(True):
            continue
        if separator == "," and position > last:
            raise InputError(
                f"{file}, row {numbers[used.index(True)]}: there are more cells than headings; "
                "put quotes round any text or number that holds a comma, or add the heading"
            )
        name = column_named(table, heading, version)
        if name in columns:
            raise InputError(f"{file}: column '{name}' stands twice; remove one")
        if name is None:
            name = (
                heading
                if heading and heading not in columns
                else f"{heading} column {position + 1}".strip()
            )
            column = np.where(column == "", None, column)  # type: ignore[call-overload]
        columns[name] = column
    fields = columns_of(table, version)
    _settle_decimal_mark(fields, columns, numbers, file, "," if separator == ";" else ".")
    frame = frame_of(columns)
    frame.index = pd.Index(numbers)
    frame.attrs["file"] = file
    return frame


def _gather(
    rows: Iterator[Row], width: int, first: int, file: str
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not empty, as one array, and their numbers."""
    blocks, numbers = [], []
    while chunk := list(islice(rows, _CHUNK)):
        widths = set(map(len, chunk))
        width = max(width, *widths)
        kept = [i for i, row in enumerate(chunk) if row and not (_blank(row[0]) and _empty(row))]
        numbers += [first + i for i in kept]
        first += len(chunk)
        refuse_too_many(len(numbers), file)
        refuse_too_many_cells(len(numbers) * width, file)
        if widths != {width} or len(kept) < len(chunk):
            chunk = [[*chunk[i], *[""] * (width - len(chunk[i]))] for i in kept]
        blocks.append(np.array(chunk, object).reshape(len(kept), width))
    cells, start = np.full((len(numbers), width), "", object, order="F"), 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    return cells, np.array(numbers, int)


def refuse_too_many_cells(cells: int, file: str) -> None:
    """Refuse a table whose rows and columns span more than the size limit."""
    if cells > MOST_CELLS:
        raise InputError(
            f"{file}: a table may span {MOST_CELLS:,} cells, and this spans more; "
            "remove the columns that are not needed"
        )


def _blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _empty(row: Row) -> bool:
    return all(map(_blank, row))


def _settle_decimal_mark(
    fields: dict[str, Field],
    columns: dict[str, np.ndarray],
    numbers: np.ndarray,
    file: str,
    usual: str,
) -> None:
    """Turn decimal commas into points. `1,234` and `1.234` follow the table's other numbers."""
    texts = {
        name: columns[name]
        for name, field in fields.items()
        if name in columns and field.type in ("number", "integer")
    }
    if usual == "." and not any("," in "".join(map(str, cells)) for cells in texts.values()):
        return
    found = {
        name: {
            cell: match[1]
            for cell in set(cells)
            if isinstance(cell, str) and (match := _MARKED_NUMBER.match(cell.strip()))
        }
        for name, cells in texts.items()
    }
    doubts = {n: set(filter(_doubtful, marks)) for n, marks in found.items()}
    sure = {
        mark for n, marks in found.items() for cell, mark in marks.items() if cell not in doubts[n]
    }
    problems = []
    for name, marks in found.items():
        counts = fields[name].type == "integer"
        unclear = {cell for cell in doubts[name] if counts or {marks[cell]} != (sure or {usual})}
        for i in np.flatnonzero(pd.Series(texts[name]).isin(unclear))[:10]:
            problems.append(
                f"{file}, row {numbers[i]}: {name} '{texts[name][i]}' may have a decimal mark or a "
                "thousands separator; use one decimal mark throughout and no thousands separator"
            )
        pointed = {
            cell: cell.replace(",", ".") for cell in marks if cell.count(",") + cell.count(".") == 1
        }
        columns[name] = np.array([pointed.get(cell, cell) for cell in texts[name]], object)
    if problems:
        raise InputError(problems)


def _doubtful(cell: str) -> bool:
    number = _MARKED_NUMBER.match(cell.strip())
    return bool(number and DOUBTFUL_NUMBER.fullmatch(number[0]))
