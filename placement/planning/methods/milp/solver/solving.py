"""Solving the model at every service life, and verifying what comes back."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from placement.errors import InputError
from placement.planning.methods.genetic.evolution import ROUNDS, Evolution
from placement.planning.methods.heuristic import Heuristic
from placement.planning.methods.local_search.descent import descend
from placement.planning.methods.local_search.neighbours import neighbouring_sites
from placement.planning.methods.milp.formulation.model import Formulation
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.column_generation import Pricing
from placement.planning.methods.milp.solver.cuts import Cut, cuts_against
from placement.planning.methods.milp.solver.groups import Groups
from placement.planning.methods.milp.solver.highs import Job, Outcome
from placement.planning.methods.milp.solver.other_solver import solve_with
from placement.planning.methods.milp.solver.program import MatrixBuilder, Program
from placement.planning.methods.parallel import cores, run_all
from placement.planning.methods.search import GAP, Search, TimeUp

_FEW_DECISIONS, _FEW_ROUNDS = 250, 2  # a small problem is solved sooner than it is searched
_START_SHARE, _START_MOST_S = 0.2, 60.0  # of the time, for the plan that gives the first cut-off
_LIVES_AT_ONCE = 5  # even on fewer cores, so that each has a bound when time is up
# Presolve would remove the tallies. Strong branching costs more here than it saves.
_OPTIONS = {"presolve": "off", "mip_pscost_minreliable": 1}
_WORTH_A_ROUND_S = 1.0
_PATIENCE_S = 30.0  # after which a solve ends at the gap of `optimal`, not at the solver's own
_MOST_ROUNDS = 200  # of cuts, where there is no time limit


class MilpSolver:
    """One run of the MILP. `customise` adds to the Pyomo model; `solver` replaces HiGHS."""

    def __init__(
        self,
        search: Search,
        seed: int = 0,
        customise: Callable[[Any], Any] | None = None,
        solver: Any = None,
    ) -> None:
        self._search, self._problem = search, search.problem
        self._seed, self._customise, self._solver = seed, customise, solver
        self._bounds = dict.fromkeys(self._problem.lives, 0.0)
        self._cuts: dict[int, list[Cut]] = {life: [] for life in self._bounds}
        self._programs: dict[int, Program] = {}

    def run(self) -> None:
        """Raise the search's bound and offer it plans, until they meet or time is up."""
        search = self._search
        search.solver = highs.SOLVER
        if not self._customise:  # only the solver knows which plans an expert's rows allow
            for life in self._bounds:
                search.offer(self._problem.nothing, life)
            if not len(self._problem.sites):
                search.bound = self._best()
                return
            self._start(lambda early: Heuristic(early).run())
        self._build()
        decisions = len(self._formulation.choices.binaries)
        groups = Groups.of(self._programs, self._links, decisions) if self._programs else None
        if groups:
            Pricing(search, groups, self._programs, self._hear).run()
        elif not self._customise:
            rounds = _FEW_ROUNDS if decisions < _FEW_DECISIONS else ROUNDS
            self._start(lambda early: Evolution(early, self._seed).run(rounds))
        if self._programs and not groups:
            self._run_all(
                {n: Job(self._programs[n].relaxed(), search.deadline) for n in self._open()}
            )
        self._close_the_gap()

    def _start(self, method: Callable[[Search], None]) -> None:
        """Let a quicker method look for a plan, for a share of the time."""
        search = self._search
        seconds = min(search.remaining_s() * _START_SHARE, _START_MOST_S)
        early = dataclasses.replace(search, deadline=time.time() + seconds)
        try:
            with contextlib.suppress(TimeUp):
                method(early)
        finally:
            search.closest = early.closest

    def _build(self) -> None:
        def check_time() -> None:
            self._search.check_time()
            self._search.report("milp, building the model")

        formulation = self._formulation = Formulation(self._problem, check_time)
        model = formulation.model
        formulation.set_life(self._problem.lives[0])
        if self._customise:
            self._customise(model)
            objectives = list(model.component_data_objects(pyo.Objective, active=True))
            if len(objectives) != 1 or objectives[0] is not model.life.objective:
                raise InputError(
                    "customise: the objective was changed; add constraints only, or solve "
                    "placement.milp_model(...) yourself"
                )
        if self._solver is not None:
            return
        shared = formulation.shared_rows()
        self._links = np.array([formulation.is_link(row) for row in shared], bool)
        compiler = MatrixBuilder(formulation.choices.binaries, shared, check_time)
        for life in self._bounds:
            formulation.set_life(life)
            self._programs[life] = compiler.program(model.life)

    def _best(self) -> float:
        return self._search.best.objective if self._search.best else math.inf

    def _open(self) -> list[int]:
        """The lives that may still hold a better plan, the most promising first."""
        lives = [life for life, bound in self._bounds.items() if not self._search.settles(bound)]
        return sorted(lives, key=self._bounds.__getitem__)

    def _close_the_gap(self) -> None:
        search, rounds = self._search, 0
        while lives := self._open():
            search.check_time()
            if (rounds := rounds + 1) > _MOST_ROUNDS and search.deadline == math.inf:
                search.notes.append(
                    f"The evaluator turned down {_MOST_ROUNDS} rounds of the model's plans; "
                    "give a time limit to let the proof go on."
                )
                return
            outcomes = self._solve(lives)
            unsettled = [life for life in lives if life in self._open()]
            for life in unsettled:
                outcome = outcomes.get(life)
                if outcome is None or outcome.ending == "stopped":
                    if self._solver is None and _WORTH_A_ROUND_S < search.remaining_s() < math.inf:
                        continue  # it had a share of the time, and others have left theirs over
                    raise TimeUp
                if outcome.ending != "solved" or outcome.values is None:
                    search.notes.append(
                        f"The solver failed at a life of {life}, so the bound is weak."
                    )
                    return
                self._turn_down(life, outcome.values)

    def _solve(self, lives: list[int]) -> dict[int, Outcome]:
        search, cutoff = self._search, self._best()
        if self._solver is not None:
            outcomes = {}
            for done, life in enumerate(lives):
                self._formulation.set_life(life)
                seconds = search.remaining_s() / (len(lives) - done)
                search.solver, outcomes[life] = solve_with(
                    self._solver, self._formulation, self._cuts[life], seconds
                )
                self._hear(life, outcomes[life])
            return outcomes
        at_once = len(lives) if search.executor else max(cores(), _LIVES_AT_ONCE)
        best, choices = search.best, self._formulation.choices
        jobs = {
            life: Job(
                self._with_cuts(life),
                search.deadline,
                cutoff,
                choices.values_of(best.plan).ravel() if best and best.life == life else None,
                _OPTIONS,
                share=1 / math.ceil((len(lives) - done) / at_once),
                news=True,
            )
            for done, life in enumerate(lives)
        }
        return self._run_all(jobs, at_once)

    def _with_cuts(self, life: int) -> Program:
        program, cuts = self._programs[life], self._cuts[life]
        if not cuts:
            return program
        rows = sparse.csr_array(np.array([row for row, _ in cuts], float))
        rows.resize((len(cuts), len(program.cost)))
        return program.with_rows(rows, [least for _, least in cuts], [math.inf] * len(cuts))

    def _run_all(self, jobs: dict[int, Job], at_once: int | None = None) -> dict[int, Outcome]:
        search, lives, outcomes = self._search, list(jobs), {}
        patient_until = time.time() + _PATIENCE_S

        def hear(number: int, outcome: Outcome) -> None:
            if not jobs[lives[number]].program.integer.any():
                outcome = outcome._replace(values=None)
            outcomes[lives[number]] = outcome
            self._hear(lives[number], outcome)

        def needless(number: int) -> bool:
            bound = self._bounds[lives[number]]
            if time.time() < patient_until:
                return bound > self._best() * (1 + GAP)
            return search.settles(bound)

        run_all(
            highs.solve,
            [(job,) for job in jobs.values()],
            search.executor,
            hear,
            deadline=search.deadline,
            at_once=at_once,
            waiting=lambda: search.report("milp"),
            needless=needless,
        )
        return {life: outcome for life, outcome in outcomes.items() if outcome.ending}

    def _hear(self, life: int, outcome: Outcome) -> None:
        if outcome.values is not None:
            self._search.offer(self._formulation.choices.plan_of(outcome.values), life)
        self._bounds[life] = max(self._bounds[life], outcome.bound)
        self._search.bound = min(*self._bounds.values(), self._best())

    def _turn_down(self, life: int, values: np.ndarray) -> None:
        """Cut off a plan that is worse than the model took it to be, and try to mend it."""
        search, choices = self._search, self._formulation.choices
        plan = choices.plan_of(values)
        self._cuts[life] += cuts_against(self._problem, choices, plan, life)
        if not self._customise:
            descend(search, neighbouring_sites(self._problem), search.offer(plan, life))
