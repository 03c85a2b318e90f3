"""A result as a versioned JSON file that loads back whole."""

from __future__ import annotations

import json
import os
from typing import Any

import pandas as pd

import placement
from placement.case.case import require_case
from placement.errors import InputError
from placement.formats.loading import as_path
from placement.formats.text import read_text
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan
from placement.reliability.indices import Evaluation
from placement.report.saved.encoding import decode, encode
from placement.report.saved.format_1 import brought_forward

# Raise it when an older release could misread a new file, and keep reading every earlier one.
FORMAT = 2
RESULT_FILE = "result.json"

Result = Evaluation | Plan | Comparison

PROGRAM = "switch-placement"

_SERIES = ("target", "life", "planned")
_MOST_BYTES = 2_000_000_000
_REMEDY = f"give the {RESULT_FILE} that --out or write_report wrote"


def require_result(result: Any) -> Result:
    """A public function's `result` argument, if it is one."""
    if not isinstance(result, Result):
        raise InputError(
            f"result: a {type(result).__name__} was given; "
            "pass what placement.evaluate, plan or compare returns"
        )
    return result


def is_plan_series(table: Any) -> bool:
    """Whether something is a table of `frontier`, `cost_by_life` or `staging_saving`."""
    return (
        isinstance(table, pd.DataFrame)
        and table.index.name in _SERIES
        and {"status", "objective", "cost", "bound", "plan"} <= set(table.columns)
        and len(table) > 0
        and all(isinstance(plan, Plan) for plan in table["plan"])
    )


def version_of(result: Any) -> str:
    """The release that computed a result."""
    return getattr(_first(result), "version", None) or placement.__version__


def _first(result: Result | pd.DataFrame) -> Result:
    return result["plan"].iloc[0] if isinstance(result, pd.DataFrame) else result


def result_json(result: Result | pd.DataFrame) -> str:
    """The text of a saved result, or of a table with a plan to each row."""
    case = _first(result).case
    saved = {
        "program": PROGRAM,
        "format": FORMAT,
        "version": version_of(result),
        "result": encode(result, case),
        "case": encode(case),
    }
    # A lone surrogate has no UTF-8 form, and its backslash form is a JSON escape.
    return _lines(saved).encode(errors="backslashreplace").decode() + "\n"


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read the `Evaluation`, `Plan` or `Comparison` in a report's folder or its `result.json`.

    It comes back with its whole case, and with `version`, the release that computed it. The
    report of `frontier`, `cost_by_life` or `staging_saving` gives their table.
    """
    file = as_path(path, "path")
    if os.path.isdir(file):
        file /= RESULT_FILE
    if file.suffix.lower() in (".html", ".xlsx"):
        raise InputError(f"{file}: this is no saved result; {_REMEDY}")
    text = read_text(file, _MOST_BYTES)
    try:
        saved = json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: this is not whole JSON ({error}); {_REMEDY}") from None
    if isinstance(saved, dict) and {"buses", "hours"} <= set(saved):
        raise InputError(
            f"{file}: this is the result of a bulk grid, and no evaluation or plan; "
            "link it to a case under [upstream.<name>.grid]"
        )
    if not isinstance(saved, dict) or saved.get("program") != PROGRAM:
        raise InputError(f"{file}: this is no saved result; {_REMEDY}")
    version, number = str(saved.get("version")), saved.get("format")
    if isinstance(number, int | float) and number > FORMAT:
        raise InputError(
            f"{file}: format {number}, written by version {version}, is newer than this version "
            f"reads ({FORMAT}); upgrade {PROGRAM}"
        )
    try:
        result = _build(saved)
    except (LookupError, TypeError, ValueError, ArithmeticError, RuntimeError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{file}: the result cannot be read ({reason}); if version {version} is newer than "
            f"this one ({placement.__version__}), upgrade {PROGRAM}, or else write it again"
        ) from None
    whole = result["plan"] if isinstance(result, pd.DataFrame) else [result]
    for each in (*whole, *(result if isinstance(result, Comparison) else ())):
        object.__setattr__(each, "version", version)
    return result


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is no number")


def _build(saved: dict[str, Any]) -> Result | pd.DataFrame:
    if saved["format"] not in range(1, FORMAT + 1) or not isinstance(saved["version"], str):
        raise ValueError("its format or version is not valid")
    if saved["format"] == 1:  # no other case format existed, so a study did not need to say so
        saved["case"]["study"] = {"format": 1} | saved["case"]["study"]
    result = decode(saved["result"], require_case(decode(saved["case"])))
    if is_plan_series(result):
        return result
    if isinstance(result, Comparison) and not result.plans:
        raise ValueError("the comparison has no plans")
    if not isinstance(result, Result) or not isinstance(result.case.name, str):
        raise ValueError("it holds no evaluation, plan or comparison")
    return brought_forward(result) if saved["format"] == 1 else result


def _lines(value: Any, indent: str = "") -> str:
    """JSON with a line for each field and each column, which is short and reads in a diff."""
    inner = indent + " "
    if isinstance(value, dict) and value and "values" not in value:
        items = [f"{inner}{_lines(key)}: {_lines(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _lines(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
