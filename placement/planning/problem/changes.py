"""The tallies of many plans that each differ from one plan at a single site."""

from __future__ import annotations

import numpy as np

from placement.planning.problem.choices import IN_SERIES
from placement.planning.problem.problem import Problem, Tally


def tally_of_changes(
    problem: Problem, plan: np.ndarray, sites: np.ndarray, histories: np.ndarray
) -> Tally:
    """Tally a plan with each of some `sites` in turn given its row of `histories` [site, stage].

    It equals `Problem.tally` but for rounding, and costs only the feeders that each site touches.
    """
    whole = problem.tally(plan[None])
    totals, assets, investment, over = (np.repeat(part, len(sites), axis=0) for part in whole)
    rows, states = problem.sites.rows[sites, None], problem.sites.states_of(sites, histories)
    for stage, layout in enumerate(problem.sites.layouts(problem.sites.states(plan))):
        scored = problem.scorer.at(layout, problem.horizon.load_factor[stage])
        totals[:, stage] += scored.changes(rows, states[:, stage, None])

    prices, old = problem.prices, plan.T[sites]
    (held, bought), (had, paid) = (prices.of_histories(sites, each) for each in (histories, old))
    fibre = problem.fibre.changes_km(plan, sites[:, None], histories[:, None]) * prices.fibre_per_km
    assets += np.dstack([held - had, fibre.cumsum(axis=1)])
    investment += bought - paid + fibre

    series = problem.series
    room = series.most - series.matrix @ IN_SERIES[plan[-1]].astype(np.int64)
    was, becomes = IN_SERIES[old[:, -1]], IN_SERIES[histories[:, -1]]
    over += (becomes & ~was) * ((room <= 0) @ series.matrix)[sites]
    over -= (was & ~becomes) * ((room < 0) @ series.matrix)[sites]
    return Tally(totals, assets, investment, over)
