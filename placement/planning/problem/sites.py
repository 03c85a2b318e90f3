"""What a plan may put where.

A plan is an array [stage, site] of choices. Its **sites** are the device rows that offer more than
one choice. A site's **history** is its choice in each stage.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS, KINDS, TERMINALS, price_column
from placement.case.schema import TABLES
from placement.case.study import Planning
from placement.case.tables import fill_defaults
from placement.planning.problem.choices import CHOICES, FOLLOWS, KIND, TERMINAL, choices_in

_KEPT_BY_A_NEW_KIND = ("id", "branch", "bus", "open_h", "close_h", *map(price_column, ITEMS))


def offered_by(case: Case) -> np.ndarray:
    """[device row, choice]: what stands today, and what the row's options allow after it."""
    devices = checked(case).devices
    standing = choices_in(devices)
    offered = FOLLOWS[standing]
    for column, names, number in (("kind", KINDS, KIND), ("terminal", TERMINALS, TERMINAL)):
        codes, lists = pd.factorize(devices[f"{column}_options"].fillna(""))
        listed = np.array([np.isin(names, text.split("|")) for text in lists], bool)
        listed = listed.reshape(len(lists), len(names))[codes]
        offered &= listed[:, number] | (number[standing][:, None] == number)
    return offered


class Sites:
    """The sites of a case, their choices, and the evaluator's state for each.

    `standing` is today's choice by device row, and `existing` by site. `allowed` is [site, choice].
    `state` is [site, choice, stage in which the kind was put there].
    """

    def __init__(self, case: Case, planning: Planning, offered: np.ndarray | None = None) -> None:
        devices = checked(case).devices
        self.standing = choices_in(devices)
        offered = offered_by(case) if offered is None else offered
        self.rows = np.flatnonzero(offered.sum(axis=1) > 1)
        self.ids: list[str] = devices["id"].iloc[self.rows].tolist()
        self.allowed = offered[self.rows]
        self.existing = self.standing[self.rows]
        self.of_row = np.full(len(devices), -1)
        self.of_row[self.rows] = np.arange(len(self.rows))
        self.state, self.further_states = self._number_states(case, planning)

    def __len__(self) -> int:
        return len(self.rows)

    def _number_states(self, case: Case, planning: Planning) -> tuple[np.ndarray, pd.DataFrame]:
        """One state for each new choice, or one for each stage where it ages from that stage."""
        defaults, stages = checked(case).study.defaults, np.array(planning.stages)
        ages = np.array(["ageing" in defaults.get(kind, {}) for kind in KINDS])
        ages &= planning.ageing_rule == "calendar"
        site, choice = np.nonzero(
            self.allowed & (self.existing[:, None] != np.arange(len(CHOICES)))
        )
        dated = ages[KIND[choice]] & (KIND[choice] != KIND[self.existing[site]])
        distinct = dated[:, None] | (stages == stages[0])
        state = np.empty((len(self), len(CHOICES), len(stages)), np.int32)
        state[:] = self.rows[:, None, None]
        state[site, choice] = len(self.standing) - 1 + distinct.cumsum().reshape(distinct.shape)
        pair, stage = np.nonzero(distinct)
        rows = self.rows[site[pair]]
        frame = fill_defaults("devices", refit(case, rows, choice[pair], stages[stage]), defaults)
        return state, frame.assign(site=rows)

    def legal(self, sites: np.ndarray, histories: np.ndarray) -> np.ndarray:
        """Whether each of some sites may have its row of `histories` [site, stage]."""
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

    def states_of(self, sites: np.ndarray, histories: np.ndarray) -> np.ndarray:
        """The evaluator's state of each entry of some sites' `histories` [site, stage]."""
        return self.state[sites[:, None], histories, self.placed_in(histories.T).T]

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

    def by_row(self, plan: np.ndarray) -> np.ndarray:
        """A plan as choices [stage, device row], with what stands where there is no site."""
        choices = np.tile(self.standing, (len(plan), 1))
        choices[:, self.rows] = plan
        return choices


def refit(case: Case, rows: np.ndarray, choices: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """Rows of the devices table, blanks kept, with these choices put there in these years."""
    view = checked(case)
    newer = [name for name, field in TABLES["devices"].items() if field.since > view.study.format]
    frame = view.written["devices"].frame.drop(columns=newer, errors="ignore")
    frame = frame.iloc[rows].reset_index(drop=True)
    kinds = np.array(KINDS, object)[KIND[choices]]
    changed = frame["kind"].to_numpy() != kinds
    for column in TABLES["devices"]:
        if column in frame and column not in _KEPT_BY_A_NEW_KIND:
            frame[column] = frame[column].mask(changed, None)
    return frame.assign(
        kind=kinds,
        terminal=np.array(TERMINALS, object)[TERMINAL[choices]],
        normally_open=view.devices["normally_open"].to_numpy(object)[rows],
        installed=np.where(changed, years, frame["installed"]),
    )


def without_rules(case: Case, sites: pd.DataFrame) -> Case:
    """The case with a changed table of `case.sites`, which takes the place of candidate rules."""
    study = {key: value for key, value in case.study.items() if key != "candidates"}
    return case.replace(devices=sites, study=study, _warn=False)
