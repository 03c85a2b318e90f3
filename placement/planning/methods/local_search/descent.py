"""Local search: drop, add, delay, move to a neighbouring site, and swap one change for another."""

from __future__ import annotations

import numpy as np

from placement.planning.methods.local_search.moves import Moves, single_moves
from placement.planning.methods.search import Candidate, Search

_PAIRED = 500  # the most changes on each side of a swap
_SWAPS_SCORED = 400
_ROUNDING = 1e-10
_ROOM = 1e-6  # the least gain in room under the limits that is worth a step


def descend(search: Search, near: np.ndarray, start: Candidate) -> Candidate:
    """Repair a plan if it misses a limit, then improve it until no nearby plan is better."""
    current = start
    while True:
        search.report("genetic, local search")
        better = _step(search, near, current)
        if better is None:
            return current
        current = search.offer(better, current.life)


def _step(search: Search, near: np.ndarray, current: Candidate) -> np.ndarray | None:
    problem, plan = search.problem, current.plan
    moves, changes = _changes(search, near, plan)
    if not len(changes):
        return None
    plans = moves.applied(plan, changes)
    scores = problem.score(search.tally(np.concatenate([plan[None], plans])), current.life)
    rise, violation = scores.objective[1:] - scores.objective[0], scores.violation[1:]
    if current.violation > 0:
        gain = current.violation - violation
        useful = (gain > _ROUNDING) | (violation == 0)
        price = np.maximum(rise, _ROUNDING * (1 + current.objective))
        return plans[np.argmax(gain * useful / price)] if useful.any() else None

    swaps = _promising_swaps(moves.site[changes], rise, scores.excess[1:], scores.excess[0])
    strain = scores.strain[1:]
    if len(swaps):
        swapped = moves.applied(plan, changes[swaps].reshape(len(swaps), -1))
        more = problem.score(search.tally(swapped), current.life)
        plans = np.concatenate([plans, swapped])
        rise = np.append(rise, more.objective - scores.objective[0])
        violation, strain = np.append(violation, more.violation), np.append(strain, more.strain)
    # Prices come in lumps, so many plans cost the same; the one with most room may save later.
    rise = np.round(rise / (_ROUNDING * current.objective or 1))
    best = np.lexsort((strain, rise, violation))[0]
    roomier = rise[best] == 0 and strain[best] < scores.strain[0] - _ROOM
    return plans[best] if violation[best] == 0 and (rise[best] < 0 or roomier) else None


def _changes(search: Search, near: np.ndarray, plan: np.ndarray) -> tuple[Moves, np.ndarray]:
    """Moves, and the pairs [change, 2] of them that make one change each.

    A change is one move made twice, or a site's upgrades traded with a neighbour's.
    """
    sites = search.problem.sites
    single = single_moves(sites, plan)
    built = np.flatnonzero((plan != sites.existing).any(axis=0))
    here, there = np.repeat(built, near.shape[1]), near[built].ravel()
    untouched = (plan.T[there] == sites.existing[there, None]).all(axis=1, keepdims=True)
    goes, comes = plan.T[here], np.where(untouched, sites.existing[here, None], plan.T[there])
    goes = np.where(goes == sites.existing[here, None], sites.existing[there, None], goes)
    legal = sites.legal(there, goes) & sites.legal(here, comes) & (here != there)
    moves = Moves(
        np.concatenate([single.site, there[legal], here[legal]]),
        np.concatenate([single.history, goes[legal], comes[legal]]),
    )
    singles, trades = np.arange(len(single.site)), len(single.site) + np.arange(legal.sum())
    pairs = [np.append(singles, trades), np.append(singles, trades + len(trades))]
    return moves, np.column_stack(pairs)


def _promising_swaps(
    sites: np.ndarray, rise: np.ndarray, excess: np.ndarray, now: np.ndarray
) -> np.ndarray:
    """Pairs of changes that would lower the objective within the limits, if effects added up."""
    harm = np.maximum(excess, 0).max(axis=1, initial=0)
    savers = np.flatnonzero(rise < 0)
    savers = savers[np.argsort(harm[savers] / -rise[savers], kind="stable")[:_PAIRED]]
    help_ = (now - excess).max(axis=1, initial=0)
    helpers = np.flatnonzero(help_ > 0)
    worth = help_[helpers] / np.maximum(rise[helpers], _ROUNDING)
    helpers = helpers[np.argsort(-worth, kind="stable")[:_PAIRED]]
    total = rise[savers, None] + rise[helpers]
    first, second = np.nonzero(total <= _ROUNDING * np.abs(rise).max())
    pairs, total = np.column_stack([savers[first], helpers[second]]), total[first, second]
    for limit in np.argsort(-now, kind="stable"):
        keep = excess[pairs[:, 0], limit] + excess[pairs[:, 1], limit] - now[limit] <= _ROUNDING
        pairs, total = pairs[keep], total[keep]
    apart = (sites[pairs[:, 0], :, None] != sites[pairs[:, 1], None, :]).all(axis=(1, 2))
    return pairs[apart][np.argsort(total[apart], kind="stable")[:_SWAPS_SCORED]]
