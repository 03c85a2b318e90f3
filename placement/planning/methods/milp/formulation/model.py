"""The Pyomo model of a planning problem, family by family."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from placement.case.case import Case
from placement.errors import InputError, listing
from placement.planning.methods.milp.formulation.choices import Choices, Linear, or_better
from placement.planning.methods.milp.formulation.outage_rows import add_outage_rows
from placement.planning.methods.milp.formulation.outages import Outages, outages_of
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.rows import Input, Lacks, LacksFibre
from placement.planning.methods.milp.formulation.spending import Spending
from placement.planning.methods.milp.formulation.totals import Total, totals_at
from placement.planning.problem.choices import CHOICES, HAS_ITEM, IN_SERIES, INDICATOR, OF_KIND
from placement.planning.problem.problem import Problem

EASED = 1 + 1e-8  # a limit is eased by this factor, so that rounding never shuts a plan out
# The sorts of equipment to count [sort, choice]: each item or a better one, and any indicator.
SORTS = np.unique([*map(or_better, HAS_ITEM), INDICATOR], axis=0)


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
    sections = Sections(problem)
    outages = outages_of(sections, sections.whole(), totals_at(problem, service_life))
    return whole_model(problem, outages, service_life).model


def whole_model(
    problem: Problem, outages: Outages, life: int, check_time: Callable[[], None] = lambda: None
) -> Formulation:
    """The model of one life with every row written out, as any MILP solver can take it."""
    formulation = Formulation(problem, outages.totals, check_time=check_time)
    formulation.set_life(life)
    formulation.name_the_investment()
    formulation.tally_the_equipment()
    add_outage_rows(formulation.model, outages, life, formulation.value_of, check_time)
    return formulation


class Share(NamedTuple):
    """What the model of one part holds.

    It pays for its `sites`, and has free `copies` of other parts' sites that its outages depend
    on. `paid_by_others` marks the runs of fibre that it has for nothing.
    """

    sites: Sequence[int]
    copies: Sequence[int]
    paid_by_others: np.ndarray


class Formulation:
    """The decisions, the money and the limits. Only the block `life` depends on the service life.

    `total[n]` stands for `totals[n]`. What bounds it from below is added either as rows, by
    `whole_model`, or as cuts by the solver. The model of a `share` has no targets or budgets,
    which only the whole can meet. If it is `lean`, `investment` is zero unless the study limits or
    minimises that.
    """

    def __init__(
        self,
        problem: Problem,
        totals: Sequence[Total],
        share: Share | None = None,
        check_time: Callable[[], None] = lambda: None,
        lean: bool = False,
    ) -> None:
        self._problem, self._totals, self._check_time = problem, totals, check_time
        self._years, self._whole = problem.horizon.stages, share is None
        self.unit = problem.prices.dearest or 1.0  # of money in rows, to suit any currency
        self.sites = list(share.sites if share else range(len(problem.sites)))
        model = self.model = pyo.ConcreteModel("placement")
        every = [*self.sites, *(share.copies if share else ())]
        self.choices = Choices(model, problem, every, check_time)
        free = share.paid_by_others if share else None
        self._spending = Spending(model, problem, self.choices, self.sites, free, check_time)
        model.total = pyo.Var(range(len(totals)))
        minimised = problem.objective(problem.lives[0]).investment.any()
        self._price_the_plan(invests=bool(not lean or problem.budgets or minimised))
        self._keep_the_budgets()
        self._cap_the_series()

    def set_life(self, life: int) -> None:
        """Write the targets and the objective for a service life."""
        self.model.del_component("life")
        self.model.life = pyo.Block()
        totals = {n: total for n, total in enumerate(self._totals) if total.life == life}
        self._meet_the_targets(totals)
        self.model.life.objective = pyo.Objective(expr=self._objective(life, totals))

    def value_of(self, stage: int, statement: Input) -> Linear:
        """An input of the outage rows, in one stage."""
        if isinstance(statement, LacksFibre):
            return 1 - self._spending.reaches(stage, statement.site)
        if isinstance(statement, Lacks):
            others = np.ones(len(CHOICES), bool)
            others[list(statement.choices)] = False
            return self.choices.among(stage, statement.site, others)
        site, kind, placed = statement
        if placed < 0:
            return self.choices.among(stage, site, OF_KIND[kind])
        return self.choices.since(stage, site, kind)[placed] if placed <= stage else 0

    def _price_the_plan(self, invests: bool) -> None:
        stages = range(len(self._years))
        self._added = [self._spending.added(stage) for stage in stages]
        self.investment = [self._spending.investment(stage) if invests else 0 for stage in stages]

    def _keep_the_budgets(self) -> None:
        self.model.budgets = pyo.ConstraintList()
        for stages, cap in self._problem.budgets if self._whole else ():
            spent = pyo.quicksum(self.investment[stage] for stage in np.flatnonzero(stages))
            if not pyo.is_constant(spent):
                unit = cap or self.unit
                self.model.budgets.add(spent / unit <= cap / unit * EASED)

    def _cap_the_series(self) -> None:
        self.model.in_series = pyo.ConstraintList()
        series, last = self._problem.series, len(self._years) - 1
        own = np.isin(np.arange(len(self._problem.sites)), self.sites)
        for cap in np.flatnonzero(series.matrix @ own.astype(int) > series.most):
            sites, most = series.caps[cap]
            count = sum(self.choices.among(last, site, IN_SERIES) for site in sites[own[sites]])
            self.model.in_series.add(count <= most)

    def name_the_investment(self) -> None:
        """`model.investment[year]`, in the study's currency, for constraints of the user's own."""
        model, unit = self.model, self.unit
        model.spent, model.pricing = pyo.Var(self._years), pyo.ConstraintList()
        for year, amount in zip(self._years, self.investment, strict=True):
            model.pricing.add(model.spent[year] == amount / unit)
        self.spent = list(model.spent.values())
        model.investment = pyo.Expression(self._years, rule=lambda m, year: unit * m.spent[year])

    def tally_the_equipment(self) -> None:
        """Counts of each sort of equipment. They rule nothing out, but are best to branch on.

        Many sites are about as good as each other, so ruling on one of them settles little.
        """
        model = self.model
        model.number = pyo.VarList(domain=pyo.Integers, bounds=(-1, len(self.sites) + 1))
        model.tallies = pyo.ConstraintList()
        for stage in range(len(self._years)):
            for sort in self.sorts():
                self._check_time()
                number = pyo.quicksum(self.choices.among(stage, site, sort) for site in self.sites)
                model.tallies.add(model.number.add() == number)

    def sorts(self) -> np.ndarray:
        """Those of SORTS that some site may gain, less any that counts the same as another."""
        sites = self._problem.sites
        allowed, existing = sites.allowed[self.sites], sites.existing[self.sites]
        gains = allowed & SORTS[:, None] & ~SORTS[:, existing, None]  # [sort, site, choice]
        first = {each.tobytes(): number for number, each in enumerate(gains) if each.any()}
        return SORTS[sorted(first.values())]

    def _meet_the_targets(self, totals: dict[int, Total]) -> None:
        targets = self.model.life.targets = pyo.ConstraintList()
        for number, total in totals.items() if self._whole else ():
            if total.limit is not None:
                targets.add(self.model.total[number] <= total.limit * EASED)

    def _objective(self, life: int, totals: dict[int, Total]) -> Linear:
        problem, block = self._problem, self.model.life
        weights = problem.objective(life)
        parts = [
            self.model.total[number]
            for number, total in totals.items()
            if total.limit is None and not total.worst
        ]
        if self._whole:
            parts.append(float((weights.assets * problem.spending(problem.nothing[None])[0]).sum()))
        for stage, added in enumerate(self._added):
            amounts = [*added, self.investment[stage]]
            each = [*weights.assets[stage].tolist(), float(weights.investment[stage])]
            parts += [
                weight * amount for weight, amount in zip(each, amounts, strict=True) if weight
            ]
        if self._whole and (worst := [number for number, total in totals.items() if total.worst]):
            block.worst, block.conditions = pyo.Var(bounds=(0, None)), pyo.ConstraintList()
            for number in worst:
                block.conditions.add(block.worst >= self.model.total[number])
            parts.append(block.worst)
        return pyo.quicksum(parts)
