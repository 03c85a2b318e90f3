"""Branches side by side between the same two buses, which a radial case holds as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from placement.case.equipment import PROTECTIVE
from placement.formats.importing.draft import NEVER_FAILS, RATES, Branch, Device, Draft


def merge_banks(draft: Draft) -> None:
    """Join the branches that each carry other phases: regulator banks and lines by phase."""

    names = _merge_groups(draft, _is_bank)
    draft.note(
        "Merged",
        "the phases of one bank or line into one branch, with any stated rates added",
        names,
    )


def merge_parallels(draft: Draft) -> None:
    """Join the branches that truly share a load. Lines with their own protection are a loop."""

    def fail_together(group: list[Branch]) -> bool:
        lines = [branch for branch in group if branch.kind != "transformer"]
        return not any(d.kind in PROTECTIVE for branch in lines for d in branch.devices)

    names = [f"{b.circuits} × {b.id}" for b in draft.branches if b.circuits > 1]
    names += _merge_groups(draft, fail_together)
    draft.note(
        "Merged",
        "parallel branches into one that is out when any of them fails, with their rates added "
        "in its row and one device of each kind at each end",
        names,
    )


def merged(draft: Draft, group: Sequence[Branch]) -> Branch:
    """One branch, with the first one's name, that fails and conducts as the group does."""
    first = group[0]
    data = {k: v for k, v in first.data.items() if k in ("length_km", "voltage_kv")}
    data |= _impedance(group) | _ratio(group)
    # A placeholder is for all the phases of a line or bank, so it stays with the defaults.
    stated = any(column in branch.data for branch in group for column in RATES)
    rate = sum(draft.value(branch, column) for branch in group for column in NEVER_FAILS)
    unmeasured = first.kind != "transformer" and "length_km" not in data
    adds_up = stated or (rate > 0 and not _is_bank(group) and not unmeasured)
    if adds_up:
        data |= _failures(draft, group)
    elif "repair_h" in first.data:
        data["repair_h"] = first.data["repair_h"]
    if all("rating_mva" in branch.data for branch in group):
        data["rating_mva"] = sum(branch.data["rating_mva"] for branch in group)
    devices: dict[tuple[str, str], Device] = {}
    for device in (device for branch in group for device in branch.devices):
        devices.setdefault((device.bus, device.kind), device)
    phases = frozenset().union(*(branch.phases for branch in group))
    joint = Branch(
        first.id, first.ends, first.kind, data, list(devices.values()), first.in_service, phases
    )
    guessed = any(b.holds_placeholder or draft.takes_placeholder(b) for b in group)
    joint.holds_placeholder = adds_up and guessed
    return joint


def _is_bank(group: Sequence[Branch]) -> bool:
    phases = [branch.phases for branch in group]
    return sum(map(len, phases)) == len(frozenset().union(*phases))


def _merge_groups(draft: Draft, wanted: Callable[[list[Branch]], bool]) -> list[str]:
    groups: dict[frozenset[str], list[Branch]] = {}
    for branch in draft.branches:
        if branch.closed:
            groups.setdefault(frozenset(branch.ends), []).append(branch)
    chosen = [group for group in groups.values() if len(group) > 1 and wanted(group)]
    for group in chosen:  # a bank in open delta has a jumper as its third phase
        group.sort(key=lambda branch: branch.kind != "transformer")
    new = {group[0]: merged(draft, group) for group in chosen}
    gone = {branch for group in chosen for branch in group[1:]}
    draft.branches = [new.get(branch, branch) for branch in draft.branches if branch not in gone]
    return [" + ".join(dict.fromkeys(branch.id for branch in group)) for group in chosen]


def _failures(draft: Draft, group: Sequence[Branch]) -> dict[str, float]:
    def with_length(branch: Branch, column: str) -> float:
        by_length = draft.value(branch, f"{column}_per_km") * draft.value(branch, "length_km")
        return draft.value(branch, column) + by_length

    length, data = draft.value(group[0], "length_km"), dict(NEVER_FAILS)
    causes = {"failure_rate": "repair_h", "planned_rate": "planned_h", "temporary_rate": None}
    for column, duration in causes.items():
        rates = [with_length(branch, column) for branch in group]
        if total := sum(rates):
            data |= {f"{column}_per_km": total / length} if length else {column: total}
        if total and duration:
            hours = [with_length(branch, duration) for branch in group]
            data[duration] = sum(r * h for r, h in zip(rates, hours, strict=True)) / total
    return data


def _ratio(group: Sequence[Branch]) -> dict[str, float]:
    """The mean ratio of the transformers, seen from the first branch's first end."""
    ratios = [
        branch.data.get("voltage_ratio", 1) ** (1 if branch.ends == group[0].ends else -1)
        for branch in group
        if branch.kind == "transformer" or "voltage_ratio" in branch.data
    ]
    return {"voltage_ratio": sum(ratios) / len(ratios)} if set(ratios) - {1} else {}


def _impedance(group: Sequence[Branch]) -> dict[str, float]:
    if not all("r_ohm" in branch.data and "x_ohm" in branch.data for branch in group):
        return {}
    kv = group[0].data.get("voltage_kv")
    ohms = [
        complex(b.data["r_ohm"], b.data["x_ohm"])
        * ((kv / b.data.get("voltage_kv", kv)) ** 2 if kv else 1)
        for b in group
    ]
    siemens = sum(1 / z for z in ohms) if all(ohms) else 0
    joint = 1 / siemens if siemens else 0j
    return {"r_ohm": joint.real, "x_ohm": joint.imag}
