"""The faults and sections of a network, by the names that users know."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import NONE
from placement.case.fields import Field, as_text
from placement.case.schema import key_of
from placement.errors import InputError, suggest
from placement.reliability.kernel.network import CAUSES, DEVICE, TEMPORARY, Network
from placement.reliability.kernel.regions import courses_of

# In the order of a fault's `origin`: what it is called, and its table.
_TABLES = {"branch": "branches", "device": "devices", "source": "sources"}
TYPES = np.array(list(_TABLES), object)
_CAUSE = Field("word", "why the component is out", choices=CAUSES)


def ids_of(case: Case, table: str) -> np.ndarray:
    """The ids of a table's rows, and then None, which serves row -1."""
    return np.append(checked(case).filled[table][key_of(table)].to_numpy(), np.array([None]))


def row_named(case: Case, table: str, argument: str, name: Any) -> int:
    """The row that a function's argument names."""
    ids, name = ids_of(case, table)[:-1], as_text(name)
    if not (ids == name).any():
        file = checked(case).written[table].file
        raise InputError(f"{argument}: '{name}' is not in {file}; {suggest(name, ids)}")
    return int((ids == name).argmax())


def failures(network: Network, layout: np.ndarray) -> np.ndarray:
    """The faults, with the `rate`, `repair_h` and `profile` that a layout gives the devices."""
    faults = network.grid.faults.copy()
    of_device = faults["origin"] == DEVICE
    states = network.grid.states[layout[faults["row"][of_device]]]
    for name in ("rate", "repair_h", "profile"):
        faults[name][of_device] = states[name]
    return faults


def fault_rates(network: Network, factors: np.ndarray) -> np.ndarray:
    """Each fault's failures a year, for rate factors by profile."""
    faults = failures(network, network.layout)
    return faults["rate"] * factors[faults["profile"]]


def fault_ids(network: Network) -> np.ndarray:
    """The id of each fault's component; a source goes by its bus."""
    faults = network.grid.faults
    ids = np.empty(len(faults), object)
    for origin, table in enumerate(_TABLES.values()):
        here = faults["origin"] == origin
        ids[here] = ids_of(network.case, table)[faults["row"][here]]
    return ids


def fault_table(network: Network, factors: np.ndarray) -> pd.DataFrame:
    """A row for each fault: a branch has one for each cause, a source one for each outage.

    The `repair_h` of a temporary fault is the wait until its protective device is closed again.
    """
    faults, courses = failures(network, network.layout), courses_of(network.grid, network.layout)
    repair_h = np.where(faults["cause"] == TEMPORARY, courses["repaired_h"], faults["repair_h"])
    columns = {
        "id": fault_ids(network),
        "type": TYPES[faults["origin"]],
        "section": section_names(network)[faults["section"]],
        "failure_rate": fault_rates(network, factors),
        "patrol_h": courses["patrol_h"],
        "repair_h": repair_h,
        "cause": np.array(CAUSES, object)[faults["cause"]],
    }
    return pd.DataFrame(columns)


def section_names(network: Network) -> np.ndarray:
    """The device at the head of each section, passing over empty sites, or else its source."""
    case, sections = network.case, network.grid.sections
    names = ids_of(case, "devices")[sections["device"]]
    names[sections["parent"] < 0] = [f"source {bus}" for bus in _sources_in_order(case)]
    empty = np.append(checked(case).devices["kind"] == NONE, False)[sections["device"]]
    head = np.where(empty, sections["parent"], np.arange(len(sections)))
    while (head != head[head]).any():
        head = head[head]
    return names[head]


def _sources_in_order(case: Case) -> pd.Index:
    topology = checked(case).topology
    return topology.buses[topology.order[: len(topology.source_bus)]]


def device_names(network: Network, sections: np.ndarray) -> np.ndarray:
    """The id of the device above each of some sections; None for section -1 or a source."""
    rows = np.append(network.grid.sections["device"], -1)[sections]
    return ids_of(network.case, "devices")[rows]


def tie_names(network: Network, ends: np.ndarray) -> np.ndarray:
    """The id of the tie at each of some tie ends; None for -1."""
    return ids_of(network.case, "devices")[np.append(network.grid.ties["device"], -1)[ends]]


def find_fault(network: Network, name: Any, cause: Any = None) -> int | None:
    """The fault of a component, given as its id or, where tables share one, as `branch:ID`.

    Without a `cause` it is of the first cause that the component has. Of a source's outages it is
    the one with the most hours a year. It is None where no component is named.
    """
    if name is None:
        if cause is not None:
            raise InputError("a cause is given without a fault; name the branch that is out too")
        return None
    case, name = network.case, as_text(name)
    ids = [ids_of(case, table)[:-1] for table in _TABLES.values()]
    types = [origin for origin in range(len(ids)) if (ids[origin] == name).any()]
    prefix, _, rest = name.partition(":")
    if not types and prefix in _TABLES:
        origin = list(_TABLES).index(prefix)
        name, types = rest, [origin] if (ids[origin] == rest).any() else []
    if not types:
        remedy = suggest(name, np.concatenate(ids))
        raise InputError(f"fault: no branch, device or source is called '{name}'; {remedy}")
    faults = failures(network, network.layout)
    found = np.flatnonzero((fault_ids(network) == name) & np.isin(faults["origin"], types))
    if not len(found):
        raise InputError(
            f"fault: {TYPES[types[0]]} '{name}' never fails, or has no supply; "
            "give it a failure rate and a repair time, or name another component"
        )
    if len(failing := np.unique(faults["origin"][found])) > 1:
        choices = " or ".join(f"'{kind}:{name}'" for kind in TYPES[failing])
        raise InputError(f"fault: several components are called '{name}'; write {choices}")
    has = faults["cause"][found]
    wanted = has.min() if cause is None else CAUSES.index(_CAUSE.argument("cause", cause))
    if not len(found := found[has == wanted]):
        others = " or ".join(CAUSES[each] for each in np.unique(has))
        raise InputError(
            f"cause: '{name}' has no {CAUSES[wanted]} outages; give it a rate of them, or ask "
            f"about its {others} ones"
        )
    return int(found[(faults["rate"] * faults["repair_h"])[found].argmax()])


def section_below(network: Network, device: Any) -> tuple[int, int]:
    """The row of a device, given by its id, and the section that it feeds."""
    row = row_named(network.case, "devices", "device", device)
    found = np.flatnonzero(network.grid.sections["device"] == row)
    if not len(found):
        raise InputError(
            f"device: {as_text(device)} is normally open or has no supply, so nothing lies behind "
            "it; name the device at the head of a sub-feeder or lateral"
        )
    return row, int(found[0])


def faults_below(network: Network, section: int) -> np.ndarray:
    """Whether each fault lies in or below a section."""
    where = network.grid.faults["section"]
    return (section <= where) & (where < network.grid.sections["end"][section])
