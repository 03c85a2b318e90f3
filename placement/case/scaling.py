"""Cases whose failure rates, times or prices are multiplied by a factor.

A **trial** is such a case for evaluating and scoring only. It is quick to make, since only its
checked view is changed: its tables and settings as given are still the old ones.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import CheckedCase, checked
from placement.case.schema import TABLES
from placement.case.study import Study
from placement.case.upgrade import in_newest_format


class Quantity(NamedTuple):
    """All the places where a case states one thing, such as repair times.

    `columns` may stand in any table and under `[defaults]`. `settings` are (section, key).
    """

    columns: tuple[str, ...] = ()
    settings: tuple[tuple[str, str], ...] = ()


FAILURE_RATES = Quantity(
    ("failure_rate", "failure_rate_per_km", "temporary_rate", "temporary_rate_per_km")
)
REPAIR_TIMES = Quantity(("repair_h", "repair_h_per_km"), (("operation", "spare_transformer_h"),))
SWITCHING_TIMES = Quantity(
    ("open_h", "close_h"),
    tuple(
        ("operation", f"{name}_h")
        for name in ("manual_open", "manual_close", "remote_open", "remote_close", "reclose")
    ),
)
PATROL_TIME = Quantity(settings=(("operation", "patrol_h_per_km"),))


def scaled(case: Case, quantity: Quantity, factor: float) -> Case:
    """A whole case with a quantity multiplied, for new equipment too."""
    case = in_newest_format(case)
    tables = {
        name: _multiplied(name, table.as_input(), quantity, factor)
        for name, table in case._given.items()
    }
    study = _study_with(checked(case).study, quantity, factor)
    settings: dict[str, Any] = case.study | {"defaults": study.defaults}
    for section, key in quantity.settings:
        if value := getattr(getattr(study, section), key):
            settings.setdefault(section, {})[key] = value
    return case.replace(**tables, study=settings, _warn=False)


def trial(case: Case, quantity: Quantity, factor: float) -> Case:
    """The trial of `scaled`."""
    view = checked(case)
    filled = {name: _multiplied(name, f, quantity, factor) for name, f in view.filled.items()}
    written = {
        name: replace(table, frame=_multiplied(name, table.frame, quantity, factor))
        for name, table in view.written.items()
    }
    study = _study_with(view.study, quantity, factor)
    return _with_view(case, replace(view, filled=filled, written=written, study=study))


def trial_by_row(case: Case, factors: Mapping[str, Mapping[Quantity, np.ndarray]]) -> Case:
    """A trial with a factor on each row of some checked tables. `written_out` makes it whole."""
    filled = dict(checked(case).filled)
    for name, by_quantity in factors.items():
        for quantity, factor in by_quantity.items():
            filled[name] = _multiplied(name, filled[name], quantity, factor)
    return _with_view(case, replace(checked(case), filled=filled))


def written_out(changed: Case, case: Case) -> Case:
    """`case`, of the newest format, with each figure that a trial changed written into its row.

    Settings and `[defaults]` stay, so what a plan buys keeps its data.
    """
    tables: dict[str, Any] = {}
    for name, new in checked(changed).filled.items():
        if new is not (old := checked(case).filled[name]):
            frame = tables[name] = case._given[name].as_input().copy()
            rows = pd.Index(old["id"]).get_indexer(frame["id"])
            for column in old.select_dtypes(float):
                was, now = old[column].to_numpy()[rows], new[column].to_numpy()[rows]
                frame[column] = np.where((now != was) & ~np.isnan(was), now, frame[column])
    return case.replace(**tables, _warn=False)


def _multiplied(table: str, frame: pd.DataFrame, quantity: Quantity, factor: Any) -> pd.DataFrame:
    columns = [column for column in quantity.columns if column in TABLES[table]]
    return frame.assign(**{c: frame[c].to_numpy() * factor for c in columns}) if columns else frame


def _study_with(study: Study, quantity: Quantity, factor: float) -> Study:
    defaults = {
        kind: {key: v * factor if key in quantity.columns else v for key, v in values.items()}
        for kind, values in study.defaults.items()
    }
    changed: dict[str, Any] = {"defaults": defaults}
    for name, key in quantity.settings:
        section = changed.get(name, getattr(study, name))
        if value := getattr(section, key):
            changed[name] = replace(section, **{key: value * factor})
    return replace(study, **changed)


def _with_view(case: Case, view: CheckedCase) -> Case:
    other = copy.copy(case)
    other._checked, other._cache = view, {}
    return other
