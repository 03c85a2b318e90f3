"""Writing a result's report: the page, the workbook and the saved result."""

from __future__ import annotations

import json
import os
import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd

from placement.bulk.result import GridResult
from placement.errors import CaseWarning, InputError
from placement.formats.atomic import Content, write_files
from placement.formats.loading import as_path
from placement.planning.analyses.comparison import Comparison
from placement.planning.analyses.sensitivity import Sensitivity
from placement.planning.result import Plan
from placement.report.geography import sites_geojson
from placement.report.page.contents import Reported, document_of
from placement.report.page.grid import grid_document, grid_json
from placement.report.page.html import page_html
from placement.report.page.plan_series import plan_file
from placement.report.page.sheets import report_workbook
from placement.report.saved.result_file import (
    PROGRAM,
    RESULT_FILE,
    is_plan_series,
    require_result,
    result_json,
    version_of,
)
from placement.report.subjects import leading_plan

PAGE_FILE, WORKBOOK_FILE = "report.html", "report.xlsx"
SITES_FILE, SENSITIVITY_FILE = "sites.geojson", "sensitivity.json"

_NO_FOLDER = (".html", ".htm", ".xlsx", ".json", ".pdf")
_OURS = json.dumps({"program": PROGRAM})[:-1].encode()  # how each of the optional files begins


def write_report(result: Reported | GridResult, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, `report.xlsx` and `result.json` in a folder, and give the page's path.

    `result` is an `Evaluation`, a `Plan`, a `Comparison`, a `Sensitivity`, a `GridResult`, or the
    table of `frontier`, `cost_by_life` or `staging_saving`; docs/reports.md lists the further files
    of each. The folder is made if need be. An earlier report there is replaced, whole or not at
    all; other files are left alone.
    """
    if not isinstance(result, GridResult | Sensitivity) and not is_plan_series(result):
        require_result(result)
    folder = report_folder(folder)
    saved = result.plan if isinstance(result, Sensitivity) else result
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # given when the result was computed
        document = grid_document(result) if isinstance(result, GridResult) else document_of(result)
        page = page_html(document, version_of(saved))
    files: dict[str, Content | None] = {PAGE_FILE: page, WORKBOOK_FILE: report_workbook(document)}
    files[RESULT_FILE] = grid_json(saved) if isinstance(saved, GridResult) else result_json(saved)
    if isinstance(saved, pd.DataFrame):
        files |= {plan_file(saved, key): result_json(plan) for key, plan in saved["plan"].items()}
    sites = sites_geojson(leading_plan(saved)) if isinstance(saved, Plan | Comparison) else None
    moved = result.to_dict() if isinstance(result, Sensitivity) else None
    for name, data in ((SITES_FILE, sites), (SENSITIVITY_FILE, moved)):
        if data is not None:
            files[name] = json.dumps({"program": PROGRAM} | data, allow_nan=False) + "\n"
        elif _is_ours(folder / name):  # it describes an earlier result
            files[name] = None
    write_files({folder / name: content for name, content in files.items()})
    return folder / PAGE_FILE


def _is_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_OURS)) == _OURS
    return False


def report_folder(folder: str | os.PathLike[str]) -> Path:
    """The folder for a report, unless it is plain that none can be written there."""
    path = as_path(folder, "folder")
    there = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not os.path.isdir(there):
        raise InputError(f"{there}: this is no folder; name a folder for the report's files")
    if there != path and path.suffix.lower() in _NO_FOLDER:
        raise InputError(f"{path}: a report is several files; name a folder for them, not a file")
    for name in (PAGE_FILE, WORKBOOK_FILE, RESULT_FILE):
        if os.path.isdir(path / name):
            raise InputError(f"{path / name}: a folder has this name; choose another place")
    return path
