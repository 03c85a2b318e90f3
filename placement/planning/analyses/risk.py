"""How likely a plan is to meet its targets in a real year, and not only on average."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from placement.case.fields import Field
from placement.errors import InputError, refuse_if_strict
from placement.planning.problem.measures import SAIDI
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.schedule import problem_of
from placement.reliability.explain.incidence import measure_outcomes
from placement.reliability.indices import asai_of
from placement.reliability.kernel.network import PLANNED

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
    strict: bool = False,
) -> pd.DataFrame:
    """Sample years of faults under a plan; a row for each planning `year`. See docs/risk.md.

    `chance` is the share of the sampled years that meet the ASAI `target`. `saidi_sampled` is
    their mean SAIDI, beside the analytic `saidi`, and `saidi_p90` their 90th percentile.
    `margin_lower_rates` and `margin_higher_rates` are the ASAI `margin` with every failure rate
    lower and higher by the share `rate_change`. A study's other targets each have a column
    `chance <index>`, and then `chance_all` is the chance of meeting every one. The plan's cautions
    are in the table's `attrs["cautions"]`; `strict` makes them errors.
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
    cautions = refuse_if_strict(plan.cautions, strict)
    years = plan.years.set_index("year")
    sampler = _Sampler(*problem_of(plan), samples, seed)
    sampled = pd.DataFrame(map(sampler.year, range(len(years))), years.index)
    faults_h = years["saidi"] - sampled.pop("planned_h")
    chances = sampled.columns[3:]
    table = pd.concat([years[["target", "saidi"]], sampled.drop(columns=chances)], axis=1).assign(
        margin_lower_rates=asai_of(years["saidi"] - change * faults_h) - years["target"],
        margin=years["margin"],
        margin_higher_rates=asai_of(years["saidi"] + change * faults_h) - years["target"],
    )
    table = table.join(sampled[chances])
    table.attrs["cautions"] = cautions
    return table


def conditions_in(plan: Plan, year: int) -> dict[str, Any]:
    """The `age` and `year` with which `plan.case_in(year)` gives that year's ASAI."""
    if "age" in plan.years:
        return {"age": int(plan.years.set_index("year")["age"][year]), "year": None}
    return {"age": None, "year": int(year)}


class _Sampler:
    """Samples the years of a plan in turn. Years that are alike get the same sample."""

    def __init__(
        self, problem: Problem, plan: np.ndarray, life: int, samples: int, seed: int
    ) -> None:
        self._problem, self._samples, self._seed = problem, samples, seed
        self._measures = [SAIDI, *sorted({target.measure for target in problem.targets} - {SAIDI})]
        self._factors = problem.horizon.factors(life)
        values = problem.by_condition(problem.tally(plan[None]), life)[0]
        self._worst_condition = values[:, self._measures].argmax(axis=2)
        measures = [problem.measures[number].kernel for number in self._measures]
        networks = [problem.network_in(plan, stage) for stage in range(len(plan))]
        self._outcomes = [measure_outcomes(each, each.layout, measures) for each in networks]
        self._last: dict[tuple[int, bytes], np.ndarray] = {}

    def year(self, year: int) -> dict[str, float]:
        """The figures of the year at this position. Each index is taken at its own worst age."""
        problem, worst = self._problem, self._worst_condition[year]
        stage, limits = problem.horizon.stage_of[year], problem.limits[year, self._measures]
        drawn = self._draw(stage, {each: self._factors[year, :, each] for each in set(worst)})
        missed = {each: sample > limits[:, None] for each, sample in drawn.items()}
        chances = [1 - missed[each][at].mean() for at, each in enumerate(worst)]
        chances = np.where(np.isnan(limits), np.nan, chances).tolist()
        saidi, outcomes = drawn[worst[0]][0], self._outcomes[stage][0]
        planned = outcomes.rate * outcomes.chance * (outcomes.cause == PLANNED)
        figures = {
            "planned_h": planned @ outcomes.hours[:, 0],
            "saidi_sampled": saidi.mean(),
            "saidi_p90": np.quantile(saidi, 0.9, method="inverted_cdf"),
            "chance": chances[0],
        }
        for measure, chance in zip(self._measures[1:], chances[1:], strict=True):
            figures[f"chance {problem.measures[measure].name}"] = chance
        if len(self._measures) > 1:
            every = min(1 - each.any(axis=0).mean() for each in missed.values())
            figures["chance_all"] = np.nan if np.isnan(limits).all() else every
        return figures

    def _draw(self, stage: int, factors: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """For the rate factors of each condition, a sample [measure, sampled year]."""
        outcomes, amounts = self._outcomes[stage]
        earlier, self._last, drawn = self._last, {}, {}
        for condition, by_profile in factors.items():
            key = stage, by_profile.tobytes()
            if key not in earlier:
                rates = outcomes.rate * outcomes.chance * by_profile[outcomes.profile]
                rng = np.random.default_rng(self._seed)
                earlier[key] = _sample(rates, amounts.T, self._samples, rng)
            drawn[condition] = self._last[key] = earlier[key]
        return drawn


def _sample(
    rates: np.ndarray, amounts: np.ndarray, samples: int, rng: np.random.Generator
) -> np.ndarray:
    """Yearly sums of independent Poisson streams, whose events add `amounts` [measure, stream]."""
    sums = np.zeros((len(amounts), samples))
    frequent = rates > _FREQUENT
    for rate, each in zip(rates[frequent], amounts.T[frequent], strict=True):
        sums += each[:, None] * rng.poisson(rate, samples)
    rare = ~frequent & (amounts > 0).any(axis=0)
    rates, amounts = rates[rare], amounts[:, rare]
    # A stream's events over many years are Poisson too, and each falls in any of them alike.
    blocks = min(1 + int(rates.sum() * samples / _DRAWS_AT_ONCE), samples)
    for block in np.array_split(sums, blocks, axis=1):
        years = block.shape[1]
        counts = rng.poisson(rates * years)
        year_of_event = rng.integers(years, size=counts.sum())
        for total, each in zip(block, amounts, strict=True):
            total += np.bincount(year_of_event, np.repeat(each, counts), years)
    return sums
