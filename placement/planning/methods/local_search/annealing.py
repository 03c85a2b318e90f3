"""Simulated annealing with priced limits, as one compiled loop that holds no lock of Python's.

The energy of a plan is its objective plus a penalty on each row of the limits, as in an augmented
Lagrangian. At the limit the penalty's slope is the row's multiplier. The slope is zero from one
width below the limit and stops rising three widths above. A wide penalty is a plain price, under
which feeders can be searched apart; a narrow one makes the plan fit the limits closely.

A run is a series of **trials**. One over the whole network anneals it while the multipliers follow
the excess. One over a region of a few feeders starts with a forced large move, anneals the region,
and is undone unless it lowered the energy.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.local_search import ledger as books
from placement.planning.methods.local_search import proposals
from placement.planning.methods.local_search.ledger import FibreLedger, Ledger, Tables, copy_table
from placement.planning.methods.local_search.options import TIE, Options
from placement.planning.methods.local_search.proposals import EVERY_ITEM, Walk, below, uniform
from placement.planning.methods.local_search.weights import Weights
from placement.planning.problem.choices import ITEM_NAMES
from placement.reliability.kernel.compiled import compiled, compiled_inner, inlined
from placement.reliability.kernel.scoring import feeder_totals

# What a run does: anneal the whole, try regions from random moves or from a donor plan's choices,
# or try to drop each purchase in turn.
WHOLE, REGIONS, DONOR, DROP = range(4)
_FORCED, _ANNEALED, _LOSSLESS, _DONE = range(4)  # how a move is judged
_ITEMS = len(ITEM_NAMES)
_STEEPEST = 3.0
_CHECKED = 0.005  # the share of moves that are scored in full whatever their estimate
_DOUBT_KEPT = 0.9  # after each move that is scored in full
_COOL_EVERY = 32

SCHEDULE = np.dtype(
    [
        ("mode", "i8"),
        ("moves", "f8"),  # in a trial, for each site of its scope
        ("hot", "f8"),  # the temperature at the start of a trial, and at its end
        ("cold", "f8"),
        ("wide", "f8"),  # likewise, what a penalty's width is worth at its multiplier
        ("narrow", "f8"),
        ("gain", "f8"),  # the most by which a multiplier's logarithm changes in the run
        ("least", "f8"),  # multiplier
        ("usual", "f8"),  # added to a multiplier for its width, lest a low one make that vast
        ("most", "f8"),
        ("rounding", "f8"),  # of the objective
        # Where the run stands
        ("trial", "i8"),
        ("step", "i8"),
        ("steps", "i8"),
        ("held", "i8"),  # a site that keeps its forced change for the first part of the trial
        ("temperature", "f8"),
        ("doubt", "f8"),  # by how much recent estimates of a rise in energy were too high
        ("energy_before", "f8"),
        ("objective", "f8"),
        ("surplus", "i8"),
        ("best_objective", "f8"),
        ("best_violation", "f8"),
        ("records", "i8"),  # how often the best has been replaced
    ]
)


class Run(NamedTuple):
    """A run's schedule and state. Plans are [site, stage]."""

    schedule: np.ndarray  # one record
    homes: np.ndarray  # by trial: the feeder around which its region lies
    multipliers: np.ndarray  # by row
    widths: np.ndarray
    donor: np.ndarray
    before: np.ndarray  # the region's histories before the trial
    best: np.ndarray


class Memo(NamedTuple):
    """Feeders' totals and moves' changes, by their hash. An entry replaces any in its slot."""

    hashes: np.ndarray  # its length is a power of two
    totals: np.ndarray


@compiled
def advance(space: Any, state: tuple[Any, ...], moves: int) -> bool:
    """Go on with a run for some moves, and say whether it has ended.

    `space` is the scorer's workspace, and `state` holds the other arguments of `_advance`.
    """
    options, tables, weights, ledger, fibre, walk, run, memo = state
    return _advance(space, options, tables, weights, ledger, fibre, walk, run, memo, moves)


@compiled_inner
def _advance(
    space: Any,
    options: Options,
    tables: Tables,
    weights: Weights,
    ledger: Ledger,
    fibre: FibreLedger,
    walk: Walk,
    run: Run,
    memo: Memo,
    moves: int,
) -> bool:
    now, change, stages = run.schedule[0], ledger.change[0], walk.plan.shape[1]
    for _ in range(moves):
        rule = _next_move(options, ledger.excess, walk, run)
        if rule == _DONE:
            return True
        if walk.counters[0].moved == 0:
            continue
        books.enter(tables, weights, ledger, fibre, walk)
        annealed, kept = rule == _ANNEALED and change.surplus == 0, change.surplus <= 0
        # The energy that the move may come to. Estimates are bettered stage by stage, from the
        # best that could be, and most moves are turned down before they are scored exactly.
        most = _penalty(run, ledger.excess) - now.temperature * math.log(1 - uniform(walk))
        estimate, screened = 0.0, annealed and uniform(walk) > _CHECKED
        if annealed:
            books.assume_no_outages(ledger)
        for step in range(0 if annealed else stages, 2 * stages):
            if annealed and step <= stages:
                estimate = books.total(weights, ledger) + _penalty(run, ledger.new_excess)
                kept = not screened or estimate < most + now.doubt
            if not kept:
                break
            _score(space, ledger, memo, step % stages, step >= stages)
        if kept:
            rise = books.total(weights, ledger)
            if annealed:
                energy = rise + _penalty(run, ledger.new_excess)
                kept, now.doubt = energy < most, max(now.doubt * _DOUBT_KEPT, estimate - energy)
            elif rule == _LOSSLESS:
                kept = rise <= now.rounding and _keeps_limits(ledger)
        if kept:
            books.commit(ledger, fibre, walk)
            _note(rule, ledger, walk, run)
        else:
            books.cancel(tables, ledger, fibre, walk)
    return False


@inlined
def _score(space: Any, ledger: Ledger, memo: Memo, stage: int, exact: bool) -> None:
    """Fill in what the move changes in the totals of one stage.

    An estimate is what the same move changed when its feeders last stood the same, or else the
    change in those feeders alone.
    """
    more, key = ledger.more_totals[stage], books.move_hash(ledger, stage)
    if key != 0 and not exact and memo.hashes[_slot(memo, key)] == key:
        copy_table(memo.totals[_slot(memo, key)], more)
        return
    for at in range(more.size):
        more.flat[at] = 0.0
    for at in range(ledger.change[0].jobs):
        job, totals = ledger.jobs[at], ledger.job_totals[at]
        if job.stage != stage or not (exact or books.is_own(ledger, at)):
            continue
        if not job.done:
            slot, job.done = _slot(memo, job.hash), 1
            if memo.hashes[slot] != job.hash:
                feeder_totals(space, ledger.layouts[stage], job.feeder, stage, memo.totals[slot])
                memo.hashes[slot] = job.hash
            copy_table(memo.totals[slot], totals)
        for p in range(more.shape[0]):
            for m in range(more.shape[1]):
                more[p, m] += totals[p, m] - ledger.by_feeder[stage, job.feeder, p, m]
    if key != 0:
        memo.hashes[_slot(memo, key)] = key
        copy_table(more, memo.totals[_slot(memo, key)])


@inlined
def _slot(memo: Memo, key: np.uint64) -> Any:
    return np.int64(key >> np.uint64(1)) & (len(memo.hashes) - 1)


@inlined
def _penalty(run: Run, excess: np.ndarray) -> float:
    penalty = 0.0
    for row in range(len(excess)):
        x = max(excess[row] / run.widths[row] + 1, 0.0)
        slope = min(x, 1 + _STEEPEST)
        penalty += run.multipliers[row] * run.widths[row] * slope * (x - slope / 2)
    return penalty


@inlined
def _keeps_limits(ledger: Ledger) -> bool:
    for row in range(len(ledger.excess)):
        if ledger.new_excess[row] > max(ledger.excess[row], 0.0):
            return False
    return True


@compiled_inner
def _note(rule: int, ledger: Ledger, walk: Walk, run: Run) -> None:
    """Count a move that was kept, and remember the plan if it is the best so far."""
    now = run.schedule[0]
    now.objective += ledger.change[0].objective
    now.surplus += ledger.change[0].surplus
    violation = float(now.surplus)
    for excess in ledger.excess:
        violation += max(excess, 0.0)
    cheaper = now.objective < now.best_objective - now.rounding
    nearer = violation < now.best_violation * (1 - 1e-9)
    if rule == _LOSSLESS or nearer or (cheaper and violation <= now.best_violation):
        now.best_objective, now.best_violation = now.objective, violation
        now.records += 1
        copy_table(walk.plan, run.best)


@compiled_inner
def _adapt(run: Run, excess: np.ndarray, worth: float, gain: float) -> None:
    """Move each multiplier towards the price at which its limit is just met, and set the widths."""
    now = run.schedule[0]
    for row in range(len(excess)):
        multiplier = run.multipliers[row]
        width = worth / (multiplier + now.usual)
        multiplier *= math.exp(gain * min(max(excess[row] / width, -1.0), 1.0))
        run.multipliers[row], run.widths[row] = min(max(multiplier, now.least), now.most), width


@compiled_inner
def _next_move(options: Options, excess: np.ndarray, walk: Walk, run: Run) -> Any:
    """Write the run's next move, and say how it is to be judged."""
    now, rule = run.schedule[0], np.int64(_FORCED)
    walk.counters[0].moved = 0
    if now.step > now.steps:
        if now.trial == len(run.homes):
            return np.int64(_DONE)
        _begin_trial(options, excess, walk, run)
    elif now.step == now.steps:
        if now.held >= 0:
            walk.free[now.held] = True
        energy = now.objective + _penalty(run, excess)
        if now.mode in (REGIONS, DONOR) and energy > now.energy_before + now.rounding:
            for at in range(walk.counters[0].scope):
                proposals.copy_site(walk, walk.scope[at, 0], run.before)
    elif now.mode == DROP:
        rule = np.int64(_LOSSLESS)
        _write_drop(options, walk, now.step - 1)
    else:
        rule = np.int64(_ANNEALED)
        if now.step % _COOL_EVERY == 1:
            done = now.step / now.steps
            now.temperature = now.hot * (now.cold / now.hot) ** done
            if now.mode == WHOLE:
                worth = now.wide * (now.narrow / now.wide) ** done
                _adapt(run, excess, worth, now.gain * _COOL_EVERY / now.steps)
            if now.held >= 0:
                walk.free[now.held] = done > 0.5
        proposals.propose(options, walk)
    now.step += 1
    proposals.finish(options, walk)
    if now.step == 1 and now.mode == REGIONS and walk.counters[0].moved:
        now.held = walk.sites[0]
    return rule


@inlined
def _write_drop(options: Options, walk: Walk, step: int) -> None:
    """Drop one item of a site, or all from some stage on, or all up to some stage."""
    stages = walk.plan.shape[1]
    site, way = divmod(step, _ITEMS + 2 * stages)
    if walk.plan[site, -1] == options.existing[site]:
        return
    if way < stages:
        proposals.put_off(options, walk, site, np.int64(EVERY_ITEM), stages - way)
    elif way < stages + _ITEMS:
        proposals.put_off(options, walk, site, way - stages, stages)
    else:
        history = walk.histories[proposals.place_in_move(walk, site)]
        for stage in range(way - stages - _ITEMS + 1, stages):
            history[stage] = history[stage - 1]


@compiled_inner
def _begin_trial(options: Options, excess: np.ndarray, walk: Walk, run: Run) -> None:
    """Choose the scope, and for a region write the move that it starts from."""
    now, counters = run.schedule[0], walk.counters[0]
    home, feeders = run.homes[now.trial], len(options.starts) - 1
    for at in range(counters.scope):
        walk.free[walk.scope[at, 0]] = False
    counters.scope, now.step, now.held = 0, 0, -1
    now.trial += 1
    if now.mode in (WHOLE, DROP):
        for feeder in range(feeders):
            _include(options, walk, run, feeder)
    else:
        _adapt(run, excess, now.wide, min(now.gain / len(run.homes), 0.25))
        now.energy_before = now.objective + _penalty(run, excess)
        _include(options, walk, run, home)
        tie = proposals.member(options, walk, home, np.int64(TIE))
        if tie >= 0 and uniform(walk) < 0.75:
            _include(options, walk, run, options.ends[tie, 0] + options.ends[tie, 1] - home)
        if now.mode == DONOR:
            for at in range(counters.scope):
                proposals.copy_site(walk, walk.scope[at, 0], run.donor)
        elif uniform(walk) < 0.9:
            proposals.propose_large(options, walk, home, tie)
        # Among few feeders the limits bind each one, so others must make up for what it changes.
        while uniform(walk) < min(0.5, 4 / feeders):
            _include(options, walk, run, options.ends[below(walk, len(walk.plan)), 0])
    now.steps = int(now.moves * counters.scope) + 1
    if now.mode == DROP:
        now.steps = len(walk.plan) * (_ITEMS + 2 * walk.plan.shape[1]) + 1


@compiled_inner
def _include(options: Options, walk: Walk, run: Run, feeder: int) -> None:
    """Add a feeder's sites to the scope, unless they are there."""
    counters = walk.counters[0]
    for at in range(options.starts[feeder], options.starts[feeder + 1]):
        site = options.members[at]
        if not walk.free[site]:
            walk.free[site] = True
            walk.scope[counters.scope, 0], walk.scope[counters.scope, 1] = site, feeder
            counters.scope += 1
            copy_table(walk.plan[site], run.before[site])
