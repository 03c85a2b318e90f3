"""The Pyomo model of a planning problem, family by family."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.case.case import Case
from placement.errors import InputError, listing
from placement.planning.methods.milp.formulation import outages
from placement.planning.methods.milp.formulation.choices import Choices, Linear
from placement.planning.methods.milp.formulation.spending import Spending
from placement.planning.methods.milp.formulation.terms import Terms
from placement.planning.problem.prices import PARTS
from placement.planning.problem.problem import ENS, Problem
from placement.planning.problem.sites import (
    BREAKER,
    DISCONNECTOR,
    FUSE,
    KIND,
    TERMINAL,
    THREE_REMOTE,
)

_ROUNDING = 1e-9  # a limit is eased by this share, so that rounding never shuts a plan out
_SORTS = (
    KIND == FUSE,
    KIND >= DISCONNECTOR,
    KIND == BREAKER,
    TERMINAL > 0,
    TERMINAL == THREE_REMOTE,
)


def milp_model(case: Case, service_life: int) -> Any:
    """The Pyomo model of a case at one service life, to read, write out or solve yourself.

    To have it solved and verified with constraints of your own, give `plan` a `customise`.
    """
    problem = Problem(case)
    if service_life not in problem.lives:
        raise InputError(
            f"service_life: the study does not allow {service_life!r}; "
            f"give one of {listing(problem.lives)}"
        )
    formulation = Formulation(problem, lambda: None)
    formulation.set_life(service_life)
    return formulation.model


class Formulation:
    """A model whose block `life` alone depends on the service life.

    `in_service` and `investment` are in the study's currency. `total[year, profile, measure]` is
    a measure of one stage at base rates.
    """

    def __init__(self, problem: Problem, check_time: Callable[[], None]) -> None:
        self._problem, self._check_time = problem, check_time
        self._years = problem.horizon.stages
        self.model = pyo.ConcreteModel("placement")
        self.choices = Choices(self.model, problem, check_time)
        self._price_the_plan()
        self._count_the_outages()
        self._keep_the_budgets()
        self._tally_the_equipment()

    def set_life(self, life: int) -> None:
        """Write the targets and the objective for a service life."""
        self.model.del_component("life")
        self.model.life = pyo.Block()
        factors = self._problem.horizon.factors(life)
        self._meet_the_targets(factors)
        self.model.life.objective = pyo.Objective(expr=self._objective(life, factors))

    def shared_rows(self) -> list[Any]:
        """The constraints that hold at every life, an expert's among them."""
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        return [row for row in rows if row.parent_block() is not self.model.life]

    def is_link(self, row: Any) -> bool:
        """Whether a shared row is one of the few that span the whole network."""
        model = self.model
        return any(
            row.parent_component() is f for f in (model.pricing, model.counting, model.tallies)
        )

    def _price_the_plan(self) -> None:
        model, prices = self.model, self._problem.prices
        spending = Spending(model, self._problem, self.choices, self._check_time)
        # Rows in units of the dearest item, so that the solver's tolerances suit any currency.
        self._unit = float(max(prices.step.max(), prices.fibre_per_km)) or 1.0
        model.spent = pyo.Var(self._years, [*PARTS, "investment"], domain=pyo.NonNegativeReals)
        model.pricing = pyo.ConstraintList()
        for stage, year in enumerate(self._years):
            totals = spending.in_service(stage) | {"investment": spending.investment(stage)}
            for part, total in totals.items():
                model.pricing.add(model.spent[year, part] >= total / self._unit)
        model.investment = pyo.Expression(
            self._years, rule=lambda m, year: self._unit * m.spent[year, "investment"]
        )

    def _count_the_outages(self) -> None:
        model, problem = self.model, self._problem
        outages.declare(model)
        model.total = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
        model.counting = pyo.ConstraintList()
        needed = self._measures_needed()
        terms = Terms(problem, self._check_time)
        for stage, year in enumerate(self._years):
            rows = outages.StageOutages(
                model, problem, terms, self.choices, stage, self._check_time
            )
            for measure in np.flatnonzero(needed[problem.horizon.stage_of == stage].any(axis=0)):
                for profile, total in rows.totals(int(measure)).items():
                    model.counting.add(model.total[year, profile, int(measure)] >= total)

    def _measures_needed(self) -> np.ndarray:
        """[year, measure]"""
        problem = self._problem
        needed = ~np.isnan(problem.limits)
        if problem.focus:
            needed[problem.focus] = True
        elif problem.planning.objective != "cost":
            needed[:, problem.index_objective] = True
        elif problem.prices.outage_per_mwh:
            needed[:, ENS] = True
        return needed

    def _keep_the_budgets(self) -> None:
        self.model.budgets = pyo.ConstraintList()
        for stages, cap in self._problem.budgets:
            years = np.array(self._years)[stages].tolist()
            spent = sum(self.model.spent[year, "investment"] for year in years)
            self.model.budgets.add(spent <= cap / self._unit * (1 + _ROUNDING))

    def _tally_the_equipment(self) -> None:
        """Counts of each sort of equipment. They rule nothing out, but are best to branch on.

        Many sites are about as good as each other, so ruling on one of them settles little.
        """
        model, sites = self.model, range(len(self._problem.sites))
        model.number = pyo.VarList(domain=pyo.Integers, bounds=(-1, len(sites) + 1))
        model.tallies = pyo.ConstraintList()
        for stage in range(len(self._years)):
            for sort in _SORTS:
                self._check_time()
                number = pyo.quicksum(self.choices.among(stage, site, sort) for site in sites)
                if not pyo.is_constant(number):
                    model.tallies.add(model.number.add() == number)

    def _measure(self, year: int, measure: int, factors: np.ndarray) -> Linear:
        """A measure in the year at this position, for rate factors by profile."""
        total, stage = self.model.total, self._years[self._problem.horizon.stage_of[year]]
        return pyo.quicksum(
            factor * total[stage, profile, measure]
            for profile, factor in enumerate(factors.tolist())
            if (stage, profile, measure) in total
        )

    def _meet_the_targets(self, factors: np.ndarray) -> None:
        """One row for each year, measure and condition that no other of its stage covers."""
        problem, targets = self._problem, pyo.ConstraintList()
        self.model.life.targets = targets
        stage_of = problem.horizon.stage_of
        written: dict[tuple[int, int], list[np.ndarray]] = {}
        rows = [
            (year, measure, np.append(condition, -problem.limits[year, measure]))
            for year, measure in np.argwhere(~np.isnan(problem.limits)).tolist()
            for condition in factors[year].T
        ]
        for year, measure, row in sorted(rows, key=lambda each: -each[2].sum()):
            others = written.setdefault((stage_of[year], measure), [])
            value = self._measure(year, measure, row[:-1])
            if not pyo.is_constant(value) and not any((other >= row).all() for other in others):
                others.append(row)
                targets.add(value <= -float(row[-1]) * (1 + _ROUNDING))

    def _objective(self, life: int, factors: np.ndarray) -> Linear:
        problem, horizon, block = self._problem, self._problem.horizon, self.model.life
        if problem.focus:
            block.worst, block.conditions = pyo.Var(bounds=(0, None)), pyo.ConstraintList()
            for condition in factors[problem.focus[0]].T:
                block.conditions.add(block.worst >= self._measure(*problem.focus, condition))
            return block.worst

        def over_the_years(measure: int, weights: np.ndarray) -> Linear:
            means = factors.mean(axis=2) * weights[:, None]
            return sum(self._measure(year, measure, mean) for year, mean in enumerate(means))

        if problem.planning.objective != "cost":
            return over_the_years(problem.index_objective, np.full(len(factors), 1 / len(factors)))
        yearly = np.outer(horizon.stage_weight, problem.prices.yearly_shares(life)) * self._unit
        equipment = sum(
            float(yearly[stage, number]) * self.model.spent[year, part]
            for stage, year in enumerate(self._years)
            for number, part in enumerate(PARTS)
        )
        return equipment + over_the_years(ENS, horizon.discount * problem.prices.outage_per_mwh)
