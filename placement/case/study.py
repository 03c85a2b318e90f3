"""The settings of a study, each declared once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass
from typing import Any

from placement.case.equipment import ITEMS, KINDS, TERMINALS
from placement.case.fields import Field, setting
from placement.case.schema import FORMAT, YEAR
from placement.case.upstream import Upstream

LONGEST_YEARS = 200

TOP = {
    "format": Field("integer", "version of the case format", FORMAT, low=1),
    "illustrative": Field("flag", "true has every result say so of the data", False),
}
# The tables of sentences that stay with a case until the user removes them.
REMARKS = {
    "notes": Field("text", "a fact about the case, such as what an import merged"),
    "cautions": Field("text", "a doubt that every result repeats, such as a placeholder"),
}


@dataclass(frozen=True)
class Operation:
    """`[operation]`: how faults are found and supply is restored."""

    manual_open_h: float = setting("number", "time to open a device by hand", 1.0, unit="h")
    manual_close_h: float = setting("number", "time to close a device by hand", 0.0, unit="h")
    remote_open_h: float = setting("number", "time to open by remote control", 0.03, unit="h")
    remote_close_h: float = setting("number", "time to close by remote control", 0.03, unit="h")
    patrol_h_per_km: float = setting("number", "time to search for a fault", 0.0, unit="h/km")
    refusal_order: int = setting(
        "integer", "most protective devices that refuse one fault", 1, high=1e6
    )
    momentary_h: float = setting("number", "longest momentary interruption", 5 / 60, unit="h")
    spare_transformer_h: float | None = setting(
        "number", "time to put in a spare transformer, used where repair takes longer", unit="h"
    )
    reclose_h: float = setting(
        "number", "time for a recloser to close after a temporary fault", 0.001, unit="h", since=2
    )


@dataclass(frozen=True)
class Curve:
    """`[ageing.<name>]`: a bathtub of three Weibull hazards, or a list of factors."""

    wear_in_until: float = setting("number", "end of wear-in", 0.0, unit="years")
    wear_in_shape: float = setting("number", "Weibull shape", 1.0, high=1, above_low=True)
    wear_out_from: float | None = setting("number", "start of wear-out", unit="years", low=0.01)
    wear_out_shape: float = setting("number", "Weibull shape", 1.0, low=1, high=50)
    factors: tuple[float, ...] | None = setting(
        "number", "factor by year of life, in place of the bathtub; the last holds on", many=True
    )


_ItemPrices: Any = make_dataclass(
    "_ItemPrices",
    [
        (name, float, setting("number", f"price of a {item.label}", 0.0, since=item.since))
        for name, item in ITEMS.items()
    ],
    frozen=True,
)


@dataclass(frozen=True)
class Costs(_ItemPrices):
    """`[costs]`: prices, in one currency, and how they are spread over the years.

    Each item of equipment has its price under its own name.
    """

    currency: str = setting("text", "name of the currency, for display", "")
    discount_rate: float = setting("number", "0.08 is 8 % a year", 0.0, high=1)
    upkeep: float = setting("number", "yearly upkeep as a share of the price", 0.0, high=1)
    fibre_per_km: float = setting("number", "price of fibre", 0.0, unit="per km")
    outage_per_mwh: float = setting("number", "value of energy not supplied", 0.0, unit="per MWh")
    interruption_per_mw: float = setting(
        "number", "cost of each interruption", 0.0, unit="per MW", since=2
    )
    terminal_life: float = setting("number", "life of a terminal", 10.0, unit="years", low=1)
    fibre_life: float = setting("number", "life of fibre", 20.0, unit="years", low=1)
    fibre_rule: str = setting("word", "how fibre is laid", "route", choices=("route", "nearest"))


@dataclass(frozen=True)
class AreaTargets:
    """`[planning.areas.<name>]`: targets by year for the customers of one supply area."""

    asai: Mapping[int, float] = field(default_factory=dict)
    saidi: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Planning:
    """`[planning]`: the horizon, the objective and what a plan must meet."""

    end_year: int = setting(
        "integer", "last year of the horizon (the last stage)", low=YEAR.low, high=YEAR.high
    )
    service_life: tuple[int, ...] = setting(
        "integer",
        "lives to choose from for breakers, reclosers and disconnectors",
        tuple(range(1, 11)),
        unit="years",
        low=1,
        high=LONGEST_YEARS,
        many=True,
    )
    stages: tuple[int, ...] = setting(
        "integer",
        "years of investment (the years of all ASAI and SAIDI targets)",
        low=YEAR.low,
        high=YEAR.high,
        many=True,
    )
    ageing_rule: str = setting(
        "word", "how components age", "calendar", choices=("calendar", "life_cycle")
    )
    objective: str = setting(
        "word", "what is minimised", "cost", choices=("cost", "saidi", "ens", "investment")
    )
    budget: float | None = setting("number", "cap on the total investment")
    asai: Mapping[int, float] = field(default_factory=dict)
    saifi: Mapping[int, float] = field(default_factory=dict)
    stage_budget: Mapping[int, float] = field(default_factory=dict)
    outage_h: Mapping[str, float] = field(default_factory=dict)
    max_in_series: int | None = setting(
        "integer", "most breakers and reclosers on a path from a source", low=1, high=1e6, since=2
    )
    load_growth: float = setting(
        "number", "yearly growth of every load; 0.02 is 2 %", 0.0, low=-0.5, high=1, since=2
    )
    saidi: Mapping[int, float] = field(default_factory=dict)
    sustained_saifi: Mapping[int, float] = field(default_factory=dict)
    areas: Mapping[str, AreaTargets] = field(default_factory=dict)


# The tables under [planning]: what their keys are, and what their values are.
PLANNING_TABLES = {
    "asai": (
        YEAR,
        Field("number", "least ASAI from that year until the next listed", high=1, percent=True),
    ),
    "saidi": (YEAR, Field("number", "most SAIDI, likewise", unit="h/year", since=2)),
    "saifi": (YEAR, Field("number", "most SAIFI, counting every interruption, likewise")),
    "sustained_saifi": (
        YEAR,
        Field("number", "most SAIFI of interruptions over `momentary_h`, likewise", since=2),
    ),
    "stage_budget": (YEAR, Field("number", "cap on the investment of that stage")),
    "outage_h": (
        Field("text", "a load's id"),
        Field("number", "most outage hours of that load, in every year", unit="h/year"),
    ),
}
AREA_TABLES = ("asai", "saidi")


@dataclass(frozen=True)
class Limits:
    """`[limits]`: what a feeder can carry after a transfer."""

    enabled: bool = setting("flag", "false ignores the ratings and the minimum voltage", True)
    min_voltage_pu: float | None = setting(
        "number", "lowest voltage allowed after a transfer", unit="p.u.", high=1.5, above_low=True
    )
    voltage_kv: float | None = setting(
        "number", "line voltage of branches that give none", unit="kV", above_low=True
    )
    power_factor: float | None = setting(
        "number", "lagging power factor of loads that give none", high=1, above_low=True
    )
    load: str = setting("word", "the load to carry", "average", choices=("average", "peak"))


PLACES = ("switches", "breakers", "ties", "trunk", "laterals")


@dataclass(frozen=True)
class CandidateRule:
    """`[candidates.<name>]`: sites and options offered by rule instead of row by row."""

    where: str = setting("word", "the places that it applies to (the rule's name)", choices=PLACES)
    kind_options: tuple[str, ...] = setting(
        "word", "kinds that a plan may put there", (), choices=KINDS, many=True
    )
    terminal_options: tuple[str, ...] = setting(
        "word", "terminals that a plan may put there", (), choices=TERMINALS, many=True
    )
    min_length_km: float = setting(
        "number", "least length of a place's branch and all that it feeds", 0.0, unit="km"
    )
    min_customers: int = setting("integer", "fewest customers that a place's branch feeds", 0)
    spacing_km: float = setting(
        "number", "least distance from the rule's last place towards the source", 0.0, unit="km"
    )
    min_voltage_kv: float | None = setting(
        "number", "lowest `voltage_kv` of a place's branch", unit="kV", since=2
    )
    max_voltage_kv: float | None = setting(
        "number", "highest `voltage_kv` of a place's branch", unit="kV", above_low=True, since=2
    )


@dataclass(frozen=True)
class Study:
    """All settings of a case, checked and with their defaults filled in."""

    operation: Operation
    defaults: Mapping[str, Mapping[str, Any]]
    ageing: Mapping[str, Curve]
    costs: Costs
    planning: Planning | None
    limits: Limits
    upstream: tuple[Upstream, ...]
    candidates: Mapping[str, CandidateRule] = field(default_factory=dict)
    format: int = FORMAT
    illustrative: bool = False
    notes: Mapping[str, str] = field(default_factory=dict)
    cautions: Mapping[str, str] = field(default_factory=dict)
