"""The rate factors that a user's `age` or `year` stands for."""

from __future__ import annotations

import warnings

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.case.schema import YEAR
from placement.errors import CaseWarning, InputError, listing
from placement.reliability.ageing import ages_in_years, factors_at_ages
from placement.reliability.kernel.network import Network

_AGE = Field("integer", "year of life", low=1, high=1000)


def rate_factors(network: Network, age: int | None, year: int | None) -> np.ndarray:
    """The factor of each profile: at base rates, in one year of life, or in a calendar year."""
    study = checked(network.case).study
    if age is not None and year is not None:
        raise InputError("both an age and a year are given; give one of them")
    if age is not None:
        ages = np.array([_AGE.argument("age", age)])
    elif year is not None:
        year = int(YEAR.argument("year", year))
        first_year = study.planning.stages[0] if study.planning else year
        warn_if_not_installed(network.case, year, first_year)
        ages = ages_in_years(network.profiles, np.array([year]), first_year)
    else:
        return np.ones(len(network.profiles))
    return factors_at_ages(study, network.profiles, ages)[:, 0].copy()


def warn_if_not_installed(case: Case, year: int, first_year: int) -> None:
    """Say which ageing components are counted in `year` although they are installed later."""
    for name in ("branches", "devices"):
        table = checked(case).filled[name]
        later = table["id"][
            (table["installed"].fillna(first_year) > year) & table["ageing"].notna()
        ]
        if len(later):
            warnings.warn(
                f"{checked(case).written[name].file}: {listing(later.tolist())} are installed "
                f"after {year} and count as new until then; give an earlier `installed` if that "
                "is wrong",
                CaseWarning,
                stacklevel=4,
            )
