"""Bringing a case to the newest format without changing what it means."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import KIND_TABLE
from placement.case.fields import as_word
from placement.case.schema import FORMAT
from placement.case.tables import OWN
from placement.case.versions import newer_columns


def in_newest_format(case: Case) -> Case:
    """The same case, able to take the equipment, columns and settings of the newest format."""
    return upgrade(case)[0]


def upgrade(case: Case) -> tuple[Case, list[str]]:
    """The case in the newest format, and a sentence on each name that had to make way.

    A column of the user's own, or a kind of branch, that bears a name which the newest format
    reads gets `own_` in front of it.
    """
    version = checked(case).study.format
    if version == FORMAT:
        return case, []
    parts: dict[str, Any] = {}
    changes = []
    for name, table in case._given.items():
        frame = table.as_input()
        for heading in newer_columns(table, version):
            if frame[heading].isna().all():
                del frame[heading]
                continue
            new = _free_name(heading, frame.columns)
            frame = frame.rename(columns={heading: new})
            changes.append(
                f"{table.file}: column '{heading}' is now '{new}', so that it stays unused; "
                "give it its old name to use it"
            )
        parts[name] = frame
    study: dict[str, Any] = case.study | {"format": FORMAT}
    defaults, branches = study.get("defaults", {}), parts["branches"]
    for name in list(defaults):
        kind = as_word(name)
        if kind in KIND_TABLE and KIND_TABLE[kind].since > version:
            new = _free_name(kind, {*branches["kind"], *map(as_word, defaults)})
            defaults[new] = defaults.pop(name)
            branches["kind"] = branches["kind"].mask(branches["kind"] == kind, new)
            changes.append(f"the branch kind '{kind}' is now '{new}', since a {kind} is a device")
    if case.notes:
        study["notes"] = {str(number): note for number, note in enumerate(case.notes, 1)}
    return case.replace(**parts, study=study, _warn=False), changes


def _free_name(name: str, taken: Collection[str]) -> str:
    name = OWN + name
    return _free_name(name, taken) if name in taken else name
