"""Scoring a plan afresh and writing out its tables. Only these figures are ever reported."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.errors import listing
from placement.planning.problem.choices import CHOICES, IN_SERIES, label_of
from placement.planning.problem.fibre import EXISTING
from placement.planning.problem.measures import ENS, SAIDI, SAIFI
from placement.planning.problem.prices import PARTS
from placement.planning.problem.problem import Problem, Scores, Tally
from placement.planning.result import SCHEDULE_COLUMNS, TARGET_COLUMNS
from placement.reliability.indices import asai_of


def figures_of(problem: Problem, plan: np.ndarray, life: int) -> dict[str, Any]:
    """The fields of a `Plan` that follow from its choices and its service life."""
    tally = problem.tally(plan[None])
    scores = problem.score(tally, life)
    schedule = _schedule(problem, plan)
    stages = list(problem.horizon.stages)
    fibre_km = schedule.groupby("year")["fibre_km"].sum().reindex(stages, fill_value=0.0)
    return {
        "objective": float(scores.objective[0]),
        "cost": float(scores.cost_parts[0].sum()),
        "service_life": life,
        "cost_parts": dict(zip((*PARTS, "outages"), scores.cost_parts[0].tolist(), strict=True)),
        "schedule": schedule,
        "stages": pd.DataFrame(
            {
                "year": stages,
                "investment": tally.investment[0],
                "fibre_km": fibre_km.to_numpy(float),
            }
        ),
        "years": _years(problem, tally, scores, life),
        "devices": _devices(problem, plan),
        "fibre": _fibre(problem, plan),
        "lives": _lives(problem, tally, life),
        "base_cost": problem.base_cost,
        "cost_floor": problem.cost_floor,
        "targets": _targets(problem, scores),
    }


def misses(problem: Problem, plan: np.ndarray, life: int) -> list[str]:
    """A sentence for each limit that a plan does not meet."""
    tally = problem.tally(plan[None])
    scores, years = problem.score(tally, life), problem.horizon.years
    held, sentences = ~np.isnan(problem.limits), []
    for target in sorted(problem.targets, key=lambda target: target.measure):
        worst = scores.worst[0, :, target.measure]
        missed = np.flatnonzero(held[:, target.measure] & (worst > target.limit))
        for limit, group in itertools.groupby(missed, target.limit.__getitem__):
            when = list(group)
            sentences.append(
                f"It misses {target.name} of {target.shown(limit)} in "
                f"{', '.join(map(str, years[when]))}, with {target.shown(worst[when].max())} "
                "at worst."
            )
    over_budgets = scores.excess[0, held.sum() :][: len(problem.budgets)]
    for (stages, cap), excess in zip(problem.budgets, over_budgets, strict=True):
        if excess > 0:
            scope = "all stages" if stages.all() else problem.horizon.stages[stages.argmax()]
            spent = tally.investment[0, stages].sum()
            sentences.append(f"It invests {spent:,.2f} in {scope}, over the budget of {cap:,.2f}.")
    if tally.over_series[0]:
        broken = problem.series.surplus(plan[None])[0] > 0
        at_fault = np.flatnonzero((broken @ problem.series.matrix > 0) & IN_SERIES[plan[-1]])
        sentences.append(
            f"With {listing([problem.sites.ids[site] for site in at_fault])}, it has more breakers "
            f"and reclosers in series than max_in_series allows ({problem.planning.max_in_series})."
        )
    return sentences


def _schedule(problem: Problem, plan: np.ndarray) -> pd.DataFrame:
    sites, fibre, prices = problem.sites, problem.fibre, problem.prices
    before = sites.before(plan)
    stage, site = np.nonzero(plan != before)
    old, new = before[stage, site], plan[stage, site]
    linked_in = fibre.stages(plan[None])
    # The last entry serves the sites that never need fibre.
    km = np.append(fibre.links_km(linked_in, len(plan)), 0.0)[fibre.terminal_of[site]]
    km *= np.append(linked_in, EXISTING)[fibre.terminal_of[site]] == stage
    paid = prices.investment(site, old, new) + km * prices.fibre_per_km
    years = np.array(problem.horizon.stages)[stage].tolist()
    rows = [
        (years[i], sites.ids[site[i]], *CHOICES[new[i]], label_of(old[i], new[i]), km[i], paid[i])
        for i in range(len(site))
    ]
    return pd.DataFrame(rows, columns=SCHEDULE_COLUMNS)


def _targets(problem: Problem, scores: Scores) -> pd.DataFrame:
    rows = [
        (year, t.name, t.index, t.area, t.load, t.stated[at], t.as_stated(worst), met)
        for at, year in enumerate(problem.horizon.years.tolist())
        for t in problem.targets
        if not np.isnan(t.limit[at])
        for worst in [scores.worst[0, at, t.measure]]
        for met in [bool(worst <= t.limit[at])]
    ]
    return pd.DataFrame(rows, columns=TARGET_COLUMNS)


def _years(problem: Problem, tally: Tally, scores: Scores, life: int) -> pd.DataFrame:
    worst = scores.worst[0]
    idle = problem.score(problem.tally(problem.nothing[None]), life).worst[0]
    asai = asai_of(worst[:, SAIDI])
    columns = {
        "year": problem.horizon.years,
        "asai": asai,
        "target": problem.asai,
        "margin": asai - problem.asai,
        "saidi": worst[:, SAIDI],
        "saifi": worst[:, SAIFI],
        "ens_mwh": scores.mean[0, :, ENS],
        "asai_doing_nothing": asai_of(idle[:, SAIDI]),
    }
    if problem.horizon.by_life_cycle:
        columns["age"] = problem.by_condition(tally, life)[0, :, SAIDI].argmax(axis=1) + 1
    if problem.planning.saifi:
        columns["saifi_limit"] = problem.limits[:, SAIFI]
    for measure in sorted({target.measure for target in problem.targets}):
        columns.setdefault(problem.measures[measure].name, worst[:, measure])
    return pd.DataFrame(columns)


def _devices(problem: Problem, plan: np.ndarray) -> pd.DataFrame:
    kinds, terminals = np.array(CHOICES, object)[problem.sites.by_row(plan).ravel()].T
    ids = checked(problem.case).devices["id"]
    years = np.repeat(problem.horizon.stages, len(ids))
    return pd.DataFrame(
        {"year": years, "id": np.tile(ids, len(plan)), "kind": kinds, "terminal": terminals}
    )


def _fibre(problem: Problem, plan: np.ndarray) -> pd.DataFrame:
    ids = checked(problem.case).branches["id"].to_numpy()
    first = problem.fibre.branches(problem.fibre.stages(plan[None])[0], len(plan), len(ids))
    stages = problem.horizon.stages
    rows = [(ids[row], stages[max(stage, 0)], stage == EXISTING) for row, stage in first.items()]
    return pd.DataFrame(rows, columns=["branch", "year", "existing"])


def _lives(problem: Problem, tally: Tally, life: int) -> pd.DataFrame:
    """The same schedule at every allowed life."""
    by_life = {each: problem.score(tally, each) for each in sorted({*problem.lives, life})}
    rows = [
        (each, scores.cost_parts[0].sum(), scores.objective[0], scores.violation[0] == 0)
        for each, scores in by_life.items()
    ]
    return pd.DataFrame(rows, columns=["service_life", "cost", "objective", "meets_limits"])
