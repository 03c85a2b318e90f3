"""The report of a bulk grid's simulation."""

from __future__ import annotations

import json

import placement
from placement.bulk.result import GridResult
from placement.case.grid_tables import GRID_TABLES
from placement.report.figures.convergence import convergence
from placement.report.page.document import Document, KeyFigure, Part, Picture, Section, Sheet
from placement.report.tables.grid import ending, grid_tables, period
from placement.report.tables.table import Table, table_of

_RULES = (
    "Every generator and line fails and is repaired independently, after exponential times. In "
    "each state a DC power flow sheds the least load in all, and shares that out by shed_order. "
    "Each island balances by itself. An event is an unbroken time of shedding."
)
_HEADINGS = {
    "id": "Id",
    "bus": "Bus",
    "from_bus": "From",
    "to_bus": "To",
    "capacity_mw": "Capacity, MW",
    "x_pu": "Reactance, p.u.",
    "rating_mw": "Rating, MW",
    "failure_rate": "Failures a year",
    "repair_h": "Repair, h",
    "peak_mw": "Peak, MW",
    "shed_order": "Order of shedding",
    "hour": "Hour",
    "factor": "Share of the peak",
}


def grid_document(result: GridResult) -> Document:
    """The indices, how they converged, and the data that they rest on."""
    system, per = result.system, period(result.hours)

    def key_figure(name: str, index: str, unit: str) -> KeyFigure:
        error = f"{per}, standard error {system[f'{index}_se']:.2g}"
        return KeyFigure(name, system[index], ",.3f", unit, error)

    record = {"years": ("Years", ",d"), "eens_mwh": ("EENS, MWh", ",.3f")}
    record["eens_mwh_se"] = "EENS SE", ",.3f"
    points = len(result.convergence)
    converging: list[Part] = [
        Picture("EENS against the years simulated", lambda: convergence(result), points),
        Sheet(table_of("Convergence", result.convergence, record)),
    ]
    data: list[Part] = [_RULES, *(_data(result, t) for t in ("generators", "lines", "demands"))]
    if result.grid.shape is None:
        data.append("The grid has no load shape, so every load is always at its peak.")
    else:
        data.append(Sheet(_data(result, "shape")))
    return Document(
        kind="Reliability of the bulk grid",
        name=result.grid.name,
        answer=f"Load is shed for {system['lole_h']:,.3g} hours {per}, in {system['lolf']:,.3g} "
        "events.",
        verdict=ending(result),
        tone="plain",
        figures=[
            key_figure("LOLE", "lole_h", "h"),
            key_figure("EENS", "eens_mwh", "MWh"),
            key_figure("LOLF", "lolf", ""),
        ],
        cautions=list(result.cautions),
        sections=[
            Section("Indices", list(grid_tables(result))),
            Section("Convergence", converging),
            Section("Rules and data", data),
        ],
    )


def grid_json(result: GridResult) -> str:
    """The text of a saved result: what `--json` prints, and the grid's tables by column."""
    frames = {name: getattr(result.grid, name) for name in GRID_TABLES}
    tables = {
        name: frame[list(GRID_TABLES[name])].to_dict("list")
        for name, frame in frames.items()
        if frame is not None
    }
    saved = result.to_dict() | {"version": placement.__version__, "tables": tables}
    return json.dumps(saved, indent=1, allow_nan=False) + "\n"


def _data(result: GridResult, table: str) -> Table:
    columns = {
        name: (_HEADINGS[name], "" if field.type == "text" else "g")
        for name, field in GRID_TABLES[table].items()
    }
    return table_of(table.capitalize(), getattr(result.grid, table)[list(columns)], columns)
