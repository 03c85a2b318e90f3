"""The columns of a case's tables, each declared once."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence

from placement.case.equipment import ITEMS, KIND_TABLE, KINDS, TERMINALS, price_column
from placement.case.failure_records import RECORDS
from placement.case.feeder_records import FEEDER_RECORDS
from placement.case.fields import Field, as_word
from placement.case.grid_tables import GRID_TABLES

FORMAT = 2
MOST_ROWS = 5_000_000

# The branches that belong to the substation until another kind has begun a feeder.
SUBSTATION_KINDS = ("transformer", "link")

YEAR = Field("integer", "a calendar year", low=1000, high=9999)

_UNIT = re.compile(r"_(k?m|ft|mi|miles|[km]w|[km]va|k?v|h|hrs?|hours|mins?|minutes|s)$")
_ID = Field("text", "name of the row, unique in its table", required=True)
_FAILURE_RATE = Field("number", "failures a year", 0.0, "1/year")
_REPAIR = Field("number", "time to repair", 0.0, "h")
_AGEING = Field("text", "the `[ageing.<name>]` curve that multiplies the rate")
_INSTALLED = Field("integer", "year of installation", low=YEAR.low, high=YEAR.high)

TABLES: dict[str, dict[str, Field]] = {
    "sources": {
        "bus": Field("text", "the bus that is supplied", required=True),
        "failure_rate": _FAILURE_RATE,
        "repair_h": _REPAIR,
        "voltage_pu": Field("number", "voltage held at the bus", 1.0, "p.u.", low=0.5, high=1.5),
    },
    "branches": {
        "id": _ID,
        "from_bus": Field("text", "one end", required=True),
        "to_bus": Field("text", "the other end", required=True),
        "kind": Field("word", "any word, such as line, cable, transformer or link", required=True),
        "length_km": Field("number", "length", 0.0, "km"),
        "failure_rate": _FAILURE_RATE,
        "failure_rate_per_km": Field("number", "further failures by length", 0.0, "1/(km year)"),
        "repair_h": _REPAIR,
        "repair_h_per_km": Field("number", "further repair time by length", 0.0, "h/km"),
        "ageing": _AGEING,
        "installed": _INSTALLED,
        "r_ohm": Field("number", "resistance", unit="Ω"),
        "x_ohm": Field("number", "reactance", unit="Ω", low=-math.inf),
        "r_ohm_per_km": Field("number", "further resistance by length", unit="Ω/km"),
        "x_ohm_per_km": Field("number", "further reactance by length", unit="Ω/km"),
        "voltage_kv": Field(
            "number", "line voltage that the impedance refers to", unit="kV", above_low=True
        ),
        "rating_mva": Field("number", "most that it may carry", unit="MVA", above_low=True),
        "voltage_ratio": Field(
            "number",
            "per-unit voltage at `to_bus` over that at `from_bus` with no load, as a tap sets it",
            1.0,
            above_low=True,
            since=2,
        ),
        "temporary_rate": Field("number", "temporary faults a year", 0.0, "1/year", since=2),
        "temporary_rate_per_km": Field(
            "number", "further temporary faults by length", 0.0, "1/(km year)", since=2
        ),
        "planned_rate": Field("number", "planned outages a year", 0.0, "1/year", since=2),
        "planned_rate_per_km": Field(
            "number", "further planned outages by length", 0.0, "1/(km year)", since=2
        ),
        "planned_h": Field("number", "length of a planned outage", 0.0, "h", since=2),
    },
    "devices": {
        "id": _ID,
        "branch": Field("text", "the branch that it sits on", required=True),
        "bus": Field("text", "the end of that branch", required=True),
        "kind": Field("word", "what stands there today", required=True, choices=KINDS),
        "terminal": Field("word", "its terminal", "none", choices=TERMINALS),
        "normally_open": Field("flag", "whether it is a tie", False),
        "refusal": Field("number", "chance that it fails to clear a fault", 0.0, high=1),
        "isolates_after_refusal": Field("flag", "whether it opens by hand after refusing", True),
        "failure_rate": _FAILURE_RATE,
        "repair_h": _REPAIR,
        "open_h": Field("number", "time to open by hand, if not the study's", unit="h"),
        "close_h": Field("number", "time to close by hand, if not the study's", unit="h"),
        "ageing": _AGEING,
        "installed": _INSTALLED,
        "kind_options": Field("word", "kinds that a plan may put here", choices=KINDS, many=True),
        "terminal_options": Field(
            "word", "terminals that a plan may put here", choices=TERMINALS, many=True
        ),
        **{
            price_column(name): Field(
                "number", f"price of a {item.label} here, if not the study's", since=2
            )
            for name, item in ITEMS.items()
        },
    },
    "loads": {
        "id": _ID,
        "bus": Field("text", "the bus that feeds it", required=True),
        "customers": Field("integer", "number of customers", required=True, high=1e12),
        "average_mw": Field("number", "average load", unit="MW", required=True),
        "peak_mw": Field("number", "peak load", unit="MW"),
        "power_factor": Field(
            "number", "lagging power factor, if not the study's", high=1, above_low=True
        ),
        "area": Field("text", "the supply area, for its indices and targets", since=2),
        "outage_per_mwh": Field(
            "number", "value of energy not supplied, if not the study's", unit="per MWh", since=2
        ),
        "interruption_per_mw": Field(
            "number", "cost of each interruption, if not the study's", unit="per MW", since=2
        ),
    },
    "buses": {
        "bus": Field("text", "the bus", required=True),
        "x": Field("number", "position in the diagram, eastward", required=True, low=-math.inf),
        "y": Field("number", "position in the diagram, northward", required=True, low=-math.inf),
    },
}
SCHEDULE = {
    "site": Field("text", "the device's id", required=True),
    "year": Field("integer", "the stage", required=True, low=YEAR.low, high=YEAR.high),
    "kind": Field("word", "the kind that it gets", choices=KINDS),
    "terminal": Field("word", "the terminal that it gets", choices=TERMINALS),
}
# Every table that a file may hold: a case's, and those that stand alone.
COLUMNS = (
    TABLES | {"failures": RECORDS, "records": FEEDER_RECORDS, "schedule": SCHEDULE} | GRID_TABLES
)


def key_of(table: str) -> str:
    """The column that names a table's rows."""
    return next(iter(COLUMNS[table]))


def columns_of(table: str, version: int = FORMAT) -> dict[str, Field]:
    """The columns that a table has in a case format."""
    return {name: field for name, field in COLUMNS[table].items() if field.since <= version}


def column_named(table: str, heading: object, version: int = FORMAT) -> str | None:
    """The column that a heading such as `From Bus` or `length (km)` stands for, if any."""
    letters = _letters(heading)
    return next((n for n in columns_of(table, version) if n.replace("_", "") == letters), None)


def column_meant(heading: str, columns: Sequence[str]) -> str | None:
    """The column that an unknown heading may be: misspelt, cut short, or in another unit."""
    letters = _letters(heading)
    stem = _UNIT.sub("", re.sub(r"[\W_]+", "_", as_word(heading)).strip("_"))
    cut = [name for name in columns if len(heading) >= 8 and _letters(name).startswith(letters)]
    other_unit = [name for name in columns if stem == _UNIT.sub("", name) != name]
    near = difflib.get_close_matches(heading.lower(), columns, 1, 0.8)
    return next(iter(cut + other_unit + near), None)


def _letters(heading: object) -> str:
    return re.sub(r"[\s_()\[\]\ufeff-]", "", as_word(heading)).replace("/", "per")


def default_fields(kind: str, version: int = FORMAT) -> dict[str, Field]:
    """What `[defaults.<kind>]` may set: the optional columns of that kind's table."""
    is_device = kind in KIND_TABLE and KIND_TABLE[kind].since <= version
    table = TABLES["devices" if is_device else "branches"]
    return {name: field for name, field in table.items() if not field.required}
