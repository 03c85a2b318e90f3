"""A problem's objective and limits at one service life, as linear functions of a plan's totals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.planning.problem.problem import Problem, Tally


class Weights(NamedTuple):
    """The first four weigh the objective. A **row** is a target in one condition, or a budget.

    A row's excess is the share by which it is passed: its weights on the totals of one `stage` and
    `measure`, plus those on the investment, less its `limit`.
    """

    totals: np.ndarray  # [stage, profile, measure]
    assets: np.ndarray  # [stage, part]
    investment: np.ndarray  # by stage
    fibre: np.ndarray  # by stage: on the price of what is laid then, and stays in service
    stage: np.ndarray  # by row
    measure: np.ndarray  # by row
    on_totals: np.ndarray  # [row, profile]
    on_investment: np.ndarray  # [row, stage]
    limit: np.ndarray  # by row


def weights_of(problem: Problem, life: int, tally: Tally) -> Weights:
    """The weights at a life. An objective on the worst condition takes that of the tallied plan."""
    objective, horizon = problem.objective(life), problem.horizon
    factors, totals = horizon.factors(life), objective.totals.copy()
    for year, measure in np.argwhere(objective.worst):
        worst = problem.by_condition(tally, life)[0, year, measure].argmax()
        weight = objective.worst[year, measure] * problem.growth[year, measure]
        totals[horizon.stage_of[year], :, measure] += weight * factors[year, :, worst]

    stages, profiles = totals.shape[:2]
    rows: list[tuple[Any, ...]] = []
    held = ~np.isnan(problem.limits)
    for measure in np.flatnonzero(held.any(axis=0)):
        for stage in range(stages):
            years = np.flatnonzero(held[:, measure] & (horizon.stage_of == stage))
            scale = problem.limit_scale[years, measure]
            each = factors[years] * (problem.growth[years, measure] / scale)[:, None, None]
            limits = np.repeat(problem.limits[years, measure] / scale, each.shape[2])
            table = np.column_stack([each.swapaxes(1, 2).reshape(-1, profiles), -limits])
            rows += [(stage, measure, r[:-1], np.zeros(stages), -r[-1]) for r in _strictest(table)]
    for within, cap in problem.budgets:
        rows.append((0, 0, np.zeros(profiles), within / (cap or 1), cap / (cap or 1)))
    stage_of, measure_of, on_totals, on_investment, limit = (
        np.array([row[at] for row in rows], float) for at in range(5)
    )
    return Weights(
        np.ascontiguousarray(totals),
        np.ascontiguousarray(objective.assets, float),
        np.ascontiguousarray(objective.investment, float),
        objective.assets[::-1, -1].cumsum()[::-1].copy(),
        stage_of.astype(np.int64),
        measure_of.astype(np.int64),
        on_totals.reshape(len(rows), profiles),
        on_investment.reshape(len(rows), stages),
        limit,
    )


def excess_of(weights: Weights, tally: Tally) -> np.ndarray:
    """Each row's excess under one tallied plan."""
    totals = tally.totals[0][weights.stage, :, weights.measure]
    spent = weights.on_investment @ tally.investment[0]
    return (weights.on_totals * totals).sum(axis=1) + spent - weights.limit


def _strictest(table: np.ndarray) -> list[np.ndarray]:
    """The rows of a table, less each that another equals or passes in every column."""
    kept: list[np.ndarray] = []
    for row in table[np.argsort(-table.sum(axis=1), kind="stable")]:
        if not any((other >= row).all() for other in kept):
            kept.append(row)
    return kept
