"""Building a plan and improving it by small changes, for every method and analysis that searches.

`proposals` writes moves, `ledger` scores them, `annealing` judges them, `annealer` runs that
loop, and `strategy` puts runs together.
"""

from __future__ import annotations

import contextlib
import math
import time

import numpy as np

from placement.planning.methods.local_search.annealer import MARGIN, SAFE_MARGIN, Annealer, Schedule
from placement.planning.methods.local_search.annealing import DROP
from placement.planning.methods.local_search.strategy import LocalSearch, Prices
from placement.planning.methods.search import Candidate, Search, TimeUp, by_rank, verified
from placement.planning.problem.problem import Problem

__all__ = ["construct", "drop_needless", "polish", "tidy", "warm_up"]

_PRICED_PASSES = 4


def warm_up(problem: Problem) -> None:
    """Compile or load the compiled search, so that a time limit need not count that."""
    if len(problem.sites):
        annealer = Annealer(problem)
        annealer.start(problem.nothing, problem.lives[0], 0)
        annealer.run(Schedule(0), lambda: None)


def construct(search: Search, seed: int) -> None:
    """Offer a search a first plan at each promising life, unless its time is up before."""
    for life in search.problem.lives:
        search.offer(search.problem.nothing, life)
    if len(search.problem.sites):
        with contextlib.suppress(TimeUp):
            LocalSearch(search, seed, search.check_time).construct(search.best)


def polish(
    search: Search,
    plan: np.ndarray,
    life: int,
    seconds: float = math.inf,
    prices: Prices | None = None,
) -> Candidate:
    """Repair and improve one legal plan at its life. The outcome is offered to the search.

    A plan that is good at known `prices` is also crossed with the search's best.
    """
    start, deadline = search.offer(plan, life), time.time() + seconds
    if not len(search.problem.sites) or start.objective == math.inf:
        return start

    def check() -> None:
        search.check_time()
        if time.time() > deadline:
            raise TimeUp

    local = LocalSearch(search, 0, check)
    with contextlib.suppress(TimeUp):
        found = local.adopt(plan, life, prices) if prices else local.repair(plan, life)
        if prices and search.best:
            found = min(found, local.cross(found, search.best), key=by_rank)
        for _ in range(_PRICED_PASSES if prices else 1):
            found = min(found, local.deepen(found), key=by_rank)
    return min(start, local.closest or start, key=by_rank)


def tidy(search: Search) -> None:
    """Leave the best plan without a needless purchase, and at the life that suits it best."""
    while search.best:
        drop_needless(search)
        problem, best = search.problem, search.best
        suited = min((verified(problem, best.plan, life) for life in problem.lives), key=by_rank)
        if suited.life == best.life:
            return
        search.replace_best(suited)


def drop_needless(search: Search) -> None:
    """Take out of the best plan each purchase that it can do without at no loss.

    It takes no heed of the time limit, and costs a few moves for each purchase.
    """
    problem, best = search.problem, search.best
    if best is None or (best.plan == problem.nothing).all():
        return
    annealer = Annealer(problem)
    for annealer.margin in (MARGIN, SAFE_MARGIN):
        annealer.start(best.plan, best.life, 0)
        dropped = -1
        while annealer.records > dropped:
            dropped = annealer.records
            annealer.run(Schedule(0), lambda: None, DROP)
        if not dropped:
            return
        if (leaner := verified(problem, annealer.best.plan, best.life)).violation == 0:
            search.replace_best(leaner)
            return
