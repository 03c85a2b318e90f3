"""A bulk grid's indices as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.bulk.result import Adequacy, GridResult
from placement.case.upstream_link import YEAR_H
from placement.report.tables.table import Table, table_of

_NAMES = {
    "lole_h": ("LOLE, h", ",.4f"),
    "eens_mwh": ("EENS, MWh", ",.3f"),
    "lolf": ("LOLF", ",.4f"),
}
_OF_A_CUSTOMER = {
    "customer_rate": ("Interruptions", ",.4f"),
    "customer_outage_h": ("Outage, h", ",.4f"),
}
_MEANINGS = "LOLE is the time with load shed, EENS the energy shed, and LOLF the number of events."
_ENDINGS = {
    "converged": "until EENS had a standard error within {tolerance:g}%",
    "completed": "as asked",
    "year_limit": "the limit, before EENS had a standard error within {tolerance:g}%",
    "interrupted": "until the run was interrupted",
}


def period(hours: int) -> str:
    """What the sums over a shape of so many hours are for."""
    return "a year" if hours in YEAR_H else f"in {hours:,} h"


def ending(result: GridResult) -> str:
    """How many years were simulated, and why no more."""
    why = _ENDINGS[result.status].format(tolerance=100 * (result.tolerance or 0))
    return f"Simulated for {result.years:,} years with seed {result.seed}, {why}."


def describe_grid(result: GridResult) -> Iterator[str | Table]:
    """What `placement grid` prints."""
    yield f"{result.grid.name}, generation and transmission"
    yield ending(result)
    yield from grid_tables(result)


def grid_tables(result: GridResult) -> Iterator[Table]:
    """The system, the buses, and what a study below each bus takes."""
    exact, per = result.generation_only, period(result.hours)
    rows = [result.system.to_dict(), exact.to_dict()["system"]]
    system = pd.DataFrame(rows, pd.Index(["Whole grid", "Generation alone, exact"], name="of"))
    note = f"{_MEANINGS} SE is a standard error.{_rounding(exact)}"
    yield table_of(f"The system, {per}", system, {"of": ("Of", "")} | _with_errors(_NAMES), note)
    bus, seen = {"bus": ("Bus", "")}, {"loss_years": ("Years with a loss", ",d")}
    note = "Where few years had a loss, the standard errors are rough."
    yield table_of(f"The buses, {per}", result.buses, bus | _with_errors(_NAMES) | seen, note)
    note = (
        "Most shedding is partial, so each event counts by the share of the bus's load that is "
        "shed. A study takes these figures through result and bus under [upstream.<name>.grid]."
    )
    yield table_of(f"A customer, {per}", result.buses, bus | _with_errors(_OF_A_CUSTOMER), note)


def describe_adequacy(name: str, exact: Adequacy) -> Iterator[str | Table]:
    """What `placement grid --generation-only` prints."""
    yield f"{name}, generation alone"
    frame = pd.DataFrame([exact.to_dict()["system"]])
    columns = {index: (heading, ",.6f") for index, (heading, _) in _NAMES.items()}
    yield table_of("Exact indices", frame, columns, _MEANINGS + _rounding(exact))


def _with_errors(columns: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
    both = {}
    for name, (heading, spec) in columns.items():
        both[name] = heading, spec
        both[f"{name}_se"] = f"{heading.partition(',')[0]} SE", spec
    return both


def _rounding(exact: Adequacy) -> str:
    step = exact.rounded_to_mw
    return f" For generation alone, capacities are rounded to {step:g} MW." if step else ""
