"""A utility's recorded SAIFI and SAIDI by feeder and year, read and checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.tables import Findings, Table, read_table
from placement.errors import InputError, suggest
from placement.reliability.indices import HOURS_A_YEAR

_SAIFI = ("saifi", "sustained_saifi")
_HOURS_PER_UNIT = {"saidi": 1.0, "saidi_h": 1.0, "saidi_min": 1 / 60}


class FeederRecords(NamedTuple):
    """Arrays by record. `feeder` is a position among the case's feeders, and `saidi` is in hours.

    `saifi` counts only the interruptions longer than `momentary_h` if `sustained` is set.
    """

    file: str
    feeder: np.ndarray
    year: np.ndarray
    saifi: np.ndarray
    saidi: np.ndarray
    sustained: bool
    warnings: list[str]


def checked_feeder_records(
    raw: pd.DataFrame, feeders: Sequence[str], customers: np.ndarray, momentary_h: float
) -> FeederRecords:
    """The records in a table, for a case whose `feeders` have so many `customers`."""
    findings = Findings()
    table, problems = read_table("records", raw, findings), findings.problems
    frame = table.frame
    if frame.empty and not problems:
        problems.append(f"{table.file}: there are no records; give a row for each feeder and year")
    if problems:
        raise InputError(problems + findings.warnings)
    saifi_column = _filled_column(table, _SAIFI, problems)
    saidi_column = _filled_column(table, list(_HOURS_PER_UNIT), problems)
    if problems:
        raise InputError(problems + findings.warnings)

    names, feeder = frame["feeder"].to_numpy(), pd.Index(feeders).get_indexer(frame["feeder"])
    saifi = frame[saifi_column].to_numpy(float)
    saidi = frame[saidi_column].to_numpy(float) * _HOURS_PER_UNIT[saidi_column]
    sustained = saifi_column == "sustained_saifi"
    table.report(
        feeder < 0,
        lambda row: (
            f"the case has no feeder '{names[row]}' (a feeder is named after its first branch); "
            + suggest(names[row], feeders)
        ),
        problems,
    )
    blank = "is blank; fill it in (0 for a year without interruptions), or remove the row"
    for bad, text in (
        (np.append(customers == 0, False)[feeder], "this feeder has no customers; remove the row"),
        (frame.duplicated(["feeder", "year"]), "this feeder and year stand twice; keep one row"),
        (np.isnan(saifi), f"{saifi_column} {blank}"),
        (np.isnan(saidi), f"{saidi_column} {blank}"),
        (
            saidi > HOURS_A_YEAR,
            f"{saidi_column} is longer than a year; give the outage time per customer, in hours "
            "under `saidi` or in minutes under `saidi_min`",
        ),
        (
            (saifi == 0) & (saidi > 0),
            f"there is outage time but no interruption; correct {saifi_column}, with more "
            "decimals if it was rounded to 0",
        ),
        (
            (saifi > 0) & (saidi == 0),
            f"there are interruptions but no outage time; correct {saidi_column}, with more "
            "decimals if it was rounded to 0",
        ),
        (
            sustained & (saidi > 0) & (saidi < saifi * momentary_h),
            f"sustained interruptions last over {60 * momentary_h:.3g} minutes each, so "
            f"{saidi_column} is too low for them; check its unit",
        ),
    ):
        table.report(bad, text, problems)
    if not problems and not saifi.any():
        problems.append(f"{table.file}: no interruption is on record; add more years or feeders")
    if problems:
        raise InputError(problems)
    years = frame["year"].to_numpy(np.int64)
    return FeederRecords(table.file, feeder, years, saifi, saidi, sustained, findings.warnings)


def _filled_column(table: Table, columns: Sequence[str], problems: list[str]) -> str:
    """The one of some alternative columns that holds figures."""
    filled = [column for column in columns if table.frame[column].notna().any()]
    if filled == list(_SAIFI):  # a table of both kinds, as `evaluate` gives
        return filled[0]
    if not filled:
        others = " or ".join(f"'{column}'" for column in columns[1:])
        problems.append(
            f"{table.file}: column '{columns[0]}' is missing or empty; add it, or {others}"
        )
    elif len(filled) > 1:
        problems.append(f"{table.file}: '{filled[0]}' and '{filled[1]}' are both given; keep one")
    return filled[0] if filled else ""
