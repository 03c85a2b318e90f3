"""The link from `[upstream.<name>.grid]` to a result of `placement grid`.

A case keeps the result's figures in its settings, under `[upstream.<name>.grid.copy]`, so that it
stays whole wherever it is saved. Loading a case reads the result again, if the file is there.
"""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from placement.case.fields import as_text, fields_of, read_keys
from placement.case.upstream_settings import ResultCopy

RESULT_FILE, COPY = "result.json", "copy"
YEAR_H = range(8736, 8785)  # the lengths of a shape that is one year: from 52 weeks to 366 days

_MOST_BYTES = 50_000_000
_REMEDY = "write one with `placement grid GRID --out DIR`, and give DIR/result.json"


def with_grid_results(
    settings: Mapping[str, Any],
    study_file: str,
    problems: list[str],
    folder: Path | None = None,
    cautions: list[str] | None = None,
) -> dict[str, Any]:
    """The settings with a copy of each grid result that they link.

    With the `folder` of a study on disk, a file that is there goes before its copy. Without one,
    only a result that has no copy is read, from the working directory.
    """
    linked = dict(settings)
    if "upstream" in linked:
        linked["upstream"] = copy.deepcopy(linked["upstream"])
    for name, grid in _grid_sections(linked):
        where, kept = f"{study_file} [upstream.{name}.grid", grid.pop(COPY, None)
        if not isinstance(file := grid.get("result"), str):
            continue
        if not isinstance(kept, Mapping) or kept.get("result") != file:
            kept = None
        path = (folder or Path()) / os.path.expanduser(file.strip().replace("\\", "/"))
        if os.path.isdir(path):
            path /= RESULT_FILE
        if kept is not None and (folder is None or not os.path.isfile(path)):
            grid[COPY] = kept
            continue
        try:
            grid[COPY] = {"result": file} | _read_result(path)
        except ValueError as error:
            problems.append(f"{where}] result: {path} {error}; {_REMEDY}")
            continue
        if kept not in (None, grid[COPY]) and cautions is not None:
            cautions.append(
                f"{where}]: {file} has changed since the case was saved, and its new figures are "
                f"used; if that is meant, remove [upstream.{name}.grid.{COPY}] from the study"
            )
    return linked


def _grid_sections(settings: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    stations = settings.get("upstream")
    for name, station in stations.items() if isinstance(stations, Mapping) else ():
        if isinstance(station, Mapping) and isinstance(station.get("grid"), dict):
            yield name, station["grid"]


def _read_result(path: Path) -> dict[str, Any]:
    """What a study needs of a result file. The text of a ValueError says what is wrong with it."""
    if not os.path.isfile(path):
        raise ValueError("is not there")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError
        result = json.loads(path.read_bytes())
        buses, hours = result["buses"], result["hours"]
        to_a_year = 1.0 if hours in YEAR_H else 8760 / hours
        figures = {
            "buses": [as_text(bus["bus"]) for bus in buses],
            "failure_rate": [bus["customer_rate"] * to_a_year for bus in buses],
            "outage_h": [bus["customer_outage_h"] * to_a_year for bus in buses],
            "outage_h_se": [bus["customer_outage_h_se"] * to_a_year for bus in buses],
        }
        if result["cautions"]:
            figures["cautions"] = result["cautions"]
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror})") from None
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise ValueError("is no result of a grid simulation, or is damaged") from None
    wrong: list[str] = []
    read_keys(figures | {"result": ""}, fields_of(ResultCopy), "its", wrong)
    if wrong:
        raise ValueError(f"is damaged ({wrong[0].partition(';')[0]})")
    return figures
