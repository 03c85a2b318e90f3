"""A bound on a whole utility, from its parts planned apart (Dantzig–Wolfe decomposition).

A master program mixes the solutions that the parts have proposed so far. Its duals put a price on
each limited total, on each budget, and on each site that one part has a copy of. At those duals
each part proposes its best solution. Whatever the duals, the parts' bounds add up to a proven
bound on the whole (Lagrange's).

The duals are first estimated on a sample of the parts, and the parts first solve only their
relaxations, which is quick. Once the duals have settled they branch,
and the whole solutions that they find are put together into plans.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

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

_RELAXED_GAP = 5e-3  # of the added objective: the duals are near enough for the parts to branch
_NODES = (10, 30, 100, 300)  # that a part may branch on; it rises as the duals settle
_MOST_ROUNDS = 40  # at one life
_SAMPLE, _SAMPLE_ROUNDS = 12, 15  # parts on which the duals are first estimated
_MOST_TASKS = 48  # in a round
_POLISH_S = 0.02  # for each part


@dataclass
class _Life:
    """The work on one life. `effort` is -1 while the parts are relaxed, then a place in _NODES."""

    master: Master
    cuts: list[list[Cut]]
    effort: int = -1
    rounds: int = 0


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
        wanted = lives.open()
        self._models = self._run(
            build_parts,
            list(range(len(parts))),
            lambda batch: (problem, {n: parts[n] for n in batch}, part_of_site, totals, wanted),
            "building the parts",
        )
        self._links = Links(problem, self._models, part_of_site)
        self._work: dict[int, _Life] = {}

    def run(self) -> None:
        """Work on the life whose bound is the lowest."""
        while lives := [
            life
            for life in self._lives.open()
            if life not in self._work or self._work[life].effort < len(_NODES)
        ]:
            life = lives[0]
            if life not in self._work:
                self._work[life] = self._begin(life)
            self._round(life, self._work[life])

    def _begin(self, life: int) -> _Life:
        nearest = min(self._work, key=lambda other: abs(other - life), default=None)
        master = Master(self._links, life, None if nearest is None else self._work[nearest].master)
        work = _Life(master, [[] for _ in self._models])
        if len(self._models) >= 3 * _SAMPLE and not self._search.problem.focus:
            chosen = np.random.default_rng(0).choice(len(self._models), _SAMPLE, replace=False)
            sample = master.on_sample(sorted(chosen.tolist()))
            for _ in range(_SAMPLE_ROUNDS):
                sample.learn(self._answers(life, sample, work.cuts, 0))
                mixed = sample.solve(branching=False)
                if mixed is None or mixed - sample.bound <= _RELAXED_GAP * sample.added(mixed):
                    break
            master.start_from(sample)
        return work

    def _answers(
        self, life: int, master: Master, cuts: list[list[Cut]], nodes: int
    ) -> list[Answer]:
        """What a master's parts propose at its duals. It updates their `cuts`."""
        best, duals = self._search.best, master.duals

        def request(part: int) -> Request:
            model = self._models[part]
            starts = master.best_whole(part, duals) if nodes else []
            if nodes and best:
                starts.append(model.binaries.of_plan(best.plan).ravel())
            return Request(model, life, master.cost(part, duals), cuts[part], starts, nodes)

        answers: list[Answer] = self._run(
            price_parts, master.parts, lambda batch: (list(map(request, batch)),), f"life {life}"
        )
        for part, answer in zip(master.parts, answers, strict=True):
            cuts[part] = answer.cuts
        return answers

    def _round(self, life: int, work: _Life) -> None:
        search, master = self._search, work.master
        nodes = _NODES[work.effort] if work.effort >= 0 else 0
        answers = self._answers(life, master, work.cuts, nodes)
        bound = master.learn(answers)
        self._lives.prove(life, math.inf if bound > master.ceiling else bound)
        work.rounds += 1
        mixed = master.solve(branching=nodes > 0)
        if mixed is None or work.rounds >= _MOST_ROUNDS:
            work.effort = len(_NODES)
            return
        if nodes:
            polish(search, master.plan(), life, _POLISH_S * len(self._models))
        # What more rounds could gain, beside what more branching could.
        added = abs(mixed - search.problem.floor)
        unproven = sum(answer.unproven for answer in answers)
        room = mixed - max(master.bound, bound + unproven)
        if not master.held_back and room <= (
            max(unproven / 2, 1e-4 * added) if nodes else _RELAXED_GAP * added
        ):
            work.effort = len(_NODES) if nodes and unproven <= 1e-4 * added else work.effort + 1

    def _run(
        self,
        function: Callable[..., list[Any]],
        parts: list[int],
        task: Callable[[list[int]], tuple[Any, ...]],
        doing: str,
    ) -> list[Any]:
        """A function's answer for each part, from a task for each batch of parts."""
        search, answers = self._search, dict[int, list[Any]]()
        tasks = _MOST_TASKS if search.executor else _MOST_TASKS // 4
        batches = [batch.tolist() for batch in np.array_split(parts, min(len(parts), tasks))]

        def waiting() -> None:
            search.check_time()
            search.report(f"milp, {doing}")

        search.check_time()
        run_all(
            function,
            [(*task(batch), search.deadline) for batch in batches],
            search.executor,
            answers.__setitem__,
            deadline=search.deadline,
            at_once=max(min(cores() - 1, 2), 1),
            waiting=waiting,
        )
        search.check_time()
        found = [answer for number in sorted(answers) for answer in answers[number]]
        if len(found) < len(parts):  # a worker's clock has reached the deadline before ours
            raise TimeUp
        return found
