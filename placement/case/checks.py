"""Checks across the columns, tables and settings of a case."""

from __future__ import annotations

import difflib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from placement.case.checked import CheckedCase
from placement.case.equipment import KINDS, NONE, TERMINAL_TABLE, TERMINALS, may_become, may_carry
from placement.case.schema import TABLES, key_of
from placement.case.study import Study
from placement.case.tables import Findings, Table
from placement.case.topology import LOOP_REMEDY, Topology
from placement.errors import listing, suggest

_SHOULD_FAIL = ("line", "cable", "transformer")


def check_case(view: CheckedCase, findings: Findings) -> None:
    """Add everything that is wrong or doubtful to `findings`."""
    tables, topology, study = view.written, view.topology, view.study
    for table in tables.values():
        check_unique(table, findings.problems)
    _check_contents(tables, findings.problems)
    _check_references(tables, topology, study, findings.problems)
    _check_devices(tables["devices"], view.devices, findings)
    _check_failure_data(tables["branches"], view.branches, study, findings.warnings)
    _check_sources(tables, topology, findings.warnings)
    _check_settings(tables, study, view.study_file, findings)
    _suspect_own_columns(tables["devices"], findings)


def _suspect_own_columns(devices: Table, findings: Findings) -> None:
    """Where there is a loop and no tie, the ties may be typed under another heading."""
    own = [heading for heading in devices.frame if heading not in TABLES["devices"]]
    looped = any(LOOP_REMEDY in problem for problem in findings.problems)
    explained = any("'normally_open'" in text for text in findings.unread)
    if own and looped and not explained and devices.frame["normally_open"].isna().all():
        findings.unread.append(
            f"{devices.file}: no device is normally open, and these columns are not used: "
            f"{listing(own)}; if one of them marks the ties, name it normally_open"
        )


def check_unique(table: Table, problems: list[str]) -> None:
    """Add a problem for each row that repeats the key of an earlier one."""
    column = key_of(table.name)
    keys = table.frame[column]

    def repeated(i: int) -> str:
        first = table.rows[np.argmax((keys == keys.iloc[i]).to_numpy())]
        return f"duplicate {column}, also in row {first}; rename or remove one"

    table.report(keys.duplicated() & keys.notna(), repeated, problems)


def _check_contents(tables: Mapping[str, Table], problems: list[str]) -> None:
    sources, branches, loads = tables["sources"], tables["branches"], tables["loads"]
    if sources.frame.empty:
        problems.append(f"{sources.file}: there is no source; add the bus that is supplied")
    if (loads.frame["customers"] == 0).all():
        problems.append(f"{loads.file}: there are no customers; add a load with at least one")
    ends = branches.frame
    branches.report(
        ends["from_bus"] == ends["to_bus"],
        lambda _: "both ends are the same bus, which makes a loop; correct one",
        problems,
    )


def _check_references(
    tables: Mapping[str, Table], topology: Topology, study: Study, problems: list[str]
) -> None:
    def check(name: str, column: str, unknown: np.ndarray, known: object, where: str) -> None:
        cells = tables[name].frame[column]
        tables[name].report(
            unknown & cells.notna().to_numpy(),
            lambda i: (
                f"{column} '{cells.iloc[i]}' is not in {where}; "
                + suggest(cells.iloc[i], pd.Series(known).dropna())
            ),
            problems,
        )

    branches = tables["branches"]
    check("devices", "branch", topology.device_branch < 0, branches.frame["id"], branches.file)
    check("loads", "bus", topology.load_bus < 0, topology.buses, branches.file)
    unknown = topology.buses.get_indexer(tables["buses"].frame["bus"]) < 0
    check("buses", "bus", unknown, topology.buses, branches.file)
    for name in ("branches", "devices"):
        unknown = ~tables[name].frame["ageing"].isin(list(study.ageing)).to_numpy()
        check(name, "ageing", unknown, list(study.ageing), "the study's [ageing] curves")


def _check_devices(table: Table, devices: pd.DataFrame, findings: Findings) -> None:
    sorts = devices[["kind", "terminal", "kind_options", "terminal_options"]].fillna("")
    for (kind, terminal, kinds, terminals), rows in sorts.groupby(list(sorts)).indices.items():
        if kind not in KINDS or terminal not in TERMINALS:
            continue
        here = np.zeros(len(devices), bool)
        here[rows] = True
        if not may_carry(kind, terminal):
            table.report(
                here,
                f"a terminal cannot stand on kind '{kind}' if it is {terminal}; "
                f"clear it, or make the device a {_carriers([terminal])}",
                findings.problems,
            )
        offered = set(filter(None, kinds.split("|"))) - {NONE}
        reachable = {new for new in offered | {kind} if may_become(kind, new)}
        if offered - reachable:
            table.report(
                here,
                f"a {kind} never becomes a {' or '.join(sorted(offered - reachable))}, "
                "so that kind option is not used; remove it",
                findings.warnings,
            )
        unfit = [
            new
            for new in filter(None, terminals.split("|"))
            if not any(may_carry(carrier, new) for carrier in reachable)
        ]
        if unfit:
            table.report(
                here,
                f"terminal_options need a {_carriers(unfit)} for {' or '.join(unfit)}; "
                "clear them, or offer one under kind_options at an empty site",
                findings.warnings if kind == NONE else findings.problems,
            )


def _carriers(terminals: list[str]) -> str:
    """The kinds of device that can carry one of these terminals, in words."""
    kinds = {kind for terminal in terminals for kind in TERMINAL_TABLE[terminal].stands_on}
    return " or ".join(sorted(kinds - {NONE}))


def _check_failure_data(
    table: Table, branches: pd.DataFrame, study: Study, warnings: list[str]
) -> None:
    def stated(*columns: str) -> pd.Series:
        kinds = [kind for kind, values in study.defaults.items() if set(columns) & set(values)]
        return table.frame[list(columns)].notna().any(axis=1) | branches["kind"].isin(kinds)

    # A misspelt kind takes no defaults, so it is caught by its look or by its length.
    kinds, usual = branches["kind"].dropna().unique(), [*_SHOULD_FAIL, *study.defaults]
    alike = [kind for kind in kinds[:1000] if difflib.get_close_matches(kind, usual, 1, 0.8)]
    has_length = (branches["length_km"] > 0) & (branches["kind"] != "link")
    should_fail = branches["kind"].isin([*_SHOULD_FAIL, *alike]) | has_length
    fails = branches["failure_rate"] + branches["failure_rate_per_km"] * branches["length_km"] > 0
    doubts = {
        "no failure data, so they never fail; give failure_rate or failure_rate_per_km": (
            should_fail & ~stated("failure_rate", "failure_rate_per_km")
        ),
        "a failure rate by length but no length, so they never fail; give length_km": (
            ~fails & (branches["failure_rate_per_km"] > 0) & ~stated("length_km")
        ),
        "no repair time, so repair takes none; give repair_h or repair_h_per_km": (
            fails & ~stated("repair_h", "repair_h_per_km")
        ),
    }
    for text, rows in doubts.items():
        if rows.any():
            warnings.append(
                f"{table.file}: branches {listing(branches['id'][rows].tolist())} have {text} "
                "in their rows or under [defaults.<kind>]"
            )


def _check_sources(tables: Mapping[str, Table], topology: Topology, warnings: list[str]) -> None:
    used = np.zeros(len(topology.buses) + 1, bool)  # the last entry serves an unknown bus
    used[np.concatenate([topology.from_bus, topology.to_bus, topology.load_bus, [-1]])] = True
    tables["sources"].report(
        ~used[topology.source_bus],
        lambda _: "no branch or load is at this bus, so it supplies nothing; check its spelling",
        warnings,
    )


def _check_settings(
    tables: Mapping[str, Table], study: Study, file: str, findings: Findings
) -> None:
    loads, sources = tables["loads"].frame["id"].dropna(), tables["sources"].frame["bus"].dropna()
    for load in study.planning.outage_h if study.planning else ():
        if not (loads == load).any():
            findings.problems.append(
                f"{file} [planning.outage_h]: no load '{load}'; {suggest(load, loads)}"
            )
    areas = tables["loads"].frame.get("area", pd.Series(dtype=object))
    for area in study.planning.areas if study.planning and study.format > 1 else ():
        where = f"{file} [planning.areas.{area}]"
        if not (areas == area).any():
            known = areas.dropna().unique()
            remedy = suggest(area, known) if len(known) else "name it in their column `area`"
            findings.problems.append(
                f"{where}: no load of {tables['loads'].file} is in the area '{area}'; {remedy}"
            )
        elif (tables["loads"].frame["customers"][areas == area] == 0).all():
            findings.problems.append(
                f"{where}: the area has no customers, so it has no index; remove its targets"
            )
    for bus in (bus for substation in study.upstream for bus in substation.sources):
        if not (sources == bus).any():
            findings.problems.append(
                f"{file} [upstream]: no source '{bus}'; {suggest(bus, sources)}"
            )
    used = {*tables["branches"].frame["kind"].dropna().unique(), *KINDS}
    for kind in sorted(set(study.defaults) - used):
        unused = f"{file} [defaults.{kind}]: nothing is of that kind"
        if near := difflib.get_close_matches(kind, used - set(study.defaults), 1, 0.75):
            findings.warnings.append(f"{unused}; did you mean '{near[0]}'?")
        else:
            findings.doubts.append(f"{unused}; correct its name, or remove it")
