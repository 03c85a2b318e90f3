"""From a draft to a checked case that says what was done to it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.doubts import unprotected_feeders
from placement.case.equipment import PROTECTIVE
from placement.case.fields import as_text
from placement.case.schema import FORMAT, TABLES
from placement.case.topology import LOOP_REMEDY
from placement.case.tree import branch_tree
from placement.errors import CaseWarning, InputError, suggest
from placement.formats.importing.dead_parts import settle_dead_parts
from placement.formats.importing.draft import ALL_PHASES, Branch, Device, Draft
from placement.formats.importing.parallel import merge_banks, merge_parallels
from placement.formats.importing.placeholders import placeholder_settings
from placement.formats.importing.substations import merge_substations

_OPEN_REMEDY = "say where to open it with --open BRANCH or --open SWITCH (in Python, open_at=[...])"


def names_to_open(open_at: Any) -> list[str]:
    """The `open_at` argument: one name or several."""
    several = isinstance(open_at, Iterable) and not isinstance(open_at, str)
    return [as_text(name) for name in (open_at if several else [open_at]) if name is not None]


def finish(draft: Draft, open_at: Iterable[str], feeder_breakers: bool) -> Case:
    """The radial case of a draft, opened at the named switches and branches.

    With `feeder_breakers`, each feeder that has no protection at its head gets a breaker there.
    """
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
    if feeder_breakers:
        _add_feeder_breakers(draft)
    _note_assumptions(draft)
    case = _case(draft)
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


def _add_feeder_breakers(draft: Draft) -> None:
    with warnings.catch_warnings(action="ignore", category=CaseWarning):
        view = checked(_case(draft))
    tree, heads = branch_tree(view.topology, view.filled), []
    protection = [sum(d.kind in PROTECTIVE for d in branch.devices) for branch in draft.branches]
    above = tree.along(np.array(protection))
    bare = [row for row in tree.order if tree.head[row] == row and not above[row]]
    for row in sorted({*unprotected_feeders(view), *(r for r in bare if draft.branches[r].closed)}):
        heads.append(head := draft.branches[row])
        bus = view.topology.buses[tree.near_bus[row]]
        head.devices.insert(0, Device(f"breaker {head.id}", bus, "breaker"))
    draft.note(
        "Assumed", "these feeders have a breaker at their head, as asked", [h.id for h in heads]
    )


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
    study = {"format": FORMAT, **placeholder_settings(draft), "limits": {"enabled": False}}
    notes = (text for texts in draft.notes.values() for text in texts)
    study |= {"cautions": draft.cautions, "notes": dict(enumerate(notes, 1))}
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


def _note_assumptions(draft: Draft) -> None:
    draft.note("Assumed", "loads with a leading power factor have one of 1", draft.leading_loads)
    draft.note(
        "Assumed",
        "ties of fewer than three phases can restore all the load behind them",
        [b.id for b in draft.branches if not b.closed and not b.phases >= ALL_PHASES],
    )
    draft.note(
        "Assumed",
        "devices have no terminals, and never fail or refuse ([defaults.<kind>] in the study)",
    )
    draft.note(
        "Assumed",
        "transfers are not limited by the imported ratings and impedances until the study's "
        "[limits] has enabled = true",
    )
