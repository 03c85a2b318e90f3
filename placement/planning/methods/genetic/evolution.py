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
from placement.planning.methods.search import Candidate, Search, TimeUp, by_rank
from placement.planning.problem.problem import Problem

_FOUNDERS = 6
_POPULATION = 8
_FOUNDER_STALL = 3  # passes without a real gain that end the making of a founder
_STALL = 8  # generations without one that end the breeding
_GAIN = 1e-4  # the least real gain, as a share of what the plan adds to the objective
_PATIENCE = 3  # whole searches without a real gain, after which `improve` waits for others' plans
_POLL_S = 0.1


class _Fitness(base.Fitness):
    """Violation, objective and life, compared in that order: feasible plans rank first."""

    weights = (-1.0, -1.0, -1.0)


@dataclass(eq=False)
class _Individual:
    candidate: Candidate
    fitness: _Fitness


def _founder(problem: Problem, seed: int, deadline: float, channel: Channel) -> Candidate | None:
    """A founder as a task for an executor. Cut short, it gives the best that it had."""
    search = Search(problem, deadline, stop=channel.stop)
    try:
        return Evolution(search, seed).founder(seed)
    except TimeUp:
        return search.closest


class Evolution:
    """A seeded search. It ends by counting passes, not seconds, so a seed always gives one plan.

    Given `stop`, it runs beside another method until that is set. It then takes up each better
    plan that the search is offered, and leaves the search's executor to that method.
    """

    def __init__(self, search: Search, seed: int, stop: threading.Event | None = None) -> None:
        self._search, self._problem, self._stop = search, search.problem, stop
        self._random = np.random.default_rng(seed)
        self._taken_up: Candidate | None = None
        self._first: dict[int, Candidate] = {}
        self._quiet, self.resting = False, threading.Event()
        if len(self._problem.sites):
            self._local = LocalSearch(search, seed, self._check)
            self._toolbox = base.Toolbox()
            self._toolbox.register("mate", self._local.cross)
            self._toolbox.register("mutate", self._mutate)
            self._toolbox.register("select", tools.selBest, k=_POPULATION)

    def _check(self) -> None:
        self._search.check_time()
        if self._stop and self._stop.is_set():
            raise TimeUp
        if not self._quiet:
            self._search.report("milp, a first plan" if self._stop else "genetic")

    def construct(self, passes: int = 0) -> None:
        """Offer a first plan at each promising life, from the search's own plan if it has one.

        The best of them is then deepened so many times.
        """
        if not len(self._problem.sites):
            for life in self._problem.lives:
                self._search.offer(self._problem.nothing, life)
        elif not self._first:
            self._local.restart(self._seed())
            self._first = self._local.construct(self._offered())
            for _ in range(passes):
                best = min(self._first.values(), key=by_rank)
                self._first[best.life] = min(best, self._local.deepen(best), key=by_rank)

    def run(self) -> None:
        """Make the founders, crossing each with the best before it, and then breed them."""
        self.construct()
        first, self._first = self._first, {}
        if not first:
            return
        seeds = [(self._seed(), self._seed()) for _ in range(self._at_most(_FOUNDERS) - 1)]
        spread = self._search.executor is not None and not self._stop
        made = self._elsewhere([seed for seed, _ in seeds]) if spread else {}
        population = self._selected([], [self._matured(first)])
        for number, (seed, crossing) in enumerate(seeds):
            founder = made.get(number) or self.founder(seed)
            self._local.restart(crossing)
            child = self._toolbox.mate(*sorted([population[0].candidate, founder], key=by_rank))
            population = self._selected(population, [founder, child])
        self._breed(population)

    def improve(self) -> None:
        """Run one search after another without reporting progress, until told to stop.

        Once several have gained nothing, it is `resting` until it is offered a better plan.
        """
        self._quiet, search, stalled = True, self._search, 0
        with contextlib.suppress(TimeUp):
            self.run()
            while len(self._problem.sites):
                while stalled >= _PATIENCE and not self._is_offered():
                    self.resting.set()
                    self._check()
                    time.sleep(_POLL_S)
                self.resting.clear()
                before = search.closest
                self.run()
                stalled = 0 if self._gains(search.closest, before) else stalled + 1

    def _at_most(self, count: int) -> int:
        """A count of founders or generations; a problem of a few sites needs fewer."""
        return min(count, 2 + len(self._problem.sites) // 4)

    def _seed(self) -> int:
        return int(self._random.integers(2**63))

    def _elsewhere(self, seeds: list[int]) -> dict[int, Candidate]:
        search, made = self._search, {}

        def on_result(number: int, found: Candidate | None) -> None:
            if found:
                made[number] = search.offer(found.plan, found.life)

        run_all(
            _founder,
            [(seed, search.deadline) for seed in seeds],
            search.executor,
            on_result,
            common=(self._problem,),
            deadline=search.deadline,
            waiting=lambda: search.report("genetic"),
        )
        return made

    def founder(self, seed: int) -> Candidate:
        """A plan that is built from nothing, by the seed alone."""
        self._local.restart(seed)
        return self._matured(self._local.construct())

    def _matured(self, found: dict[int, Candidate]) -> Candidate:
        """Improve the best of some plans by life until it stalls. The lives race on the way."""
        local, best = self._local, min(found.values(), key=by_rank)
        passes = stalled = 0
        while stalled < _FOUNDER_STALL:
            before, passes = best, passes + 1
            if self._stop and (offered := self._offered()):
                best = min(offered, local.repair(offered.plan, offered.life), key=by_rank)
            best = min(best, local.deepen(best), key=by_rank)
            if passes.bit_count() == 1:
                for life in [life for life in found if life != best.life]:
                    if self._local.is_rival(found[life], before):
                        found[life] = self._at_life(best, life)
                        best = min(best, found[life], key=by_rank)
            found[best.life] = best
            stalled = 0 if self._gains(best, before) else stalled + 1
        return best

    def _is_offered(self) -> bool:
        closest, own = self._search.closest, self._local.closest
        if closest is None or closest is self._taken_up or (own and own.rank <= closest.rank):
            return False
        return bool((closest.plan != self._problem.nothing).any())

    def _offered(self) -> Candidate | None:
        """The search's best plan, once, if it came from elsewhere."""
        if not self._is_offered():
            return None
        self._taken_up = self._search.closest
        return self._taken_up

    def _gains(self, new: Candidate | None, old: Candidate | None) -> bool:
        """Whether one plan is better than another by enough to go on."""
        if new is None or old is None:
            return new is not None
        if old.violation > 0:
            return new.violation < old.violation * (1 - 100 * _GAIN)
        return new.violation == 0 and old.objective - new.objective > _GAIN * self._added(old)

    def _added(self, candidate: Candidate) -> float:
        return max(candidate.objective - self._problem.floor, 1e-9 * candidate.objective)

    def _at_life(self, best: Candidate, life: int) -> Candidate:
        moved = self._local.repair(best.plan, life)
        return self._local.deepen(moved) if self._local.is_rival(moved, best) else moved

    def _mutate(self, child: Candidate) -> Candidate:
        life = int(self._random.choice(self._problem.lives))
        promising = child.violation > 0 or self._problem.floor_at(life) <= child.objective
        if life != child.life and promising and self._random.random() < 0.3:
            return self._at_life(child, life)
        return self._local.deepen(child)

    def _breed(self, population: list[_Individual]) -> None:
        stalled = 0
        while stalled < self._at_most(_STALL):
            leader = population[0].candidate
            winners = self._random.integers(len(population), size=(2, 2)).min(axis=0)
            mother, father = (population[at].candidate for at in winners)
            child = self._toolbox.mate(mother, father)
            new = [child, self._toolbox.mutate(child)]
            if self._stop and (offered := self._offered()):
                new.append(offered)
            population = self._selected(population, new)
            stalled = 0 if self._gains(population[0].candidate, leader) else stalled + 1

    def _selected(self, population: list[_Individual], new: list[Candidate]) -> list[_Individual]:
        """Only one plan of each fitness lives on, which keeps the population varied."""
        joining = [_Individual(each, _Fitness(each.rank[:3])) for each in new]
        distinct = {each.fitness.wvalues: each for each in [*population, *joining]}
        return self._toolbox.select(list(distinct.values()))
