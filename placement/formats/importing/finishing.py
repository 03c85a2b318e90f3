"""From a draft to a checked case that says what was done to it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.fields import as_text, fields_of
from placement.case.schema import FORMAT, PROTECTIVE, TABLES
from placement.case.study import Operation
from placement.case.topology import LOOP_REMEDY
from placement.case.tree import branch_tree
from placement.errors import CaseWarning, InputError, suggest
from placement.formats.importing.dead_parts import settle_dead_parts
from placement.formats.importing.draft import ALL_PHASES, Branch, Device, Draft
from placement.formats.importing.parallel import merge_banks, merge_parallels
from placement.formats.importing.substations import merge_substations

_OPEN_REMEDY = "say where to open it with --open BRANCH or --open SWITCH (in Python, open_at=[...])"
_TIMES = ("manual_open_h", "manual_close_h", "patrol_h_per_km")


def names_to_open(open_at: Any) -> list[str]:
    """The `open_at` argument: one name or several."""
    several = isinstance(open_at, Iterable) and not isinstance(open_at, str)
    return [as_text(name) for name in (open_at if several else [open_at]) if name is not None]


def finish(draft: Draft, open_at: Iterable[str]) -> Case:
    """The radial case of a draft, opened at the named switches and branches."""
    if not draft.sources:
        raise InputError(f"{draft.file}: no source is in service; add the grid that supplies it")
    draft.drop_loads([x for x in draft.loads if x["average_mw"] < 0], "that is generation")
    draft.loads = [load for load in draft.loads if not load["average_mw"] < 0]
    _drop_jumpers(draft)
    _make_ids_unique(draft.branches)
    merge_banks(draft)
    _open(draft, open_at)
    merge_substations(draft)
    _drop_jumpers(draft)
    merge_parallels(draft)
    settle_dead_parts(draft)
    if not draft.loads:
        lost = "".join(f"; there is {text}" for text in draft.lost_load)
        raise InputError(f"{draft.file}: no load is supplied{lost}; add or connect the loads")
    case = _case(draft)
    _note_assumptions(draft, case)
    case._notes = tuple(text for texts in draft.notes.values() for text in texts)
    for text in draft.lost_load:
        warnings.warn(f"{draft.file}: dropped {text}", CaseWarning, stacklevel=3)
    return case


def _drop_jumpers(draft: Draft) -> None:
    jumpers = [branch.id for branch in draft.branches if branch.ends[0] == branch.ends[1]]
    draft.note("Dropped", "branches with both ends on one bus", jumpers)
    draft.branches = [branch for branch in draft.branches if branch.ends[0] != branch.ends[1]]


def _make_ids_unique(things: Iterable[Branch | Device]) -> None:
    taken = set()
    for thing in things:
        while thing.id in taken:
            thing.id += "'"
        taken.add(thing.id)


def _open(draft: Draft, names: Iterable[str]) -> None:
    known: dict[str, Branch | Device] = {branch.id: branch for branch in draft.branches}
    known |= {device.id: device for branch in draft.branches for device in branch.devices}
    in_any_case = {name.casefold(): thing for name, thing in known.items()}
    problems, opened = [], []
    for name in names:
        thing = known.get(name) or in_any_case.get(name.casefold())
        if thing is None:
            problems.append(
                f"{draft.file}: there is no branch or switch '{name}' to open; "
                + suggest(name, known)
            )
            continue
        if isinstance(thing, Branch):
            thing.open_at()
        else:
            thing.normally_open = True
        opened.append(thing.id)
    if problems:
        raise InputError(problems)
    draft.note("Assumed", "these are normally open, as asked", opened)


def _case(draft: Draft) -> Case:
    _make_ids_unique(device for branch in draft.branches for device in branch.devices)
    buses = dict.fromkeys([*draft.sources, *(bus for b in draft.branches for bus in b.ends)])
    rows: dict[str, list[dict[str, Any]]] = {
        "sources": [{"bus": bus, "voltage_pu": pu} for bus, pu in draft.sources.items()],
        "branches": [
            {"id": b.id, "from_bus": b.ends[0], "to_bus": b.ends[1], "kind": b.kind} | b.data
            for b in draft.branches
        ],
        "devices": [vars(d) | {"branch": b.id} for b in draft.branches for d in b.devices],
        "loads": draft.loads,
        "buses": [
            {"bus": bus, "x": x, "y": y} for bus, (x, y) in draft.positions.items() if bus in buses
        ],
    }
    tables: dict[str, Any] = {name: _frame(name, rows[name]) for name in TABLES}
    kinds = {branch.kind for branch in draft.branches}
    study = {
        "format": FORMAT,
        "operation": {name: fields_of(Operation)[name].default for name in _TIMES},
        "defaults": {kind: values for kind, values in draft.defaults.items() if kind in kinds},
        "limits": {"enabled": False},
    }
    try:
        return Case(**tables, study={k: v for k, v in study.items() if v}, name=draft.name)
    except InputError as error:
        # The row numbers are those of tables that the user never saw.
        problems = [re.sub(r", row \d+ \(", " (", text, count=1) for text in error.problems]
        raise InputError(
            f"{draft.file}, {text.replace(LOOP_REMEDY, _OPEN_REMEDY)}" for text in problems
        ) from None


def _frame(table: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A table without the noise that arithmetic leaves in the last digits."""
    frame = pd.DataFrame(rows, columns=list(TABLES[table]))
    for column in frame.select_dtypes(float):
        frame[column] = [float(f"{number:.14g}") for number in frame[column]]
    return frame


def _unprotected_feeders(draft: Draft, case: Case) -> list[str]:
    tree, branches = branch_tree(checked(case).topology, checked(case).filled), draft.branches

    def protected(row: int) -> bool:
        while not any(device.kind in PROTECTIVE for device in branches[row].devices):
            row = tree.above[row]
            if row < 0 or branches[row].kind != "link":
                return False
        return True

    heads = [row for row in tree.order if tree.head[row] == row and branches[row].closed]
    return [branches[row].id for row in heads if not protected(row)]


def _note_assumptions(draft: Draft, case: Case) -> None:
    draft.note(
        "Assumed",
        "feeders with no breaker or fuse at their head are cleared further up, with all else that "
        "is fed from there (add any that the file leaves out)",
        _unprotected_feeders(draft, case),
    )
    draft.note(
        "Assumed",
        "ties of fewer than three phases can restore all the load behind them",
        [b.id for b in draft.branches if not b.closed and not b.phases >= ALL_PHASES],
    )
    operation = checked(case).study.operation
    draft.note(
        "Assumed",
        f"devices have no terminals, never fail or refuse, and take {operation.manual_open_h:g} h "
        "to open; faults need no patrol ([operation] and [defaults.<kind>] in the study)",
    )
    draft.note(
        "Assumed",
        "transfers are not limited by the imported ratings and impedances until the study's "
        "[limits] has enabled = true",
    )
