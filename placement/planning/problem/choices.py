"""The equipment table as arrays.

A **choice** is a kind of device with a terminal, coded as one small integer. A choice is numbered
after all that it may follow. Each mask here says, by choice, what that equipment can do.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from placement.case import equipment
from placement.case.equipment import KINDS, TERMINAL_TABLE, TERMINALS

CHOICES = list(itertools.product(KINDS, TERMINALS))
KIND, TERMINAL = np.divmod(np.arange(len(CHOICES), dtype=np.int8), len(TERMINALS))
OF_KIND = np.arange(len(KINDS))[:, None] == KIND  # [kind, choice]
# FOLLOWS[a, b]: choice b may stand at a site in the stage after choice a.
FOLLOWS = np.array([[equipment.may_follow(old, new) for new in CHOICES] for old in CHOICES])


def _kind_can(ability: str) -> np.ndarray:
    return np.isin(KINDS, equipment.kinds_that(ability))[KIND]


def _terminal_can(ability: str) -> np.ndarray:
    return np.isin(TERMINALS, equipment.terminals_that(ability))[TERMINAL]


PRESENT = _kind_can("opens")
PROTECTIVE = _kind_can("protective")
IN_SERIES = _kind_can("in_series")
HAS_TERMINAL = np.array([terminal != equipment.NONE for _, terminal in CHOICES])
INDICATOR = PROTECTIVE | _terminal_can("indicator")
REMOTE = _terminal_can("remote")
NEEDS_FIBRE = _terminal_can("needs_fibre")

# The items are all that has a price: the kinds, and then the terminals.
ITEM_NAMES = tuple(equipment.ITEMS)
HAS_ITEM = np.array([[name in choice for choice in CHOICES] for name in ITEM_NAMES])
IS_TERMINAL = np.isin(ITEM_NAMES, TERMINALS)  # by item


def choice_of(kind: Any, terminal: Any) -> Any:
    """The choice of a kind's number and a terminal's, or of arrays of them."""
    return kind * len(TERMINALS) + terminal


def choices_in(devices: pd.DataFrame) -> np.ndarray:
    """The choice of each row of a table with the columns `kind` and `terminal`."""
    kinds = pd.Index(KINDS).get_indexer(devices["kind"])
    return choice_of(kinds, pd.Index(TERMINALS).get_indexer(devices["terminal"])).astype(np.int8)


def items_bought(old: Any, new: Any) -> np.ndarray:
    """[..., item]: what a site has to buy to go from one choice to another."""
    return HAS_ITEM.T[new] & ~HAS_ITEM.T[old]


def label_of(old: int, new: int) -> str:
    """The work that takes a site from one choice to another, such as "breaker and ..."."""
    bought = np.flatnonzero(items_bought(old, new))
    return " and ".join(equipment.ITEMS[ITEM_NAMES[item]].label for item in bought)


def describe(choice: int) -> str:
    """A choice in words, such as "breaker with no terminal"."""
    kind, terminal = CHOICES[choice]
    return f"{equipment.KIND_TABLE[kind].label} with {TERMINAL_TABLE[terminal].label}"
