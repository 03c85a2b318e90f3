"""One run of the MILP method: a search for plans on one core, and a proof on the other."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

from placement.parallel import cores
from placement.planning.methods.genetic.evolution import Evolution
from placement.planning.methods.milp.formulation.outages import outages_of
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.totals import Total, totals_at
from placement.planning.methods.milp.solver.by_cuts import CutSolver
from placement.planning.methods.milp.solver.column_generation import ColumnGeneration
from placement.planning.methods.milp.solver.cut_model import cut_model
from placement.planning.methods.milp.solver.highs import SolverFailure
from placement.planning.methods.milp.solver.lives import Lives
from placement.planning.methods.milp.solver.whole_model import WholeModelSolver
from placement.planning.methods.search import Search

FEWEST_PARTS = 12  # with fewer, the proof does better on the whole network
SITES_A_PART = 12  # at least; smaller feeders are taken together, as each solve has its overhead
_MOST_SITES_WHOLE = 1000  # of a network that has been split; more would only fill the memory
_GUIDE_PASSES = 3  # over the first plan; the better it is, the closer the models of the parts
_FEW_SITES, _HEAD_START_S = 30, 1.0  # so few are often proven before a search could help
# Without a time limit, the proof ends if this long narrows the gap by less than a tenth.
_STALL_S = 300.0


class MilpSolver:
    """`customise` adds to the Pyomo model, and `solver` replaces HiGHS."""

    def __init__(
        self,
        search: Search,
        seed: int = 0,
        customise: Callable[[Any], Any] | None = None,
        solver: Any = None,
    ) -> None:
        self._search, self._problem = search, search.problem
        self._seed, self._customise, self._solver = seed, customise, solver

    def run(self) -> None:
        """Raise the search's bound and offer it plans, until they meet or time is up."""
        search, problem = self._search, self._problem
        search.solver = f"HiGHS {version('highspy')}"
        lives = Lives(search)
        if not len(problem.sites):
            for life in problem.lives:
                search.offer(problem.nothing, life)
            search.raise_bound(search.best.objective if search.best else math.inf)
            return
        # Only the model knows which plans the user's constraints allow, so those are only hints.
        finder = Search(problem, search.deadline, stop=search.stop) if self._customise else search
        with _searching(finder, self._seed, beside=not self._customise) as resting:
            lives.prove(problem.lives[0], -math.inf)
            try:
                if self._customise or self._solver is not None:
                    self._hand_to_a_solver(lives, finder)
                else:
                    self._prove(lives, resting)
            except (SolverFailure, MemoryError) as error:
                why = str(error) or "out of memory"
                search.notes.append(f"The solver failed ({why}), so the bound is weak.")

    def _check_time(self) -> None:
        self._search.check_time()
        self._search.report("milp, building the model")

    def _totals(self, lives: Lives) -> list[Total]:
        return [total for life in sorted(lives.open()) for total in totals_at(self._problem, life)]

    def _hand_to_a_solver(self, lives: Lives, finder: Search) -> None:
        sections = Sections(self._problem)
        outages = outages_of(
            sections, sections.whole(), self._totals(lives), check_time=self._check_time
        )
        WholeModelSolver(lives, outages, self._customise, self._solver, finder.best).run()

    def _prove(self, lives: Lives, resting: threading.Event) -> None:
        search, sections = self._search, Sections(self._problem)
        parts, part_of_site = sections.split(SITES_A_PART)
        if len(parts) >= FEWEST_PARTS and lives.open():
            ColumnGeneration(lives, sections, parts, part_of_site, self._totals(lives)).run()
            if len(self._problem.sites) > _MOST_SITES_WHOLE and lives.open():
                search.notes.append("Planning the feeders apart can prove no more than this.")
                return
        if not lives.open():
            return
        totals, whole = self._totals(lives), sections.whole()
        solver = CutSolver(
            lives, cut_model(sections, whole, totals, lives.open(), check_time=self._check_time)
        )
        with solver.helped(lambda: cores() + resting.is_set() > 2):
            self._branch(lives, solver)

    def _branch(self, lives: Lives, solver: CutSolver) -> None:
        search, since, gap_then = self._search, time.time(), math.inf
        while solver.step():
            if search.deadline == math.inf and time.time() > since + _STALL_S:
                gap = search.best.objective - (search.bound or 0) if search.best else math.inf
                if gap > 0.9 * gap_then:
                    search.notes.append("The proof had stalled; give a time limit to let it go on.")
                    return
                since, gap_then = time.time(), gap
        if lives.open() and search.status not in ("optimal", "infeasible") and not search.gap:
            search.notes.append("The solver's precision allows no closer bound.")


@contextlib.contextmanager
def _searching(search: Search, seed: int, beside: bool) -> Iterator[threading.Event]:
    """Find a first plan, and go on improving it in another thread while the block runs.

    The event is set while that thread has given up and rests.
    """
    stop = threading.Event()
    failures: list[Exception] = []

    def keep_improving(wait_s: float) -> None:
        try:
            if not stop.wait(wait_s):
                evolution.improve()
        except Exception as error:
            failures.append(error)

    evolution = Evolution(search, seed, stop)
    feeders = search.problem.scorer.feeders.of_section.max(initial=0)
    evolution.construct(_GUIDE_PASSES if feeders >= FEWEST_PARTS else 0)
    few = len(search.problem.sites) <= _FEW_SITES
    wait_s = min(_HEAD_START_S, search.remaining_s() / 10) if few else 0.0
    thread = threading.Thread(target=keep_improving, args=(wait_s,), daemon=True)
    if beside:
        thread.start()
    try:
        yield evolution.resting
    finally:
        stop.set()
        if beside:
            thread.join()
    if failures:
        raise failures[0]
