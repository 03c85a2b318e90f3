"""The electrical data of a case: whether limits apply, and what is missing for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.errors import InputError, listing

_OR_OFF = "or set `enabled = false` under [limits] to evaluate without transfer limits"


class Data(NamedTuple):
    """By branch row and load row, in per unit of 1 MVA. `doubts` are warnings."""

    impedance: np.ndarray
    rating: np.ndarray
    power: np.ndarray
    doubts: tuple[str, ...]


def has_limits(case: Case) -> bool:
    """Whether the study sets a minimum voltage or a branch has a rating."""
    return checked(case).study.limits.min_voltage_pu is not None or bool(
        checked(case).branches["rating_mva"].notna().any()
    )


def limits_on(case: Case) -> bool:
    """Whether the case has limits, and they are enabled."""
    return checked(case).study.limits.enabled and has_limits(case)


def read_electrical(case: Case) -> Data:
    """Impedances, ratings and loads. A link needs neither an impedance nor a rating."""
    problems: list[str] = []
    branches = checked(case).branches
    energised = checked(case).topology.supplied[checked(case).topology.branch_point]
    needs_data = energised & (branches["kind"] != "link").to_numpy()
    impedance, power = _impedances(case, needs_data, problems), _powers(case, problems)
    if problems:
        raise InputError([*problems[:-1], problems[-1] + f"; {_OR_OFF}" * limits_on(case)])
    rating = branches["rating_mva"].to_numpy()
    unrated, doubts = np.isnan(rating), []
    if (unrated & needs_data).any() and not unrated.all():
        doubts.append(
            f"{checked(case).written['branches'].file}: branches "
            f"{listing(branches['id'][unrated & needs_data].tolist())} have no rating, so any "
            "transfer may pass through them; give rating_mva in their rows or under "
            "[defaults.<kind>]"
        )
    return Data(impedance, np.where(unrated, np.inf, rating), power, tuple(doubts))


def _impedances(case: Case, needs_data: np.ndarray, problems: list[str]) -> np.ndarray:
    branches, length = checked(case).branches, checked(case).branches["length_km"].to_numpy()

    def complain(rows: np.ndarray, text: str) -> None:
        if rows.any():
            table = checked(case).written["branches"]
            others = branches["id"][rows].tolist()[1:]
            also = f" (nor in {listing(others)})" if others else ""
            problems.append(f"{table.where(int(rows.argmax()))}: {text.format(also)}")

    ohm = np.zeros(len(branches), complex)
    for letter, name, unit in (("r", "resistance", 1), ("x", "reactance", 1j)):
        fixed, per_km = (branches[f"{letter}_ohm{by}"].to_numpy() for by in ("", "_per_km"))
        complain(
            needs_data & np.isnan(fixed) & np.isnan(per_km),
            f"no {name} for the power flow{{}}; give {letter}_ohm or {letter}_ohm_per_km, which "
            "may be 0, in the row or under [defaults.<kind>]",
        )
        ohm += unit * (np.nan_to_num(fixed) + np.nan_to_num(per_km) * length)
    kv = branches["voltage_kv"].fillna(checked(case).study.limits.voltage_kv or np.nan).to_numpy()
    complain(
        (ohm != 0) & np.isnan(kv),
        "no voltage that the impedance refers to{}; give voltage_kv in the row or under [limits]",
    )
    return ohm / np.nan_to_num(kv, nan=1.0) ** 2


def _powers(case: Case, problems: list[str]) -> np.ndarray:
    loads, limits = checked(case).loads, checked(case).study.limits
    mw = loads[f"{limits.load}_mw"].to_numpy()
    factor = loads["power_factor"].fillna(limits.power_factor or np.nan).to_numpy()
    lacking = {
        'no peak_mw; give it, or set `load = "average"` under [limits]': np.isnan(mw),
        "no power factor; give power_factor in their rows or under [limits]": (
            np.isnan(factor) & (mw != 0)
        ),
    }
    for text, rows in lacking.items():
        if rows.any():
            names = listing(loads["id"][rows].tolist())
            problems.append(f"{checked(case).written['loads'].file}: loads {names} have {text}")
    return mw * (1 + 1j * np.tan(np.arccos(np.nan_to_num(factor, nan=1.0))))
