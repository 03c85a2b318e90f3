"""Matching the id `1` in one column with `1.0` in another, as spreadsheets and scripts write it."""

from __future__ import annotations

import re
from collections.abc import Mapping

import pandas as pd

from placement.case.tables import Table

_POINTED = re.compile(r"(\d+)\.0+")
_ANY_POINTED = re.compile(r"\.0+$", re.MULTILINE)


def match_whole_numbers(tables: Mapping[str, Table]) -> None:
    """Respell, in place, each reference that matches an id in all but a closing `.0`.

    The branches define the ids. Where they hold both `1` and `1.0`, those stay two.
    """
    branches = tables["branches"].frame
    users = [tables[name].frame for name in ("sources", "devices", "loads", "buses")]
    match_whole_ends(branches, users)
    _match(branches["id"], [(tables["devices"].frame, "branch")])


def match_whole_ends(edges: pd.DataFrame, users: list[pd.DataFrame]) -> None:
    """Do so for buses alone: the `from_bus` and `to_bus` of `edges`, and the `bus` of `users`."""
    for column, other in (("from_bus", "to_bus"), ("to_bus", "from_bus")):
        cells = edges[column].dropna()
        if all(map(_POINTED.fullmatch, cells)) and not _has_pointed(edges[other]):
            _respell(edges, column, {cell: _whole(cell) for cell in cells})
    _match(pd.concat([edges["from_bus"], edges["to_bus"]]), [(user, "bus") for user in users])


def _match(ids: pd.Series, references: list[tuple[pd.DataFrame, str]]) -> None:
    if not _has_pointed(ids) and not any(_has_pointed(f[column]) for f, column in references):
        return
    known = set(ids.dropna())
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(_whole(name), []).append(name)
    for frame, column in references:
        found = {
            name: spellings.get(_whole(name), []) for name in set(frame[column].dropna()) - known
        }
        _respell(frame, column, {name: one[0] for name, one in found.items() if len(one) == 1})


def _has_pointed(cells: pd.Series) -> bool:
    return bool(_ANY_POINTED.search("\n".join(filter(None, cells.to_numpy()))))


def _whole(name: str) -> str:
    found = _POINTED.fullmatch(name)
    return found[1] if found else name


def _respell(frame: pd.DataFrame, column: str, new: Mapping[str, str]) -> None:
    if new:
        frame[column] = pd.Series([new.get(cell, cell) for cell in frame[column]], dtype=object)
