"""A case as the flat arrays that the compiled evaluator reads.

A **state** is one thing that can stand at a site: a kind, a terminal and a year of installation.
A **layout** is an array that gives each device row the number of its state.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.schema import PROTECTIVE, SWITCHES
from placement.case.study import Operation
from placement.reliability.ageing import Profile
from placement.reliability.kernel.compiled import compiled
from placement.reliability.kernel.sections import Forest, build_forest
from placement.reliability.upstream import supply_outages

STATE = np.dtype(
    [
        ("open_up_h", "f8"),  # to open it between the fault and J; infinite if it cannot be
        ("open_down_h", "f8"),  # to open it between J and the load
        ("close_h", "f8"),
        ("refusal", "f8"),
        ("rate", "f8"),
        ("repair_h", "f8"),
        ("profile", "i4"),
        ("protective", "?"),
        ("indicator", "?"),
    ],
    align=True,
)

BRANCH, DEVICE, SOURCE = 0, 1, 2
FAULT = np.dtype(
    [
        ("rate", "f8"),  # for a device, the rate, repair time and profile are its state's
        ("repair_h", "f8"),
        ("profile", "i4"),
        ("section", "i4"),  # a failed device lies in the section above it, a tie at its bus
        ("origin", "i4"),  # BRANCH, DEVICE or SOURCE
        ("row", "i4"),  # in the table of that origin
        ("unusable", "i4"),  # the section whose device has failed, if it has a tie below; or -1
        ("outage", "i4"),  # the row of `dark` that lists the trees out with it; row 0 lists none
    ],
    align=True,
)


class Grid(NamedTuple):
    """What compiled code needs of a network. `dark` holds roots, padded with -1."""

    sections: np.ndarray
    ties: np.ndarray
    states: np.ndarray
    faults: np.ndarray
    dark: np.ndarray
    patrol_h_per_km: float
    source_close_h: float
    refusal_order: int


@dataclass(frozen=True)
class Network:
    """A compiled case. `layout` is what stands today; `profiles[0]` does not age."""

    case: Case
    grid: Grid
    profiles: tuple[Profile, ...]
    layout: np.ndarray
    load_section: np.ndarray


def network_of(case: Case) -> Network:
    """The network as it stands, built once for each case."""
    return case._derived(build_network)


def build_network(case: Case, further_states: pd.DataFrame | None = None) -> Network:
    """Compile a case. State d is device row d; `further_states` are numbered on from there.

    Those are device rows with their defaults filled in, and the `site` (row) they may stand at.
    """
    forest = case._derived(build_forest)
    operation = checked(case).study.operation
    devices = checked(case).devices
    layout = np.arange(len(devices), dtype=np.int32)
    site: np.ndarray = layout
    if further_states is not None and len(further_states):
        site = np.concatenate([layout, further_states["site"]])
        devices = pd.concat([devices, further_states[devices.columns]], ignore_index=True)
    profiles = {Profile(None, None, False): 0}
    states = _states(devices, operation)
    if checked(case).study.ageing:
        states["profile"] = _profiles(devices, devices["kind"].isin(SWITCHES).to_numpy(), profiles)
    source_faults, dark = _source_faults(case, forest)
    parts = (
        _branch_faults(case, forest, profiles),
        _device_faults(case, forest, np.unique(site[states["rate"] > 0])),
        source_faults,
    )
    # Faults that restore supply in the same way stand together, and are traced once.
    faults = _by_section(parts, len(forest.sections))
    grid = Grid(
        forest.sections,
        forest.ties,
        states,
        faults,
        dark,
        operation.patrol_h_per_km,
        operation.manual_close_h,
        operation.refusal_order,
    )
    return Network(
        case, grid, tuple(profiles), layout, forest.of_point[checked(case).topology.load_bus]
    )


@compiled
def _by_section(parts: tuple[np.ndarray, ...], sections: int) -> np.ndarray:
    """A stable counting sort, which leaves out the faults of what has no supply."""
    start = np.zeros(sections + 2, np.int64)
    for faults in parts:
        for fault in faults:
            if fault.section >= 0:
                start[fault.section + 2] += 1
    start = np.cumsum(start)
    ordered = np.empty(start[-1], FAULT)
    for faults in parts:
        for fault in faults:
            if fault.section >= 0:
                ordered[start[fault.section + 1]] = fault
                start[fault.section + 1] += 1
    return ordered


def _states(devices: pd.DataFrame, operation: Operation) -> np.ndarray:
    # Each distinct word is compared once.
    (kind, kinds), (terminal, terminals) = (
        pd.factorize(devices[name].to_numpy()) for name in ("kind", "terminal")
    )
    absent, protective = (kinds == "none")[kind], np.isin(kinds, PROTECTIVE)[kind]
    remote = (terminals == "three_remote")[terminal]
    by_hand = devices["open_h"].fillna(operation.manual_open_h).to_numpy()
    closing = devices["close_h"].fillna(operation.manual_close_h).to_numpy()
    opening = np.where(remote, np.minimum(by_hand, operation.remote_open_h), by_hand)
    closing = np.where(remote, np.minimum(closing, operation.remote_close_h), closing)
    after_refusal = np.where(devices["isolates_after_refusal"], by_hand, np.inf)

    states = np.zeros(len(devices), STATE)
    states["open_down_h"] = np.where(absent, np.inf, opening)
    states["open_up_h"] = np.where(protective, after_refusal, states["open_down_h"])
    states["close_h"] = np.where(absent, np.inf, closing)
    states["refusal"] = np.where(protective, devices["refusal"], 1.0)
    states["rate"] = np.where(absent, 0.0, devices["failure_rate"])
    states["repair_h"] = devices["repair_h"]
    states["protective"] = protective
    states["indicator"] = protective | (terminals != "none")[terminal]
    return states


def _profiles(table: pd.DataFrame, renewed: np.ndarray, known: dict[Profile, int]) -> np.ndarray:
    """Each row's number among the `known` profiles, to which new ones are added."""
    curve, curves = pd.factorize(table["ageing"])
    installed = table["installed"].fillna(0).to_numpy(np.int64)
    codes, keys = pd.factorize(np.where(curve < 0, -1, (curve * 10_000 + installed) * 2 + renewed))
    numbers = [
        0
        if key < 0
        else known.setdefault(
            Profile(curves[key // 20_000], key // 2 % 10_000 or None, bool(key % 2)), len(known)
        )
        for key in keys.tolist()
    ]
    return np.array(numbers, np.int32)[codes]


def _new_faults(origin: int, rows: np.ndarray, sections: np.ndarray) -> np.ndarray:
    faults = np.zeros(len(rows), FAULT)
    faults["origin"], faults["row"], faults["section"] = origin, rows, sections
    faults["unusable"] = -1
    return faults


def _branch_faults(case: Case, forest: Forest, profiles: dict[Profile, int]) -> np.ndarray:
    branches = checked(case).branches
    length = branches["length_km"].to_numpy()
    repair = branches["repair_h"].to_numpy() + branches["repair_h_per_km"].to_numpy() * length
    spare_h = checked(case).study.operation.spare_transformer_h
    if spare_h is not None:
        repair = np.where(branches["kind"] == "transformer", np.minimum(repair, spare_h), repair)
    rows = np.arange(len(branches))
    faults = _new_faults(BRANCH, rows, forest.of_point[checked(case).topology.branch_point])
    faults["rate"] = branches["failure_rate_per_km"].to_numpy() * length
    faults["rate"] += branches["failure_rate"].to_numpy()
    faults["repair_h"] = repair
    if checked(case).study.ageing:
        faults["profile"] = _profiles(branches, np.zeros(len(branches), bool), profiles)
    fails = faults["rate"] > 0
    return faults if fails.all() else faults.compress(fails)


def _device_faults(case: Case, forest: Forest, rows: np.ndarray) -> np.ndarray:
    topology = checked(case).topology
    outer, inner = forest.of_point[topology.outer[rows]], forest.of_point[topology.inner[rows]]
    is_tie = checked(case).devices["normally_open"].to_numpy()[rows]
    faults = _new_faults(DEVICE, rows, np.where(is_tie, outer, np.minimum(outer, inner)))
    below = np.maximum(outer, inner)
    tied = forest.sections["stop_tie"][below] > forest.sections["first_tie"][below]
    faults["unusable"] = np.where(tied & ~is_tie, below, -1)
    return faults


def _source_faults(case: Case, forest: Forest) -> tuple[np.ndarray, np.ndarray]:
    outages = [outage for outage in supply_outages(case) if outage.rate > 0]
    root = forest.of_point[checked(case).topology.source_bus]
    shared: dict[tuple[int, ...], int] = {(): 0}
    each = [(outage, row) for outage in outages for row in outage.sources]
    rows = np.array([row for _, row in each], np.int64)
    faults = _new_faults(SOURCE, rows, root[rows])
    faults["rate"] = [outage.rate for outage, _ in each]
    faults["repair_h"] = [outage.hours for outage, _ in each]
    faults["outage"] = [
        shared.setdefault(outage.sources if len(outage.sources) > 1 else (), len(shared))
        for outage, _ in each
    ]
    dark = np.full((len(shared), max(map(len, shared))), -1, np.int32)
    for sources, number in shared.items():
        dark[number, : len(sources)] = root[list(sources)]
    return faults, dark
