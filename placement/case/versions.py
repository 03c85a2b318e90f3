"""What separates the case formats: a case of format 1 keeps the meaning that it always had."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from placement.case.equipment import ITEMS
from placement.case.fields import Field, as_word, fields_of
from placement.case.schema import FORMAT, TABLES, column_named, default_fields
from placement.case.study import PLANNING_TABLES, CandidateRule, Costs, Operation, Planning
from placement.case.tables import Findings, Table, blanks, frame_of

_REMEDY = f"write `format = {FORMAT}` in the study, or run `placement convert` on the case first"
_NEWER_WORDS = {name: item.since for name, item in ITEMS.items()} | {"investment": 2}


def check_format(
    tables: Mapping[str, Table],
    settings: Mapping[str, Any],
    version: int,
    study_file: str,
    findings: Findings,
) -> None:
    """Warn of the columns, and refuse the words and settings, that came after format `version`."""
    if version == FORMAT:
        return
    for table in tables.values():
        for heading in newer_columns(table, version):
            if any(pd.notna(cell) is True and cell != "" for cell in table.frame[heading]):
                findings.warnings.append(
                    f"{table.file}: column '{heading}' is not used, since {study_file} says "
                    f"format = {version}; write `format = {FORMAT}` there to use it, "
                    "or rename the column if it is one of your own"
                )
    for column in ("kind", "terminal", "kind_options", "terminal_options"):
        cells = tables["devices"].frame[column]
        for cell in cells.dropna().unique():
            for word in _newer_words(TABLES["devices"][column], cell, version):
                text = f"{column} '{word}' is not in format {version}; {_REMEDY}"
                tables["devices"].report(cells == cell, text, findings.problems)
    findings.problems += (
        f"{study_file} {name}: this is not in format {version}; {_REMEDY}"
        for name in _newer_settings(settings, version)
    )


def newer_columns(table: Table, version: int) -> list[str]:
    """The headings of the user's own columns that a later format would read."""
    names = {heading: column_named(table.name, heading) for heading in table.frame}
    return [h for h, name in names.items() if name and TABLES[table.name][name].since > version]


def with_every_column(table: Table, version: int) -> Table:
    """The table with each column of a later format blank, whatever the user had by that name."""
    newer = {name: field for name, field in TABLES[table.name].items() if field.since > version}
    if not newer:
        return table
    columns = {name: cells.to_numpy() for name, cells in table.frame.items()}
    columns |= {name: blanks(len(table.frame), field) for name, field in newer.items()}
    return dataclasses.replace(table, frame=frame_of(columns))


def _newer_words(field: Field, value: Any, version: int) -> list[str]:
    try:
        parsed = field.parse(value) if field.choices else ()
    except ValueError:
        return []  # reported where the value is read
    words = parsed if isinstance(parsed, tuple) else (parsed,)
    return [word for word in words if _NEWER_WORDS.get(word, 1) > version]


def _newer_settings(settings: Mapping[str, Any], version: int) -> Iterator[str]:
    def table(raw: Any) -> Mapping[str, Any]:
        return raw if isinstance(raw, Mapping) else {}

    sections: list[tuple[str, Any, Mapping[str, Field]]] = []
    for name, section in (("operation", Operation), ("costs", Costs), ("planning", Planning)):
        sections.append((f"[{name}] ", settings.get(name), fields_of(section)))
    for name, raw in table(settings.get("defaults")).items():
        sections.append((f"[defaults.{name}] ", raw, default_fields(as_word(name), version)))
    for name, raw in table(settings.get("candidates")).items():
        sections.append((f"[candidates.{name}] ", raw, fields_of(CandidateRule)))
    for place, raw, fields in sections:
        for key, value in table(raw).items():
            if key in fields and fields[key].since > version:
                yield place + key
            elif key in fields:
                yield from (
                    f"{place}{key} '{w}'" for w in _newer_words(fields[key], value, version)
                )
    since = {name: value.since for name, (_, value) in PLANNING_TABLES.items()} | {"areas": 2}
    for name in table(settings.get("planning")):
        if since.get(name, 1) > version:
            yield f"[planning.{name}]"
