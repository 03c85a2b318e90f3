"""Handing the model with all its rows to a MILP solver: for `customise`, or another solver."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.errors import InputError
from placement.parallel import cores, run_all
from placement.planning.methods.milp.formulation.model import Formulation, whole_model
from placement.planning.methods.milp.formulation.outages import Outages
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.customising import apply, require_linear
from placement.planning.methods.milp.solver.exclusion import Binaries, cuts_against, only
from placement.planning.methods.milp.solver.highs import Job, Outcome, SolverFailure
from placement.planning.methods.milp.solver.lives import Lives
from placement.planning.methods.milp.solver.other_solver import solve_with
from placement.planning.methods.milp.solver.program import Cut, MatrixBuilder, Program
from placement.planning.methods.search import Candidate, TimeUp, verified

_LIVES_AT_ONCE = 5  # even on fewer cores, so that each has a bound when time is up
# Presolve would remove the tallies. Strong branching costs more here than it saves.
_OPTIONS = {"presolve": "off", "mip_pscost_minreliable": 1}
_WORTH_A_ROUND_S = 1.0
_PATIENCE_S = 30.0  # after which a solve ends at the gap of `optimal`, not at the solver's own
_MOST_ROUNDS = 200  # of plans turned down, where there is no time limit
_WIDEST_PRICES = 1e6  # dearest over cheapest; beyond it, a solver takes the cheapest for nothing


@dataclass
class _Model:
    """One life's model. It has a `program` unless only another solver can take it."""

    formulation: Formulation
    binaries: Binaries
    program: Program | None
    spent: list[int]  # the columns of each stage's investment
    cuts: list[Cut] = field(default_factory=list)


class WholeModelSolver:
    """`hint` is a good plan, which the constraints of `customise` may or may not allow."""

    def __init__(
        self,
        lives: Lives,
        outages: Outages,
        customise: Callable[[Any], Any] | None,
        solver: Any,
        hint: Candidate | None,
    ) -> None:
        self._lives, self._search, self._problem = lives, lives.search, lives.search.problem
        self._outages, self._customise, self._solver, self._hint = outages, customise, solver, hint
        self._models: dict[int, _Model] = {}
        sites, (site, choice) = self._problem.sites, np.nonzero(self._problem.sites.allowed)
        prices = self._problem.prices.investment(site, sites.existing[site], choice)
        if (self._problem.fibre.terminal_of >= 0).any():
            prices = np.append(prices, self._problem.prices.fibre_per_km)
        self._trusted = prices.max() <= _WIDEST_PRICES * prices[prices > 0].min(initial=math.inf)

    def run(self) -> None:
        """Solve the open lives, shutting out each plan that the evaluator turns down."""
        search, hint = self._search, self._hint
        if hint and self._allows(hint.plan, hint.life):
            search.offer(hint.plan, hint.life)
        for _ in range(_MOST_ROUNDS if search.deadline == math.inf else 2**62):
            if not (lives := self._lives.open()):
                return
            search.check_time()
            outcomes = self._solve_with_highs(lives) if self._solver is None else self._solve(lives)
            if not self._trusted:
                search.notes.append(
                    "The prices on offer are over a million times apart, which is beyond the "
                    "solver's tolerances, so its bound is not used; offer only what may be bought."
                )
                return
            self._lives.thorough = False
            still_open = [life for life in lives if life in self._lives.open()]
            if not all(self._may_go_on(life, outcomes.get(life)) for life in still_open):
                return
        search.notes.append(
            f"The evaluator turned down {_MOST_ROUNDS} rounds of the model's plans; "
            "give a time limit to let the proof go on."
        )

    def _may_go_on(self, life: int, outcome: Outcome | None) -> bool:
        """Whether it is worth solving a life again, after a solve that left it open."""
        search, model = self._search, self._models[life]
        if outcome is None or outcome.ending == "stopped":
            # It had a share of the time, and other lives may have left theirs over.
            if self._solver is None and _WORTH_A_ROUND_S < search.remaining_s() < math.inf:
                return True
            if search.deadline < math.inf:
                raise TimeUp
        elif outcome.ending == "solved" and outcome.values is not None:
            plan = model.binaries.plan_of(self._problem, outcome.values)
            chosen = outcome.values[: len(model.formulation.choices.binaries)] > 0.5
            if (model.binaries.of_plan(plan).ravel() == chosen).all():
                model.cuts += cuts_against(self._problem, model.binaries, plan, life)
            else:  # the user has switched off the rows that keep a plan legal
                model.cuts.append(only(chosen, np.ones_like(chosen)))
            self._lives.shut_out.add(life)
            return True
        why = f" ({outcome.error})" if outcome and outcome.error else ""
        search.notes.append(f"The solver failed at a life of {life}{why}, so the bound is weak.")
        return False

    def _model(self, life: int) -> _Model:
        def check_time() -> None:
            self._search.check_time()
            self._search.report("milp, building the model")

        if life not in self._models:
            formulation = whole_model(self._problem, self._outages, life, check_time)
            model, choices, program = formulation.model, formulation.choices, None
            if self._customise:
                apply(self._customise, model)
            builder = MatrixBuilder(model, choices.binaries, check_time)
            try:
                if self._solver is None or self._customise:
                    require_linear(model)
                    program = builder.program()
            except InputError:
                if self._solver is None:
                    raise
            spent = [builder.column(variable) for variable in formulation.spent]
            binaries = Binaries(choices.site, choices.choice)
            self._models[life] = _Model(formulation, binaries, program, spent)
        return self._models[life]

    def _allows(self, plan: np.ndarray, life: int, solved: bool = False) -> bool:
        """Whether the user's constraints hold for a plan, with the investment that it truly has.

        Where only another solver can tell, they hold if that has `solved` to this plan.
        """
        if not self._customise:
            return True
        model = self._model(life)
        if (program := model.program) is None:
            return solved
        chosen = model.binaries.of_plan(plan).ravel()
        spent = self._problem.spending(plan[None])[1][0] / model.formulation.unit
        fixed, values = [*range(len(chosen)), *model.spent], np.append(chosen, spent)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[fixed], upper[fixed] = (
            np.maximum(lower[fixed], values),
            np.minimum(upper[fixed], values),
        )
        if (lower > upper + 1e-9).any():
            return False
        program = program._replace(
            lower=np.minimum(lower, upper), upper=upper, cost=0 * program.cost
        )
        outcome = highs.solve(Job(program, self._search.deadline + _WORTH_A_ROUND_S))
        if outcome.ending != "solved":
            raise TimeUp if outcome.ending == "stopped" else SolverFailure(outcome.error)
        return outcome.values is not None

    def _solve(self, lives: list[int]) -> dict[int, Outcome]:
        search, outcomes = self._search, {}
        for done, life in enumerate(lives):
            if life in self._lives.open():
                model = self._model(life)
                pyomo, binaries = model.formulation.model, model.formulation.choices.binaries
                pyomo.del_component("_shut_out")
                pyomo._shut_out = pyo.ConstraintList()
                for columns, values, least in model.cuts:
                    terms = (float(v) * binaries[c] for c, v in zip(columns, values, strict=True))
                    pyomo._shut_out.add(pyo.quicksum(terms) >= float(least))
                seconds = search.remaining_s() / (len(lives) - done)
                search.solver, outcomes[life] = solve_with(self._solver, pyomo, binaries, seconds)
                self._take(life, outcomes[life])
        return outcomes

    def _solve_with_highs(self, lives: list[int]) -> dict[int, Outcome]:
        search, outcomes = self._search, {}
        at_once = len(lives) if search.executor else max(cores(), _LIVES_AT_ONCE)
        jobs = [
            self._job(life, 1 / math.ceil((len(lives) - n) / at_once))
            for n, life in enumerate(lives)
        ]
        patient_until = time.time() + _PATIENCE_S

        def on_result(number: int, outcome: Outcome) -> None:
            outcomes[lives[number]] = outcome
            self._take(lives[number], outcome)

        def should_cancel(number: int) -> bool:
            self._lives.thorough &= time.time() < patient_until
            return self._lives.bounds[lives[number]] >= self._lives.cutoff(lives[number])

        run_all(
            highs.solve,
            [(job,) for job in jobs],
            search.executor,
            on_result,
            deadline=search.deadline,
            at_once=at_once,
            waiting=lambda: search.report("milp"),
            should_cancel=should_cancel,
        )
        return {life: outcome for life, outcome in outcomes.items() if outcome.ending}

    def _job(self, life: int, share: float) -> Job:
        model, best = self._model(life), self._search.best
        assert model.program is not None
        start = model.binaries.of_plan(best.plan).ravel() if best and best.life == life else None
        cutoff = max(self._lives.cutoff(life), best.objective if best else math.inf)
        program = model.program.with_cuts(model.cuts)
        return Job(program, self._search.deadline, cutoff, start, _OPTIONS, share, progress=True)

    def _take(self, life: int, outcome: Outcome) -> None:
        """Take in a solver's solution and bound."""
        search, model = self._search, self._models[life]
        if outcome.values is not None:
            plan = model.binaries.plan_of(self._problem, outcome.values)
            found = verified(self._problem, plan, life)
            better = search.closest is None or found.rank < search.closest.rank
            if better and self._allows(plan, life, solved=True):
                search.offer(plan, life)
        if self._trusted:
            self._lives.prove(life, outcome.bound)
