"""The tables of a pandapower net, read cell by cell with errors that name the cell."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from placement.case.fields import Field, as_text
from placement.case.tables import refuse_too_many
from placement.errors import InputError

_NUMBER = Field("number", "", low=-math.inf)
_FLAG = Field("flag", "")


@dataclass(frozen=True)
class Row:
    """One element. Its `id` is its name where that is unique in its table."""

    file: str
    table: str
    index: Any
    id: str
    cells: Mapping[str, Any]

    def has(self, column: str) -> bool:
        """Whether a cell is filled."""
        cell = self.cells.get(column)
        return bool(cell.strip()) if isinstance(cell, str) else pd.isna(cell) is not True

    def number(self, column: str, default: float | None = None) -> float:
        """A cell that must hold a number, unless there is a default."""
        return self._read(column, _NUMBER, default)

    def flag(self, column: str, default: bool = True) -> bool:
        """A cell that is true or false."""
        return self._read(column, _FLAG, default)

    def word(self, column: str) -> str:
        """A cell in small letters; empty if blank."""
        return as_text(self.cells[column]).lower() if self.has(column) else ""

    def error(self, text: str) -> InputError:
        """An error at this element."""
        return InputError(f"{self.file}, {self.table} {self.index}: {text}")

    def _read(self, column: str, field: Field, default: Any) -> Any:
        if not self.has(column):
            if default is None:
                raise self.error(f"{column} is blank; fill it in")
            return default
        try:
            return field.parse(self.cells[column])
        except ValueError as error:
            raise self.error(f"{column} {error}") from None


class Net:
    """A net's tables, and which of them have been read."""

    def __init__(self, net: Mapping[str, Any], file: str) -> None:
        self._net, self._file = net, file
        self._read: set[str] = set()
        self.buses = {row.index: row for row in self.rows("bus")}

    def rows(self, table: str) -> list[Row]:
        """A table's elements; none if the net lacks it."""
        self._read.add(table)
        frame = self._net.get(table)
        if not isinstance(frame, pd.DataFrame):
            return []
        refuse_too_many(len(frame), f"{self._file}, {table}")
        if frame.index.has_duplicates:
            twice = frame.index[frame.index.duplicated()][0]
            raise InputError(f"{self._file}, {table} {twice}: the index stands twice; renumber one")
        records = frame.to_dict("records")
        names = [
            "" if pd.isna(name := cells.get("name")) is True else as_text(name) for cells in records
        ]
        counts, rows = Counter(names), []
        for index, name, cells in zip(frame.index, names, records, strict=True):
            number = as_text(index) if table == "bus" else f"{table} {as_text(index)}"
            if not name or counts[name] > 1:
                name = f"{name} ({number})" if name else number
                while name in counts:
                    name += "'"
            rows.append(Row(self._file, table, index, name, cells))
        return rows

    def bus(self, row: Row, column: str = "bus") -> Row:
        """The bus that a cell refers to."""
        if (index := row.number(column)) not in self.buses:
            raise row.error(f"{column} {as_text(index)} is not among the buses; correct it")
        return self.buses[index]

    def in_service(self, row: Row) -> bool:
        """Whether an element and its bus are both in service."""
        return row.flag("in_service") and self.bus(row).flag("in_service")

    def positions(self) -> dict[str, tuple[float, float]]:
        """The coordinates of the buses, from `bus_geodata` or from GeoJSON points."""
        points = {}
        with suppress(InputError):
            points = {
                r.index: (r.cells.get("x"), r.cells.get("y")) for r in self.rows("bus_geodata")
            }
        found = {}
        for index, bus in self.buses.items():
            with suppress(ValueError, TypeError, LookupError):
                geo: Any = bus.cells["geo"]
                while isinstance(geo, str):  # a workbook holds it as JSON within JSON
                    geo = json.loads(geo)
                points[index] = geo["coordinates"]
            with suppress(ValueError, TypeError, LookupError):
                found[bus.id] = (_NUMBER.parse(points[index][0]), _NUMBER.parse(points[index][1]))
        return found

    def unread(self) -> list[str]:
        """How many elements each table holds that nothing has read."""
        return [
            f"{len(frame)} {table}"
            for table, frame in self._net.items()
            if isinstance(frame, pd.DataFrame) and table not in self._read
            if len(frame) and "in_service" in frame
        ]
