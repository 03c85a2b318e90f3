"""How likely a plan is to meet its targets in a real year, and not only on average."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from placement.case.fields import Field
from placement.errors import InputError
from placement.planning.result import Plan
from placement.reliability.conditions import rate_factors
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.indices import asai_of
from placement.reliability.kernel.network import network_of

SAMPLES = Field("integer", "years to sample for each planning year", 50_000, low=100, high=1e7)
RATE_CHANGE = Field("number", "share by which the failure rates may be off", 0.2, high=1)
SEED = Field("integer", "seed of the sample", high=2**32)
_FREQUENT = 2.0  # a year; above it, one draw for each year is less work than one for each fault
_DRAWS_AT_ONCE = 2_000_000


def risk(
    plan: Plan,
    *,
    samples: int = SAMPLES.default,
    seed: int = 0,
    rate_change: float = RATE_CHANGE.default,
) -> pd.DataFrame:
    """Sample years of faults under a plan; a row for each planning `year`. See docs/risk.md.

    `chance` is the share of the sampled years that meet the ASAI `target`. `saidi_sampled` is
    their mean SAIDI, beside the analytic `saidi`, and `saidi_p90` their 90th percentile.
    `margin_lower_rates` and `margin_higher_rates` are the ASAI `margin` with every failure rate
    lower and higher by the share `rate_change`.
    """
    if not isinstance(plan, Plan):
        raise InputError(
            f"plan: a {type(plan).__name__} was given; pass what placement.plan returns, "
            "or one plan of a comparison, such as its `best`"
        )
    if plan.cost is None:
        raise InputError(f"plan: there is none (the status is {plan.status}), so no risk to sample")
    samples, seed = SAMPLES.argument("samples", samples), SEED.argument("seed", seed)
    change = RATE_CHANGE.argument("rate_change", rate_change)
    years = plan.years.set_index("year")
    sampled = _sampler(plan, samples, seed)
    rows = []
    for year, target in years["target"].items():
        saidi = sampled(year)
        chance = np.nan if np.isnan(target) else np.mean(asai_of(saidi) >= target)
        rows.append((chance, saidi.mean(), np.quantile(saidi, 0.9, method="inverted_cdf")))
    chance, mean, p90 = np.array(rows).T
    return years[["target", "saidi"]].assign(
        saidi_sampled=mean,
        saidi_p90=p90,
        chance=chance,
        margin_lower_rates=asai_of(years["saidi"] * (1 - change)) - years["target"],
        margin=years["margin"],
        margin_higher_rates=asai_of(years["saidi"] * (1 + change)) - years["target"],
    )


def conditions_in(plan: Plan, year: int) -> dict[str, Any]:
    """The `age` and `year` with which `plan.case_in(year)` gives that year's ASAI."""
    if "age" in plan.years:
        return {"age": int(plan.years.set_index("year")["age"][year]), "year": None}
    return {"age": None, "year": int(year)}


def _sampler(plan: Plan, samples: int, seed: int) -> Callable[[int], np.ndarray]:
    """A function from a planning year to its sample. Years that are alike get the same one."""
    last: dict[tuple[int, int], np.ndarray] = {}

    def sampled(year: int) -> np.ndarray:
        conditions = conditions_in(plan, year)
        key = int((plan.stages["year"] <= year).sum()), conditions["age"] or year
        if key not in last:
            network = network_of(plan.case_in(year))
            outcomes = fault_outcomes(network, network.layout)
            factors = rate_factors(network, **conditions)
            rates = outcomes.rate * outcomes.chance * factors[outcomes.profile]
            last.clear()
            last[key] = _sample(rates, outcomes.hours[:, 0], samples, np.random.default_rng(seed))
        return last[key]

    return sampled


def _sample(
    rates: np.ndarray, hours: np.ndarray, samples: int, rng: np.random.Generator
) -> np.ndarray:
    """Yearly sums of independent Poisson streams, each event of which adds its `hours`."""
    saidi = np.zeros(samples)
    frequent = rates > _FREQUENT
    for rate, each in zip(rates[frequent], hours[frequent], strict=True):
        saidi += each * rng.poisson(rate, samples)
    rare = ~frequent & (hours > 0)
    rates, hours = rates[rare], hours[rare]
    # A stream's events over many years are Poisson too, and each falls in any of them alike.
    for block in np.array_split(
        saidi, min(1 + int(rates.sum() * samples / _DRAWS_AT_ONCE), samples)
    ):
        events = np.repeat(hours, rng.poisson(rates * len(block)))
        block += np.bincount(rng.integers(len(block), size=len(events)), events, len(block))
    return saidi
