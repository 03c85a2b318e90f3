"""Records, tables and cases as plain JSON values, and back, with nothing lost.

What JSON has no form for is an object whose `$` names its type. Records are written field by
field, so a result that gains a field needs no change here.
"""

from __future__ import annotations

import dataclasses
import datetime
import math
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan, Reasoning, Shortfall
from placement.reliability.indices import Evaluation, Indices

# The names are part of the saved format. Nothing but these is ever built from a file.
RECORDS: dict[str, Any] = {
    "evaluation": Evaluation,
    "plan": Plan,
    "comparison": Comparison,
    "indices": Indices,
    "reasoning": Reasoning,
    "shortfall": Shortfall,
}
_NAMES = {record: name for name, record in RECORDS.items()}
_MOMENTS: dict[str, Any] = {"datetime": datetime.datetime, "date": datetime.date}


def encode(value: Any, case: Case | None = None) -> Any:
    """A value for JSON. Wherever it holds `case`, that is only referred to."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$": "number", "value": str(value)}
    if isinstance(value, list):
        return [encode(item, case) for item in value]
    if isinstance(value, tuple):
        return {"$": "tuple", "items": encode(list(value), case)}
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and key != "$" for key in value):
            return {key: encode(item, case) for key, item in value.items()}
        return {"$": "mapping", "items": encode([list(pair) for pair in value.items()], case)}
    if isinstance(value, pd.DataFrame):
        return _encode_table(value, case)
    if isinstance(value, Case):
        return {"$": "the case"} if value is case else _encode_case(value)
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        plain = {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}
        return {"$": _NAMES[type(value)]} | encode(plain, case)
    if pd.isna(value) is True:
        return None
    for name, moment in _MOMENTS.items():
        if isinstance(value, moment):
            return {"$": name, "value": value.isoformat()}
    return str(value)  # whatever else stands in a column of the user's own


def decode(value: Any, case: Case | None = None) -> Any:
    """What `encode` was given. Damage raises KeyError, TypeError or ValueError."""
    if isinstance(value, list):
        return [decode(item, case) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value.get("$")
    if kind == "table":
        return _decode_table(value, case)
    parts = {key: decode(item, case) for key, item in value.items() if key != "$"}
    match kind:
        case None:
            return parts
        case "number":
            return float(parts["value"])
        case "tuple":
            return tuple(parts["items"])
        case "mapping":
            return dict(parts["items"])
        case "the case":
            return case
        case "case":
            made = Case(
                **parts["tables"],
                study=parts["study"],
                name=parts["name"],
                _warn=False,
                _read_warnings=map(str, parts.get("read_warnings", ())),
            )
            made._notes = tuple(parts["notes"])
            return made
    if kind in _MOMENTS:
        return _MOMENTS[kind].fromisoformat(parts["value"])
    return _decode_record(kind, parts)


def _encode_case(case: Case) -> dict[str, Any]:
    tables = {name: table.frame for name, table in case._given.items()}
    parts = {"name": case.name, "notes": list(case.notes), "study": case.study, "tables": tables}
    return {"$": "case"} | encode(parts | {"read_warnings": list(case._read_warnings)})


def _decode_record(kind: str, parts: dict[str, Any]) -> Any:
    if kind not in RECORDS:
        raise ValueError(f"'{kind}' is no known type")
    hints = typing.get_type_hints(RECORDS[kind])
    fields = {name: tuple(v) if isinstance(v, list) else v for name, v in parts.items()}
    for name, value in fields.items():
        if name not in hints:
            raise ValueError(f"this version knows no '{name}' in the {kind}")
        if isinstance(value, float) and value.is_integer() and not _fits(value, hints[name]):
            value = fields[name] = int(value)  # some tools write 7 as 7.0
        if not _fits(value, hints[name]):
            raise ValueError(f"'{name}' of the {kind} is of the wrong type")
    for field in dataclasses.fields(RECORDS[kind]):
        blank = field.default_factory() if callable(field.default_factory) else None
        if isinstance(blank, pd.DataFrame) and field.name in parts:
            for column in blank.columns.difference(parts[field.name].columns):
                raise ValueError(f"'{field.name}' of the {kind} lacks the column '{column}'")
    return RECORDS[kind](**fields)


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, each) for each in arguments)
    if origin is tuple and arguments[-1] is Ellipsis:
        return isinstance(value, tuple) and all(_fits(item, arguments[0]) for item in value)
    return hint is Any or isinstance(value, (int, float) if hint is float else origin or hint)


def _encode_table(frame: pd.DataFrame, case: Case | None) -> dict[str, Any]:
    table = {"$": "table", "rows": len(frame)}
    table["columns"] = [_encode_column(name, cells, case) for name, cells in frame.items()]
    if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
        levels = enumerate(frame.index.names)
        table["index"] = [_encode_column(n, frame.index.get_level_values(i)) for i, n in levels]
    if "cautions" in frame.attrs:
        table["cautions"] = list(frame.attrs["cautions"])
    return table


def _encode_column(name: Any, cells: Any, case: Case | None = None) -> dict[str, Any]:
    values = cells.tolist()
    if cells.dtype != object:  # its type says how a blank reads back
        values = [None if blank else v for v, blank in zip(values, cells.isna(), strict=True)]
    return {"name": encode(name), "type": str(cells.dtype), "values": encode(values, case)}


def _decode_table(table: dict[str, Any], case: Case | None) -> pd.DataFrame:
    def column(saved: dict[str, Any]) -> pd.Series:
        if len(saved["values"]) != table["rows"]:
            raise ValueError(f"column '{saved['name']}' does not have {table['rows']} rows")
        return pd.Series(
            decode(saved["values"], case), dtype=str(saved["type"]), name=decode(saved["name"])
        )

    columns = [column(saved) for saved in table["columns"]]
    frame = pd.DataFrame(
        {cells.name: cells for cells in columns}, pd.RangeIndex(int(table["rows"]))
    )
    levels = [pd.Index(cells, dtype=cells.dtype) for cells in map(column, table.get("index", ()))]
    if levels:
        frame.index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    if "cautions" in table:
        frame.attrs["cautions"] = tuple(map(str, table["cautions"]))
    return frame
