"""A smaller case in which one side of a protective device is replaced by its equivalents."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.equipment import ITEMS, PROTECTIVE, price_column
from placement.case.fields import Field
from placement.errors import InputError, listing
from placement.reliability.explain.pairs import pairs_at
from placement.reliability.kernel.faults import failures, faults_below, section_below
from placement.reliability.kernel.network import PERMANENT, PLANNED, SOURCE, Network, network_of
from placement.reliability.kernel.regions import Traced, trace_fault
from placement.reliability.kernel.sections import build_forest
from placement.reliability.transfer_limits import limits_on

_KEEP = Field("word", "the side that stays", choices=("above", "below"))
_KIND = "equivalent"
Row = dict[str, Any]


def reduce_network(case: Case, device: str, *, keep: str = "above") -> Case:
    """The case with the sub-feeder behind a protective device, or all else, reduced to equivalents.

    The loads on the side to `keep` have the same indices as in the whole, at any age. Faults that
    this side can tell apart, as by their ageing, become separate branches of kind `equivalent`.
    Planned work on the other side stays planned work; a temporary fault there becomes a permanent
    one of the same duration.
    """
    cut = _Cut(network_of(require_case(case)), device)
    return cut.keep_above() if _KEEP.argument("keep", keep) == "above" else cut.keep_below()


class _Cut:
    """A network cut at one device, with masks of the rows that lie below it."""

    def __init__(self, network: Network, device: str) -> None:
        self._network, case = network, network.case
        self._row, self._section = row, section = section_below(network, device)
        topology, of_point = checked(case).topology, case._derived(build_forest).of_point
        self._below = (section <= of_point) & (of_point < network.grid.sections["end"][section])
        self._device = checked(case).devices.iloc[row]
        self._branch = topology.device_branch[row]
        ends = np.array([topology.from_bus[self._branch], topology.to_bus[self._branch]])
        self._check(self._below[topology.outer] != self._below[topology.inner], self._below[ends])
        self._upper_bus, self._lower_bus = topology.buses[ends[np.argsort(self._below[ends])]]
        self._faults = failures(network, network.layout)
        self._taken = {*topology.buses, *case.branches["id"], *case.sites["id"]}
        self._branches: list[Row] = []
        self._devices: list[Row] = []

    def _check(self, crossing: np.ndarray, ends_below: np.ndarray) -> None:
        case, name = self._network.case, self._device["id"]
        if self._device["kind"] not in PROTECTIVE:
            raise InputError(
                f"device: {name} is no protective device, so faults on its two sides do not stay "
                "apart; name the protective device at the head of a sub-feeder or lateral"
            )
        crossing[self._row] = False
        if crossing.any() or ends_below.sum() != 1:
            ties = listing(checked(case).devices["id"][crossing].tolist())
            raise InputError(
                f"device: the part behind {name} is also joined to the rest by {ties}, and no "
                "equivalent stands for a transfer; name a device with no tie behind it"
            )
        if limits_on(case):
            raise InputError(
                f"{case.name}: equivalents carry no load, so a reduced network has no transfer "
                "limits; set `enabled = false` under [limits] to reduce it without them"
            )

    def keep_above(self) -> Case:
        """Each class of the faults below becomes a branch behind its own copy of the device."""
        network = self._network
        classes = defaultdict(list)
        may_escape = (self._faults["cause"] == PERMANENT) & (self._faults["rate"] > 0)
        for f in np.flatnonzero(faults_below(network, self._section) & may_escape):
            traced = trace_fault(network, int(f))
            outside = traced.regions[~self._inside(traced.regions["section"])]
            if len(outside):
                classes[self._class_of(traced, outside)].append((traced, outside[0]))
        for members in classes.values():
            self._add_stub(members)
        if not classes:  # the device never refuses, but may itself fail
            self._add_gate(self._add_branch(self._lower_bus), None)
        return self._case(~self._below, None)

    def _inside(self, sections: Any) -> Any:
        stop = self._network.grid.sections["end"][self._section]
        return (self._section <= sections) & (sections < stop)

    def _class_of(self, traced: Traced, outside: np.ndarray) -> tuple[Any, ...]:
        """Faults are alike if they age alike and restore each load above alike, or by repair."""
        return (
            self._faults["profile"][traced.fault],
            traced.repaired_h <= self._network.grid.momentary_h,
            *outside[["section", "layer", "hours"]].tolist(),
            *(outside["hours"] <= traced.repaired_h).tolist(),
        )

    def _add_stub(self, members: list[tuple[Traced, Any]]) -> None:
        """One branch for a class: found and isolated like its quickest to find, at their mean."""
        grid = self._network.grid
        faults = self._faults[[traced.fault for traced, _ in members]]
        rates = faults["rate"] * [region["chance"] for _, region in members]
        rates /= self._device["refusal"]
        repaired_h = np.average([traced.repaired_h for traced, _ in members], weights=rates)
        traced, region = min(members, key=lambda member: member[0].patrol_h)
        branch = self._add_branch(
            self._lower_bus,
            failure_rate=rates.sum(),
            repair_h=max(repaired_h - traced.patrol_h, 0.0),
            length_km=traced.patrol_h / (grid.patrol_h_per_km or 1),
            **self._ageing(faults["profile"][0]),
        )
        ready_h = region["hours"] - traced.work.applied["reclose_h"][region["section"]]
        self._add_gate(branch, max(ready_h, 0.0))
        for _ in range(region["layer"] - 2):  # each refusal below counts towards refusal_order
            fuse = {"kind": "fuse", "terminal": "none", "refusal": 1, "failure_rate": 0}
            self._add_device(branch, fuse | {"isolates_after_refusal": False})

    def _add_gate(self, branch: str, ready_h: float | None) -> None:
        """A copy of the device, which opens when it or a device behind it would. One can fail."""
        of_plans = ["kind_options", "terminal_options", *map(price_column, ITEMS)]
        cells = self._device.drop(["id", *of_plans]).to_dict()
        if ready_h is not None:
            cells["isolates_after_refusal"] = opens = ready_h < np.inf
            cells["open_h"] = ready_h if opens else None
        own = {"failure_rate": 0} if self._devices else {"id": self._device["id"]}
        self._add_device(branch, cells | own)

    def keep_below(self) -> Case:
        """The rest of the network becomes a source, and branches in series from it."""
        network = self._network
        others = ~faults_below(network, self._section)
        pairs = pairs_at(network, others, self._section)
        faults = self._faults[pairs["fault"]]
        rate = faults["rate"] * pairs["chance"]
        brief = pairs["hours"] <= network.grid.momentary_h
        keys = faults["origin"] == SOURCE, faults["cause"] == PLANNED, brief, faults["profile"]
        classes = pd.DataFrame({"rate": rate, "hours": rate * pairs["hours"]})[rate > 0].groupby(
            [key[rate > 0] for key in keys]
        )
        source: Row = {}
        bus = self._upper_bus
        for (upstream, planned, _, profile), total, hours in classes.sum().itertuples():
            names = ("planned_rate", "planned_h") if planned else ("failure_rate", "repair_h")
            cells = dict(zip(names, (total, hours / total), strict=True))
            if upstream and not source:
                source = cells
            else:
                self._add_branch(bus, **cells, **self._ageing(profile))
                bus = self._branches[-1]["to_bus"]
        return self._case(self._below, source | {"bus": bus})

    def _ageing(self, profile: int) -> Row:
        curve, installed, _ = self._network.profiles[profile]
        return {"ageing": curve, "installed": installed}

    def _new_name(self, stem: str) -> str:
        name, count = f"{self._device['id']}~{stem}", 1
        while f"{name}{count}" in self._taken:
            count += 1
        self._taken.add(f"{name}{count}")
        return f"{name}{count}"

    def _add_branch(self, bus: str, **cells: Any) -> str:
        ends = {"id": self._new_name("E"), "from_bus": bus, "to_bus": self._new_name("N")}
        self._branches.append(ends | {"kind": _KIND} | cells)
        return ends["id"]

    def _add_device(self, branch: str, cells: Row) -> None:
        name = cells.get("id") or self._new_name("D")
        self._devices.append(cells | {"id": name, "branch": branch, "bus": self._lower_bus})

    def _case(self, kept: np.ndarray, source: Row | None) -> Case:
        """The points `kept`, the device's own branch, and what has been added."""
        case, name = self._network.case, self._device["id"]
        topology, study = checked(case).topology, case.study
        loads = case.loads[kept[topology.load_bus]]
        if not loads["customers"].any():
            side = "below" if source else "above"
            raise InputError(f"keep: there are no customers {side} {name}; keep the other side")
        branches, stays = case.branches, kept[topology.branch_point]
        if not stays[self._branch]:  # it is on the other side, and remains as a mere connection
            branches.loc[self._branch, "kind":] = None
            branches.loc[self._branch, "kind"], stays[self._branch] = _KIND, True
        devices, fitted = case.sites, kept[topology.outer] & kept[topology.inner]
        if source:  # its own failures are among those of the network above
            devices.loc[self._row, "failure_rate"], fitted[self._row] = 0, True
            study.pop("upstream", None)
        study.pop("candidates", None)
        caps = study.get("planning", {}).get("outage_h", {})
        for load in set(caps) - set(loads["id"]):
            del caps[load]
        areas = study.get("planning", {}).get("areas", {})
        for area in set(areas) - set(loads.get("area", ())):
            del areas[area]
        branches = _joined(branches[stays], self._branches)
        return case.replace(
            sources=pd.DataFrame([source]) if source else case.sources,
            branches=branches,
            devices=_joined(devices[fitted], self._devices),
            loads=loads.reset_index(drop=True),
            buses=case.buses[case.buses["bus"].isin([*branches["from_bus"], *branches["to_bus"]])],
            study=study,
            name=f"{case.name} {'below' if source else 'above'} {name}",
            _warn=False,
        )


def _joined(frame: pd.DataFrame, rows: list[Row]) -> pd.DataFrame:
    return pd.DataFrame([*frame.to_dict("records"), *rows], columns=frame.columns, dtype=object)
