"""The lines, transformers and switches of a pandapower net."""

from __future__ import annotations

import math

from placement.case.fields import as_text
from placement.formats.importing.draft import (
    NEVER_FAILS,
    NO_IMPEDANCE,
    RATES,
    Branch,
    Device,
    Draft,
)
from placement.formats.importing.parallel import merged
from placement.formats.importing.placeholders import FAILURES
from placement.formats.importing.transformers import transformer_branches
from placement.formats.pandapower.net import Net, Row
from placement.formats.pandapower.windings import windings_of

_OWN_FAILURES = (*RATES, "repair_h", "planned_h")
# pandapower's power flow splits a switch's impedance so that R is twice X.
_SWITCH_OHM = complex(2, 1) / math.sqrt(5)
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_NO_RATING_KA = 1000  # converted cases write 99999 for none
_MOST_PARALLEL = 100


def add_branches(draft: Draft, net: Net) -> None:
    """Every branch between buses in service, with its switches."""
    draft.defaults = dict(FAILURES)
    makers = {"line": _line, "trafo": _transformer, "trafo3w": _transformer}
    makers |= {"impedance": _impedance, "tcsc": _impedance}
    rows = {(table, row.index): row for table in makers for row in net.rows(table)}
    made = {key: makers[row.table](net, row) for key, row in rows.items()}
    links = _add_switches(draft, net, made)
    for key, row in rows.items():
        count = row.number("parallel", 1)
        if count not in range(1, _MOST_PARALLEL + 1):
            raise row.error(f"parallel must be a whole number from 1 to {_MOST_PARALLEL}")
        for branch in made[key]:
            branch.in_service, branch.circuits = row.flag("in_service"), int(count)
            if count > 1:
                joint = merged(draft, [branch] * branch.circuits)
                branch.data, branch.holds_placeholder = joint.data, joint.holds_placeholder
            draft.branches.append(branch)
    draft.branches += links
    idle = {bus.id for bus in net.buses.values() if not bus.flag("in_service")}
    cut = [branch.id for branch in draft.branches if idle.intersection(branch.ends)]
    draft.note("Dropped", "branches at buses out of service", cut)
    draft.branches = [branch for branch in draft.branches if idle.isdisjoint(branch.ends)]
    _note_doubts(draft, list(rows.values()))


def _add_switches(draft: Draft, net: Net, made: dict[tuple, list[Branch]]) -> list[Branch]:
    """Put each switch on its branch. One between two buses gets a link, which is returned."""
    links, untyped = [], []
    for row in net.rows("switch"):
        bus, kind, on = net.bus(row), row.word("type"), row.word("et")
        if on == "b":
            ends = (bus.id, net.bus(row, "element").id)
            branches = [Branch(row.id, ends, "link", _coupler(row, bus))]
            links += branches
        elif on in _SWITCHED:
            branches = made.get((_SWITCHED[on], row.number("element")), [])
        else:
            raise row.error(f"et '{on}' is not known; use l, t, t3 or b")
        branch = next((branch for branch in branches if bus.id in branch.ends), None)
        if branch is None:
            raise row.error(
                f"there is no {_SWITCHED[on]} {as_text(row.cells['element'])} with an end at bus "
                f"{bus.index}; correct or remove the switch"
            )
        ours = next((word for word in ("fuse", "recloser", "breaker") if word in kind), None)
        ours = ours or ("breaker" if kind.startswith("cb") else "disconnector")
        branch.devices.append(Device(row.id, bus.id, ours, not row.flag("closed")))
        if ours == "disconnector" and kind not in ("lbs", "ds", "ls", "disconnector"):
            untyped.append(row.id)
    draft.note("Assumed", "switches of no known type are disconnectors", untyped)
    return links


def _coupler(row: Row, bus: Row) -> dict[str, float]:
    """The data of a switch between two buses. On any other switch, pandapower ignores `z_ohm`."""
    ohm = max(row.number("z_ohm", 0.0), 0) * _SWITCH_OHM
    return {"r_ohm": ohm.real, "x_ohm": ohm.imag} | _voltage(bus) | _rating(row, "in_ka", bus)


def _line(net: Net, row: Row) -> list[Branch]:
    start, end = net.bus(row, "from_bus"), net.bus(row, "to_bus")
    km = row.number("length_km")
    data = {"length_km": km} | _voltage(start) | _own_failures(row)
    if row.has("r_ohm_per_km") and row.has("x_ohm_per_km"):
        data |= {name: row.number(f"{name}_per_km") * km for name in NO_IMPEDANCE}
    data |= _rating(row, "max_i_ka", start)
    kind = "cable" if row.word("type") == "cs" else "line"
    return [Branch(row.id, (start.id, end.id), kind, data)]


def _transformer(net: Net, row: Row) -> list[Branch]:
    branches = transformer_branches(row.id, windings_of(net, row))
    branches[0].data |= _own_failures(row)
    return branches


def _impedance(net: Net, row: Row) -> list[Branch]:
    """Between two voltages it is a transformer, as converters write one that has no tap."""
    start, end = net.bus(row, "from_bus"), net.bus(row, "to_bus")
    data = _voltage(end) | _own_failures(row)
    if (mva := row.number("sn_mva", 0.0)) > 0 and "voltage_kv" in data:
        base = data["voltage_kv"] ** 2 / mva
        data["r_ohm"] = max(row.number("rft_pu", 0.0), 0) * base
        data["x_ohm"] = row.number("xft_pu", 0.0) * base
    kind = "link" if _voltage(start) == _voltage(end) else "transformer"
    return [Branch(row.id, (start.id, end.id), kind, data)]


def _voltage(bus: Row) -> dict[str, float]:
    return {"voltage_kv": kv} if (kv := bus.number("vn_kv", 0.0)) > 0 else {}


def _rating(row: Row, column: str, bus: Row) -> dict[str, float]:
    ka = 0.0 if row.cells.get(column) == math.inf else row.number(column, 0.0)
    mva = math.sqrt(3) * bus.number("vn_kv", 0.0) * ka * row.number("df", 1.0)
    return {"rating_mva": mva} if mva > 0 and ka < _NO_RATING_KA else {}


def _own_failures(row: Row) -> dict[str, float]:
    """Failure data in extra columns. A rate of either sort stands in place of the default."""
    own = {column: row.number(column) for column in _OWN_FAILURES if row.has(column)}
    return own if own.keys().isdisjoint(NEVER_FAILS) else NEVER_FAILS | own


def _note_doubts(draft: Draft, rows: list[Row]) -> None:
    lines = [row for row in rows if row.table == "line"]
    fillers = [row.id for row in lines if row.number("length_km") == 1 and not row.has("std_type")]
    draft.caution(
        "lengths",
        "These lines are exactly 1 km long, which is the filler of a net converted from per-unit "
        "data, so their failure rates and fibre rest on no real length",
        "give their length_km",
        fillers if len(fillers) > len(lines) / 2 else [],
    )
    draft.note(
        "Assumed",
        "impedances that differ by direction have their from-to value both ways",
        [
            row.id
            for row in rows
            if row.table == "impedance"
            if any(row.cells.get(f"{z}ft_pu") != row.cells.get(f"{z}tf_pu") for z in "rx")
        ],
    )
    draft.note(
        "Assumed",
        "controlled series capacitors have no impedance",
        [row.id for row in rows if row.table == "tcsc"],
    )
