"""A case: a network's tables and a study's settings, checked once and never changed."""

from __future__ import annotations

import copy
import datetime
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from placement.case.candidates import with_candidates
from placement.case.checked import CheckedCase
from placement.case.checks import check_case
from placement.case.doubts import network_doubts
from placement.case.equipment import ITEMS, price_column
from placement.case.fields import as_table
from placement.case.schema import TABLES
from placement.case.settings import read_study
from placement.case.spelling import match_whole_numbers
from placement.case.study import Study
from placement.case.tables import Findings, Table, fill_defaults, read_table
from placement.case.topology import build_topology
from placement.case.upstream_doubts import upstream_cautions
from placement.case.upstream_link import with_grid_results
from placement.case.versions import check_format, with_every_column
from placement.errors import ILLUSTRATIVE, CaseWarning, InputError

T = TypeVar("T")

NO_SETTINGS = "so every setting has its default"
_DEEPEST_SETTING = 20


class Case:
    """A network and the settings of a study.

    The tables are DataFrames with the columns of the case format, and `study` is a dictionary
    laid out like `study.toml`. Bad input raises `InputError`, which lists every problem.
    The properties return copies; use `replace` or `with_study` to get a changed case.
    """

    def __init__(
        self,
        sources: pd.DataFrame,
        branches: pd.DataFrame,
        devices: pd.DataFrame | None,
        loads: pd.DataFrame,
        study: Mapping[str, Any] | None = None,
        *,
        buses: pd.DataFrame | None = None,
        name: str = "case",
        _study_file: str = "study",
        _warn: bool = True,
        _read_warnings: Iterable[str] = (),
    ) -> None:
        findings = Findings()
        given = dict(zip(TABLES, (sources, branches, devices, loads, buses), strict=True))
        self._name, self._study_file, self._read_warnings = name, _study_file, tuple(_read_warnings)
        settings = _merge({}, as_table(study or {}, _study_file, findings.problems))
        self._settings = with_grid_results(settings, _study_file, findings.problems)
        parsed = read_study(self._settings, _study_file, findings.problems)
        self._notes: tuple[str, ...] = ()
        # `_given` is what the user wrote; `_sites` and `_checked` have the rules' sites too.
        self._given = {
            key: read_table(key, raw, findings, parsed.format) for key, raw in given.items()
        }
        self._sites = self._given["devices"]
        match_whole_numbers(self._given)
        check_format(self._given, self._settings, parsed.format, _study_file, findings)
        self._checked = view = _connected(self._given, parsed, _study_file, findings)
        check_case(view, findings)
        if findings.problems:
            raise InputError(findings.problems + findings.unread)
        if parsed.candidates:
            self._sites = with_candidates(self._given["devices"], view, findings)
            tables = self._given | {"devices": self._sites}
            self._checked = _connected(tables, parsed, _study_file, Findings())
        with np.errstate(all="ignore"):  # absurd values overflow, and are doubted
            findings.doubts += network_doubts(self._checked, self._settings)
        self._found = (*findings.warnings, *findings.doubts)
        self._cache: dict[Callable[[Case], Any], Any] = {}
        for text in findings.warnings if _warn else ():
            warnings.warn(text, CaseWarning, stacklevel=2)

    @property
    def name(self) -> str:
        """What reports call the case."""
        return self._name

    @property
    def sources(self) -> pd.DataFrame:
        """The sources, blank where a default applies."""
        return self._given["sources"].frame.copy()

    @property
    def branches(self) -> pd.DataFrame:
        """The branches, blank where a default applies."""
        return self._given["branches"].frame.copy()

    @property
    def devices(self) -> pd.DataFrame:
        """The devices and empty sites as they were given, blank where a default applies."""
        return self._given["devices"].frame.copy()

    @property
    def sites(self) -> pd.DataFrame:
        """`devices` as a plan sees them: with the sites and options of the candidate rules."""
        return self._sites.frame.copy()

    @property
    def loads(self) -> pd.DataFrame:
        """The loads."""
        return self._given["loads"].frame.copy()

    @property
    def buses(self) -> pd.DataFrame:
        """The coordinates of the buses that have them."""
        return self._given["buses"].frame.copy()

    @property
    def study(self) -> dict[str, Any]:
        """The settings as they were given."""
        return copy.deepcopy(self._settings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The study's `[notes]`, such as what an import merged, assumed and dropped."""
        return tuple(self._checked.study.notes.values()) or self._notes

    @property
    def cautions(self) -> tuple[str, ...]:
        """Doubts about the network's data, each with its place and remedy."""
        return self._derived(_cautions)

    def replace(self, **parts: Any) -> Case:
        """A new case with some arguments of `Case` replaced, such as `devices=frame`."""
        kept: dict[str, Any] = {key: table.as_input() for key, table in self._given.items()}
        kept.update(study=self._settings, name=self._name, _study_file=self._study_file)
        kept["_read_warnings"] = [
            text for text in self._read_warnings if not ("study" in parts and NO_SETTINGS in text)
        ]
        case = Case(**(kept | parts))
        case._notes = () if self._checked.study.notes else self._notes
        return case

    def with_study(self, changes: Mapping[str, Any]) -> Case:
        """A new case with `changes` merged into the settings. A value of None removes its key."""
        return self.replace(study=_merge(self._settings, changes))

    def _derived(self, build: Callable[[Case], T]) -> T:
        """`build(self)`, computed once."""
        if build not in self._cache:
            self._cache[build] = build(self)
        return self._cache[build]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": {}}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(t)} {n}" for n, t in self._checked.filled.items() if n != "buses")
        return f"<Case {self._name!r}: {sizes}>"


def _cautions(case: Case) -> tuple[str, ...]:
    study = case._checked.study
    stated = [
        f"{text} (Once that is settled, remove '{name}' from [cautions] in the study.)"
        for name, text in study.cautions.items()
    ]
    found = [*case._read_warnings, *case._found, *upstream_cautions(study.upstream)]
    return tuple(dict.fromkeys([*found, *stated, *[ILLUSTRATIVE] * study.illustrative]))


def _connected(
    given: dict[str, Table], study: Study, study_file: str, findings: Findings
) -> CheckedCase:
    tables = {key: with_every_column(table, study.format) for key, table in given.items()}
    filled = {key: fill_defaults(key, table.frame, study.defaults) for key, table in tables.items()}
    from_costs = [("devices", price_column(item), item) for item in ITEMS]
    from_costs += [("loads", name, name) for name in ("outage_per_mwh", "interruption_per_mw")]
    for key, column, setting in from_costs:
        filled[key][column] = filled[key][column].fillna(getattr(study.costs, setting))
    topology = build_topology(tables, filled["devices"]["normally_open"].to_numpy(), findings)
    return CheckedCase(filled, tables, study, topology, study_file)


def require_case(case: Any) -> Case:
    """A public function's `case` argument, if it is one."""
    if not isinstance(case, Case):
        raise InputError(f"case: a {type(case).__name__} was given; pass placement.load(...)")
    return case


def _merge(base: Mapping[str, Any], changes: Mapping[Any, Any], depth: int = 0) -> dict[str, Any]:
    merged = dict(base)
    for key, value in ((str(key), value) for key, value in changes.items()):
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = _plain(value, merged.get(key), depth + 1)
    return merged


def _plain(value: Any, old: Any, depth: int) -> Any:
    """A copy of a setting in the types that TOML has; a table is merged into the `old` one."""
    if depth > _DEEPEST_SETTING:
        raise InputError(f"study: settings are nested over {_DEEPEST_SETTING} deep; flatten them")
    if isinstance(value, Mapping):
        return _merge(old if isinstance(old, Mapping) else {}, value, depth)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, None, depth + 1) for item in value]
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    if pd.isna(value) is True:
        return math.nan  # which every setting refuses
    return float(value) if isinstance(value, numbers.Real | Decimal) else str(value)
