"""Why there is no plan: which limit fails, how near one can come, and what holds it back."""

from __future__ import annotations

import contextlib
import copy
import math
import time

import numpy as np

from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.methods.local_search import construct, polish, warm_up
from placement.planning.methods.registry import METHODS
from placement.planning.methods.search import Candidate, Search, TimeUp, refutes, verified
from placement.planning.problem.problem import SAIDI, Problem
from placement.planning.problem.series import Series
from placement.planning.result import Shortfall
from placement.planning.verification import misses
from placement.reliability.kernel.network import BRANCH, DEVICE, PLANNED, SOURCE, TEMPORARY

_MOST_S = 30.0
_CAUSES_SHOWN = 4
_WORTH_NAMING = 0.01  # share of the measure


def diagnose(search: Search, exact: bool) -> Shortfall | None:
    """Add notes to a search that has no plan, and give the first limit that is out of reach.

    With `exact`, the MILP proves how near one can come. A limit that is proven out of reach
    proves the search infeasible, whatever its method.
    """
    problem, closest = search.problem, search.closest
    if closest is None or search.remaining_s() <= 0:
        return None
    warm_up(problem)
    deadline = min(search.deadline, time.time() + _MOST_S)
    in_doubt = ~np.isnan(problem.limits)
    start = closest if _is_affordable(problem, closest) else closest._replace(plan=problem.nothing)
    while (in_doubt := in_doubt & (_worst(problem, start) > problem.limits)).any():
        year, measure = np.argwhere(in_doubt)[0].tolist()
        limit = problem.limits[year, measure]
        reach = _reach(search, problem.focused(year, measure), start, deadline, limit, exact)
        assert reach.best is not None
        cut_short = time.time() >= deadline or search.stop.is_set()
        if cut_short and not (reach.bound or 0) > limit:
            break
        if reach.best.objective > limit:
            return _shortfall(search, reach, year, measure, deadline)
        start = reach.best
    if not in_doubt.any():
        search.notes.append("Each limit can be met alone, but no plan was found for all together.")
    search.notes.append(
        "Of the plans tried, one comes closest. "
        + " ".join(misses(problem, closest.plan, closest.life))
    )
    return None


def _is_affordable(problem: Problem, candidate: Candidate) -> bool:
    """Whether a plan keeps the budgets and the cap on breakers in series."""
    return verified(problem.focused(0, SAIDI), candidate.plan, candidate.life).violation == 0


def _worst(problem: Problem, candidate: Candidate) -> np.ndarray:
    return problem.score(problem.tally(candidate.plan[None]), candidate.life).worst[0]


def _reach(
    outer: Search, focused: Problem, start: Candidate, deadline: float, enough: float, exact: bool
) -> Search:
    """Make a focused problem's measure least. A value of `enough` needs no proof."""
    search = Search(focused, deadline, outer.progress, outer.executor, outer.stop)
    for life in focused.lives:
        search.offer(start.plan, life)
    construct(search, 0)
    assert search.best is not None
    if search.best.objective > enough:
        polish(search, search.best.plan, search.best.life)
    if exact and search.best.objective > enough:
        with contextlib.suppress(TimeUp, InputError):  # the solver may not be installed
            METHODS["milp"].run(search, 0)
    search.close()
    return search


def _shortfall(outer: Search, reach: Search, year: int, measure: int, deadline: float) -> Shortfall:
    problem, best = outer.problem, reach.best
    assert best is not None
    limit, when = float(problem.limits[year, measure]), int(problem.horizon.years[year])
    target = problem.target_at(year, measure)
    causes = _shares(reach.problem, best, measure)
    floor = reach.bound or 0.0
    upstream = problem.network.grid.faults["origin"] == SOURCE
    alone = reach.problem.with_faults(upstream)
    if upstream.any() and Search(alone).offer(best.plan, best.life).objective > limit:
        least = _reach(outer, alone, best, deadline, limit, exact=True).bound or 0.0
        if refutes(limit, least):
            floor = max(floor, least)
            causes.insert(
                0,
                f"The upstream supply alone puts it out of reach: if nothing else ever failed, "
                f"the best would be {target.shown(least)}.",
            )
    if problem.budgets:
        free = reach.problem.without_budgets()
        richer = _reach(outer, free, best, deadline, limit, exact=False).best
        if richer and richer.objective < best.objective * (1 - _WORTH_NAMING):
            within = target.shown(richer.objective)
            causes.insert(0, f"The budget holds it back: with none, {within} is within reach.")
    if problem.series.caps:
        free = copy.copy(reach.problem)
        free.series = Series(problem.network.grid.sections, problem.sites, None)
        freer = _reach(outer, free, best, deadline, limit, exact=False).best
        if freer and freer.objective < best.objective * (1 - _WORTH_NAMING):
            within = target.shown(freer.objective)
            causes.insert(0, f"max_in_series holds it back: with no cap, {within} is within reach.")
    if out_of_reach := refutes(limit, floor):
        outer.raise_bound(math.inf)
    proven = reach.status == "optimal"
    outer.notes.append(
        f"{'No plan meets' if out_of_reach else 'No plan was found that meets'} "
        f"{target.name} of {target.shown(limit)} in {when}. "
        f"The best {'within reach' if proven else 'found'} is {target.shown(best.objective)}."
    )
    outer.notes += causes
    values = float(target.stated[year]), float(target.as_stated(best.objective))
    return Shortfall(when, target.index, target.load, *values, proven, tuple(causes), target.area)


def _shares(focused: Problem, best: Candidate, measure: int) -> list[str]:
    """Sentences on which sorts of component cause the measure under a plan, and on ageing."""
    assert focused.focus is not None
    year, faults = focused.focus[0], focused.network.grid.faults
    kinds = checked(focused.case).branches["kind"].to_numpy()
    sorts = np.where(faults["origin"] == DEVICE, "switches and fuses", "the upstream supply")
    sorts = "Faults of " + sorts.astype(object)
    of_branch = faults["origin"] == BRANCH
    sorts[of_branch] = "Faults of branches of kind " + kinds[faults["row"][of_branch]]
    sorts[faults["cause"] == TEMPORARY] = "Temporary faults"
    sorts[faults["cause"] == PLANNED] = "Planned outages"
    whole = focused.tally(best.plan[None])
    condition = focused.by_condition(whole, best.life)[0, year, measure].argmax()
    shares = {}
    for sort in sorted(set(sorts)):
        tally = focused.with_faults(sorts == sort).tally(best.plan[None])
        value = focused.by_condition(tally, best.life)[0, year, measure, condition]
        shares[sort] = value / best.objective
    what = "outage hours" if focused.measures[measure].counts_hours else "interruptions"
    sentences = [
        f"{sort} cause {shares[sort]:.0%} of the {what} that remain."
        for sort in sorted(shares, key=lambda sort: -shares[sort])[:_CAUSES_SHOWN]
        if shares[sort] >= _WORTH_NAMING
    ]
    unaged = whole.totals[0, focused.horizon.stage_of[year], :, measure].sum()
    unaged *= focused.growth[year, measure]
    if (ageing := 1 - unaged / best.objective) >= _WORTH_NAMING:
        sentences.append(f"Wear-in and wear-out account for {ageing:.0%} of them.")
    return sentences
