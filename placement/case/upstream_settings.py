"""The `[upstream.<name>]` settings, each declared once, and the substation that they describe."""

from __future__ import annotations

from dataclasses import dataclass

from placement.case.fields import setting

GRID = "grid"  # the bus at which the bulk grid delivers
LAYOUTS = ("sectionalised_single_bus", "double_bus", "inner_bridge")
SUPPLY_KINDS = ("line", "transformer")
SWITCH_KINDS = ("breaker", "disconnector")
COMPONENT_KINDS = (*SUPPLY_KINDS, "busbar", *SWITCH_KINDS, "other")
MOST_COMPONENTS = 150

_MOST = 1e6  # far above any real rate or time, and far below what would overflow


@dataclass(frozen=True)
class Substation:
    """`[upstream.<name>]`: a substation, how it is run, and the sources that it feeds."""

    sources: tuple[str, ...] = setting(
        "text", "the buses of sources.csv that it feeds", (), many=True, required=True
    )
    buses: tuple[str, ...] = setting(
        "text",
        "its outgoing bus for each source (in a ready layout MV1 and MV2 in turn, "
        "otherwise the bus with the source's name)",
        (),
        many=True,
    )
    layout: str | None = setting("word", "a ready layout to start from", choices=LAYOUTS)
    standby_incomer: bool = setting("flag", "ready layouts: the second line stands by", False)
    hv_coupler_open: bool = setting(
        "flag", "ready layouts: the high-voltage coupler or bridge is normally open", False
    )
    parallel_transformers: bool = setting(
        "flag", "ready layouts: the medium-voltage coupler is normally closed", False
    )
    switching_h: float = setting(
        "number", "time to isolate a failed component and switch round it", 1.0, unit="h"
    )
    changeover_h: float = setting("number", "time to close a normally open breaker", 0.03, unit="h")
    surviving_share: float = setting(
        "number", "share of the load that survives the loss of a line or transformer", 1.0, high=1
    )
    order: int = setting("integer", "most components in a cut set", 3, low=1, high=6)


@dataclass(frozen=True)
class ResultCopy:
    """`[upstream.<name>.grid.copy]`: a linked result's figures, written when a case is saved."""

    result: str = setting("text", "the file that they came from", required=True)
    buses: tuple[str, ...] = setting("text", "its buses with demand", many=True, required=True)
    failure_rate: tuple[float, ...] = setting(
        "number", "a customer's interruptions", unit="1/year", high=_MOST, many=True, required=True
    )
    outage_h: tuple[float, ...] = setting(
        "number", "a customer's outage hours", unit="h/year", high=8784, many=True, required=True
    )
    outage_h_se: tuple[float, ...] = setting(
        "number", "their standard errors", unit="h/year", many=True, required=True
    )
    cautions: tuple[str, ...] = setting("text", "the result's cautions", (), many=True)


@dataclass(frozen=True)
class DeliveryPoint:
    """`[upstream.<name>.grid]`: loss of load at the bulk grid's delivery point."""

    failure_rate: float = setting("number", "losses a year", 0.0, unit="1/year", high=_MOST)
    repair_h: float = setting("number", "mean duration of one", 0.0, unit="h", high=_MOST)
    outage_h: float | None = setting(
        "number", "hours lost a year, in place of repair_h", unit="h/year", high=8760
    )
    shared_with: str | None = setting(
        "text", "another substation at the same delivery point, whose figures apply to both"
    )
    result: str | None = setting(
        "text", "in place of figures, a result of `placement grid`, from the study's folder"
    )
    bus: str | None = setting("text", "the delivery point's bus in that result")
    copy: ResultCopy | None = None


@dataclass(frozen=True)
class FailureData:
    """`[upstream.<name>.defaults.<kind>]`: the data of every component of one kind."""

    failure_rate: float = setting("number", "failures a year", 0.0, unit="1/year", high=_MOST)
    failure_rate_per_km: float = setting(
        "number", "further failures by length", 0.0, unit="1/(km year)", high=_MOST
    )
    length_km: float = setting("number", "length", 0.0, unit="km", high=_MOST)
    repair_h: float = setting("number", "time to repair", 0.0, unit="h", high=_MOST)
    active_share: float = setting(
        "number", "share of failures that are short circuits and trip breakers", 1.0, high=1
    )
    refusal: float = setting("number", "chance that a breaker fails to trip", 0.0, high=1)
    maintenance_rate: float = setting(
        "number", "planned outages a year", 0.0, unit="1/year", high=_MOST
    )
    maintenance_h: float = setting("number", "duration of one", 0.0, unit="h", high=_MOST)

    @property
    def rate(self) -> float:
        """All failures a year."""
        return self.failure_rate + self.failure_rate_per_km * self.length_km


@dataclass(frozen=True)
class Component(FailureData):
    """`[upstream.<name>.components.<id>]`: a new component, or changes to a ready layout's."""

    kind: str = setting("word", "what it is; a busbar's id names its bus", choices=COMPONENT_KINDS)
    from_bus: str = setting("text", f"one end; the delivery point is `{GRID}`")
    to_bus: str = setting("text", "the other end")
    normally_open: bool = setting("flag", "whether a breaker or disconnector stands open", False)
    id: str = ""
    illustrative: bool = False  # whether its rate or repair time is the ready layout's

    @property
    def ends(self) -> tuple[str, ...]:
        """The buses that it joins, or the one that it is."""
        return (self.id,) if self.kind == "busbar" else (self.from_bus, self.to_bus)


@dataclass(frozen=True)
class Upstream:
    """One substation and the grid above it, checked and with its defaults filled in.

    `buses` gives each source its outgoing bus; `outgoing` also has those that feed no source.
    """

    name: str
    where: str
    settings: Substation
    grid: DeliveryPoint
    components: tuple[Component, ...]
    buses: tuple[str, ...]
    outgoing: tuple[str, ...]

    @property
    def sources(self) -> tuple[str, ...]:
        """The buses of the sources table that it feeds."""
        return self.settings.sources
