"""A table that stands alone, such as failure records or a schedule, as a CSV file or a sheet."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from placement.case.fields import as_word
from placement.errors import InputError, listing
from placement.formats.delimited import read_csv
from placement.formats.loading import as_path
from placement.formats.sheets import Workbook


def read_single(
    table: str,
    given: Any,
    argument: str,
    sheet: str | None = None,
    *,
    cautions: list[str] | None = None,
) -> pd.DataFrame:
    """A DataFrame as it is, or the table in a file.

    A workbook has it on that `sheet`, on the one named like the table, or on its only one.
    A warning about the file's encoding joins `cautions`.
    """
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{argument}: a {type(given).__name__} was given; give a DataFrame or a file"
        )
    path = as_path(given, argument)
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        if sheet is not None:
            raise InputError(f"{path.name}: only a workbook has sheets; leave the sheet out")
        return read_csv(table, path, cautions)
    book = Workbook(path)
    found = book.find(table if sheet is None else as_word(sheet))
    if found is None and sheet is None and len(book.sheet_names) == 1:
        found = book.sheet_names[0]
    if found is None:
        raise InputError(
            f"{book.name}: there is no sheet '{sheet or table}'; name one of "
            f"{listing(book.sheet_names)} with --sheet (in Python, sheet=)"
        )
    return book.table(table, found)
