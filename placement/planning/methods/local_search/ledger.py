"""What a move changes in the objective and the limits, at the cost of the feeders that it touches.

`enter` makes a move and lists the feeders to score again. The caller scores them, `total` weighs
the change, and then the move is either kept with `commit` or taken back with `cancel`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.local_search.proposals import Walk
from placement.planning.methods.local_search.weights import Weights
from placement.planning.problem.choices import IN_SERIES, KIND, NEEDS_FIBRE, items_bought
from placement.planning.problem.fibre import Tree, link
from placement.planning.problem.problem import Problem
from placement.reliability.kernel.compiled import compiled_inner, compiled_leaf, inlined
from placement.reliability.kernel.feeders import WHOLE

_BOUGHT = np.ascontiguousarray(items_bought(*np.indices((len(KIND), len(KIND)))))
# A feeder to score again in a stage, with its hashes under the move.
JOB = np.dtype([("stage", "i8"), ("feeder", "i8"), ("hash", "u8"), ("own", "u8"), ("done", "i8")])
CHANGE = np.dtype(
    [("assets", "f8"), ("objective", "f8"), ("surplus", "i8"), ("jobs", "i8"), ("groups", "i8")]
)


class Tables(NamedTuple):
    """The problem's tables by site. `feeders` and `caps` list what each site bears on.

    A site is a feeder's `own`, or bears on it only when that feeder's breaker refuses.
    """

    rows: np.ndarray
    existing: np.ndarray
    state: np.ndarray
    in_service: np.ndarray
    of_item: np.ndarray
    terminal_of: np.ndarray
    fibre_per_km: float
    feeder_starts: np.ndarray
    feeders: np.ndarray
    cap_starts: np.ndarray
    caps: np.ndarray
    own: np.ndarray  # by position in `feeders`


class Ledger(NamedTuple):
    """The figures of the walk's plan, and then those of the move at hand."""

    layouts: np.ndarray  # [stage, device row]
    hashes: np.ndarray  # [stage, feeder]: of the feeder, its load, and the states that bear on it
    own_hashes: np.ndarray  # likewise, with the states of its own sites alone
    by_feeder: np.ndarray  # [stage, feeder, profile, measure]
    room: np.ndarray  # by cap on breakers in series
    excess: np.ndarray  # by row of the weights

    change: np.ndarray  # one record
    jobs: np.ndarray
    job_of: np.ndarray  # [stage, feeder], or -1
    job_totals: np.ndarray  # [job, profile, measure]
    more_totals: np.ndarray  # [stage, profile, measure]
    more_investment: np.ndarray  # by stage
    new_excess: np.ndarray


class FibreLedger(NamedTuple):
    """The fibre of the walk's plan, and of the groups of terminals that the move changes."""

    tree: Tree
    linked_in: np.ndarray  # by terminal
    km: np.ndarray  # [group, stage]: what is laid
    groups: np.ndarray
    new_km: np.ndarray  # [position in `groups`, stage]
    reach: np.ndarray  # these four are for `link`
    reached: np.ndarray
    links: np.ndarray
    partners: np.ndarray


def tables_of(problem: Problem) -> Tables:
    """Gather a problem's tables."""
    sites, prices = problem.sites, problem.prices
    split, caps = problem.scorer.feeders, problem.series.matrix.tocsc()
    touches = split.touches[sites.rows]
    touches.data[~np.isin(touches.indices, split.of_fault)] = 0
    touches.eliminate_zeros()
    return Tables(
        sites.rows.astype(np.int64),
        np.ascontiguousarray(sites.existing, np.int8),
        np.ascontiguousarray(sites.state, np.int32),
        np.ascontiguousarray(prices.in_service),
        np.ascontiguousarray(prices.of_item),
        problem.fibre.terminal_of.astype(np.int64),
        float(prices.fibre_per_km),
        touches.indptr.astype(np.int64),
        touches.indices.astype(np.int64),
        caps.indptr.astype(np.int64),
        caps.indices.astype(np.int64),
        touches.data == WHOLE,
    )


def ledger_of(problem: Problem, tables: Tables, plan: np.ndarray, excess: np.ndarray) -> Ledger:
    """The ledger of a plan [stage, site] whose rows have this `excess`."""
    layouts, loads = problem.sites.layouts(problem.sites.states(plan)), load_factors(problem)
    by_feeder = np.array(
        [problem.scorer.at(*each).by_feeder for each in zip(layouts, loads.tolist(), strict=True)]
    )
    stages, feeders = by_feeder.shape[:2]
    hashes = np.empty((2, stages, feeders), np.uint64)
    _hash_feeders(tables, layouts, np.unique(loads, return_inverse=True)[1].ravel(), hashes)
    series = problem.series
    return Ledger(
        layouts,
        hashes[0],
        hashes[1],
        by_feeder,
        series.most - series.matrix @ IN_SERIES[plan[-1]].astype(np.int64),
        excess,
        np.zeros(1, CHANGE),
        np.zeros(stages * feeders, JOB),
        np.full((stages, feeders), -1, np.int64),
        np.zeros((stages * feeders, *by_feeder.shape[2:])),
        np.zeros((stages, *by_feeder.shape[2:])),
        np.zeros(stages),
        excess.copy(),
    )


def fibre_ledger_of(problem: Problem, plan: np.ndarray) -> FibreLedger:
    """The fibre ledger of a plan [stage, site]."""
    fibre, stages = problem.fibre, len(plan)
    linked_in = fibre.stages(plan[None])
    km = np.zeros((len(fibre.tree.starts), stages + 2))
    np.add.at(km, (fibre.group, linked_in[0] + 1), fibre.links_km(linked_in, stages)[0])
    nodes, terminals = len(fibre.parent), len(fibre.rows)
    return FibreLedger(
        fibre.tree,
        linked_in[0].astype(np.int64),
        km[:, 1:-1].copy(),
        np.zeros(len(km), np.int64),
        np.zeros((len(km), stages)),
        np.full(nodes, np.inf),
        np.full(nodes, -1, np.int64),
        np.zeros(terminals),
        np.zeros(terminals, np.int64),
    )


def load_factors(problem: Problem) -> np.ndarray:
    """By stage, the load at which transfer limits are checked; all alike where they are off."""
    factors = problem.horizon.load_factor
    return factors if problem.scorer.limited else np.ones(len(factors))


@inlined
def _scrambled(number: Any) -> np.uint64:
    """64 bits that look random, by the finaliser of SplitMix64."""
    bits = np.uint64(number) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled_leaf
def _hash_feeders(tables: Tables, layouts: np.ndarray, load: np.ndarray, out: np.ndarray) -> None:
    for stage in range(len(layouts)):
        for feeder in range(out.shape[2]):
            bits = _scrambled(-1 - feeder - load[stage] * out.shape[2])
            out[0, stage, feeder] = out[1, stage, feeder] = bits
        for site in range(len(tables.rows)):
            bits = _scrambled(np.int64(layouts[stage, tables.rows[site]]))
            for at in range(tables.feeder_starts[site], tables.feeder_starts[site + 1]):
                for which in range(2 if tables.own[at] else 1):
                    out[which, stage, tables.feeders[at]] ^= bits


@inlined
def is_own(ledger: Ledger, at: int) -> bool:
    """Whether the move changes a site of a job's own feeder."""
    job = ledger.jobs[at]
    return job.own != ledger.own_hashes[job.stage, job.feeder]


@inlined
def move_hash(ledger: Ledger, stage: int) -> np.uint64:
    """A hash of the feeders whose own sites the move changes in a stage, before and after it."""
    bits = np.uint64(0)
    for at in range(ledger.change[0].jobs):
        job = ledger.jobs[at]
        if job.stage == stage and is_own(ledger, at):
            bits += _scrambled(np.int64(job.own)) ^ ledger.own_hashes[stage, job.feeder]
    return bits


@compiled_inner
def enter(tables: Tables, weights: Weights, ledger: Ledger, fibre: FibreLedger, walk: Walk) -> None:
    """Make the walk's move in the layouts, price it, and list the jobs that it leaves."""
    change, stages = ledger.change[0], walk.plan.shape[1]
    change.assets = change.surplus = change.jobs = change.groups = 0
    for stage in range(stages):
        ledger.more_investment[stage] = 0.0
    for at in range(walk.counters[0].moved):
        site = walk.sites[at]
        for sign, history in ((1.0, walk.histories[at]), (-1.0, walk.plan[site])):
            before = tables.existing[site]
            for stage in range(stages):
                choice = history[stage]
                for part in range(tables.in_service.shape[2]):
                    price = tables.in_service[site, choice, part]
                    change.assets += sign * price * weights.assets[stage, part]
                for item in range(_BOUGHT.shape[2] if choice != before else 0):
                    if _BOUGHT[before, choice, item]:
                        ledger.more_investment[stage] += sign * tables.of_item[site, item]
                before = choice
        _put(tables, ledger, fibre, site, walk.plan[site], walk.histories[at])
    for at in range(change.groups):
        group, tree = fibre.groups[at], fibre.tree
        members = tree.members[tree.starts[group] : tree.starts[group + 1]]
        link(
            tree,
            members,
            fibre.linked_in,
            stages,
            fibre.reach,
            fibre.reached,
            fibre.links,
            fibre.partners,
        )
        for stage in range(stages):
            fibre.new_km[at, stage] = 0.0
        for terminal in members:
            if 0 <= fibre.linked_in[terminal] < stages:
                fibre.new_km[at, fibre.linked_in[terminal]] += fibre.links[terminal]
        for stage in range(stages):
            price = (fibre.new_km[at, stage] - fibre.km[group, stage]) * tables.fibre_per_km
            ledger.more_investment[stage] += price
            change.assets += price * weights.fibre[stage]


@compiled_inner
def _put(
    tables: Tables, ledger: Ledger, fibre: FibreLedger, site: int, old: np.ndarray, new: np.ndarray
) -> None:
    """Change a site's history in the layouts, the caps and the fibre, noting what that touches."""
    change, row, placed, linked_in = ledger.change[0], tables.rows[site], 0, 0
    for stage in range(len(new)):
        placed = stage if stage and KIND[new[stage]] != KIND[new[stage - 1]] else placed
        linked_in += not NEEDS_FIBRE[new[stage]]
        state, before = tables.state[site, new[stage], placed], ledger.layouts[stage, row]
        if state == before:
            continue
        ledger.layouts[stage, row] = state
        bits = _scrambled(np.int64(state)) ^ _scrambled(np.int64(before))
        for at in range(tables.feeder_starts[site], tables.feeder_starts[site + 1]):
            feeder = tables.feeders[at]
            if ledger.job_of[stage, feeder] < 0:
                ledger.job_of[stage, feeder], job = change.jobs, ledger.jobs[change.jobs]
                job.stage, job.feeder, job.hash = stage, feeder, ledger.hashes[stage, feeder]
                job.own, job.done = ledger.own_hashes[stage, feeder], 0
                change.jobs += 1
            job = ledger.jobs[ledger.job_of[stage, feeder]]
            job.hash ^= bits
            if tables.own[at]:
                job.own ^= bits
    more = np.int64(IN_SERIES[new[-1]]) - np.int64(IN_SERIES[old[-1]])
    for at in range(tables.cap_starts[site], tables.cap_starts[site + 1]):
        room = ledger.room[tables.caps[at]]
        change.surplus += max(more - room, 0) - max(-room, 0)
        ledger.room[tables.caps[at]] = room - more
    terminal = tables.terminal_of[site]
    if terminal >= 0 and fibre.linked_in[terminal] != linked_in:
        fibre.linked_in[terminal], at = linked_in, 0
        while at < change.groups and fibre.groups[at] != fibre.tree.group[terminal]:
            at += 1
        fibre.groups[at], change.groups = fibre.tree.group[terminal], max(change.groups, at + 1)


@compiled_inner
def total(weights: Weights, ledger: Ledger) -> float:
    """From `more_totals`, work out `new_excess`, and the change in the objective."""
    change, more = ledger.change[0], ledger.more_totals
    stages, profiles, measures = more.shape
    change.objective = change.assets
    for row in range(len(ledger.excess)):
        rise = 0.0
        for p in range(profiles):
            rise += weights.on_totals[row, p] * more[weights.stage[row], p, weights.measure[row]]
        for stage in range(stages):
            rise += weights.on_investment[row, stage] * ledger.more_investment[stage]
        ledger.new_excess[row] = ledger.excess[row] + rise
    for stage in range(stages):
        change.objective += weights.investment[stage] * ledger.more_investment[stage]
        for p in range(profiles):
            for m in range(measures):
                change.objective += weights.totals[stage, p, m] * more[stage, p, m]
    return change.objective


@compiled_inner
def assume_no_outages(ledger: Ledger) -> None:
    """Fill in `more_totals` as if the move ended all outages of the feeders whose sites change."""
    more = ledger.more_totals
    for at in range(more.size):
        more.flat[at] = 0.0
    for at in range(ledger.change[0].jobs):
        stage, feeder = ledger.jobs[at].stage, ledger.jobs[at].feeder
        for p in range(more.shape[1] if is_own(ledger, at) else 0):
            for m in range(more.shape[2]):
                more[stage, p, m] -= ledger.by_feeder[stage, feeder, p, m]


@compiled_inner
def commit(ledger: Ledger, fibre: FibreLedger, walk: Walk) -> None:
    """Keep the move."""
    change, stages = ledger.change[0], walk.plan.shape[1]
    for at in range(change.jobs):
        job = ledger.jobs[at]
        ledger.hashes[job.stage, job.feeder], ledger.job_of[job.stage, job.feeder] = job.hash, -1
        ledger.own_hashes[job.stage, job.feeder] = job.own
        copy_table(ledger.job_totals[at], ledger.by_feeder[job.stage, job.feeder])
    for stage in range(stages):
        for at in range(change.groups):
            fibre.km[fibre.groups[at], stage] = fibre.new_km[at, stage]
        for at in range(walk.counters[0].moved):
            walk.plan[walk.sites[at], stage] = walk.histories[at, stage]
    for row in range(len(ledger.excess)):
        ledger.excess[row] = ledger.new_excess[row]


@compiled_inner
def cancel(tables: Tables, ledger: Ledger, fibre: FibreLedger, walk: Walk) -> None:
    """Take the move back."""
    for at in range(walk.counters[0].moved):
        site = walk.sites[at]
        _put(tables, ledger, fibre, site, walk.histories[at], walk.plan[site])
    for at in range(ledger.change[0].jobs):
        ledger.job_of[ledger.jobs[at].stage, ledger.jobs[at].feeder] = -1


@inlined
def copy_table(source: np.ndarray, target: np.ndarray) -> None:
    """Copy one contiguous array to another without making a third."""
    flat, into = source.flat, target.flat
    for at in range(source.size):
        into[at] = flat[at]
