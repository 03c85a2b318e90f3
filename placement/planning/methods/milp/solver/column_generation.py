"""A bound on a whole utility, from its parts planned apart (Dantzig–Wolfe decomposition).

A master program mixes the solutions that the parts have proposed so far. Its duals put a price on
each limited total, on each budget, and on each site that one part has a copy of. At those duals
each part proposes its best solution. Whatever the duals, the parts' bounds add up to a proven
bound on the whole (Lagrange's).

The duals are first estimated on a sample of the parts, and the parts first solve only their
relaxations, which is quick. Once the duals have settled they branch, and the whole solutions that
they find are put together into plans.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from placement.parallel import cores, run_all
from placement.planning.methods.local_search import polish
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.totals import Total
from placement.planning.methods.milp.solver.links import Links
from placement.planning.methods.milp.solver.lives import Lives
from placement.planning.methods.milp.solver.master import Master
from placement.planning.methods.milp.solver.part_tasks import (
    Answer,
    Request,
    build_parts,
    price_parts,
)
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.search import TimeUp

T = TypeVar("T")

# The duals are near enough for the parts to branch, once better ones could gain no more than this
# share of the added objective, or than that share of the gap.
_RELAXED_GAP, _RELAXED_SHARE = 5e-3, 1 / 8
_SLACK = 1 / 40  # of the gap: what the parts together may leave unproven
_NODES = (100, 300)  # that a part may branch on; it rises once the duals have settled again
_MOST_ROUNDS = 40  # at one life
_SAMPLE, _SAMPLE_ROUNDS = 12, 15  # the fewest parts on which the duals are first estimated
_SAMPLE_SHARE = 1 / 30
_PARTS_A_TASK, _FEWEST_TASKS = 10, 24
_POLISH_S = 0.08  # for each part


@dataclass
class _Life:
    """The work on one life. `effort` is -1 while the parts are relaxed, then a place in _NODES.

    `best` has each part's bound at the duals that have proven most.
    """

    master: Master
    cuts: list[list[Cut]]
    best: np.ndarray
    effort: int = -1
    rounds: int = 0
    sampled: bool = False


class ColumnGeneration:
    """Raises the bounds of the open lives, until they are closed or more rounds would not help."""

    def __init__(
        self,
        lives: Lives,
        sections: Sections,
        parts: list[Part],
        part_of_site: np.ndarray,
        totals: list[Total],
    ) -> None:
        self._lives, self._search = lives, lives.search
        problem = self._search.problem
        shared = part_of_site, totals, lives.open(), self._plan()
        self._models = self._run(
            build_parts,
            list(range(len(parts))),
            lambda batch: ({n: parts[n] for n in batch}, *shared),
            "building the parts",
            common=(problem,),
        )
        self._links = Links(problem, self._models, part_of_site)
        self._work: dict[int, _Life] = {}

    def run(self) -> None:
        """Start with the life of the best plan, and then work on that with the lowest bound."""
        best = self._search.best
        while lives := [
            life
            for life in self._lives.open()
            if life not in self._work or self._work[life].effort < len(_NODES)
        ]:
            life = best.life if best and best.life in lives and not self._work else lives[0]
            if life not in self._work:
                self._work[life] = self._begin(life)
            self._round(life, self._work[life])

    def _begin(self, life: int) -> _Life:
        nearest = min(self._work, key=lambda other: abs(other - life), default=None)
        master = Master(self._links, life, None if nearest is None else self._work[nearest].master)
        count = len(self._models)
        work = _Life(master, [[] for _ in self._models], np.full(count, -math.inf))
        size = max(_SAMPLE, round(_SAMPLE_SHARE * count))
        # A sample must cost less than the rounds that it saves; another life's duals save many.
        pays = count >= (3 if nearest is None else 10) * size
        work.sampled = pays and not self._search.problem.focus
        if work.sampled:
            chosen = np.random.default_rng(0).choice(count, size, replace=False)
            sample = master.on_sample(sorted(chosen.tolist()), self._plan())
            for _ in range(_SAMPLE_ROUNDS):
                sample.learn(self._answers(life, work, sample))
                mixed = sample.solve(branching=False)
                if mixed is None or mixed - sample.bound <= _RELAXED_GAP * sample.added(mixed):
                    break
            master.start_from(sample)
        return work

    def _plan(self) -> np.ndarray:
        """The best plan so far, whether or not it meets the limits."""
        closest = self._search.closest
        return closest.plan if closest else self._search.problem.nothing

    def _gap(self, life: int) -> float:
        """How far a life's bound lies under the best plan, or zero if there is none."""
        best = self._search.best
        return max(best.objective - self._lives.bounds[life], 0.0) if best else 0.0

    def _prove(self, life: int, master: Master, bound: float) -> None:
        self._lives.prove(life, math.inf if bound > master.ceiling else bound)

    def _answers(self, life: int, work: _Life, master: Master) -> list[Answer]:
        """What a master's parts propose at its duals.

        If they have been priced at those before, each answer raises the life's bound at once.
        """
        best, duals = self._search.best, master.duals
        nodes = _NODES[work.effort] if work.effort >= 0 else 0
        again = master is work.master and master.is_at_its_best
        floors = work.best if again else np.full(len(work.best), -math.inf)
        # A first look at a further life is often enough to set it aside.
        rough = nodes or (not work.rounds and len(self._work) > 1)
        slack = _SLACK * self._gap(life) / len(self._models) if rough else 0.0

        def request(part: int) -> Request:
            model, cost = self._models[part], master.cost(part, duals)
            starts = master.best_whole(part, duals) if nodes else []
            if nodes and best:
                starts.append(model.binaries.of_plan(best.plan).ravel())
            return Request(model, life, cost, work.cuts[part], starts, nodes, floors[part], slack)

        def answered(part: int, answer: Answer) -> None:
            work.cuts[part], floors[part] = answer.cuts, max(floors[part], answer.bound)
            if again and floors.min() > -math.inf:
                self._prove(life, master, master.proven_by(floors))

        def task(batch: list[int]) -> tuple[list[Request]]:
            return (list(map(request, batch)),)

        return self._run(price_parts, master.parts, task, f"life {life}", answered)

    def _round(self, life: int, work: _Life) -> None:
        search, master, branching = self._search, work.master, work.effort >= 0
        answers = self._answers(life, work, master)
        bound = master.learn(answers)
        self._prove(life, master, bound)
        if master.is_at_its_best:
            work.best = np.array([answer.bound for answer in answers])
        work.rounds += 1
        mixed = master.solve(branching)
        if mixed is None or work.rounds >= _MOST_ROUNDS:
            work.effort = len(_NODES)
            return
        if branching and life in self._lives.open():
            polish(search, master.plan(), life, _POLISH_S * len(self._models), master.prices())
        # What more rounds could gain, beside what more branching could.
        added = abs(mixed - search.problem.floor)
        unproven = sum(answer.unproven for answer in answers)
        room = mixed - max(master.bound, bound + unproven)
        near = max(_RELAXED_GAP * added, _RELAXED_SHARE * self._gap(life))
        if branching:
            if not master.held_back and room <= max(unproven / 2, 1e-4 * added):
                work.effort = len(_NODES) if unproven <= 1e-4 * added else work.effort + 1
        elif work.sampled or (not master.held_back and room <= near):
            work.effort = 0
            master.return_to_the_best()

    def _run(
        self,
        function: Callable[..., list[T]],
        parts: list[int],
        task: Callable[[list[int]], tuple[Any, ...]],
        doing: str,
        answered: Callable[[int, T], None] = lambda part, answer: None,
        common: tuple[Any, ...] = (),
    ) -> list[T]:
        """A function's answer for each part, from a task for each batch of parts."""
        search, answers = self._search, dict[int, T]()
        tasks = min(len(parts), max(len(parts) // _PARTS_A_TASK, _FEWEST_TASKS))
        batches = [batch.tolist() for batch in np.array_split(parts, tasks)]

        def waiting() -> None:
            search.check_time()
            search.report(f"milp, {doing}")

        def on_result(number: int, found: list[T]) -> None:
            for part, answer in zip(batches[number], found, strict=False):
                answers[part] = answer
                answered(part, answer)

        search.check_time()
        run_all(
            function,
            [(*task(batch), search.deadline) for batch in batches],
            search.executor,
            on_result,
            common=common,
            deadline=search.deadline,
            at_once=max(min(cores() - 1, 2), 1),
            waiting=waiting,
        )
        search.check_time()
        if len(answers) < len(parts):  # a worker's clock has reached the deadline before ours
            raise TimeUp
        return [answers[part] for part in parts]
