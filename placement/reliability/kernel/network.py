"""A case as the flat arrays that the compiled evaluator reads.

A **state** is one thing that can stand at a site: a kind, a terminal and a year of installation.
A **layout** is an array that gives each device row the number of its state.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import KIND_TABLE, TERMINAL_TABLE, kinds_that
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
        ("temporary_h", "f8"),  # the wait after a temporary fault that it clears
        ("refusal", "f8"),
        ("rate", "f8"),
        ("repair_h", "f8"),
        ("profile", "i4"),
        ("present", "?"),  # false at an empty site, which may still have an indicator
        ("protective", "?"),
        ("indicator", "?"),
    ],
    align=True,
)

BRANCH, DEVICE, SOURCE = 0, 1, 2
CAUSES = ("permanent", "temporary", "planned")
PERMANENT, TEMPORARY, PLANNED = range(len(CAUSES))
# Anything that puts a component out. Only branches have the causes other than PERMANENT.
FAULT = np.dtype(
    [
        ("rate", "f8"),  # for a device, the rate, repair time and profile are its state's
        ("repair_h", "f8"),  # infinite for a temporary fault, where the layout decides the wait
        ("profile", "i4"),
        ("section", "i4"),  # a failed device lies in the section above it, a tie at its bus
        ("origin", "i4"),  # BRANCH, DEVICE or SOURCE
        ("cause", "i4"),
        ("row", "i4"),  # in the table of that origin
        ("unusable", "i4"),  # the section whose device has failed, if it has a tie below; or -1
        ("outage", "i4"),  # its row of `sources_out`; row 0 lists none
    ],
    align=True,
)


class Grid(NamedTuple):
    """What compiled code needs of a network.

    Each row of `sources_out` lists the roots of the trees that one outage cuts off together,
    padded with -1. The two times of a source are those of the perfect breaker above its bus.
    """

    sections: np.ndarray
    ties: np.ndarray
    states: np.ndarray
    faults: np.ndarray
    sources_out: np.ndarray
    patrol_h_per_km: float
    source_close_h: float
    source_temporary_h: float
    momentary_h: float
    refusal_order: int


@dataclass(frozen=True)
class Network:
    """A compiled case. `layout` is what stands today; `profiles[0]` does not age.

    `state_row` is the device row at which each state may stand. `load_factor` scales the loads at
    which transfer limits are checked.
    """

    case: Case
    grid: Grid
    profiles: tuple[Profile, ...]
    layout: np.ndarray
    load_section: np.ndarray
    state_row: np.ndarray
    load_factor: float = 1.0

    @cached_property
    def is_site(self) -> np.ndarray:
        """By device row, whether more than one state may stand there."""
        return np.bincount(self.state_row, minlength=len(self.layout)) > 1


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
        site = np.concatenate([layout, further_states["site"].to_numpy(np.int64)])
        devices = pd.concat([devices, further_states[devices.columns]], ignore_index=True)
    profiles = {Profile(None, None, False): 0}
    states = _states(devices, operation)
    if checked(case).study.ageing:
        renewed = devices["kind"].isin(kinds_that("renewed")).to_numpy()
        states["profile"] = _profiles(devices, renewed, profiles)
    source_faults, sources_out = _source_faults(case, forest)
    permanent, temporary, planned = _branch_faults(case, forest, profiles)
    failing = _device_faults(case, forest, np.unique(site[states["rate"] > 0]))
    # Faults that restore supply in the same way stand together, and are traced once.
    parts = permanent, failing, source_faults, temporary, planned
    grid = Grid(
        forest.sections,
        forest.ties,
        states,
        _by_section(parts, len(forest.sections)),
        sources_out,
        float(operation.patrol_h_per_km),
        float(operation.manual_close_h),
        float(operation.manual_open_h + operation.manual_close_h),
        float(operation.momentary_h),
        operation.refusal_order,
    )
    load_section = forest.of_point[checked(case).topology.load_bus]
    return Network(case, grid, tuple(profiles), layout, load_section, site)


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
    present, protective, recloses = (
        np.array([getattr(KIND_TABLE[name], ability) for name in kinds], bool)[kind]
        for ability in ("opens", "protective", "recloses")
    )
    indicator, remote = (
        np.array([getattr(TERMINAL_TABLE[name], ability) for name in terminals], bool)[terminal]
        for ability in ("indicator", "remote")
    )
    by_hand = devices["open_h"].fillna(operation.manual_open_h).to_numpy()
    closing = devices["close_h"].fillna(operation.manual_close_h).to_numpy()
    opening = np.where(remote, np.minimum(by_hand, operation.remote_open_h), by_hand)
    closing = np.where(remote, np.minimum(closing, operation.remote_close_h), closing)
    after_refusal = np.where(devices["isolates_after_refusal"], by_hand, np.inf)

    states = np.zeros(len(devices), STATE)
    states["open_down_h"] = np.where(present, opening, np.inf)
    states["open_up_h"] = np.where(protective, after_refusal, states["open_down_h"])
    states["close_h"] = np.where(present, closing, np.inf)
    states["temporary_h"] = np.where(recloses, operation.reclose_h, opening + closing)
    states["refusal"] = np.where(protective, devices["refusal"], 1.0)
    states["rate"] = np.where(present, devices["failure_rate"], 0.0)
    states["repair_h"] = devices["repair_h"]
    states["present"], states["protective"] = present, protective
    states["indicator"] = protective | indicator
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


def _branch_faults(case: Case, forest: Forest, profiles: dict[Profile, int]) -> list[np.ndarray]:
    """The faults of the branches, for each cause."""
    branches = checked(case).branches
    length = branches["length_km"].to_numpy()
    repair = branches["repair_h"].to_numpy() + branches["repair_h_per_km"].to_numpy() * length
    spare_h = checked(case).study.operation.spare_transformer_h
    if spare_h is not None:
        repair = np.where(branches["kind"] == "transformer", np.minimum(repair, spare_h), repair)
    sections = forest.of_point[checked(case).topology.branch_point]
    profile = np.zeros(len(branches), np.int32)
    if checked(case).study.ageing:
        profile = _profiles(branches, np.zeros(len(branches), bool), profiles)
    parts = []
    for cause, column, hours in (
        (PERMANENT, "failure_rate", repair),
        (TEMPORARY, "temporary_rate", np.broadcast_to(np.inf, len(branches))),
        (PLANNED, "planned_rate", branches["planned_h"].to_numpy()),
    ):
        rate = branches[f"{column}_per_km"].to_numpy() * length + branches[column].to_numpy()
        rows = np.flatnonzero(rate > 0)
        faults = _new_faults(BRANCH, rows, sections[rows])
        faults["cause"], faults["rate"], faults["repair_h"] = cause, rate[rows], hours[rows]
        faults["profile"] = 0 if cause == PLANNED else profile[rows]
        parts.append(faults)
    return parts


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
    sources_out = np.full((len(shared), max(map(len, shared))), -1, np.int32)
    for sources, number in shared.items():
        sources_out[number, : len(sources)] = root[list(sources)]
    return faults, sources_out
