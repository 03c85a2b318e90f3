"""Turning a user's table into typed columns, and filling its blanks from the defaults."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.fields import Field, as_text
from placement.case.schema import (
    COLUMNS,
    FORMAT,
    MOST_ROWS,
    column_meant,
    column_named,
    columns_of,
    key_of,
)
from placement.errors import InputError, listing

# A heading that starts so is never taken for a misspelt one.
OWN = "own_"
_MOST_ROWS_NAMED = 50


@dataclass
class Findings:
    """What is met while a case is checked.

    Problems refuse it. Warnings and doubts both become cautions, and warnings are also raised as
    `CaseWarning`. `unread` has the warnings about columns, which may be the cause of a problem.
    """

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """A typed table, blanks kept, with the file and row numbers that it came from."""

    name: str
    frame: pd.DataFrame
    file: str
    rows: np.ndarray

    def where(self, position: int) -> str:
        """A row's place, for a message."""
        key = self.frame[key_of(self.name)].iloc[position]
        named = "" if pd.isna(key) else f" ({as_text(key)})"
        return f"{self.file}, row {self.rows[position]}{named}"

    def places(self, marked: Any) -> str:
        """The rows that a mask marks, for one message about them all."""
        positions, keys = np.flatnonzero(marked), self.frame[key_of(self.name)].to_numpy()
        if len(positions) == 1:
            return self.where(positions[0])
        return f"{self.file}, rows {listing([f'{self.rows[i]} ({keys[i]})' for i in positions])}"

    def as_input(self) -> pd.DataFrame:
        """A frame that `read_table` reads as this table, with the same file and row numbers."""
        frame = self.frame.set_axis(self.rows)
        frame.attrs["file"] = self.file
        return frame

    def report(self, bad: Any, message: str | Callable[[int], str], into: list[str]) -> None:
        """Add a message, or that of its position, for each row that the mask `bad` marks."""
        positions = np.flatnonzero(bad)
        for i in positions[:_MOST_ROWS_NAMED]:
            into.append(f"{self.where(i)}: {message if isinstance(message, str) else message(i)}")
        if len(positions) > _MOST_ROWS_NAMED:
            into.append(f"{self.file}: and {len(positions) - _MOST_ROWS_NAMED} more such rows")


def read_table(
    name: str, raw: pd.DataFrame | None, findings: Findings, version: int = FORMAT
) -> Table:
    """Type every column that format `version` declares; others are kept as they are.

    Messages call the table `raw.attrs["file"]`, if that is set, and its rows by their index.
    """
    fields = columns_of(name, version)
    if raw is None:
        raw = pd.DataFrame(columns=list(fields))
    if not isinstance(raw, pd.DataFrame):
        findings.problems.append(f"{name}: a {type(raw).__name__} was given; give a DataFrame")
        raw = pd.DataFrame(columns=list(fields))
    file = raw.attrs.get("file", name)
    refuse_too_many(len(raw), file)
    given = _columns(name, fields, raw, file, findings)
    columns, errors = {}, {}
    for column, declared in fields.items():
        if column in given:
            columns[column], errors[column] = _parse_column(given[column], declared)
        else:
            columns[column] = blanks(len(raw), declared)
    columns |= {column: cells.copy() for column, cells in given.items() if column not in fields}
    table = Table(name, frame_of(columns), file, raw.index.to_numpy())
    for column in fields:
        if column in given:
            _report_cells(table, column, errors[column], findings.problems)
    return table


def refuse_too_many(rows: int, file: str) -> None:
    """Refuse a table past the size limit."""
    if rows > MOST_ROWS:
        raise InputError(
            f"{file}: a table may have {MOST_ROWS:,} rows, and this has more; "
            "split the network by substation"
        )


def frame_of(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A frame of these very arrays: none is copied, and none changes its type."""
    series = {name: pd.Series(v, dtype=v.dtype, copy=False) for name, v in columns.items()}
    return pd.DataFrame(series, copy=False)


def fill_defaults(
    name: str, frame: pd.DataFrame, defaults: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    """The declared columns, each blank taken from `[defaults.<kind>]` and then the schema."""
    of_kind = {}
    if "kind" in COLUMNS[name]:
        codes, kinds = pd.factorize(frame["kind"])
        of_kind = {kind: codes == code for code, kind in enumerate(kinds) if kind in defaults}
    columns = {}
    for column, declared in COLUMNS[name].items():
        cells = frame[column].to_numpy() if column in frame else blanks(len(frame), declared)
        has_default = declared.default is not None or any(column in defaults[k] for k in of_kind)
        if has_default:
            cells, blank = cells.copy(), pd.isna(cells)
            for kind, rows in of_kind.items():
                if column in defaults[kind]:
                    value = defaults[kind][column]
                    cells[blank & rows] = "|".join(value) or None if declared.many else value
                    blank = blank & ~rows
            if declared.default is not None:
                cells[blank] = declared.default
        if declared.type == "flag":
            cells = cells.astype(bool)
        columns[column] = cells
    return frame_of(columns)


def _columns(
    name: str, fields: Mapping[str, Field], raw: pd.DataFrame, file: str, findings: Findings
) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for position, header in enumerate(raw.columns):
        column = column_named(name, header) or ""
        column = column if column in fields else str(header)
        if column in columns:
            findings.problems.append(f"{file}: column '{column}' stands twice; remove one")
        columns[column] = raw.iloc[:, position].to_numpy()
    absent = [column for column in fields if column not in columns]
    unknown = [c for c in columns if not (c.startswith(OWN) or column_named(name, c))]
    unused = [c for c in fields if c in absent or _is_empty(columns[c])] if unknown else []
    for column in unknown:
        if meant := column_meant(column, unused):
            text = f"{file}: column '{column}' is not known and not used; did you mean '{meant}'?"
            findings.warnings.append(text)
            findings.unread.append(text)
    for column in absent:
        if fields[column].required:
            findings.problems.append(
                f"{file}: column '{column}' is missing; add it ({fields[column].meaning})"
            )
    return columns


def _is_empty(cells: np.ndarray) -> bool:
    return all(not cell if isinstance(cell, str) else pd.isna(cell) is True for cell in cells)


def _parse_column(cells: np.ndarray, declared: Field) -> tuple[np.ndarray, dict[int, str]]:
    """Typed cells (NaN or None where blank or bad), and what is wrong at each position."""
    plain = _parse_plain(cells, declared)
    if plain is not None:
        return plain, {}
    codes, distinct = np.arange(len(cells)), cells
    # Each distinct cell is parsed once, but not in a mix of types, where True would pass for 1.
    if not pd.api.types.infer_dtype(cells).startswith("mixed"):
        codes, distinct = pd.factorize(cells)
    # The last entry serves the code -1, which marks a blank.
    parsed = blanks(len(distinct) + 1, declared)
    bad = {}
    for code, cell in enumerate(distinct):
        if not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True:
            continue
        try:
            value = declared.parse(cell)
            parsed[code] = "|".join(value) or None if declared.many else value
        except ValueError as error:
            bad[code] = str(error)
    positions = np.flatnonzero(np.isin(codes, list(bad)))
    return parsed[codes], {int(i): bad[codes[i]] for i in positions}


def _parse_plain(cells: np.ndarray, declared: Field) -> np.ndarray | None:
    """The quick way through a column of nothing but text, or of plain, valid numbers."""
    if declared.type not in ("text", "number", "integer"):
        return None
    holds = pd.api.types.infer_dtype(cells)
    if holds not in ("string", "empty", "floating", "integer", "mixed-integer-float"):
        return None
    given = np.flatnonzero(pd.notna(cells))
    if holds == "string":
        given = given[cells[given] != ""]
    parsed = blanks(len(cells), declared)
    if declared.type != "text":
        with suppress(ValueError, OverflowError):
            parsed[given] = cells[given].astype(float)
        return parsed if declared.allows(parsed[given]).all() else None
    if holds != "string":
        return None
    parsed[given] = [unicodedata.normalize("NFC", cell.strip()) or None for cell in cells[given]]
    return parsed


def blanks(count: int, declared: Field) -> np.ndarray:
    """A column with nothing in it."""
    return np.full(count, np.nan if declared.type in ("number", "integer") else None)


def _report_cells(table: Table, column: str, errors: dict[int, str], problems: list[str]) -> None:
    declared = COLUMNS[table.name][column]
    bad = np.zeros(len(table.frame), bool)
    bad[list(errors)] = True
    table.report(bad, lambda i: f"{column} {errors[i]}", problems)
    if declared.required:
        blank = table.frame[column].isna().to_numpy() & ~bad
        table.report(blank, lambda _: f"{column} is blank; fill it in, or remove the row", problems)
