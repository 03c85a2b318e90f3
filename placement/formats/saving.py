"""Writing a case as a folder or as one workbook."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.schema import FORMAT, TABLES, columns_of
from placement.errors import InputError
from placement.formats.atomic import Content, write_file, write_files
from placement.formats.delimited import GUARD_NOTE, csv_bytes, has_guard
from placement.formats.loading import SETTINGS_SHEET, STUDY_FILE, as_path, file_in
from placement.formats.settings_sheet import settings_frame
from placement.formats.study_file import toml_text
from placement.formats.workbook import workbook_bytes

_NO_FOLDER = (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".toml", ".json", ".dss")


def save(case: Case, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a case as a folder of tables or, if `path` ends in `.xlsx`, as one workbook.

    `load` reads it back unchanged. A case that is there already is replaced only if `overwrite`
    is set, and then whole or not at all; other files in the folder are left alone.
    """
    case, path = require_case(case), as_path(path, "path")
    return write_case(case, path, overwrite)


def write_case(
    case: Case, path: Path, overwrite: bool, *, study_text: str = "", hints: str = ""
) -> Path:
    """`save`. A folder's study is `study_text` if that is given, and ends with `hints`."""
    check_destination(path, overwrite)
    tables = {name: _as_written(name, table.frame) for name, table in case._given.items()}
    if tables["buses"].empty:
        del tables["buses"]
    version = checked(case).study.format
    settings = {"format": FORMAT} | case.study
    if _is_workbook(path):
        sheets = tables | {SETTINGS_SHEET: settings_frame(settings)}
        if case._notes:
            sheets["notes"] = pd.DataFrame({"note": list(case._notes)})
        write_file(path, workbook_bytes(sheets))
        return path
    written = {name: _table_bytes(name, frame, version) for name, frame in tables.items()}
    files: dict[Path, Content | None] = {
        file_in(path, f"{name}.csv"): written.get(name) for name in TABLES
    }
    study_text = study_text or toml_text(settings, case._notes)
    if version == 1 and any(map(has_guard, written.values())):
        study_text += f"\n{GUARD_NOTE}\n"
    write_files(files | {file_in(path, STUDY_FILE): study_text + (hints and f"\n{hints}")})
    return path


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a place that is no folder or workbook, or that holds a case not to be replaced."""
    if _is_workbook(path):
        taken = [path]
    elif not os.path.isdir(path) and (path.suffix.lower() in _NO_FOLDER or os.path.exists(path)):
        raise InputError(f"{path}: a case is written as a folder or as .xlsx; name one of those")
    else:
        taken = [file_in(path, name) for name in (STUDY_FILE, *(f"{name}.csv" for name in TABLES))]
    if not overwrite and (found := next(filter(os.path.lexists, taken), None)):
        raise InputError(
            f"{found} is there already; choose another place, or replace the case with "
            "--overwrite (in Python, overwrite=True)"
        )


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _table_bytes(name: str, frame: pd.DataFrame, version: int) -> bytes:
    return csv_bytes(frame, untyped=set(frame) - set(columns_of(name, version)))


def _as_written(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A table without its unused optional columns, and with whole numbers shown whole."""
    fields = {column: field for column, field in TABLES[name].items() if column in frame}
    unused = [c for c, field in fields.items() if not field.required and frame[c].isna().all()]
    whole = {c: "Int64" for c, field in fields.items() if field.type == "integer"}
    return frame.astype(whole).drop(columns=unused)
