"""The columns of a table of recorded indices by feeder and year, each declared once."""

from __future__ import annotations

from placement.case.fields import Field

_MOST_INTERRUPTIONS = 8760

FEEDER_RECORDS = {
    "feeder": Field("text", "the feeder, as `placement evaluate` names it", required=True),
    "year": Field("integer", "the calendar year", required=True, low=1000, high=9999),
    "saifi": Field("number", "interruptions of any length per customer", high=_MOST_INTERRUPTIONS),
    "sustained_saifi": Field(
        "number", "interruptions longer than `momentary_h` per customer", high=_MOST_INTERRUPTIONS
    ),
    "saidi": Field("number", "outage hours per customer", unit="h"),
    "saidi_h": Field("number", "the same as `saidi`", unit="h"),
    "saidi_min": Field("number", "outage minutes per customer", unit="min"),
}
