"""A network as another tool describes it, which may be meshed or partly dead."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from placement.errors import InputError, listing

ALL_PHASES = frozenset({1, 2, 3})
NEVER_FAILS = {"failure_rate": 0.0, "failure_rate_per_km": 0.0}
RATES = tuple(
    f"{cause}_rate{by}" for cause in ("failure", "temporary", "planned") for by in ("", "_per_km")
)
NO_IMPEDANCE = {"r_ohm": 0.0, "x_ohm": 0.0}
_MOST_LOADS_NAMED = 200

Verb = Literal["Merged", "Assumed", "Dropped"]
_OPENINGS = {"Merged": "Merged", "Assumed": "Assumed that", "Dropped": "Dropped"}


@dataclass(eq=False)
class Device:
    """A device at the `bus` end of its branch."""

    id: str
    bus: str
    kind: str
    normally_open: bool = False


@dataclass(eq=False)
class Branch:
    """`data` holds its optional columns. Out of service, it is dead from both ends."""

    id: str
    ends: tuple[str, str]
    kind: str
    data: dict[str, float]
    devices: list[Device] = field(default_factory=list)
    in_service: bool = True
    phases: frozenset[int] = ALL_PHASES
    circuits: int = 1  # how many it stands for, side by side
    holds_placeholder: bool = False  # whether its own rate was worked out from a placeholder

    @property
    def closed(self) -> bool:
        """Whether it joins its two buses in normal operation."""
        return self.in_service and not any(device.normally_open for device in self.devices)

    def open_at(self, bus: str | None = None) -> None:
        """Open its switch at that end (or at either), or else a new disconnector."""
        here = [device for device in self.devices if bus in (None, device.bus)]
        switches = [device for device in here if device.kind != "fuse"]
        if any(device.normally_open for device in here):
            return
        if switches:
            switches[-1].normally_open = True
        else:
            self.devices.append(Device(f"tie {self.id}", bus or self.ends[1], "disconnector", True))


@dataclass
class Draft:
    """The parts of a case while an import works on them. `loads` are rows of their table."""

    name: str
    file: str
    sources: dict[str, float] = field(default_factory=dict)  # bus: voltage in p.u.
    branches: list[Branch] = field(default_factory=list)
    loads: list[dict[str, Any]] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    defaults: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: dict[Verb, list[str]] = field(
        default_factory=lambda: {"Merged": [], "Assumed": [], "Dropped": []}
    )
    cautions: dict[str, str] = field(default_factory=dict)
    lost_load: list[str] = field(default_factory=list)
    leading_loads: list[str] = field(default_factory=list)

    def note(
        self, verb: Verb, text: str, names: Sequence[object] | None = None, most: int = 6
    ) -> None:
        """Tell the user something; if it is about `names`, then only where there are some."""
        if names is None:
            self.notes[verb].append(f"{_OPENINGS[verb]} {text}.")
        elif names:
            self.notes[verb].append(f"{_OPENINGS[verb]} {text}: {listing(names, most)}.")

    def caution(
        self, key: str, doubt: str, remedy: str, names: Sequence[object] | None = None
    ) -> None:
        """Raise a doubt that every result repeats; if it is about `names`, then only for some."""
        if names is None:
            self.cautions[key] = f"{doubt}; {remedy}."
        elif names:
            self.cautions[key] = f"{doubt}: {listing(names, 6)}; {remedy}."

    def drop_loads(self, loads: Sequence[dict[str, Any]], why: str) -> None:
        """Account for loads that the case will not have."""
        if loads:
            mw = sum(load["average_mw"] for load in loads)
            names = listing([load["id"] for load in loads], _MOST_LOADS_NAMED)
            self.lost_load.append(f"{mw:.6g} MW of load {why}: {names}")
            self.note("Dropped", self.lost_load[-1])
            self.caution(
                f"dropped_load_{len(self.lost_load)}",
                f"The import dropped {mw:.6g} MW of load {why}",
                "add any that belongs in the study",
                [load["id"] for load in loads],
            )

    def add_load(
        self, name: str, bus: str, customers: float, mw: float, mvar: float
    ) -> dict[str, Any]:
        """Add a load. The case knows no leading power factor, so that is taken as 1."""
        factor = mw / abs(complex(mw, mvar)) if mw > 0 and mvar > 0 else 1.0
        if mw > 0 > mvar:
            self.leading_loads.append(name)
        load = {"id": name, "bus": bus, "customers": customers, "average_mw": mw}
        self.loads.append(load | {"power_factor": factor})
        return self.loads[-1]

    def takes_placeholder(self, branch: Branch) -> bool:
        """Whether a branch may fail and leaves some of its failure data to its kind's defaults."""
        lacking = set(self.defaults.get(branch.kind, ())) - set(branch.data)
        rates = (self.value(branch, column) for column in NEVER_FAILS)
        return bool(lacking - {"repair_h"} or (lacking and any(rates)))

    def value(self, branch: Branch, column: str) -> float:
        """A branch's own value, else its kind's default, else 0."""
        return branch.data.get(column, self.defaults.get(branch.kind, {}).get(column, 0.0))


class Groups:
    """Things joined into groups; each group is known by the root of one of them."""

    def __init__(self) -> None:
        self._above: dict[Hashable, Any] = {}

    def root(self, thing: Hashable) -> Any:
        """What stands for the group of `thing`."""
        above = self._above
        while thing in above:
            above[thing] = above.get(above[thing], above[thing])
            thing = above[thing]
        return thing

    def join(self, kept: Hashable, other: Hashable) -> bool:
        """Join two groups under the root of the first. False if they were one already."""
        kept, other = self.root(kept), self.root(other)
        if kept != other:
            self._above[other] = kept
        return kept != other


def missing_extra(package: str, extra: str) -> InputError:
    """The error for an optional package that is not installed."""
    return InputError(
        f"this import needs {package}, which is not installed; run `pip install {package}`, "
        f"or install switch-placement with its [{extra}] extra"
    )
