"""The decisions: what stands at each site after each stage.

The binaries say that a site has **at least** some choice. They branch better than one binary for
each choice, and most questions about a site ("is it remote?") are then a single variable.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import CHOICES, FOLLOWS, NONE, OF_KIND

Linear = Any  # a Pyomo expression, variable or number


class Choices:
    """Adds the decisions to a model. `binaries` lists them, stage by stage.

    `site` is the site of each position within a stage.
    """

    def __init__(self, model: Any, problem: Problem, check_time: Callable[[], None]) -> None:
        self._model, self._sites, self._years = model, problem.sites, problem.horizon.stages
        sites = problem.sites
        # For each site the choices that it offers, the existing one first.
        self._offered = [
            [existing, *(c for c in np.flatnonzero(allowed).tolist() if c != existing)]
            for existing, allowed in zip(sites.existing.tolist(), sites.allowed, strict=True)
        ]
        # [choice, at least choice]: turns the binaries into one indicator for each choice.
        self._exactly = [np.linalg.inv(FOLLOWS[np.ix_(o, o)]).round() for o in self._offered]
        pairs = [(site, c) for site, offered in enumerate(self._offered) for c in offered[1:]]
        self.site, self._choice = np.array(pairs, int).reshape(-1, 2).T
        keys = [self._key(k, site, c) for k in range(len(self._years)) for site, c in pairs]
        model.at_least = pyo.Var(keys, domain=pyo.Binary)
        self.binaries = [model.at_least[key] for key in keys]
        self._known: dict[tuple[int, int, bytes], Linear] = {}
        self._since: dict[tuple[int, int, int], list[Linear]] = {}
        every = [(site, c) for site, offered in enumerate(self._offered) for c in offered]
        stages = range(len(self._years))
        model.choice = pyo.Expression([self._key(k, *pair) for k in stages for pair in every])
        model.one_choice, model.never_back = pyo.ConstraintList(), pyo.ConstraintList()
        model.placed, model.placing = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        for site in range(len(sites)):
            check_time()
            self._one_choice(site)
            self._never_back(site)

    def _key(self, stage: int, site: int, choice: int) -> tuple[int, str, str, str]:
        return self._years[stage], self._sites.ids[site], *CHOICES[choice]

    def _one_choice(self, site: int) -> None:
        for stage in range(len(self._years)):
            for choice in self._offered[site]:
                chosen = self.among(stage, site, np.arange(len(CHOICES)) == choice)
                self._model.choice[self._key(stage, site, choice)] = chosen
                if not chosen.is_variable_type():
                    self._model.one_choice.add(chosen >= 0)

    def _never_back(self, site: int) -> None:
        for stage in range(1, len(self._years)):
            for choice in self._offered[site][1:]:
                now, before = (self.among(k, site, FOLLOWS[choice]) for k in (stage, stage - 1))
                self._model.never_back.add(now >= before)

    def among(self, stage: int, site: int, choices: np.ndarray) -> Linear:
        """One if the site's choice is in a mask of choices. Stage -1 is what stands today."""
        key = stage, site, choices.tobytes()
        if key not in self._known:
            offered = self._offered[site]
            constant, *weights = (choices[offered] @ self._exactly[site]).astype(int).tolist()
            self._known[key] = constant + sum(
                weight * self._model.at_least[self._key(stage, site, choice)]
                for weight, choice in zip(weights, offered[1:], strict=True)
                if weight and stage >= 0
            )
        return self._known[key]

    def may_leave(self, site: int, choices: np.ndarray) -> bool:
        """Whether a site may go from a choice in a mask to one outside it."""
        allowed = self._sites.allowed[site]
        return bool(FOLLOWS[np.ix_(allowed & choices, allowed & ~choices)].any())

    def since(self, stage: int, site: int, kind: int) -> list[Linear]:
        """For each stage so far: one if the site got this new kind then, and still has it."""
        if (stage, site, kind) not in self._since:
            model, has = self._model, self.among(stage, site, OF_KIND[kind])
            if stage == 0:
                shares = [has]
            elif not self.may_leave(site, OF_KIND[kind]):
                entered = has - self.among(stage - 1, site, OF_KIND[kind])
                shares = [*self.since(stage - 1, site, kind), entered]
            else:
                filled = [self.among(k, site, ~OF_KIND[NONE]) for k in (stage, stage - 1)]
                caps = [*self.since(stage - 1, site, kind), filled[0] - filled[1]]
                shares = [model.placed.add() for _ in caps]
                model.placing.add(sum(shares) == has)
                for share, cap in zip(shares, caps, strict=True):
                    model.placing.add(share <= cap)
            self._since[stage, site, kind] = shares
        return self._since[stage, site, kind]

    def values_of(self, plan: np.ndarray) -> np.ndarray:
        """The binaries [stage, position] of a plan."""
        return FOLLOWS[self._choice, plan[:, self.site]]

    def plan_of(self, values: np.ndarray) -> np.ndarray:
        """The plan of a solution, which starts with the binaries: each site's highest choice."""
        plan = np.tile(self._sites.existing, (len(self._years), 1))
        stage, position = np.nonzero(values[: len(self.binaries)].reshape(len(plan), -1) > 0.5)
        np.maximum.at(plan, (stage, self.site[position]), self._choice[position].astype(np.int8))
        return plan
