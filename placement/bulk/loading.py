"""Finding a grid by path or bundled name, and reading it."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from placement.bulk.grid import BulkGrid
from placement.case.grid_tables import GRID_TABLES
from placement.errors import InputError, listing, suggest
from placement.formats.delimited import read_csv
from placement.formats.loading import MODELS, as_path, file_in
from placement.formats.sheets import Workbook

_OPTIONAL = "shape"
_WHAT = "a folder with generators.csv, lines.csv and demands.csv, or a workbook with such sheets"


def load_grid(grid: str | os.PathLike[str]) -> BulkGrid:
    """Read and check a bulk grid: a folder, a workbook, `rbts-grid` or `rts79-grid`."""
    path = as_path(grid, "grid")
    bundled = {file.parent.name: file.parent for file in sorted(MODELS.glob("*/generators.csv"))}
    if any(os.path.lexists(file_in(path, f"{table}.csv")) for table in GRID_TABLES):
        return _load_folder(path)
    if os.path.isfile(path) and path.suffix.lower() in (".xlsx", ".xlsm"):
        return _load_workbook(path)
    if str(grid) in bundled:  # a folder of results may bear a bundled name
        return _load_folder(bundled[str(grid)])
    if os.path.exists(path):
        raise InputError(f"{grid}: this is no bulk grid; give {_WHAT}")
    raise InputError(f"{grid}: no such file or bundled grid; {suggest(str(grid), bundled)}")


def _load_folder(folder: Path) -> BulkGrid:
    cautions: list[str] = []

    def read(table: str) -> pd.DataFrame | None:
        file = file_in(folder, f"{table}.csv")
        if os.path.lexists(file):
            return read_csv(table, file, cautions)
        if table != _OPTIONAL:
            raise InputError(f"{folder}: there is no {table}.csv; add it")
        cautions.extend(_misnamed_shape(folder, [each.name for each in folder.iterdir()]))
        return None

    return _assemble(read, folder.resolve().name, cautions)


def _load_workbook(path: Path) -> BulkGrid:
    book = Workbook(path)
    cautions: list[str] = []

    def read(table: str) -> pd.DataFrame | None:
        if sheet := book.find(table):
            return book.table(table, sheet)
        if table != _OPTIONAL:
            raise InputError(
                f"{book.name}: no sheet '{table}' is among {listing(book.sheet_names)}; add it"
            )
        cautions.extend(_misnamed_shape(book.name, book.sheet_names))
        return None

    return _assemble(read, path.stem, cautions)


def _misnamed_shape(place: object, names: list[str]) -> list[str]:
    """A caution for each file or sheet that looks like the shape, which is missing."""
    return [
        f"{place}: '{name}' is not read, so the load is always at its peak; if it is the load's "
        f"shape, call the table '{_OPTIONAL}'"
        for name in sorted(names)
        if any(word in name.lower() for word in (_OPTIONAL, "profile", "curve"))
    ]


def _assemble(
    read: Callable[[str], pd.DataFrame | None], name: str, cautions: list[str]
) -> BulkGrid:
    tables: dict[str, Any] = {}
    problems = []
    for table in GRID_TABLES:
        try:
            tables[table] = read(table)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return BulkGrid(**tables, name=name, _read_warnings=cautions)
