"""Calibrating a case's failure rates and repair times to a utility's recorded indices."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.scaling import written_out
from placement.case.upgrade import in_newest_format
from placement.errors import CaseWarning, listing, refuse_if_strict
from placement.fitting.feeder_factors import Factors, fit_factors
from placement.fitting.feeder_model import FeederModel
from placement.fitting.feeder_records import FeederRecords, checked_feeder_records
from placement.formats.single_table import read_single
from placement.reliability.evaluation import evaluate
from placement.reliability.indices import records as rows_of

_PLAUSIBLE = 5.0  # the most by which a system's factor may differ from 1, either way, unremarked
_MOST_ERROR = 0.5
_CLEAR_MISFIT_WEIGHT = 0.5
_NOTABLE_MOMENTARY_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Calibration:
    """The calibrated `case`, and the factors that made it; see docs/business-case.md.

    `rate_factor` and `repair_factor` are the system's, and `feeders` has each feeder's. SAIFI is
    that of the records: `saifi_counts` is `all` or `sustained`.
    """

    case: Case
    rate_factor: float
    repair_factor: float
    feeders: pd.DataFrame = field(repr=False)
    saifi_counts: str = "all"
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement calibrate --json` prints."""
        return {
            "rate_factor": self.rate_factor,
            "repair_factor": self.repair_factor,
            "saifi_counts": self.saifi_counts,
            "feeders": rows_of(self.feeders),
            "notes": list(self.notes),
            "cautions": list(self.cautions),
        }


def calibrate(
    case: Case,
    records: pd.DataFrame | str | os.PathLike[str],
    *,
    sheet: str | None = None,
    strict: bool = False,
) -> Calibration:
    """Scale each feeder's failure rates to its recorded SAIFI, then its repair times to its SAIDI.

    `records` is a table, CSV file or workbook with the columns `feeder`, `year`, `saifi` and
    `saidi` (hours). A feeder's factors are shrunk towards the system's, the more so the fewer
    faults its records hold.
    """
    case = require_case(case)
    doubts = list(case.cautions)
    raw = read_single("records", records, "records", sheet, cautions=doubts)
    with warnings.catch_warnings():
        # The cautions below hold what matters of these; the rest is about trial factors.
        warnings.simplefilter("ignore", CaseWarning)
        today = evaluate(case)
        names, momentary_h = today.feeders.index, checked(case).study.operation.momentary_h
        given = checked_feeder_records(
            raw, names.tolist(), today.feeders["customers"].to_numpy(), momentary_h
        )
        case = in_newest_format(case)
        model = FeederModel(case, given)
        rate, repair = fit_factors(model, given)
        new = written_out(model.scaled(rate.shrunk, repair.shrunk), case)
        new = _with_note(new, given, rate, repair)
        feeders = _feeder_table(model, given, new, rate, repair).set_axis(names)
    notes = []
    if unrecorded := names[model.years == 0].tolist():
        notes.append(f"With no records, {listing(unrecorded)} take the system's factors.")
    if not given.sustained and today.system.maifi > _NOTABLE_MOMENTARY_SHARE * today.system.saifi:
        notes.append(
            f"{today.system.maifi / today.system.saifi:.0%} of the case's interruptions are "
            "momentary, and the records are taken to count those too. If they do not, as under "
            "IEEE 1366, head their column `sustained_saifi`."
        )
    doubts += [*given.warnings, *_doubts(given.file, names, rate, repair)]
    if (covered := model.customers @ (model.years > 0) / model.customers.sum()) < 0.5:
        doubts.append(
            f"{given.file}: the records cover {covered:.0%} of the customers, and their factors "
            "are put on all other feeders too; add those feeders, with 0 for a year without "
            "interruptions."
        )
    counts = "sustained" if given.sustained else "all"
    cautions = refuse_if_strict(doubts, strict)
    return Calibration(new, rate.system, repair.system, feeders, counts, tuple(notes), cautions)


def _feeder_table(
    model: FeederModel, records: FeederRecords, new: Case, rate: Factors, repair: Factors
) -> pd.DataFrame:
    ones, recorded = np.ones(model.count), model.years > 0
    columns = {"customers": model.customers.astype(np.int64), "years": model.years}
    before, after = model.means(ones, ones), model.expected(new)
    for index, name, factors in (("saifi", "rate", rate), ("saidi", "repair", repair)):
        figures = {
            f"{index}_recorded": model.by_feeder(getattr(records, index)),
            f"{index}_before": getattr(before, index),
            f"{index}_after": model.by_feeder(getattr(after, index)),
        }
        columns |= {key: np.where(recorded, values, np.nan) for key, values in figures.items()}
        columns[f"{name}_factor_own"] = np.where(factors.weight > 0, factors.own, np.nan)
        columns[f"{name}_shrinkage"] = 1 - factors.weight
        columns[f"{name}_factor"] = factors.shrunk
    return pd.DataFrame(columns)


def _with_note(case: Case, records: FeederRecords, rate: Factors, repair: Factors) -> Case:
    """The case, with a note on where its failure data came from."""
    taken, name = checked(case).study.notes, "calibration"
    while name in taken:
        name += " again"
    note = (
        f"Failure rates and repair times are calibrated to the records of {records.year.min()} to "
        f"{records.year.max()}, feeder by feeder. The system's factors were {rate.system:.3g} and "
        f"{repair.system:.3g}. What a plan buys takes [defaults], which are not calibrated."
    )
    return case.with_study({"notes": {name: note}})


def _doubts(file: str, names: pd.Index, rate: Factors, repair: Factors) -> Iterator[str]:
    for what, index, factors, remedy in (
        ("failure rates", "SAIFI", rate, "that SAIFI is per customer, and the case's rates"),
        (
            "repair times",
            "SAIDI",
            repair,
            "that `saidi` is in hours (minutes go under `saidi_min`), and the case's switching "
            "and patrol times",
        ),
    ):
        if not 1 / _PLAUSIBLE <= factors.system <= _PLAUSIBLE:
            yield f"{file}: the records multiply {what} by {factors.system:.3g}; check {remedy}."
        if factors.error > _MOST_ERROR:
            yield (
                f"{file}: the records hold so few faults that even the system's factor on {what}, "
                f"{factors.system:.3g}, may be off by {min(factors.error, 1):.0%} or more; add "
                "more years or feeders."
            )
        if misfits := names[~factors.fits & (factors.weight > _CLEAR_MISFIT_WEIGHT)].tolist():
            yield (
                f"{file}: no factor on the {what} of {listing(misfits)} gives the recorded "
                f"{index}, so the nearest was taken; check those records against the feeder's "
                "devices, its source's outages and the switching times."
            )
