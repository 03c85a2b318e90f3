"""Which runs of the annealing build a plan, improve one, and cross two."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from placement.planning.methods.local_search.annealer import SAFE_MARGIN, Annealer, Schedule
from placement.planning.methods.local_search.annealing import DONOR, REGIONS
from placement.planning.methods.local_search.weights import Weights, excess_of, weights_of
from placement.planning.methods.search import Candidate, Search, by_rank
from placement.planning.problem.problem import Tally

_MOST_RAMPS = 14
_FEWEST_TRIALS = 12
_FIT, _QUICK_FIT = 15, 4  # moves for each site
_SKETCH_ERROR, _PLAN_ERROR = 2.0, 0.5
_NEARLY_MET = 0.02  # a share of a limit
_MANY, _MOST_AVERAGED = 60, 150  # purchases
_OFFER_EVERY_S = 0.25

_Key = tuple[int, int, bytes]
# By stage and measure: what the objective would rise by, if the limit fell by a share of one.
Prices = dict[tuple[int, int], float]


class LocalSearch:
    """Each method offers the search what it finds and returns the best, verified, at one life.

    They count moves and not seconds, so a seed gives one outcome. `check` is called many times a
    second and may raise TimeUp; the best plan until then has been offered.
    """

    def __init__(self, search: Search, seed: int, check: Callable[[], None]) -> None:
        self._search, self._problem, self._check = search, search.problem, check
        self._annealer = Annealer(search.problem)
        self.closest: Candidate | None = None  # the best that this has offered
        self.restart(seed)

    def restart(self, seed: int) -> None:
        """Forget what was learnt, so that what follows depends on the seed alone."""
        self.random = np.random.default_rng(seed)
        self._annealer.forget()
        # By life and row, and by stage and measure at the last life that met the limits
        self._multipliers: dict[int, np.ndarray] = {}
        self._shared: dict[_Key, float] = {}

    def construct(self, start: Candidate | None = None) -> dict[int, Candidate]:
        """A first plan at each life that may be best, each sketched from the best before it."""
        problem = self._problem
        idle = [self._offer(problem.nothing, life) for life in problem.lives]
        found = {start.life: start} if start else {}
        best, left = start or min(idle, key=by_rank), [e.life for e in sorted(idle, key=by_rank)]
        while left:
            if best.violation == 0:
                left = [life for life in left if problem.floor_at(life) <= best.objective]
                left.sort(key=lambda life: life != best.life)
            if best.violation == 0 and self._shared:
                tally = problem.tally(best.plan[None])
                left.sort(key=lambda life: self._priced(tally, life))
            if not left:
                break
            life = left.pop(0)
            self._start(best.plan if best.violation == 0 or start else problem.nothing, life)
            self._find_prices()
            sketch = self._fit(_QUICK_FIT)
            found[life] = min(sketch, found.get(life, sketch), key=by_rank)
            best = min(found.values(), key=by_rank)
        for each in sorted(found.values(), key=by_rank):
            if self.is_rival(each, min(found.values(), key=by_rank), _SKETCH_ERROR):
                found[each.life] = min(each, self.repair(each.plan, each.life), key=by_rank)
        return found

    def _priced(self, tally: Tally, life: int) -> float:
        """A tallied plan's objective at a life, with its excess at the prices last found."""
        weights, worst = weights_of(self._problem, life, tally), dict[_Key, float]()
        for key, excess in zip(_row_keys(weights), excess_of(weights, tally), strict=True):
            worst[key] = max(excess, worst.get(key, excess))
        penalty = sum(self._shared[key] * excess for key, excess in worst.items())
        return float(self._problem.score(tally, life).objective[0] + penalty)

    def is_rival(self, other: Candidate, best: Candidate, error: float = _PLAN_ERROR) -> bool:
        """Whether more search might make a plan better than the best.

        `error` is the share of its added objective by which a plan of one purchase may be off.
        That averages out over many purchases, but only in part.
        """
        if other.violation > 0:
            return other.violation < max(2 * best.violation, error * _NEARLY_MET)
        purchases = max((best.plan[-1] != self._problem.sites.existing).sum(), 1)
        added = best.objective - self._problem.floor
        share = error / math.sqrt(min(purchases, _MOST_AVERAGED))
        return other.objective <= best.objective + added * share

    def repair(self, plan: np.ndarray, life: int) -> Candidate:
        """Make a plan meet the limits, and anneal it as a whole."""
        annealer = self._start(plan, life)
        self._find_prices()
        if annealer.multipliers.max(initial=0) < annealer.most_multiplier:
            width = self._width()
            self._run(Schedule(20, 0.1, 0.01, width, width, gain=4))
        return self._fit()

    def adopt(self, plan: np.ndarray, life: int, prices: Prices) -> Candidate:
        """In place of `repair`, for a plan that is good at some prices. It keeps what is good."""
        annealer = self._start(plan, life)
        weights, left = annealer.weights, dict(prices)
        for row in np.argsort(-annealer.excess).tolist():
            if weights.on_totals[row].any():
                price = left.pop((weights.stage[row], weights.measure[row]), 0.0)
                annealer.multipliers[row] = max(price, annealer.unit)
        return self._shake_up()

    def _find_prices(self) -> None:
        """Raise the price of each limit until the plan nearly meets it.

        From a plan that builds nothing, this buys in the order of benefit for the money.
        """
        annealer = self._annealer
        for ramp in range(_MOST_RAMPS):
            width = self._width()
            self._run(Schedule(4, wide=width, narrow=width, gain=1.0 + ramp // 8))
            over = annealer.excess > annealer.widths
            if not (over & (annealer.multipliers < annealer.most_multiplier)).any():
                break

    def deepen(self, start: Candidate) -> Candidate:
        """Shake up each feeder in turn, keeping what proves better."""
        self._start_priced(start)
        return self._shake_up()

    def _shake_up(self) -> Candidate:
        own = self._annealer.options.ends[:, 0]
        feeders = np.unique(own)
        more = self.random.choice(own, max(_FEWEST_TRIALS - len(feeders), 0))
        homes = self.random.permutation(np.append(feeders, more))
        width, hot = self._width(), 0.1 * 2 ** self.random.uniform(-1, 1)
        cold = 0.005 * math.sqrt(self._calm())
        self._run(Schedule(15, hot, cold, width, width, gain=2), REGIONS, homes)
        return self._fit()

    def cross(self, mother: Candidate, father: Candidate) -> Candidate:
        """Try the father's choices on each feeder where the two differ, and keep the better."""
        annealer = self._start_priced(mother)
        homes = np.unique(annealer.options.ends[(mother.plan != father.plan).any(axis=0), 0])
        if len(homes):
            width = self._width()
            schedule = Schedule(5, 0.01, 0.003, width, width, gain=1)
            self._run(schedule, DONOR, self.random.permutation(homes), father.plan)
        return self._fit()

    def _width(self) -> float:
        """A penalty's width, in purchases. It varies, as no one width finds every good plan."""
        purchases = self._annealer.purchases
        usual = max(math.sqrt(purchases) / 2, (purchases - _MANY) / 6, 1)
        return usual * 3 ** self.random.uniform(-1, 1)

    def _calm(self) -> float:
        """A factor on the last temperatures.

        With many purchases, the walk is never at its best everywhere at once unless it is cold.
        """
        return min(max(_MANY / max(self._annealer.purchases, 1), 0.1), 1.0)

    def _fit(self, moves: float = _FIT) -> Candidate:
        """Narrow the penalties until the plan just meets the limits."""
        annealer = self._annealer
        prices, calm = annealer.multipliers.copy(), self._calm()
        hot, cold, gain = 0.001 * moves * calm, 0.002 * calm, 1 + 3 * calm
        self._run(Schedule(moves, hot, cold, self._width(), 0.03, gain))
        for _ in range(3):  # the walk may have ended just outside a limit
            here, best = annealer.here, annealer.best
            if here.violation > 0 and (best.violation > 0 or here.objective < best.objective):
                self._run(Schedule(3, 0.003 * calm, 0.003 * calm, 0.03, 0.003, gain))
        found = self._offer_best()
        if found.violation == 0:
            self._multipliers[annealer.life] = prices
            self._shared = dict.fromkeys(keys := _row_keys(annealer.weights), 0.0)
            for key, price in zip(keys, prices, strict=True):
                self._shared[key] += price
        return found

    def _start_priced(self, start: Candidate) -> Annealer:
        """Start from a plan, with multipliers that suit it."""
        if start.violation == 0 and not self._shared and start.life not in self._multipliers:
            self.repair(start.plan, start.life)
        annealer = self._start(start.plan, start.life)
        if start.violation > 0:  # no prices are known to be right, and high ones freeze the walk
            annealer.multipliers *= 10 ** self.random.uniform(0, 3, len(annealer.multipliers))
        return annealer

    def _start(self, plan: np.ndarray, life: int) -> Annealer:
        annealer = self._annealer
        self._check()
        annealer.start(plan, life, int(self.random.integers(2**63)))
        self._offered, self._offer_at = 0, time.time() + _OFFER_EVERY_S
        if life in self._multipliers:
            annealer.multipliers[:] = self._multipliers[life]
        elif self._shared:
            keys = _row_keys(annealer.weights)
            annealer.multipliers[:] = [self._shared[key] / keys.count(key) for key in keys]
        return annealer

    def _run(self, schedule: Schedule, *how: object) -> None:
        try:
            self._annealer.run(schedule, self._between, *how)  # type: ignore[arg-type]
        except BaseException:  # time is up, or Ctrl-C
            self._offer_best()
            raise

    def _between(self) -> None:
        self._check()
        started, annealer = time.time(), self._annealer
        if started > self._offer_at and annealer.records > self._offered:
            self._offered, best, rival = annealer.records, annealer.best, self._search.best
            if best.violation == 0 and best.objective < (rival.objective if rival else math.inf):
                self._offer(best.plan, best.life)
            self._offer_at = time.time() + max(_OFFER_EVERY_S, 20 * (time.time() - started))

    def _offer_best(self) -> Candidate:
        best = self._annealer.best
        found = self._offer(best.plan, best.life)
        if found.violation > 0 == best.violation:
            self._annealer.margin = SAFE_MARGIN
        return found

    def _offer(self, plan: np.ndarray, life: int) -> Candidate:
        found = self._search.offer(plan, life)
        if self.closest is None or found.rank < self.closest.rank:
            self.closest = found
        return found


def _row_keys(weights: Weights) -> list[_Key]:
    """What names a row at every life: its stage and measure, or its budget."""
    budgets = map(np.ndarray.tobytes, weights.on_investment)
    return list(zip(weights.stage.tolist(), weights.measure.tolist(), budgets, strict=True))
