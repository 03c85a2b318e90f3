"""Values that no real distribution network has, which mostly come from a wrong unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from placement.case.checked import CheckedCase
from placement.case.tree import BranchTree

_KM = "give kilometres, not metres or feet"
_HOURS = "give hours, not minutes or seconds"
_MW = "give MW, not kW"
_RATE = "give events a year, not a percentage or a count over several years"
_RATE_PER_KM = "give events a year on one km, not on 100 km"
_SHARE = "give a share, such as 0.01 for 1 %"

_LONGEST_SWITCHING_H = 8
_LONGEST_FEEDER_KM = 500
_MOST_FEEDER_FAULTS = 200
_MOST_FEEDER_MW = 100

# By section and setting: the largest plausible value, and the remedy.
_SETTINGS: dict[str, dict[str, tuple[float, str]]] = {
    "operation": {
        "manual_open_h": (_LONGEST_SWITCHING_H, _HOURS),
        "manual_close_h": (_LONGEST_SWITCHING_H, _HOURS),
        "remote_open_h": (0.5, _HOURS),
        "remote_close_h": (0.5, _HOURS),
        "reclose_h": (0.1, _HOURS),
        "momentary_h": (0.5, _HOURS),
        "patrol_h_per_km": (3, _HOURS),
    },
    "limits": {"voltage_kv": (350, "give kV, not volts")},
    "costs": {"discount_rate": (0.4, _SHARE), "upkeep": (0.3, _SHARE)},
    "planning": {"load_growth": (0.25, _SHARE)},
}


def implausible_values(view: CheckedCase, tree: BranchTree) -> Iterator[str]:
    """A doubt for each column and setting of the network that holds such a value."""
    doubts = {
        (table, column): list(_too_large(view, table, column, most, remedy))
        for table, column, most, remedy in _largest_plausible(view)
    }
    yield from (text for texts in doubts.values() for text in texts)
    yield from _implausible_feeders(view, tree, {key for key, texts in doubts.items() if texts})
    if (rows := view.loads["peak_mw"] < view.loads["average_mw"] * (1 - 1e-9)).any():
        yield (
            f"{view.written['loads'].places(rows)}: peak_mw is below average_mw; "
            "swap them, or check their units"
        )
    yield from implausible_settings(view, "operation", "limits")


def implausible_settings(view: CheckedCase, *sections: str) -> Iterator[str]:
    """A doubt for each setting of these sections that holds such a value."""
    for section in sections:
        for name, (most, remedy) in _SETTINGS[section].items():
            value = getattr(getattr(view.study, section), name, None)
            if value is not None and value > most:
                yield f"{view.study_file} [{section}]: {_unlikely(name, value)}; {remedy}"


def _largest_plausible(view: CheckedCase) -> Iterator[tuple[str, str, Any, str]]:
    """Table, column, largest plausible value (one, or one for each row), and remedy."""
    branches, customers = view.branches, view.loads["customers"].to_numpy()
    kind = branches["kind"].to_numpy()
    kv = branches["voltage_kv"].fillna(view.study.limits.voltage_kv or np.nan).to_numpy()
    is_transformer = kind == "transformer"
    yield "branches", "length_km", np.where(kv > 50, 400, 100), _KM
    yield "branches", "failure_rate", np.where(is_transformer, 1, 20), _RATE
    yield "branches", "failure_rate_per_km", 2, _RATE_PER_KM
    yield "branches", "temporary_rate", 100, _RATE
    yield "branches", "temporary_rate_per_km", 5, _RATE_PER_KM
    yield "branches", "planned_rate", 20, _RATE
    yield "branches", "planned_rate_per_km", 2, _RATE_PER_KM
    # A line is mended within two days and a cable within a few; a transformer can take months.
    in_a_station = is_transformer | (branches["length_km"] == 0)
    yield "branches", "repair_h", np.select([kind == "line", in_a_station], [48, 2200], 100), _HOURS
    yield "branches", "repair_h_per_km", 48, _HOURS
    yield "branches", "planned_h", np.where(is_transformer, 500, 48), _HOURS
    yield "branches", "voltage_kv", 1200, "give kV, not volts"
    yield "branches", "voltage_ratio", 1.5, "give the ratio of per-unit voltages, which is near 1"
    if view.study.limits.enabled:
        at_5_ka = np.where(is_transformer | np.isnan(kv), 300, np.maximum(9 * kv, 10))
        yield "branches", "rating_mva", at_5_ka, "give MVA, not kVA or amperes"
    yield "devices", "failure_rate", 1, _RATE
    yield "devices", "repair_h", 100, _HOURS
    yield "devices", "open_h", _LONGEST_SWITCHING_H, _HOURS
    yield "devices", "close_h", _LONGEST_SWITCHING_H, _HOURS
    yield "devices", "refusal", 0.5, _SHARE
    yield "sources", "failure_rate", 50, _RATE
    yield "sources", "repair_h", np.where(view.sources["failure_rate"] > 0.1, 48, 2200), _HOURS
    # One factory may take tens of MW, but ten customers or more do not take 0.25 MW each.
    most_mw = np.where(customers < 10, 50, np.minimum(50, 0.25 * customers))
    yield "loads", "average_mw", most_mw, _MW
    yield "loads", "peak_mw", 3 * most_mw, _MW


def _too_large(view: CheckedCase, name: str, column: str, most: Any, remedy: str) -> Iterator[str]:
    """The doubts about one column, which name the rows or the defaults that hold the values."""
    table, filled = view.written[name], view.filled[name]
    values = filled[column]
    if not (over := values.to_numpy() > most).any():
        return
    typed = table.frame[column].notna().to_numpy()
    if (rows := over & typed).any():
        yield f"{table.places(rows)}: {_unlikely(column, values[rows].max(), rows.sum())}; {remedy}"
    for kind in filled["kind"][over & ~typed].unique() if "kind" in filled else ():
        value = view.study.defaults[kind][column]
        yield f"{view.study_file} [defaults.{kind}]: {_unlikely(column, value)}; {remedy}"


def _unlikely(name: str, value: float, count: int = 1) -> str:
    return f"{name} is {'up to ' * int(count > 1)}{value:g}, more than a real network has"


def _implausible_feeders(
    view: CheckedCase, tree: BranchTree, doubted: set[tuple[str, str]]
) -> Iterator[str]:
    """Feeders whose rows are each plausible, but whose totals are not."""
    branches = view.branches
    length = branches["length_km"].to_numpy()
    faults = (branches["failure_rate"] + branches["failure_rate_per_km"] * length).to_numpy()
    reach = np.zeros(len(length) + 1)  # the last entry serves the branches on no feeder
    np.maximum.at(reach, tree.head, tree.along(length))
    is_head = tree.head == np.arange(len(length))
    totals = [
        (reach[:-1], _LONGEST_FEEDER_KM, "reaches {:,.0f} km", "branches", "length_km", _KM),
        (
            tree.below(faults),
            _MOST_FEEDER_FAULTS,
            "has {:,.0f} faults a year",
            "branches",
            "length_km failure_rate failure_rate_per_km",
            "check the units of its lengths and failure rates",
        ),
        (
            tree.fed(view.topology.load_bus, view.loads["average_mw"]),
            _MOST_FEEDER_MW,
            "carries {:,.0f} MW",
            "loads",
            "average_mw",
            f"for its loads, {_MW}",
        ),
    ]
    for total, most, text, table, columns, remedy in totals:
        rows = is_head & (total > most)
        if rows.any() and doubted.isdisjoint((table, column) for column in columns.split()):
            yield (
                f"{view.written['branches'].places(rows)}: a feeder that starts here "
                f"{text.format(total[rows].max())}, more than a real one does; {remedy}"
            )
