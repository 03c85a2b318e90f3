"""The switches and protection of a circuit, in their normal state."""

from __future__ import annotations

from placement.case.equipment import may_become
from placement.formats.importing.draft import Branch, Device, Draft, Groups
from placement.formats.opendss.buses import Element

_KINDS = {"relay": "breaker", "recloser": "breaker", "fuse": "fuse", "swtcontrol": "disconnector"}


def add_devices(
    draft: Draft, controls: list[Element], series: dict[str, Element], made: dict[str, list[Branch]]
) -> None:
    """Put each control on its branch, give bare switches a disconnector, and open the ties."""

    def at(name: str, terminal: int) -> tuple[Branch, str]:
        bus = series[name]["buses"][terminal - 1]
        return next(branch for branch in made[name] if bus in branch.ends), bus

    unused, doubled, partly = [], [], []
    opened = {
        name: {n for n, count in enumerate(e["open_phases"], 1) if count >= e["phases"]}
        for name, e in series.items()
    }
    normally_closed = set()
    for control in controls:
        name, terminal = control["element"], control["terminal"]
        if name not in series or not 1 <= terminal <= len(series[name]["buses"]):
            unused.append(control["name"])
            continue
        if control["left_open"]:
            opened[name].add(terminal)
        if not control["enabled"]:
            unused.append(control["name"])
            continue
        device = _place(control, *at(name, terminal))
        if device.id != control["name"]:
            doubled.append(f"{device.id} + {control['name']}")
        if control["normal_open"] is False:
            normally_closed.add((name, terminal))
    left_open = []
    for name, element in series.items():
        branch, bus = at(name, min(opened[name], default=1))
        if element.get("switch") and not branch.devices:
            branch.devices.append(Device(branch.id, bus, "disconnector"))
        for terminal in sorted(opened[name]):
            if (name, terminal) in normally_closed:
                left_open.append(at(name, terminal))
            else:
                Branch.open_at(*at(name, terminal))
        if any(0 < count < element["phases"] for count in element["open_phases"]):
            partly.append(branch.id)
    _restore(draft, left_open)
    draft.note("Merged", "controls of one terminal into one device", doubled)
    draft.note("Assumed", "branches that are open in only some phases are closed", partly)
    draft.note("Dropped", "controls that are disabled or switch no branch", unused)


def _place(control: Element, branch: Branch, bus: str) -> Device:
    """A control's device. Relays, reclosers and switch controls at one terminal operate one."""
    kind = _KINDS[control["class"]]
    kind = "recloser" if kind == "breaker" and control["recloses"] else kind
    for device in branch.devices:
        if device.bus == bus and (may_become(device.kind, kind) or may_become(kind, device.kind)):
            device.kind = kind if may_become(device.kind, kind) else device.kind
            break
    else:
        branch.devices.append(device := Device(control["name"], bus, kind))
    device.normally_open |= bool(control["normal_open"])
    return device


def _restore(draft: Draft, left_open: list[tuple[Branch, str]]) -> None:
    """Close what the script leaves open against its normal state, unless that makes a loop."""
    groups, waiting = Groups(), {branch for branch, _ in left_open}
    for bus in draft.sources:
        groups.join(None, bus)
    for branch in draft.branches:
        if branch.closed and branch not in waiting:
            groups.join(*branch.ends)
    closed, kept = [], []
    for branch, bus in left_open:
        if branch.closed and branch.id not in closed:
            if groups.join(*branch.ends):
                closed.append(branch.id)
            else:
                branch.open_at(bus)
                kept.append(branch.id)
    left = "switches that the script leaves open against their normal state"
    draft.note("Assumed", f"{left} are closed", closed)
    draft.note("Assumed", f"{left} are ties where they would close a loop", kept)
