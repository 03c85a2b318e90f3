"""Writing a result's report: the page, the workbook and the saved result."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from placement.errors import CaseWarning, InputError
from placement.formats.atomic import write_files
from placement.formats.loading import as_path
from placement.report.page.contents import document_of
from placement.report.page.html import page_html
from placement.report.page.sheets import report_workbook
from placement.report.saved.result_file import (
    RESULT_FILE,
    Result,
    require_result,
    result_json,
    version_of,
)

PAGE_FILE, WORKBOOK_FILE = "report.html", "report.xlsx"

_NO_FOLDER = (".html", ".htm", ".xlsx", ".json", ".pdf")


def write_report(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, `report.xlsx` and `result.json` in a folder, and give the page's path.

    `result` is an `Evaluation`, a `Plan` or a `Comparison`. The folder is made if need be. An
    earlier report there is replaced, whole or not at all; other files are left alone.
    """
    result, folder = require_result(result), report_folder(folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # given when the result was computed
        document = document_of(result)
        page = page_html(document, version_of(result))
    write_files(
        {
            folder / PAGE_FILE: page,
            folder / WORKBOOK_FILE: report_workbook(document),
            folder / RESULT_FILE: result_json(result),
        }
    )
    return folder / PAGE_FILE


def report_folder(folder: str | os.PathLike[str]) -> Path:
    """The folder for a report, unless it is plain that none can be written there."""
    path = as_path(folder, "folder")
    there = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not os.path.isdir(there):
        raise InputError(f"{there}: this is no folder; name a folder for the report's three files")
    if there != path and path.suffix.lower() in _NO_FOLDER:
        raise InputError(f"{path}: a report is three files; name a folder for them, not a file")
    for name in (PAGE_FILE, WORKBOOK_FILE, RESULT_FILE):
        if os.path.isdir(path / name):
            raise InputError(f"{path / name}: a folder has this name; choose another place")
    return path
