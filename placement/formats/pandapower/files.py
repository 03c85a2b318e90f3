"""The tables of a net that pandapower saved as JSON or as a workbook, without running any code."""

from __future__ import annotations

import inspect
import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from placement.errors import InputError
from placement.formats.importing.draft import missing_extra
from placement.formats.sheets import Workbook
from placement.formats.text import MOST_TABLE_BYTES, read_text

OTHER_FILES = (".p", ".pkl", ".pickle", ".db", ".sqlite")
# Without any other table, the import is the same.
_NEEDED = (
    *("bus", "ext_grid", "gen", "switch", "line", "impedance", "tcsc"),
    *("trafo", "trafo3w", "trafo_characteristic_table"),
    *("load", "asymmetric_load", "motor", "ward", "xward"),
)


def read_net(path: Path, cautions: list[str]) -> Mapping[str, Any]:
    """The net in a file. A doubt about its encoding is added to `cautions`."""
    if path.suffix.lower() in OTHER_FILES:
        raise InputError(
            f"{path.name}: pickles and databases are not read; open the net in pandapower and "
            "save it with pandapower.to_json"
        )
    return _read_workbook(path) if path.suffix.lower() == ".xlsx" else _read_json(path, cautions)


def _read_workbook(path: Path) -> dict[str, pd.DataFrame]:
    names = Workbook(path).sheet_names  # which also refuses a damaged or absurdly large file
    if "bus" not in names:
        is_case = any(name.strip().lower().startswith("branches") for name in names)
        raise InputError(
            f"{path.name}: this is a case already; give it to `placement evaluate`"
            if is_case
            else f"{path.name}: there is no sheet 'bus'; save the net with pandapower.to_excel"
        )
    wanted = [n for n in names if not n.startswith("res_") and not n.endswith("_profiles")]
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = pd.read_excel(
                path, wanted, index_col=0, dtype=object, keep_default_na=False, na_values=[""]
            )
    except Exception as error:  # a damaged file can raise anything in openpyxl and pandas
        raise _damaged(path, error) from None
    return {name: _tidied(frame, name, path) for name, frame in sheets.items()}


def _tidied(frame: pd.DataFrame, sheet: str, path: Path) -> pd.DataFrame:
    """A sheet without its empty rows, and with its headings as pandapower spells them."""
    frame = frame.dropna(how="all").rename(columns=lambda name: "_".join(str(name).lower().split()))
    if sheet in _NEEDED:
        index = pd.to_numeric(frame.index, errors="coerce")
        if pd.isna(index).any() or frame.columns.has_duplicates:
            raise InputError(
                f"{path.name} sheet {sheet}: this is not as pandapower.to_excel writes it; put "
                "each heading once in row 1, and a number for each element in column A"
            )
        frame.index = index
    return frame


def _read_json(path: Path, cautions: list[str]) -> Any:
    """Only plain tables are loaded, as controllers would import code."""
    text = read_text(path, MOST_TABLE_BYTES, cautions=cautions)
    try:
        import pandapower
    except ImportError:
        raise missing_extra("pandapower", "pandapower") from None

    def load(parts: dict[str, Any]) -> Any:
        plain = {name: _plain(part) for name, part in parts.items() if _is_data(name, part)}
        net = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}
        known = inspect.signature(pandapower.from_json_string).parameters
        options = {name: True for name in ("convert", "ignore_version_conflicts") if name in known}
        with warnings.catch_warnings(action="ignore"):
            return pandapower.from_json_string(json.dumps(net), **options)

    try:
        saved = json.loads(text)
        parts = saved.get("_object", saved)
        parts = json.loads(parts) if isinstance(parts, str) else parts
        if "bus" not in parts:
            raise ValueError("it has no table of buses")
        with suppress(Exception):
            return load(parts)
        return load({n: p for n, p in parts.items() if n in _NEEDED or not isinstance(p, dict)})
    except Exception as error:  # a damaged file can raise anything in pandapower and pandas
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path.name}: this is damaged or is no pandapower network ({str(error)[:200]}); "
        "save the net with pandapower.to_json"
    )


def _is_data(name: str, part: Any) -> bool:
    """Whether a part of the file is a table of elements or a plain value."""
    if isinstance(part, dict) and "_module" in part:
        is_table = part.get("_class") == "DataFrame" and part["_module"].startswith("pandas")
        return is_table and name != "controller" and not name.startswith("res_")
    return "_module" not in json.dumps(part)


def _plain(part: Any) -> Any:
    """A part whose cells are blank where they held objects of Python classes."""
    if not (isinstance(part, dict) and "_module" in part):
        return part
    cells = json.loads(part["_object"], object_hook=lambda d: None if "_module" in d else d)
    layout = ("orient", "dtype", "is_multiindex", "is_multicolumn", "index_names", "column_names")
    table = {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(cells)}
    return table | {key: part[key] for key in layout if key in part}
