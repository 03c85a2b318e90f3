"""The columns of a bulk grid's tables, each declared once."""

from __future__ import annotations

from placement.case.fields import Field

_MOST_MW = 1e7
_ID = Field("text", "a name of its own", required=True)
_FAILURES = {
    "failure_rate": Field(
        "number", "failures in 8,760 h of service", unit="1/year", required=True, high=1000
    ),
    "repair_h": Field("number", "mean time to repair", unit="h", required=True, high=1e6),
}

GRID_TABLES = {
    "generators": {
        "id": _ID,
        "bus": Field("text", "the bus that it feeds", required=True),
        "capacity_mw": Field("number", "greatest output", unit="MW", required=True, high=_MOST_MW),
        **_FAILURES,
    },
    "lines": {
        "id": _ID,
        "from_bus": Field("text", "one end", required=True),
        "to_bus": Field("text", "the other end", required=True),
        "x_pu": Field(
            "number",
            "series reactance, on one base for all lines",
            unit="p.u.",
            required=True,
            above_low=True,
        ),
        "rating_mw": Field(
            "number", "greatest flow, either way", unit="MW", required=True, above_low=True
        ),
        **_FAILURES,
    },
    "demands": {
        "bus": Field("text", "the delivery point", required=True),
        "peak_mw": Field("number", "peak load", unit="MW", required=True, high=_MOST_MW),
        "shed_order": Field("integer", "1 is shed first", required=True, low=1, high=1e9),
    },
    "shape": {
        "hour": Field("integer", "the hour, counted from 0 or 1", required=True, high=100_000),
        "factor": Field("number", "every load as a share of its peak", required=True, high=1.5),
    },
}
