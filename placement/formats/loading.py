"""Finding a case by path or bundled name, and reading it."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from placement.case.case import NO_SETTINGS, Case
from placement.case.schema import TABLES
from placement.case.settings import read_study, refuse_newer_format
from placement.case.upstream_link import with_grid_results
from placement.errors import InputError, listing, suggest
from placement.formats.delimited import GUARD_NOTE, read_csv
from placement.formats.settings_sheet import read_settings
from placement.formats.sheets import Workbook
from placement.formats.study_file import read_toml
from placement.formats.text import warn

STUDY_FILE, SETTINGS_SHEET = "study.toml", "settings"

_PACKAGE = Path(__file__).parent.parent
# A wheel holds the models inside the package; a checkout holds them beside it.
MODELS = _PACKAGE / "_models" if (_PACKAGE / "_models").is_dir() else _PACKAGE.parent / "models"
_OPTIONAL = ("buses",)
_NOT_A_CASE = {
    ".csv": "this is one table; give the folder that holds it",
    ".json": "this is no case; turn a pandapower network into one with `placement import`",
    ".dss": "this is no case; turn an OpenDSS circuit into one with `placement import`",
}


def bundled() -> dict[str, Path]:
    """The study file of each bundled case, by name."""
    return {
        file.parent.name + ("" if file.stem == "study" else f"/{file.stem}"): file
        for file in sorted(MODELS.glob("*/*.toml"))
        if (file.parent / "sources.csv").exists()  # which a bulk grid lacks
    }


def load(case: str | os.PathLike[str]) -> Case:
    """Read and check a case: a folder, a `.toml` study in one, a workbook or a bundled name."""
    path = as_path(case, "case")
    suffix, name = path.suffix.lower(), str(case).replace("\\", "/")
    folder = path if os.path.exists(path) else MODELS / name
    has = [os.path.exists(file_in(folder, f"{table}.csv")) for table in ("generators", "sources")]
    if has == [True, False]:
        raise InputError(f"{case}: this is a bulk grid; simulate it with `placement grid`")
    if os.path.isdir(path):
        study = file_in(path, STUDY_FILE)
        is_case = os.path.exists(study) or os.path.exists(file_in(path, "branches.csv"))
        if is_case or name not in bundled():  # a folder of results may bear a bundled name
            return _load_folder(study, path.resolve().name)
    elif os.path.exists(path):
        if suffix == ".toml":
            return _load_folder(path, f"{path.absolute().parent.resolve().name}/{path.stem}")
        if suffix in (".xlsx", ".xlsm"):
            return _load_workbook(path)
        other = "this is no case; give a folder, a .toml study, or a workbook saved as .xlsx"
        raise InputError(f"{case}: {_NOT_A_CASE.get(suffix, other)}")
    if name not in bundled():
        raise InputError(f"{case}: no such file or bundled case; {suggest(name, bundled())}")
    return _load_folder(bundled()[name], name)


def as_path(path: Any, name: str) -> Path:
    """A public function's path argument, if it is one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"{name}: {repr(path)[:60]} is no path; give the name of a file or folder")
    return Path(os.path.expanduser(path))


def file_in(folder: Path, name: str) -> Path:
    """The file of that name, in any letter case; where there is none, the place for it."""
    try:
        names = os.listdir(folder)
    except OSError:
        names = []
    return folder / (
        name if name in names else min((n for n in names if n.lower() == name), default=name)
    )


def _load_folder(study: Path, name: str) -> Case:
    files = {table: file_in(study.parent, f"{table}.csv") for table in TABLES}
    settings, cautions = {}, list[str]()
    if os.path.lexists(study):
        settings = read_toml(study, cautions)
    elif not any(map(os.path.lexists, files.values())):
        raise InputError(
            f"{study.parent}: this folder holds no case; give the folder of branches.csv, "
            "or start one with `placement new`"
        )
    else:
        warn(f"{study.parent}: there is no {STUDY_FILE}, {NO_SETTINGS}; add one", cautions)
    noted = bool(settings) and GUARD_NOTE.encode() in study.read_bytes()

    def read(table: str, version: int) -> pd.DataFrame | None:
        if os.path.lexists(files[table]):
            return read_csv(table, files[table], cautions, version, version > 1 or noted)
        _allow_absent(table, f"{study.parent}: there is no {table}.csv")
        return None

    return _assemble(read, settings, [], cautions, study.parent, study.name, name)


def _load_workbook(path: Path) -> Case:
    book = Workbook(path)
    sheet = book.find(SETTINGS_SHEET, "study")
    study_file = book.place(sheet or SETTINGS_SHEET)
    problems: list[str] = []
    settings, cautions = {}, list[str]()
    if sheet is None:
        warn(f"{book.name}: there is no sheet '{SETTINGS_SHEET}', {NO_SETTINGS}; add one", cautions)
    else:
        book.unmerge(sheet, rows := book.rows(sheet))
        settings = read_settings(rows, study_file, problems)

    def read(table: str, version: int) -> pd.DataFrame | None:
        if sheet := book.find(table):
            return book.table(table, sheet, version)
        _allow_absent(
            table, f"{book.name}: no sheet '{table}' is among {listing(book.sheet_names)}"
        )
        return None

    return _assemble(read, settings, problems, cautions, path.parent, study_file, path.stem)


def _assemble(
    read: Callable[[str, int], pd.DataFrame | None],
    settings: dict[str, Any],
    problems: list[str],
    cautions: list[str],
    folder: Path,
    study_file: str,
    name: str,
) -> Case:
    version = refuse_newer_format(settings, study_file)
    settings = with_grid_results(settings, study_file, problems, folder, cautions)
    tables: dict[str, Any] = {}
    for table in TABLES:
        try:
            tables[table] = read(table, version)
        except InputError as error:
            problems += error.problems
    if problems:
        read_study(settings, study_file, problems)
        raise InputError(problems)
    return Case(
        **tables, study=settings, name=name, _study_file=study_file, _read_warnings=cautions
    )


def _allow_absent(table: str, what: str) -> None:
    if table not in _OPTIONAL:
        rows = ", with only its header if there are no devices" if table == "devices" else ""
        raise InputError(f"{what}; add it{rows}")
