"""Running the compiled annealing from Python: from a plan, by a schedule, within the time."""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from placement.planning.methods.local_search.annealing import SCHEDULE, WHOLE, Memo, Run, advance
from placement.planning.methods.local_search.ledger import (
    Tables,
    fibre_ledger_of,
    ledger_of,
    load_factors,
    tables_of,
)
from placement.planning.methods.local_search.options import Options, options_of
from placement.planning.methods.local_search.proposals import COUNTERS, Walk
from placement.planning.methods.local_search.weights import excess_of, weights_of
from placement.planning.methods.search import Candidate
from placement.planning.problem.choices import HAS_ITEM, IS_TERMINAL, items_bought
from placement.planning.problem.problem import Problem

_CALL_S = 0.05  # the compiled loop hears neither the clock nor Ctrl-C
_MEMO_BYTES, _MEMO_SLOTS_A_SITE = 2**26, 1024
_FEWEST_SITES = 24  # a smaller network gets as many moves as one of this size
_ROUNDING = 1e-13
# Added to each excess: a limit counts as met within rounding, or only with room to spare.
MARGIN, SAFE_MARGIN = -_ROUNDING, 1e-10
_prepared: weakref.WeakKeyDictionary[Problem, tuple[Options, Tables]] = weakref.WeakKeyDictionary()


class Schedule(NamedTuple):
    """How a run anneals; see `annealing.SCHEDULE`. Temperatures and widths are in purchases."""

    moves: float
    hot: float = 0.003
    cold: float = 0.003
    wide: float = 1.0
    narrow: float = 1.0
    gain: float = 0.0


class Annealer:
    """Walks among the plans of a problem that has sites. One thread at a time may use it.

    After `start`, `best` is the best plan that the runs have passed, by the walk's own sums. `unit`
    is what a typical purchase is worth in the objective, and `multipliers` price the limits.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if problem not in _prepared:
            _prepared[problem] = options_of(problem), tables_of(problem)
        self.options, self._tables = _prepared[problem]
        self._space = problem.scorer.workspace(load_factors(problem))
        self._memo: Memo | None = None
        self._moves_a_call = 16
        self.margin = MARGIN

    def start(self, plan: np.ndarray, life: int, seed: int) -> None:
        """Stand at a legal plan [stage, site]."""
        problem, sites = self._problem, plan.shape[1]
        tally = problem.tally(plan[None])
        objective = float(problem.score(tally, life).objective[0])
        self.life, self.weights = life, weights_of(problem, life, tally)
        excess = excess_of(self.weights, tally) + self.margin
        excess[self.weights.on_investment.any(axis=1)] -= _ROUNDING
        self._ledger = ledger_of(problem, self._tables, plan, excess)
        self._fibre = fibre_ledger_of(problem, plan)
        here = np.array(plan.T, np.int8, order="C")
        self._walk = Walk(
            here,
            np.array([(seed, 0, 0)], COUNTERS),
            np.zeros(sites, np.int64),
            here.copy(),
            np.full(sites, -1, np.int64),
            np.zeros((sites, 2), np.int64),
            np.zeros(sites, bool),
        )
        self._best, self._now = here.copy(), np.zeros(1, SCHEDULE)
        now = self._now[0]
        now["objective"] = now["best_objective"] = objective
        now["surplus"], now["rounding"] = tally.over_series[0], _ROUNDING * objective
        now["best_violation"] = self.here.violation
        self.unit = self._unit(plan, life, objective)
        self.multipliers = np.full(len(excess), self.unit)
        self.most_multiplier = 1e3 * self.unit * max(sites, _FEWEST_SITES)
        if self._memo is None:
            shape = tally.totals.shape[2:]
            slots = min(_MEMO_SLOTS_A_SITE * sites, _MEMO_BYTES // (8 * int(np.prod(shape))))
            slots = 1 << (max(slots, 1).bit_length() - 1)
            self._memo = Memo(np.zeros(slots, np.uint64), np.empty((slots, *shape)))

    def forget(self) -> None:
        """Drop all that earlier runs have learnt, so that the next depend on their seed alone."""
        self.margin = MARGIN
        if self._memo is not None:
            self._memo.hashes[:] = 0

    def _unit(self, plan: np.ndarray, life: int, objective: float) -> float:
        problem, weights, sites = self._problem, self.weights, self._problem.sites
        bought = items_bought(sites.existing, plan[-1])
        for_sale = (sites.allowed @ HAS_ITEM.T) & ~HAS_ITEM.T[sites.existing]
        weight = weights.assets.sum(axis=0)[IS_TERMINAL.astype(int)] + weights.investment[0]
        worth = problem.prices.of_item * weight
        if (paid := worth[bought & (worth > 0)]).size:
            return float(paid.mean())
        if (asked := worth[for_sale & (worth > 0)]).size:
            return float(np.quantile(asked, 0.4, method="lower"))
        idle = float(problem.score(problem.tally(problem.nothing[None]), life).objective[0])
        return max(abs(idle - objective) / max(2 * bought.sum(), 1), idle / bought.size) or 1.0

    @property
    def purchases(self) -> int:
        """At how many sites the walk's plan has work."""
        return int((self._walk.plan[:, -1] != self.options.existing).sum())

    @property
    def excess(self) -> np.ndarray:
        """By row of the weights, the excess of the walk's plan."""
        return self._ledger.excess

    @property
    def records(self) -> int:
        """How often `best` has changed since the start."""
        return int(self._now[0]["records"])

    @property
    def here(self) -> Candidate:
        """The plan at which the walk stands, with its own sums."""
        now = self._now[0]
        violation = float(np.maximum(self.excess, 0).sum() + now["surplus"])
        return Candidate(violation, float(now["objective"]), self.life, self._walk.plan.T.copy())

    @property
    def best(self) -> Candidate:
        """The best plan since the start. The evaluator has not verified it."""
        now = self._now[0]
        figures = float(now["best_violation"]), float(now["best_objective"])
        return Candidate(*figures, self.life, self._best.T.copy())

    def run(
        self,
        schedule: Schedule,
        between: Callable[[], None],
        mode: int = WHOLE,
        homes: np.ndarray | None = None,
        donor: np.ndarray | None = None,
    ) -> None:
        """Make one run, with a trial around each of the feeders `homes` if the mode has regions.

        It calls `between` many times a second, which may raise to end the run for good.
        """
        now, here = self._now[0], self._walk.plan
        now["mode"], now["gain"] = mode, schedule.gain
        now["moves"] = schedule.moves * max(_FEWEST_SITES / len(here), 1)
        for name in ("hot", "cold", "wide", "narrow"):
            now[name] = getattr(schedule, name) * self.unit
        now["least"], now["most"] = 0.01 * self.unit, self.most_multiplier
        now["usual"], now["doubt"] = (5 + self.purchases / 2) * self.unit, 0.0
        self.widths = np.ones(len(self.multipliers))
        now["trial"], now["step"], now["steps"] = 0, 1, 0
        run = Run(
            self._now,
            np.zeros(1, np.int64) if homes is None else homes.astype(np.int64),
            self.multipliers,
            self.widths,
            here if donor is None else np.array(donor.T, np.int8, order="C"),
            here.copy(),
            self._best,
        )
        fixed = self.options, self._tables, self.weights
        state = (*fixed, self._ledger, self._fibre, self._walk, run, self._memo)
        while True:
            between()
            started = time.perf_counter()
            if advance(self._space, state, self._moves_a_call):
                return
            ratio = _CALL_S / (time.perf_counter() - started + 1e-9)
            self._moves_a_call = int(self._moves_a_call * min(ratio, 4)) + 1
