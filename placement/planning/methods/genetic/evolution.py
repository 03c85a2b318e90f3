"""The genetic search: a small population of locally searched plans, bred feeder by feeder.

It uses DEAP's fitness, toolbox and selection. DEAP's `creator` keeps global classes and its random
operators draw on the global `random`, which other threads share. So the classes are declared here
and every draw comes from our own generator.
"""

from __future__ import annotations

import contextlib
import threading
import time
from dataclasses import dataclass

import numpy as np
from deap import base, tools

from placement.parallel import Channel, run_all
from placement.planning.methods.local_search.strategy import LocalSearch
from placement.planning.methods.search import Candidate, Search, TimeUp
from placement.planning.problem.problem import Problem

_FOUNDERS = 6
_POPULATION = 8
_FOUNDER_STALL = 3  # passes without a real gain that end the making of a founder
_STALL = 8  # generations without one that end the breeding
_GAIN = 1e-4  # the least real gain, as a share of what the plan adds to the objective
_RIVAL = 0.1  # a life stays in the race while its plan is within this share of the best
_PATIENCE = 3  # whole searches without a real gain, after which `improve` waits for others' plans
_POLL_S = 0.1


class _Fitness(base.Fitness):
    """Violation, objective and life, compared in that order: feasible plans rank first."""

    weights = (-1.0, -1.0, -1.0)


@dataclass(eq=False)
class _Individual:
    candidate: Candidate
    fitness: _Fitness


def improve(search: Search, seed: int, stop: threading.Event | None = None) -> None:
    """Run genetic searches beside another method, until time is up or `stop` is set.

    The first is that of `Evolution.run`, except that it takes up any better plan that the search
    is offered. This neither reports progress nor uses the search's executor.
    """
    evolution, stalled = Evolution(search, seed, stop or threading.Event()), 0
    with contextlib.suppress(TimeUp):
        while len(search.problem.sites):
            before = search.closest
            evolution.run()
            stalled = 0 if evolution.gains(search.closest, before) else stalled + 1
            while stalled >= _PATIENCE and not evolution.offered():
                evolution.check()
                time.sleep(_POLL_S)
        evolution.run()


def _founder(problem: Problem, seed: int, deadline: float, channel: Channel) -> Candidate | None:
    """A founder as a task for an executor. Cut short, it gives the best that it had."""
    search = Search(problem, deadline, stop=channel.stop)
    try:
        return Evolution(search, seed).founder(seed)
    except TimeUp:
        return search.closest


class Evolution:
    """A seeded search. It ends by counting passes, not seconds, so a seed always gives one plan.

    With `stop` it runs beside another method, as `improve` describes.
    """

    def __init__(self, search: Search, seed: int, stop: threading.Event | None = None) -> None:
        self._search, self._problem, self._stop = search, search.problem, stop
        self._random = np.random.default_rng(seed)
        self._taken_up: Candidate | None = None
        if len(self._problem.sites):
            self._local = LocalSearch(search, seed, self.check)
            self._toolbox = base.Toolbox()
            self._toolbox.register("mate", self._local.cross)
            self._toolbox.register("mutate", self._mutate)
            self._toolbox.register("select", tools.selBest, k=_POPULATION)

    def check(self) -> None:
        """Raise TimeUp if the search is to end."""
        self._search.check_time()
        if self._stop is None:
            self._search.report("genetic")
        elif self._stop.is_set():
            raise TimeUp

    def run(self) -> None:
        """Make the founders, crossing each with the best before it, and then breed them."""
        search = self._search
        if not len(self._problem.sites):
            for life in self._problem.lives:
                search.offer(self._problem.nothing, life)
            return
        start = self.offered()
        founders = [self.founder(self._seed(), start)] if start else []
        seeds = [(self._seed(), self._seed()) for _ in range(_FOUNDERS)]
        made = {} if self._stop or not search.executor else self._elsewhere([s for s, _ in seeds])
        population = self._selected([], founders)
        for number, (seed, crossing) in enumerate(seeds):
            new = [made.get(number) or self.founder(seed)]
            if population:
                self._local.restart(crossing)
                parents = sorted([population[0].candidate, *new], key=_rank)
                new.append(self._toolbox.mate(*parents))
            population = self._selected(population, new)
        self._breed(population)

    def _seed(self) -> int:
        return int(self._random.integers(2**63))

    def _elsewhere(self, seeds: list[int]) -> dict[int, Candidate]:
        search, made = self._search, {}

        def on_result(number: int, found: Candidate | None) -> None:
            if found:
                made[number] = search.offer(found.plan, found.life)

        run_all(
            _founder,
            [(self._problem, seed, search.deadline) for seed in seeds],
            search.executor,
            on_result,
            deadline=search.deadline,
            waiting=lambda: search.report("genetic"),
        )
        return made

    def founder(self, seed: int, start: Candidate | None = None) -> Candidate:
        """Build a plan, and improve it until it stalls. The lives race each other on the way."""
        local = self._local
        local.restart(seed)
        found = local.construct(start)
        best = min([*found.values(), *([start] if start else [])], key=_rank)
        passes = stalled = 0
        while stalled < _FOUNDER_STALL:
            before, passes = best, passes + 1
            if self._stop and (offered := self.offered()):
                best = min(offered, local.repair(offered.plan, offered.life), key=_rank)
            best = min(best, local.deepen(best), key=_rank)
            if passes.bit_count() == 1:
                for life in [life for life in found if life != best.life]:
                    if self._is_rival(found[life], before):
                        found[life] = self._at_life(best, life)
                        best = min(best, found[life], key=_rank)
            found[best.life] = best
            stalled = 0 if self.gains(best, before) else stalled + 1
        return best

    def offered(self) -> Candidate | None:
        """The search's best plan, if another method found it and it has not been taken up yet."""
        closest, own = self._search.closest, self._local.closest
        if closest is None or closest is self._taken_up or (own and own.rank <= closest.rank):
            return None
        self._taken_up = closest
        return None if (closest.plan == self._problem.nothing).all() else closest

    def gains(self, new: Candidate | None, old: Candidate | None) -> bool:
        """Whether one plan is better than another by enough to go on."""
        if new is None or old is None:
            return new is not None
        if old.violation > 0:
            return new.violation < old.violation * (1 - 100 * _GAIN)
        return new.violation == 0 and old.objective - new.objective > _GAIN * self._added(old)

    def _added(self, candidate: Candidate) -> float:
        return max(candidate.objective - self._problem.floor, 1e-9 * candidate.objective)

    def _is_rival(self, other: Candidate, best: Candidate) -> bool:
        if other.violation > 0:
            return other.violation < 2 * best.violation
        return other.objective <= best.objective + _RIVAL * self._added(best)

    def _at_life(self, best: Candidate, life: int) -> Candidate:
        moved = self._local.repair(best.plan, life)
        return self._local.deepen(moved) if self._is_rival(moved, best) else moved

    def _mutate(self, child: Candidate) -> Candidate:
        life = int(self._random.choice(self._problem.lives))
        promising = child.violation > 0 or self._problem.floor_at(life) <= child.objective
        if life != child.life and promising and self._random.random() < 0.3:
            return self._at_life(child, life)
        return self._local.deepen(child)

    def _breed(self, population: list[_Individual]) -> None:
        stalled = 0
        while stalled < _STALL:
            leader = population[0].candidate
            winners = self._random.integers(len(population), size=(2, 2)).min(axis=0)
            mother, father = (population[at].candidate for at in winners)
            child = self._toolbox.mate(mother, father)
            new = [child, self._toolbox.mutate(child)]
            if self._stop and (offered := self.offered()):
                new.append(offered)
            population = self._selected(population, new)
            stalled = 0 if self.gains(population[0].candidate, leader) else stalled + 1

    def _selected(self, population: list[_Individual], new: list[Candidate]) -> list[_Individual]:
        """Only one plan of each fitness lives on, which keeps the population varied."""
        joining = [_Individual(each, _Fitness(each.rank[:3])) for each in new]
        distinct = {each.fitness.wvalues: each for each in [*population, *joining]}
        return self._toolbox.select(list(distinct.values()))


def _rank(candidate: Candidate) -> tuple[float, float, int, int, bytes]:
    return candidate.rank
