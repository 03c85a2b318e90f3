"""Candidate sites and options by rule: from `[candidates.<name>]` to rows of the devices table."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from placement.case import equipment
from placement.case.checked import CheckedCase
from placement.case.equipment import KINDS, NONE, SWITCHES, TERMINALS
from placement.case.study import CandidateRule
from placement.case.tables import Findings, Table, frame_of, read_table
from placement.case.tree import branch_tree
from placement.errors import listing

_OPTIONS = ("kind_options", "terminal_options")
_FUSES = tuple(kind for kind in equipment.PROTECTIVE if kind not in SWITCHES)
_LOW_VOLTAGE_KV = 1.0


def with_candidates(devices: Table, view: CheckedCase, findings: Findings) -> Table:
    """The devices with the options that the rules offer them, then the rules' new sites.

    An option typed in a device's own row is left as it is.
    """
    places = _Places(view)
    standing = view.devices[["kind", "terminal", *_OPTIONS]].to_numpy()
    by_row: dict[int, list[CandidateRule]] = {}
    by_branch: dict[int, list[CandidateRule]] = {}
    for name, rule in view.study.candidates.items():
        where = f"{view.study_file} [candidates.{name}]"
        rows, branches = places.select(rule)
        for row in rows:
            by_row.setdefault(row, []).append(rule)
        for branch in branches:
            by_branch.setdefault(branch, []).append(rule)
        adds_sites = any(_offer([rule], NONE, NONE).values())
        new_at = branches if adds_sites else []
        if not rows and not new_at:
            findings.warnings.append(
                f"{where}: the rule finds no site; "
                "lower its minimums, or give kind_options so that it may add sites"
            )
        served = [row for row in rows if any(_offer([rule], *standing[row, :2]).values())]
        reached = [*view.topology.device_branch[served], *new_at]
        if doubt := _voltage_doubt(rule, view.branches["id"].iloc[reached], places.kv[reached]):
            findings.doubts.append(f"{where}: {doubt}")
    frame = devices.frame.copy()
    options = {column: frame[column].to_numpy(copy=True) for column in _OPTIONS}
    for row, offers in by_row.items():
        for column, offered in _offer(offers, *standing[row]).items():
            options[column][row] = options[column][row] or offered
    for column, cells in options.items():
        frame[column] = pd.Series(cells, dtype=object)
    sites = _new_sites(by_branch, places, view)
    if sites:
        new = read_table("devices", pd.DataFrame(sites), Findings(), view.study.format).frame
        blank = np.full(len(new), None)
        frame = frame_of({c: np.concatenate([frame[c], new.get(c, blank)]) for c in frame})
    labels = np.array([*devices.rows, *["added by [candidates]"] * len(sites)], object)
    return dataclasses.replace(devices, frame=frame, rows=labels)


def _voltage_doubt(rule: CandidateRule, branches: pd.Series, kv: np.ndarray) -> str | None:
    """What is doubtful about the voltages of the branches on which a rule offers sites."""
    if rule.min_voltage_kv is None and (low := kv < _LOW_VOLTAGE_KV).any():
        return (
            f"{low.sum()} of its {len(kv)} sites are at low voltage, on branches "
            f"{listing(branches[low].tolist())}; set min_voltage_kv = 1 to leave them out, "
            "or 0 to keep them"
        )
    if (rule.min_voltage_kv or rule.max_voltage_kv) and np.isnan(kv).any():
        return (
            f"branches {listing(branches[np.isnan(kv)].tolist())} have no voltage, so its "
            "voltage limits pass them; give their voltage_kv, or that of [limits]"
        )
    return None


def _new_sites(
    by_branch: Mapping[int, list[CandidateRule]], places: _Places, view: CheckedCase
) -> list[dict[str, Any]]:
    sites, taken, ids = [], set(view.devices["id"]), view.branches["id"].to_numpy()
    for branch in sorted(by_branch, key=ids.__getitem__):
        options = _offer(by_branch[branch], NONE, NONE)
        if any(options.values()):
            name = f"site {ids[branch]}"
            while name in taken:
                name += "'"
            taken.add(name)
            bus = view.topology.buses[places.tree.near_bus[branch]]
            sites.append({"id": name, "branch": ids[branch], "bus": bus, "kind": NONE} | options)
    return sites


def _offer(
    rules: list[CandidateRule],
    kind: str,
    terminal: str,
    kinds: str | None = None,
    terminals: str | None = None,
) -> dict[str, str | None]:
    """The options that a site has already, and those of the rules that it can take."""

    def joined(words: Iterable[str], order: tuple[str, ...]) -> str | None:
        return "|".join(sorted(set(words) - {NONE}, key=order.index)) or None

    new_kinds = [
        new
        for rule in rules
        for new in rule.kind_options
        if new != kind and equipment.may_become(kind, new)
    ]
    new_kinds += kinds.split("|") if kinds else []
    new_terminals = [
        new
        for rule in rules
        for new in rule.terminal_options
        if new != terminal
        and any(equipment.may_follow((kind, terminal), (k, new)) for k in (kind, *new_kinds))
    ]
    new_terminals += terminals.split("|") if terminals else []
    return dict(
        zip(_OPTIONS, (joined(new_kinds, KINDS), joined(new_terminals, TERMINALS)), strict=True)
    )


class _Places:
    """Where on a network each kind of rule applies."""

    def __init__(self, view: CheckedCase) -> None:
        devices, branches, topology = view.devices, view.branches, view.topology
        self.tree = tree = branch_tree(topology, view.filled)
        self.kv = self._voltages(branches, view.study.limits.voltage_kv)
        self._topology = topology
        self._kind = devices["kind"].to_numpy()
        self._open = devices["normally_open"].to_numpy()
        self._near = topology.device_bus == tree.near_bus[topology.device_branch]
        self._length = branches["length_km"].to_numpy()
        self._customers = tree.fed(topology.load_bus, view.loads["customers"])
        self._km = tree.below(self._length)
        self._trunk = self._find_trunk(branches["id"].to_numpy())

    def select(self, rule: CandidateRule) -> tuple[list[int], list[int]]:
        """The rule's device rows, and its branches that have no device at their near end."""
        enough = (self._customers >= rule.min_customers) & (self._km >= rule.min_length_km - 1e-9)
        in_range = ~(self.kv < (rule.min_voltage_kv or 0)) & ~(
            self.kv > (rule.max_voltage_kv or np.inf)
        )
        enough &= in_range
        if rule.where in ("trunk", "laterals"):
            on_trunk = np.append(self._trunk, False)
            lateral = ~self._trunk & on_trunk[self.tree.above]
            chosen = enough & (self._trunk if rule.where == "trunk" else lateral)
            return self._at_near_ends(self._spaced(chosen, rule.spacing_km))
        switch = np.isin(self._kind, SWITCHES)
        wanted = {
            "switches": switch,
            "breakers": switch & np.isin(self._kind, equipment.PROTECTIVE),
        }
        branch = self._topology.device_branch
        rows = wanted.get(rule.where, switch & self._open) & in_range[branch]
        chosen = self._spaced(enough & self._holds(rows & ~self._open), rule.spacing_km)
        return np.flatnonzero(rows & (self._open | chosen[branch])).tolist(), []

    def _voltages(self, branches: pd.DataFrame, usual_kv: float | None) -> np.ndarray:
        """The voltage where each branch is fed. With none stated, it is that of the one above."""
        kv = [*branches["voltage_kv"].fillna(usual_kv or np.nan).tolist(), np.nan]
        transforms = (branches["kind"] == "transformer").tolist()
        fed_at = kv[:-1]
        for branch in self.tree.order.tolist():
            above = kv[self.tree.above[branch]]
            if math.isnan(kv[branch]) and not transforms[branch]:
                kv[branch] = above
            fed_at[branch] = above if transforms[branch] else kv[branch]
        return np.array(fed_at, float)

    def _holds(self, devices: np.ndarray) -> np.ndarray:
        """Which branches carry one of these devices."""
        return np.bincount(self._topology.device_branch[devices], minlength=len(self._km)) > 0

    def _find_trunk(self, ids: np.ndarray) -> np.ndarray:
        """The ways from each feeder's head to its ties or, without ties, to most customers."""
        tree = self.tree
        at_tie = np.append(self._holds(self._open), False)
        at_tie[tree.feeding[self._topology.device_bus[self._open]]] = True
        to_tie = tree.below(at_tie[:-1].astype(int)) > 0
        fused = self._holds(np.isin(self._kind, _FUSES) & self._near)
        rank = list(zip(self._customers.tolist(), self._km.round(9).tolist(), ids, strict=True))
        main: dict[int, int] = {}
        for branch in tree.order.tolist():
            if not fused[branch]:
                above = tree.above[branch]
                main[above] = max(main.get(above, branch), branch, key=rank.__getitem__)
        trunk = to_tie & (tree.head >= 0)
        for branch in np.flatnonzero((tree.head == np.arange(len(ids))) & ~to_tie).tolist():
            while branch >= 0:
                trunk[branch], branch = True, main.get(branch, -1)
        return trunk

    def _spaced(self, chosen: np.ndarray, spacing_km: float) -> np.ndarray:
        """`chosen`, less each branch that starts too soon after the last one kept above it."""
        kept, since = chosen.copy(), np.full(len(chosen) + 1, np.inf)
        for branch in self.tree.order.tolist() if spacing_km else ():
            distance = since[self.tree.above[branch]]
            kept[branch] &= distance >= spacing_km - 1e-9
            since[branch] = self._length[branch] + (0 if kept[branch] else distance)
        return kept

    def _at_near_ends(self, chosen: np.ndarray) -> tuple[list[int], list[int]]:
        """Of several devices at one end, a switch is taken first, then an empty site."""
        standing: dict[int, int] = {}
        branch = self._topology.device_branch
        for kinds in (SWITCHES, (NONE,), _FUSES):
            for row in np.flatnonzero(self._near & chosen[branch] & np.isin(self._kind, kinds)):
                standing.setdefault(int(branch[row]), int(row))
        bare = [branch for branch in np.flatnonzero(chosen).tolist() if branch not in standing]
        return list(standing.values()), bare
