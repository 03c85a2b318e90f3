"""Reading the sheets of an `.xlsx` workbook as rows."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from placement.case.fields import as_word
from placement.case.schema import FORMAT, columns_of
from placement.errors import InputError
from placement.formats.rows import frame_from_rows, header_position, refuse_too_many_cells
from placement.formats.text import read_bytes
from placement.formats.workbook import MOST_ROWS, unescape

MOST_UNPACKED_BYTES = 1_000_000_000
# Sheets of real data pack about twentyfold at most.
_MOST_PACKING, _PACKING_MATTERS_FROM = 200, 20_000_000
_FIXED_DIGITS = re.compile(r"0+(?:\.(0+))?")

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[1-9]\d*:[A-Z]+[1-9]\d*)["']""")


class Shown(float):
    """A number whose cell shows it padded, such as `007` or `1.10`."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Unusable:
    """A cell that no column or setting can take: its text, and `why` with the remedy."""

    text: str
    why: str

    def __str__(self) -> str:
        return self.text


_UNCALCULATED = Unusable(
    "=", "a formula without a result; open the workbook in a spreadsheet and save it"
)


class Workbook:
    """An open workbook. Sheets are found by name, in any case; the others are never read."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._data = read_bytes(path, MOST_UNPACKED_BYTES)
        with self._reading():
            self._refuse_absurd_size()
            self._book = self._open(values=False)
        self.sheet_names: list[str] = [sheet.title for sheet in self._book.worksheets]

    def find(self, *names: str) -> str | None:
        """The sheet with one of these names. A visible one goes before a hidden one."""
        found = [s for s in self._book.worksheets if as_word(s.title).removesuffix(".csv") in names]
        found = [sheet for sheet in found if sheet.sheet_state == "visible"] or found
        if len(found) > 1:
            raise InputError(
                f"{self.name}: sheets '{found[0].title}' and '{found[1].title}' are the same "
                "table; rename or remove one"
            )
        return found[0].title if found else None

    def place(self, sheet: str) -> str:
        """What messages call a sheet."""
        return f"{self.name} sheet {sheet}"

    def table(self, table: str, sheet: str, version: int = FORMAT) -> pd.DataFrame:
        """A sheet as one of a case's tables. An id is the text that its cell shows."""
        rows, fields = self.rows(sheet), columns_of(table, version)
        header = header_position(table, rows, self.place(sheet))
        headed = [position for position, heading in enumerate(rows[header]) if heading != ""]
        self.unmerge(sheet, rows, header + 1, headed)
        frame = frame_from_rows(table, rows, self.place(sheet), version=version)
        problems = []
        for name in frame:
            field, kinds = fields.get(name), set(map(type, frame[name]))
            if Unusable in kinds and field:
                bad = [(row, c) for row, c in frame[name].items() if isinstance(c, Unusable)]
                problems += [
                    f"{self.place(sheet)}, row {row}: {name} is {c.why}" for row, c in bad[:10]
                ]
            elif kinds & {Shown, Unusable}:
                number = str if field and field.type == "text" else float
                plain: dict[type, Any] = {Shown: number, Unusable: str}
                cells = [plain[type(c)](c) if type(c) in plain else c for c in frame[name]]
                frame[name] = np.array(cells, object)
        if problems:
            raise InputError(problems)
        return frame

    def rows(self, sheet: str) -> list[list[Any]]:
        """A sheet's rows from the first, with `""` for a blank and a formula's last result."""
        formulas = []
        rows = []
        with self._reading():
            for cells in self._cells(self._book, sheet):
                rows.append(list(map(_value, cells)))
                formulas += [(c.row, c.column) for c in cells if c.data_type == "f"]
            results = list(self._cells(self._open(values=True), sheet)) if formulas else []
            for row, column in formulas:
                cell = results[row - 1][column - 1]
                unknown = cell.value is None and cell.data_type == "n"
                rows[row - 1][column - 1] = _UNCALCULATED if unknown else _value(cell)
        return rows

    def unmerge(
        self, sheet: str, rows: list[list[Any]], first: int = 0, across: Container[int] = ()
    ) -> None:
        """Copy the value of each merged range, from row `first` on, into the cells that it covers.

        It goes down its own column, and sideways into the columns `across`. A row that has nothing
        of its own stays empty: it is only the lower half of the row above.
        """
        from openpyxl.utils import range_boundaries

        with self._reading(), self._book[sheet]._get_source() as source:
            # A workbook that is read row by row does not list its merged ranges.
            ranges = [range_boundaries(ref.decode()) for ref in _MERGED.findall(source.read())]
        used = [any(cell != "" for cell in row) for row in rows] if ranges else []
        for left, top, right, bottom in ranges:
            if not (first < top <= len(rows) and left <= len(rows[top - 1])):
                continue
            value = rows[top - 1][left - 1]
            columns = [left - 1, *(column for column in range(left, right) if column in across)]
            for row in compress(rows[top - 1 : bottom], used[top - 1 : bottom]):
                row += [""] * (columns[-1] + 1 - len(row))
                for column in columns:
                    row[column] = value

    def _cells(self, book: Any, name: str) -> Iterator[tuple[Any, ...]]:
        sheet, count = book[name], 0
        sheet.reset_dimensions()  # the size that a sheet states is often wrong
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            refuse_too_many_cells(count, self.place(name))
            if number > MOST_ROWS:
                raise ValueError(f"a sheet has over {MOST_ROWS:,} rows")
            yield cells

    def _open(self, values: bool) -> Any:
        import openpyxl

        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)

    def _refuse_absurd_size(self) -> None:
        # A part is never unpacked beyond the size that the archive states for it.
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(self._data)).infolist())
        most = max(_PACKING_MATTERS_FROM, _MOST_PACKING * len(self._data))
        if size > min(most, MOST_UNPACKED_BYTES):
            raise InputError(
                f"{self.name}: it would unpack to {size // 10**6:,} MB, over the limit for a "
                "workbook of its size; save the tables as CSV files"
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can raise anything in the parsers below
            raise InputError(
                f"{self.name}: this is damaged, has a password or is no .xlsx workbook "
                f"({str(error).partition(chr(10))[0]}); save it again as .xlsx"
            ) from None


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None or cell.data_type == "f":
        return ""
    if cell.data_type == "e":
        return Unusable(value, f"the error {value}; correct its formula")
    if cell.data_type == "d":
        return Unusable(
            str(value), f"the date or time {value}; format the cell as text and type it again"
        )
    if isinstance(value, str):
        return unescape(value)
    if cell.data_type == "n" and (fixed := _FIXED_DIGITS.fullmatch(cell.number_format)):
        text = f"{value:0{len(fixed[0])}.{len(fixed[1] or '')}f}"
        if float(text) == value:
            value = Shown(value)
            value.text = text
    return value
