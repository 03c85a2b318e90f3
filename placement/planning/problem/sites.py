"""What a plan may put where.

A **choice** is a kind with a terminal, coded as one small integer. A plan is an array
[stage, site] of choices, over the device rows that have more than one.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.schema import KINDS, SWITCHES, TABLES, TERMINALS, may_become
from placement.case.study import Planning
from placement.case.tables import fill_defaults

CHOICES = list(itertools.product(KINDS, TERMINALS))
KIND, TERMINAL = np.divmod(np.arange(len(CHOICES), dtype=np.int8), len(TERMINALS))
NONE, FUSE, DISCONNECTOR, BREAKER = range(len(KINDS))
OF_KIND = np.arange(len(KINDS))[:, None] == KIND  # [kind, choice]
TWO_REMOTE, THREE_REMOTE = 1, 2
# FOLLOWS[a, b]: choice b may stand at a site in the stage after choice a.
FOLLOWS = np.array(
    [
        [
            may_become(kind, new_kind)
            and TERMINALS.index(new_terminal) >= TERMINALS.index(terminal)
            and (new_terminal == "none" or new_kind in SWITCHES)
            for new_kind, new_terminal in CHOICES
        ]
        for kind, terminal in CHOICES
    ]
)
_KEPT_BY_A_NEW_KIND = ("id", "branch", "bus", "open_h", "close_h")


def choice_of(kind: Any, terminal: Any) -> Any:
    """The choice of a kind's number and a terminal's, or of arrays of them."""
    return kind * len(TERMINALS) + terminal


class Sites:
    """The sites of a case, their choices, and the evaluator's state for each.

    `allowed` is [site, choice]. `state` is [site, choice, stage in which the kind was put there].
    """

    def __init__(self, case: Case, planning: Planning) -> None:
        devices = checked(case).devices
        self.standing = choice_of(
            pd.Index(KINDS).get_indexer(devices["kind"]),
            pd.Index(TERMINALS).get_indexer(devices["terminal"]),
        ).astype(np.int8)
        offered = FOLLOWS[self.standing]
        for column, names, number in (("kind", KINDS, KIND), ("terminal", TERMINALS, TERMINAL)):
            options = devices[column] + "|" + devices[f"{column}_options"].fillna("")
            has = np.array([options.str.contains(name) for name in names], bool)
            offered &= has[number].T
        self.rows = np.flatnonzero(offered.sum(axis=1) > 1)
        self.ids: list[str] = devices["id"].iloc[self.rows].tolist()
        self.allowed = offered[self.rows]
        self.existing = self.standing[self.rows]
        self.state, self.further_states = self._number_states(case, planning)

    def __len__(self) -> int:
        return len(self.rows)

    def _number_states(self, case: Case, planning: Planning) -> tuple[np.ndarray, pd.DataFrame]:
        stages = planning.stages
        state = np.empty((len(self), len(CHOICES), len(stages)), np.int32)
        state[:] = self.rows[:, None, None]
        wanted: list[tuple[int, int, int]] = []
        for site, choice in np.argwhere(self.allowed):
            if choice == self.existing[site]:
                continue
            defaults = checked(case).study.defaults.get(CHOICES[choice][0], {})
            dated = (
                KIND[choice] != KIND[self.existing[site]]
                and planning.ageing_rule == "calendar"
                and "ageing" in defaults
            )
            for stage in range(len(stages) if dated else 1):
                state[site, choice, stage:] = len(self.standing) + len(wanted)
                wanted.append((self.rows[site], choice, stages[stage]))
        rows, choices, years = np.array(wanted, np.int64).reshape(-1, 3).T
        frame = fill_defaults(
            "devices", refit(case, rows, choices, years), checked(case).study.defaults
        )
        return state, frame.assign(site=rows)

    def legal(self, sites: np.ndarray, histories: np.ndarray) -> np.ndarray:
        """Whether each of some sites may have its row of choices [..., stage]."""
        offered = self.allowed[sites[:, None], histories].all(axis=1)
        return offered & FOLLOWS[histories[:, :-1], histories[:, 1:]].all(axis=1)

    def placed_in(self, plans: np.ndarray) -> np.ndarray:
        """For plans [..., stage, site], the stage in which each kind came (0 if before)."""
        kinds = KIND[plans]
        placed = np.zeros(plans.shape, np.int16)
        for stage in range(1, plans.shape[-2]):
            changed = kinds[..., stage, :] != kinds[..., stage - 1, :]
            placed[..., stage, :] = np.where(changed, stage, placed[..., stage - 1, :])
        return placed

    def states(self, plans: np.ndarray) -> np.ndarray:
        """The evaluator's state of each entry of plans [..., stage, site]."""
        return self.state[np.arange(len(self)), plans, self.placed_in(plans)]

    def layouts(self, states: np.ndarray) -> np.ndarray:
        """Whole layouts [layout, device row], from the states [layout, site] of the sites."""
        layouts = np.tile(np.arange(len(self.standing), dtype=np.int32), (len(states), 1))
        layouts[:, self.rows] = states
        return layouts

    def before(self, plans: np.ndarray) -> np.ndarray:
        """What stands at each site just before each stage."""
        earlier = np.empty_like(plans)
        earlier[..., 0, :], earlier[..., 1:, :] = self.existing, plans[..., :-1, :]
        return earlier


def refit(case: Case, rows: np.ndarray, choices: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """Rows of the devices table, blanks kept, with these choices put there in these years."""
    frame = checked(case).written["devices"].frame.iloc[rows].reset_index(drop=True)
    filled = checked(case).devices
    kinds = np.array(KINDS, object)[KIND[choices]]
    changed = frame["kind"].to_numpy() != kinds
    for column in TABLES["devices"]:
        if column not in _KEPT_BY_A_NEW_KIND:
            frame[column] = frame[column].mask(changed, None)
    return frame.assign(
        kind=kinds,
        terminal=np.array(TERMINALS, object)[TERMINAL[choices]],
        normally_open=filled["normally_open"].to_numpy(object)[rows],
        installed=np.where(changed, years, frame["installed"]),
    )


def without_rules(case: Case, sites: pd.DataFrame) -> Case:
    """The case with a changed table of `case.sites`, which takes the place of candidate rules."""
    study = {key: value for key, value in case.study.items() if key != "candidates"}
    return case.replace(devices=sites, study=study, _warn=False)
