"""A utility's failures and exposure by age, checked and summed."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from placement.case.tables import Findings, read_table
from placement.errors import CaseWarning, InputError


class Records(NamedTuple):
    """One entry for each year of life, or band of years, that has exposure; youngest first."""

    file: str
    age: np.ndarray
    last_age: np.ndarray
    failures: np.ndarray
    exposure: np.ndarray


def checked_records(raw: Any, from_zero: bool, cautions: list[str]) -> Records:
    """The records in a table. Rows of the same ages, such as different cohorts', are added.

    Each warning about the table is appended to `cautions` too.
    """
    findings = Findings()
    table = read_table("failures", raw, findings)
    frame = table.frame.assign(last_age=table.frame["last_age"].fillna(table.frame["age"]))
    faults = {
        "the first year of life is 1; if these ages are whole years since installation, "
        "say so with --from-zero (in Python, from_zero=True)": (frame["age"] == 0)
        & (not from_zero),
        "last_age is below age; swap them": frame["last_age"] < frame["age"],
        "there are failures but no exposure; give the component-years or kilometre-years": (
            (frame["failures"] > 0) & (frame["exposure"] == 0)
        ),
    }
    for text, rows in faults.items():
        table.report(rows, text, findings.problems)
    if not findings.problems and not frame["failures"].any():
        findings.problems.append(f"{table.file}: there is no failure to fit; add more records")
    if findings.problems:
        raise InputError(findings.problems)
    cautions += findings.warnings
    for text in findings.warnings:
        warnings.warn(text, CaseWarning, stacklevel=3)
    sums = frame[frame["exposure"] > 0].groupby(["age", "last_age"], as_index=False)
    frame = sums[["failures", "exposure"]].sum()
    age, last = (frame[column].to_numpy(np.int64) + from_zero for column in ("age", "last_age"))
    return Records(
        table.file, age, last, frame["failures"].to_numpy(), frame["exposure"].to_numpy()
    )
