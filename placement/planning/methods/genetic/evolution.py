"""The genetic search, on DEAP's fitness, toolbox and selection.

DEAP's `creator` keeps global classes and its random operators draw on the global `random`, which
other threads share. So the classes are declared here and every draw comes from our own generator.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from deap import base, tools

from placement.parallel import Channel, run_all
from placement.planning.methods.genetic.genome import Genomes
from placement.planning.methods.local_search.descent import descend
from placement.planning.methods.local_search.neighbours import (
    depth_first_places,
    neighbouring_sites,
)
from placement.planning.methods.search import Candidate, Search, TimeUp
from placement.planning.problem.problem import Problem, Tally

ROUNDS = 6  # of a whole search
_POPULATION = 100
_STALL = 25  # generations without a better plan that end a round


class _Fitness(base.Fitness):
    """Violation, objective and strain, compared in that order: feasible plans rank first."""

    weights = (-1.0, -1.0, -1.0)


@dataclass(eq=False)
class _Individual:
    genes: np.ndarray
    life: int
    fitness: _Fitness


def _round(problem: Problem, seed: int, deadline: float, line: Channel) -> list[Candidate]:
    """One round as a task for an executor. Cut short, it gives the best that it had."""
    search = Search(problem, deadline, stop=line.stop)
    try:
        return Evolution(search, seed).round()
    except TimeUp:
        return [search.closest] if search.closest else []


class Evolution:
    """One seeded run. It ends by counting rounds, not seconds, so a seed always gives one plan."""

    def __init__(self, search: Search, seed: int) -> None:
        self._search, self._problem = search, search.problem
        self._random = np.random.default_rng(seed)
        self._genomes = Genomes(self._problem)
        self._near = neighbouring_sites(self._problem)
        self._place = depth_first_places(self._problem)
        self._toolbox = base.Toolbox()
        self._toolbox.register("mate", self._mate)
        self._toolbox.register("mutate", self._mutate)
        self._toolbox.register("evaluate", self._evaluate)
        self._toolbox.register("select", tools.selBest, k=_POPULATION)

    def run(self, rounds: int = ROUNDS) -> None:
        """Evolve fresh populations, polish the best of each, and last breed those together."""
        for life in self._problem.lives:
            self._search.offer(self._problem.nothing, life)
        if not len(self._problem.sites):
            return
        search, seeds = self._search, self._random.integers(2**63, size=rounds).tolist()
        if search.executor is None:
            found = [Evolution(search, seed).round() for seed in seeds]
        else:
            found = [[] for _ in seeds]

            def hear(number: int, candidates: list[Candidate]) -> None:
                found[number] = [search.offer(each.plan, each.life) for each in candidates]

            tasks = [(self._problem, seed, search.deadline) for seed in seeds]
            run_all(_round, tasks, search.executor, hear, deadline=search.deadline)
        self.round([each for candidates in found for each in candidates])

    def round(self, elite: Sequence[Candidate] = ()) -> list[Candidate]:
        """Evolve one fresh population, joined by an elite, and polish its best."""
        joining = [
            self._evaluate(self._genomes.encode(each.plan[None]), np.array([each.life]))[0]
            for each in elite
        ]
        return self._polish(self._evolve(self._newcomers() + joining))

    def _newcomers(self) -> list[_Individual]:
        """Random individuals, from nearly bare to fully equipped."""
        random, never = self._random, self._genomes.never
        shape = (_POPULATION, *self._genomes.offered.shape)
        bought = random.random(shape) < random.random((_POPULATION, 1, 1)) ** 3
        genes = np.where(bought, random.integers(never, size=shape), never)
        genes[0] = never
        return self._toolbox.evaluate(genes, random.choice(self._problem.lives, _POPULATION))

    def _evolve(self, population: list[_Individual]) -> _Individual:
        toolbox, stalled = self._toolbox, 0
        population = toolbox.select(population)
        while stalled < _STALL:
            leader = population[0]
            self._search.report("genetic")
            children = toolbox.evaluate(*toolbox.mutate(*toolbox.mate(population)))
            # Only the roomiest plan of each score lives on, which keeps the population varied.
            roomiest_last = sorted([*children, *population], key=lambda each: each.fitness.wvalues)
            distinct = {each.fitness.wvalues[:2]: each for each in roomiest_last}
            population = toolbox.select(list(distinct.values()))
            stalled += 1
            if population[0].fitness.wvalues[:2] > leader.fitness.wvalues[:2]:
                stalled = 0
                self._search.offer(self._plan_of(population[0]), population[0].life)
        return population[0]

    def _polish(self, individual: _Individual) -> list[Candidate]:
        """Local search from an individual, at its own life and then at the lives next to it."""
        lives, search = self._problem.lives, self._search
        first = descend(
            search, self._near, search.offer(self._plan_of(individual), individual.life)
        )
        found = [first]
        for direction in (1, -1):
            at, last = lives.index(first.life) + direction, first
            while 0 <= at < len(lives):
                found.append(descend(search, self._near, search.offer(last.plan, lives[at])))
                if found[-1].rank > last.rank:
                    break
                at, last = at + direction, found[-1]
        return found

    def _plan_of(self, individual: _Individual) -> np.ndarray:
        return self._genomes.decode(individual.genes[None])[0]

    def _evaluate(self, genes: np.ndarray, lives: np.ndarray) -> list[_Individual]:
        plans = self._genomes.decode(genes)
        tally = self._search.tally(plans)
        values = np.empty((len(plans), 3))
        for life in np.unique(lives).tolist():
            these = lives == life
            scores = self._problem.score(Tally(*(part[these] for part in tally)), life)
            values[these] = np.column_stack([scores.violation, scores.objective, scores.strain])
        values[:, 1] = values[:, 1].astype(np.float32)  # so that equal sums of prices compare equal
        each = zip(self._genomes.encode(plans), lives.tolist(), values.tolist(), strict=True)
        return [_Individual(genes, life, _Fitness(tuple(value))) for genes, life, value in each]

    def _mate(self, ranked: list[_Individual]) -> tuple[np.ndarray, np.ndarray]:
        """Children of tournament winners, who trade a run of sites or scattered ones."""
        random, sites = self._random, len(self._problem.sites)
        mother, father = random.integers(len(ranked), size=(2, 2, _POPULATION)).min(axis=0)
        genes = np.array([each.genes for each in ranked])
        start, stop = np.sort(random.integers(sites + 1, size=(2, _POPULATION, 1)), axis=0)
        run = (start <= self._place) & (self._place < stop)
        scattered = random.random((_POPULATION, sites)) < 0.5
        traded = np.where(random.random((_POPULATION, 1)) < 0.5, run, scattered)
        lives = np.array([each.life for each in ranked])
        return np.where(traded[..., None], genes[father], genes[mother]), lives[mother]

    def _mutate(self, genes: np.ndarray, lives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        random, never = self._random, self._genomes.never
        count, sites, upgrades = genes.shape

        def some(chance: float, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Some children, and for each a random position where `among` holds."""
            children = np.flatnonzero(random.random(count) < chance)
            flat = among.reshape(count, -1)[children]
            return children, (random.random(flat.shape) * flat).argmax(axis=1)

        children, at = some(0.3, genes < never)  # advance, delay or drop an upgrade
        genes[children, *np.divmod(at, upgrades)] = random.integers(never + 1, size=len(at))
        children, site = some(0.3, genes.min(axis=2) < never)  # drop a site
        genes[children, site] = never
        children, site = some(0.3, genes.min(axis=2) < never)  # trade with a neighbour
        other = self._near[site, random.integers(self._near.shape[1], size=len(site))]
        genes[children, site], genes[children, other] = (
            genes[children, other],
            genes[children, site],
        )
        for chance in (0.4, 0.15):  # equip a site anew
            children, site = some(chance, np.ones((count, sites), bool))
            offered = self._genomes.offered[site]
            draws = random.random(offered.shape) * offered
            bought = (draws > 0.7) | (draws == draws.max(axis=1, keepdims=True, initial=0))
            stage = random.integers(never, size=(len(site), 1))
            genes[children, site] = np.where(bought, stage, never)
        other_lives = random.choice(self._problem.lives, count)
        return genes, np.where(random.random(count) < 0.1, other_lives, lives)


def improve(search: Search, seed: int, stop: object = None) -> None:
    """Build a plan and keep improving the search's best."""
    try:
        Evolution(search, seed).run(1)
    except TimeUp:
        return
