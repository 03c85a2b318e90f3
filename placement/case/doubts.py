"""Doubts about a valid case: what it says can be computed, but is unlikely to be what was meant."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from placement.case.checked import CheckedCase
from placement.case.equipment import (
    KIND_TABLE,
    PROTECTIVE,
    TERMINAL_TABLE,
    may_become,
    terminals_that,
)
from placement.case.fields import as_word
from placement.case.magnitudes import implausible_values
from placement.case.tree import BranchTree, branch_tree
from placement.errors import listing

# The terminals whose only use is to shorten the patrol.
PATROL_AIDS = tuple(name for name, t in TERMINAL_TABLE.items() if t.indicator and not t.remote)


def network_doubts(view: CheckedCase, settings: Mapping[str, Any]) -> Iterator[str]:
    """The doubts that bear on every result. `settings` is the study as it was written."""
    tree = branch_tree(view.topology, view.filled)
    yield from implausible_values(view, tree)
    yield from _half_stated_outages(view)
    if heads := unprotected_feeders(view, tree):
        yield (
            f"{view.written['branches'].places(np.isin(np.arange(len(tree.above)), heads))}: a "
            "feeder starts here with no breaker, so its faults interrupt the feeders beside it; "
            f"add its breaker to {view.written['devices'].file}, or import with --feeder-breakers"
        )
    yield from _hand_faster_than_remote(view)
    yield from _areas_spelt_two_ways(view)
    if view.devices["terminal"].isin(PATROL_AIDS).any():
        yield from no_patrol_time(view, settings)
    for kind in view.study.defaults:
        unused = kind in KIND_TABLE and KIND_TABLE[kind].since <= view.study.format
        unused = unused and not (offers(view, kind) | (view.devices["kind"] == kind)).any()
        if unused and not (view.branches["kind"] == kind).any():
            yield (
                f"{view.study_file} [defaults.{kind}]: nothing is of that kind, or may become "
                "it; remove the section, or check the devices' kinds and kind_options"
            )


def offers(view: CheckedCase, item: str) -> np.ndarray:
    """Which rows of the devices table offer a kind or terminal that they do not have already."""
    column = "kind" if item in KIND_TABLE else "terminal"
    options, standing = view.devices[f"{column}_options"], view.devices[column]
    lists = [cell for cell in options.dropna().unique() if item in cell.split("|")]
    if column == "kind":
        before = [kind for kind in KIND_TABLE if kind != item and may_become(kind, item)]
    else:
        before = list(TERMINAL_TABLE[item].follows)
    return (options.isin(lists) & standing.isin(before)).to_numpy()


def no_patrol_time(view: CheckedCase, settings: Mapping[str, Any]) -> Iterator[str]:
    """The doubt for a case that has or offers one of `PATROL_AIDS`."""
    if "patrol_h_per_km" not in settings.get("operation", {}):
        yield (
            f"{view.study_file} [operation]: patrol_h_per_km is not given, so faults are found at "
            f"once and {' and '.join(PATROL_AIDS)} terminals gain nothing; give it, or write 0"
        )


def unprotected_feeders(view: CheckedCase, tree: BranchTree | None = None) -> list[int]:
    """The first branch of each feeder that has no protection of its own, and so trips others.

    Its own is a protective device on that branch, or on the links that lead to it.
    """
    tree = tree or branch_tree(view.topology, view.filled)
    closed = view.devices["kind"].isin(PROTECTIVE) & ~view.devices["normally_open"]
    protected = set(view.topology.device_branch[closed].tolist())
    is_link = (view.branches["kind"] == "link").to_numpy()
    customers = tree.fed(view.topology.load_bus, view.loads["customers"])
    heads = np.flatnonzero((tree.head == np.arange(len(is_link))) & (customers > 0)).tolist()
    feeders_below: Counter[object] = Counter()
    cleared_at: dict[int, object] = {}
    for head in heads:
        path = [head]
        while (branch := int(tree.above[path[-1]])) >= 0:
            path.append(branch)
        source = ("source", tree.near_bus[path[-1]])
        feeders_below.update([*path, source])
        first = next((i for i, branch in enumerate(path) if branch in protected), None)
        if first is None or not is_link[path[1 : first + 1]].all():
            cleared_at[head] = source if first is None else path[first]
    return [head for head, device in cleared_at.items() if feeders_below[device] > 1]


def _half_stated_outages(view: CheckedCase) -> Iterator[str]:
    """Rates that have no effect, as the length or the duration that goes with them is blank."""

    def blank(table: str, column: str) -> pd.Series:
        frame = view.written[table].frame
        kinds = [kind for kind, values in view.study.defaults.items() if column in values]
        return frame[column].isna() & ~(frame["kind"].isin(kinds) if "kind" in frame else np.False_)

    branches = view.branches
    planned = branches["planned_rate"] + branches["planned_rate_per_km"] * branches["length_km"]
    by_length = branches["temporary_rate_per_km"] + branches["planned_rate_per_km"]
    for table, has_rate, what, column in (
        ("sources", view.sources["failure_rate"] > 0, "a failure rate", "repair_h"),
        ("devices", view.devices["failure_rate"] > 0, "a failure rate", "repair_h"),
        ("branches", planned > 0, "planned work", "planned_h"),
        ("branches", by_length > 0, "temporary faults or planned work by length", "length_km"),
    ):
        if has_rate.any() and (rows := has_rate & blank(table, column)).any():
            yield (
                f"{view.written[table].places(rows)}: {what} is given without {column}, "
                "which is taken as 0; give it"
            )


def _areas_spelt_two_ways(view: CheckedCase) -> Iterator[str]:
    """A load whose area is misspelt drops out of that area's indices and targets."""
    areas = view.loads["area"]
    targeted = list(view.study.planning.areas if view.study.planning else ())
    spelling: dict[str, str] = {}
    for area in dict.fromkeys([*targeted, *areas.value_counts().index]):
        usual = spelling.setdefault("".join(as_word(area).split()).strip(".,;"), area)
        if usual == area and area.isalpha():
            usual = next(iter(difflib.get_close_matches(area, targeted, 1, 0.87)), area)
        if usual != area and area not in targeted:
            yield (
                f"{view.written['loads'].places(areas == area)}: the area '{area}' is counted "
                f"apart from '{usual}'; spell them alike, or give it a name less like that"
            )


def _hand_faster_than_remote(view: CheckedCase) -> Iterator[str]:
    devices, operation = view.devices, view.study.operation
    remote = devices["terminal"].isin(terminals_that("remote")).to_numpy()
    for terminal in terminals_that("remote") if view.study.planning else ():
        remote = remote | offers(view, terminal)
    for action in ("open", "close"):
        own = devices[f"{action}_h"]
        manual_h, remote_h = (getattr(operation, f"{by}_{action}_h") for by in ("manual", "remote"))
        slower = f"is less than remote_{action}_h ({remote_h:g} h), so a hand beats remote control"
        remedy = "give the time that a crew takes, with its travel"
        if manual_h < remote_h and (rows := remote & own.isna()).any():
            yield (
                f"{view.study_file} [operation]: manual_{action}_h ({manual_h:g} h) {slower} at "
                f"{listing(devices['id'][rows].tolist(), 4)}; {remedy}"
            )
        if (rows := remote & (own < remote_h)).any():
            yield f"{view.written['devices'].places(rows)}: {action}_h {slower}; {remedy}"
