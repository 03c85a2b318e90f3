"""The benefit of each purchase: a plan against the same plan less all work at one site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS
from placement.planning.business_case.service import items_in_service
from placement.planning.business_case.stated import problem_of
from placement.planning.problem.changes import tally_of_changes
from placement.planning.problem.measures import SAIDI
from placement.planning.problem.problem import Problem, Scores
from placement.reliability.evaluation import load_indices
from placement.reliability.feeders import feeder_names, find_feeders
from placement.reliability.kernel.sections import build_forest
from placement.reliability.kernel.sweeps import HOURS

if TYPE_CHECKING:
    from placement.planning.result import Plan

_COLUMNS = {
    "site": object,
    "feeder": object,
    "investment": float,
    "saidi_h": float,
    "customers": np.int64,
    "missed_year": "Int64",
    "cost_per_customer_minute": float,
    "replaced": object,
}
_NO_CHANGE_H = 1e-9  # a year; a smaller difference is rounding


def benefits(plan: Plan) -> pd.DataFrame:
    """A row for each site with work, on what would change if all that work were left out.

    `investment` is what would be saved, fibre included. In the last year SAIDI would be `saidi_h`
    higher, and so many `customers` would be out for longer. `missed_year` is the first year that
    would miss a target or a budget. `replaced` names what a later stage replaces there.
    """
    if plan.cost is None or plan.schedule.empty:
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    problem, choices, life = problem_of(plan)
    view, sites = checked(problem.case), pd.Index(problem.sites.ids)
    work = sites.get_indexer(plan.schedule["site"].unique())
    rows = problem.sites.rows[work]
    whole = problem.tally(choices[None])
    reduced = tally_of_changes(problem, choices, work, problem.nothing.T[work])
    scores, by_age = problem.score(reduced, life), problem.by_condition(whole, life)[0, -1, SAIDI]

    saved = (whole.investment - reduced.investment).sum(axis=1)
    saidi_h = scores.worst[:, -1, SAIDI] - by_age.max()
    saidi_h[np.abs(saidi_h) < 1e-13 * by_age.max()] = 0
    minutes = np.where(saidi_h > 0, saidi_h * 60 * view.loads["customers"].sum(), np.nan)
    factors = problem.horizon.factors(life)[-1, :, by_age.argmax()].copy()
    replaced = _replaced(problem, choices, life)
    columns = {
        "site": sites[work],
        "feeder": _feeders_of(problem.case, rows),
        "investment": saved,
        "saidi_h": saidi_h,
        "customers": _out_for_longer(problem, choices, rows, factors),
        "missed_year": _first_missed(problem, scores, reduced.investment),
        "cost_per_customer_minute": saved / minutes,
        "replaced": pd.Series([replaced.get(row) for row in rows], dtype=object),
    }
    return pd.DataFrame(columns).astype(_COLUMNS)


def _feeders_of(case: Case, rows: np.ndarray) -> np.ndarray:
    """The feeder of each device's branch, or of its bus where only that one has loads."""
    topology, loaded = checked(case).topology, case._derived(find_feeders).names.tolist()
    of_branch = pd.Series(feeder_names(case, topology.branch_point[topology.device_branch[rows]]))
    of_bus = pd.Series(feeder_names(case, topology.device_bus[rows]))
    return np.where(of_bus.isin(loaded) & ~of_branch.isin(loaded), of_bus, of_branch)


def _first_missed(problem: Problem, scores: Scores, investment: np.ndarray) -> np.ndarray:
    """By plan, the first year that misses a target or passes a budget; NaN if there is none."""
    horizon = problem.horizon
    years = horizon.years[np.nonzero(~np.isnan(problem.limits))[0]]
    over = scores.excess > 0
    first = np.where(over[:, : len(years)], years, np.inf).min(axis=1, initial=np.inf)
    # Where a terminal is left out, a later stage may have to lay its fibre.
    for column, (stages, cap) in enumerate(problem.budgets, len(years)):
        passed_in = np.array(horizon.stages)[((investment * stages).cumsum(axis=1) > cap).argmax(1)]
        first = np.minimum(first, np.where(over[:, column], passed_in, np.inf))
    return np.where(np.isinf(first), np.nan, first)


def _out_for_longer(
    problem: Problem, choices: np.ndarray, rows: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """The customers whose outage time in the last stage rises without the work at each row."""
    network = problem.network_in(choices, -1)
    topology, forest = checked(problem.case).topology, problem.case._derived(build_forest)
    customers = checked(problem.case).loads["customers"].to_numpy()
    root = np.append(forest.sections["root"], -1)
    sides = (root[forest.of_point[side[rows]]] for side in (topology.outer, topology.inner))
    trees = [set(pair) for pair in zip(*sides, strict=True)]
    with_all = load_indices(network, factors)[:, HOURS]
    counts = np.zeros(len(rows), np.int64)
    for batch in _on_different_trees(trees):
        layout = network.layout.copy()
        layout[rows[batch]] = rows[batch]
        added_h = load_indices(replace(network, layout=layout), factors)[:, HOURS] - with_all
        longer = customers * (added_h > _NO_CHANGE_H)
        by_tree = np.bincount(root[network.load_section], longer, len(root))
        counts[batch] = [by_tree[list(trees[each])].sum() for each in batch]
    return counts


def _on_different_trees(trees: list[set[int]]) -> Iterator[list[int]]:
    """Batches of sites of which no two touch one tree, given the trees that each site touches.

    A device changes nothing for the loads of other trees, so one evaluation serves a whole batch.
    """
    batches: dict[int, list[int]] = {}
    next_free: Counter[int] = Counter()
    for site in sorted(range(len(trees)), key=lambda site: -len(trees[site])):
        number = max(next_free[tree] for tree in trees[site])
        batches.setdefault(number, []).append(site)
        for tree in trees[site]:
            next_free[tree] = number + 1
    return iter(batches.values())


def _replaced(problem: Problem, choices: np.ndarray, life: int) -> dict[int, str]:
    """By device row, a remark on each item that the plan buys and a later stage replaces."""
    items, end = items_in_service(problem, choices, life), problem.horizon.years[-1]
    remarks: dict[int, list[str]] = {}
    for each in items[items["bought"] & (items["until"] <= end)].itertuples():
        remarks.setdefault(each.row, []).append(
            f"{ITEMS[each.item].label} of {each.since} is replaced in {each.until}"
        )
    return {row: "; ".join(texts) for row, texts in remarks.items()}
