"""The rows that bound each stage's interruptions and outage hours from below.

Every variable here has lower bounds only, and raising one never lowers a total. So the least
totals that the rows allow are the evaluator's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.methods.milp.formulation.choices import Choices, Linear
from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER, Clause
from placement.planning.methods.milp.formulation.terms import Capped, Overlap, SiteFault, Sum, Terms
from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import CHOICES, OF_KIND

FAMILIES = ("cubes", "any_of", "all_of", "capped_patrol", "overlaps", "new_device_faults")


def declare(model: Any) -> None:
    """Add the empty families, which each stage then fills."""
    model.event = pyo.VarList(bounds=(0, 1))
    model.wait = pyo.VarList(domain=pyo.NonNegativeReals)
    model.patrol_is_long = pyo.VarList(domain=pyo.Binary)
    for name in FAMILIES:
        model.add_component(name, pyo.ConstraintList())


class StageOutages:
    """The variables of one stage, each made when it is first needed."""

    def __init__(
        self,
        model: Any,
        problem: Problem,
        terms: Terms,
        choices: Choices,
        stage: int,
        check_time: Callable[[], None],
    ) -> None:
        self._model, self._problem, self._terms = model, problem, terms
        self._choices, self._stage, self._check_time = choices, stage, check_time
        self._of_event: dict[int, Linear] = {NEVER: 0, ALWAYS: 1}
        self._of_cube: dict[int, Linear] = {0: 1}
        self._of_clause: dict[Clause, Linear] = {}
        self._of_capped: dict[Capped, Linear] = {}
        self._of_overlap: dict[Overlap, Linear] = {}

    def totals(self, measure: int) -> dict[int, Linear]:
        """A measure at base rates, by ageing profile."""
        parts = defaultdict(list)
        for cause, sums in self._terms.sums.items():
            terms = {key: float(each[measure]) for key, each in sums.items() if each[measure] > 0}
            if isinstance(cause, SiteFault):
                for profile, part in self._new_device_fault(cause, terms):
                    parts[profile].append(part)
            else:
                parts[cause].append(self._weighted(terms))
        return {profile: pyo.quicksum(each) for profile, each in parts.items()}

    def _weighted(self, terms: dict[int | Overlap, float]) -> Linear:
        return pyo.quicksum(
            weight * (self._event(key) if isinstance(key, int) else self._overlap(key))
            for key, weight in terms.items()
        )

    def _sum(self, terms: Sum) -> Linear:
        return pyo.quicksum(hours * self._event(event) for event, hours in terms)

    def _event(self, event: int) -> Linear:
        if event not in self._of_event:
            self._check_time()
            cube, clauses = self._terms.events.parts[event]
            parts = [self._cube(cube)] if cube else []
            parts += [self._any_of(clause) for clause in sorted(clauses, key=sorted)]
            self._of_event[event] = parts[0] if len(parts) == 1 else self._all_of(parts)
        return self._of_event[event]

    def _all_of(self, parts: list[Linear]) -> Linear:
        holds = self._model.event.add()
        self._model.all_of.add(holds >= pyo.quicksum(parts) - (len(parts) - 1))
        return holds

    def _any_of(self, clause: Clause) -> Linear:
        if clause not in self._of_clause:
            holds = self._of_clause[clause] = self._model.event.add()
            for event in sorted(clause):
                self._model.any_of.add(holds >= self._event(event))
        return self._of_clause[clause]

    def _cube(self, cube: int) -> Linear:
        """Built on a cube that is one site shorter where there is one, to keep the rows short."""
        if cube not in self._of_cube:
            shares = self._terms.events.by_site(cube)
            last = next((share for share in shares if cube ^ share in self._of_cube), None)
            shorter, rest = (1, shares) if last is None else (self._of_cube[cube ^ last], [last])
            least = shorter - pyo.quicksum(self._ruled_out(share) for share in rest)
            if len(shares) == 1:
                self._of_cube[cube] = least
            else:
                holds = self._of_cube[cube] = self._model.event.add()
                self._model.cubes.add(holds >= least)
        return self._of_cube[cube]

    def _ruled_out(self, share: int) -> Linear:
        sites, choices = zip(*self._terms.events.pairs(share), strict=True)
        mask = np.zeros(len(CHOICES), bool)
        mask[list(choices)] = True
        return self._choices.among(self._stage, sites[0], mask)

    def _overlap(self, overlap: Overlap) -> Linear:
        if overlap not in self._of_overlap:
            extra = self._of_overlap[overlap] = self._model.wait.add()
            for gap in sorted(overlap):
                spared = gap.capped.cap_h * (1 - self._event(gap.event))
                least = self._capped(gap.capped) - spared - self._sum(gap.counted)
                self._model.overlaps.add(extra >= least)
        return self._of_overlap[overlap]

    def _capped(self, capped: Capped) -> Linear:
        if capped not in self._of_capped:
            model, patrol = self._model, self._sum(capped.patrol)
            beyond = sum(hours for _, hours in capped.patrol) - capped.cap_h
            if beyond > 0:
                least, is_long = model.wait.add(), model.patrol_is_long.add()
                model.capped_patrol.add(least >= patrol - beyond * is_long)
                model.capped_patrol.add(least >= capped.cap_h * is_long)
                patrol = least
            self._of_capped[capped] = patrol
        return self._of_capped[capped]

    def _new_device_fault(
        self, fault: SiteFault, terms: dict[int | Overlap, float]
    ) -> list[tuple[int, Linear]]:
        """By profile: the rate of whatever stands at a site, times what its failure does."""
        model, cases = self._model, self._standing(fault)
        least = terms.pop(ALWAYS, 0.0)
        parts = [(profile, rate * least * stands) for profile, rate, stands in cases]
        if terms:
            spread, shares = sum(terms.values()), [model.wait.add() for _ in cases]
            absent = 1 - pyo.quicksum(stands for *_, stands in cases)
            model.new_device_faults.add(
                pyo.quicksum(shares) >= self._weighted(terms) / spread - absent
            )
            for share, (profile, rate, stands) in zip(shares, cases, strict=True):
                model.new_device_faults.add(share <= stands)
                parts.append((profile, rate * spread * share))
        return parts

    def _standing(self, fault: SiteFault) -> list[tuple[int, float, Linear]]:
        """The profile and rate of each device that may fail so, and whether it stands there."""
        sites, states = self._problem.sites, self._problem.network.grid.states
        cases: list[tuple[int, float, Linear]] = []
        for kind in fault.kinds:
            choice = np.flatnonzero(sites.allowed[fault.site] & OF_KIND[kind])[0]
            dated = states[sites.state[fault.site, choice, : self._stage + 1]]
            if len(set(dated["profile"])) == 1:
                stands = [self._choices.among(self._stage, fault.site, OF_KIND[kind])]
            else:
                stands = self._choices.since(self._stage, fault.site, kind)
            cases += zip(dated["profile"].tolist(), dated["rate"].tolist(), stands, strict=False)
        return cases
