"""What a user's `age` or `year` stands for: factors on the failure rates, and on the loads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.fields import Field
from placement.case.schema import YEAR
from placement.case.study import Study
from placement.errors import InputError, listing
from placement.reliability.ageing import ages_in_years, factors_at_ages
from placement.reliability.kernel.network import Network, network_of
from placement.reliability.transfer_limits import limit_doubts, limits_on

_AGE = Field("integer", "year of life", low=1, high=1000)


@dataclass(frozen=True, eq=False)
class Conditions:
    """A network as it is taken for one evaluation, and the `doubts` that this raises.

    `factors` multiply the rates of each profile, and `growth` every load's power.
    """

    network: Network
    factors: np.ndarray
    growth: float
    age: int | None
    year: int | None
    doubts: tuple[str, ...]


def conditions_of(
    case: Case, age: int | None, year: int | None, load_year: int | None = None
) -> Conditions:
    """Base rates and loads, one year of life, or a calendar year with its loads.

    A `load_year` takes the loads of that year instead.
    """
    network, study = network_of(require_case(case)), checked(case).study
    factors, doubts = rate_factors(network, age, year), []
    if year is not None:
        year = int(YEAR.argument("year", year))
        doubts += not_installed(case, year, _first_year(study, year))
    growth, load_factor = load_growth(study, year if load_year is None else load_year)
    if case._derived(limits_on):
        doubts += limit_doubts(case, load_factor)
    network = replace(network, load_factor=load_factor)
    return Conditions(network, factors, growth, age, year, tuple(doubts))


def rate_factors(network: Network, age: int | None, year: int | None) -> np.ndarray:
    """The factor of each profile: at base rates, in one year of life, or in a calendar year."""
    study = checked(network.case).study
    if age is not None and year is not None:
        raise InputError("both an age and a year are given; give one of them")
    if age is not None:
        ages = np.array([_AGE.argument("age", age)])
    elif year is not None:
        year = int(YEAR.argument("year", year))
        ages = ages_in_years(network.profiles, np.array([year]), _first_year(study, year))
    else:
        return np.ones(len(network.profiles))
    return factors_at_ages(study, network.profiles, ages)[:, 0].copy()


def load_growth(study: Study, year: int | None) -> tuple[float, float]:
    """The factor on every load in a year, and the one at which transfer limits are checked.

    Within the planning horizon, the second is that of the last year of the year's stage.
    """
    planning = study.planning
    if planning is None or year is None or not planning.load_growth:
        return 1.0, 1.0
    first, last = planning.stages[0], year
    if first <= year <= planning.end_year:
        last = min([stage - 1 for stage in planning.stages if stage > year] + [planning.end_year])
    yearly = 1 + planning.load_growth
    try:
        return float(yearly ** int(year - first)), float(yearly ** int(last - first))
    except OverflowError:
        raise InputError(
            f"year: the loads grow beyond any number by {year}; name a year nearer {first}"
        ) from None


def not_installed(case: Case, year: int, first_year: int) -> list[str]:
    """Sentences on the ageing components that count in `year` although installed later."""
    texts = []
    for name in ("branches", "devices"):
        table = checked(case).filled[name]
        later = (table["installed"].fillna(first_year) > year) & table["ageing"].notna()
        if later.any():
            texts.append(
                f"{checked(case).written[name].file}: {listing(table['id'][later].tolist())} are "
                f"installed after {year} and count as new until then; give an earlier `installed` "
                "if that is wrong"
            )
    return texts


def _first_year(study: Study, year: int) -> int:
    return study.planning.stages[0] if study.planning else year
