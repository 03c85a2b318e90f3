"""The kinds of device and of terminal: what each can do, and where and when it may be put.

Columns, prices and a plan's choices all derive from the two tables here. No other module names a
kind or a terminal to decide what it does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

NONE = "none"


@dataclass(frozen=True)
class Kind:
    """A kind of device. Every protective kind also shows on which side of it a fault lies."""

    label: str
    follows: tuple[str, ...] = ()  # the kinds that a plan may replace with this one
    opens: bool = False  # it can be opened, and it can fail
    protective: bool = False  # it clears the faults below it
    recloses: bool = False  # it closes again by itself after a temporary fault
    renewed: bool = False  # it is replaced at the end of each service life
    in_series: bool = False  # it counts towards `max_in_series`
    synonyms: tuple[str, ...] = ()
    since: int = 1  # the first case format that has it


@dataclass(frozen=True)
class Terminal:
    """A kind of terminal."""

    label: str
    stands_on: tuple[str, ...]  # the kinds of device that can carry it
    follows: tuple[str, ...] = ()  # the terminals that a plan may replace with this one
    indicator: bool = False  # it shows on which side a fault lies
    remote: bool = False  # its device is operated from the control room
    needs_fibre: bool = False
    synonyms: tuple[str, ...] = ()
    since: int = 1


# In both tables, an item stands after all that it may follow.
KIND_TABLE = {
    NONE: Kind("empty site"),
    "fuse": Kind("fuse", (NONE,), opens=True, protective=True, synonyms=("熔断器",)),
    "disconnector": Kind("disconnector", (NONE,), opens=True, renewed=True, synonyms=("隔离开关",)),
    "breaker": Kind(
        "breaker",
        (NONE, "disconnector"),
        opens=True,
        protective=True,
        renewed=True,
        in_series=True,
        synonyms=("断路器",),
    ),
    "recloser": Kind(
        "recloser",
        (NONE, "disconnector", "breaker"),
        opens=True,
        protective=True,
        recloses=True,
        renewed=True,
        in_series=True,
        synonyms=("重合器",),
        since=2,
    ),
}
KINDS = tuple(KIND_TABLE)
# Switchgear: what can be both opened and closed, and so can be operated through a terminal.
SWITCHES = tuple(name for name, kind in KIND_TABLE.items() if kind.renewed)

TERMINAL_TABLE = {
    NONE: Terminal("no terminal", KINDS),
    "one_remote": Terminal(
        "fault indicator", (NONE, *SWITCHES), (NONE,), indicator=True, synonyms=("一遥",), since=2
    ),
    "two_remote": Terminal(
        "two-remote terminal", SWITCHES, (NONE, "one_remote"), indicator=True, synonyms=("二遥",)
    ),
    "three_remote": Terminal(
        "three-remote terminal",
        SWITCHES,
        (NONE, "one_remote", "two_remote"),
        indicator=True,
        remote=True,
        needs_fibre=True,
        synonyms=("三遥",),
    ),
}
TERMINALS = tuple(TERMINAL_TABLE)

# Everything that has a price.
ITEMS: dict[str, Kind | Terminal] = {**KIND_TABLE, **TERMINAL_TABLE}
del ITEMS[NONE]

# What to write for equipment that other tools name. These are not read as synonyms, since each
# covers more than one thing, or is only near to what the model has.
ADVICE = {
    word: advice
    for words, advice in {
        "switch load_break_switch load_switch lbs isolator abs ms 负荷开关 分段开关": (
            "write disconnector for a switch that does not clear faults, or breaker if it does"
        ),
        "sectionaliser sectionalizer 分段器": (
            "the nearest is a disconnector with a three_remote terminal, which isolates a fault "
            "within minutes"
        ),
        "rcs remote motorised motorized ftu dtu rtu": (
            "write the kind of switch, and three_remote as its terminal (two_remote if it only "
            "reports)"
        ),
        "fault_indicator indicator fi fpi fci 故障指示器": (
            "write one_remote as the terminal, on a switch or on a site of kind none"
        ),
        "tie nop tie_switch 联络开关": "write the kind of switch, and true under normally_open",
        "rmu ring_main_unit 环网柜": "give each of its switches a row, on its own branch",
        "cb circuit_breaker relay": "write breaker",
        "acr auto_recloser autorecloser": "write recloser",
        "cutout cut_out": "write fuse",
    }.items()
    for word in words.split()
}


def kinds_that(ability: str) -> tuple[str, ...]:
    """The kinds that have a flag of `Kind`, such as `"protective"`."""
    return tuple(name for name, kind in KIND_TABLE.items() if getattr(kind, ability))


def terminals_that(ability: str) -> tuple[str, ...]:
    """The terminals that have a flag of `Terminal`, such as `"remote"`."""
    return tuple(name for name, terminal in TERMINAL_TABLE.items() if getattr(terminal, ability))


PROTECTIVE = kinds_that("protective")


def indicates(devices: pd.DataFrame) -> np.ndarray:
    """Which rows of a filled devices table show on which side of them a fault lies."""
    shown = devices["kind"].isin(PROTECTIVE) | devices["terminal"].isin(terminals_that("indicator"))
    return shown.to_numpy()


def may_become(kind: str, new_kind: str) -> bool:
    """Whether a plan may keep a kind or turn it into another. Nothing is ever taken back."""
    return kind == new_kind or kind in KIND_TABLE[new_kind].follows


def terminal_may_become(terminal: str, new_terminal: str) -> bool:
    """Whether a plan may keep a terminal or replace it with another."""
    return terminal == new_terminal or terminal in TERMINAL_TABLE[new_terminal].follows


def may_carry(kind: str, terminal: str) -> bool:
    """Whether a terminal can stand on a kind of device."""
    return kind in TERMINAL_TABLE[terminal].stands_on


def may_follow(old: tuple[str, str], new: tuple[str, str]) -> bool:
    """Whether a site that has the (kind, terminal) `old` may have `new` in a later stage."""
    return may_become(old[0], new[0]) and terminal_may_become(old[1], new[1]) and may_carry(*new)


def price_column(item: str) -> str:
    """The column of the devices table that holds an item's price at each site."""
    return f"{item}_price"
