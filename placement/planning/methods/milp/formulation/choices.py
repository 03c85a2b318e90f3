"""The decisions: what stands at each site after each stage.

The binaries say that a site has **at least** some choice. They branch better than one binary for
each choice, and most questions about a site ("is it remote?") are then a single variable.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.problem.choices import CHOICES, FOLLOWS, OF_KIND
from placement.planning.problem.problem import Problem

Linear = Any  # a Pyomo expression, variable or number


def or_better(choices: np.ndarray) -> np.ndarray:
    """The mask of some choices and of all that may follow them."""
    return FOLLOWS[choices].any(axis=0)


class Choices:
    """Adds the decisions at some sites to a model. `binaries` lists them, stage by stage.

    Within a stage, binary i says that `site[i]` has at least `choice[i]`.
    """

    def __init__(
        self, model: Any, problem: Problem, sites: Sequence[int], check_time: Callable[[], None]
    ) -> None:
        self._model, self._sites, self._years = model, problem.sites, problem.horizon.stages
        # For each site the choices that it offers, the existing one first.
        self._offered = {s: tuple(np.flatnonzero(problem.sites.allowed[s]).tolist()) for s in sites}
        pairs = [(site, c) for site, offered in self._offered.items() for c in offered[1:]]
        self.site, self.choice = np.array(pairs, int).reshape(-1, 2).T
        stages = range(len(self._years))
        keys = [self._key(k, *pair) for k in stages for pair in pairs]
        model.at_least = pyo.Var(keys, domain=pyo.Binary)
        self.binaries = [model.at_least[key] for key in keys]
        self._first = dict(zip(self.site[::-1].tolist(), range(len(pairs))[::-1], strict=True))
        self._since: dict[tuple[int, int, int], list[Linear]] = {}
        every = [(site, c) for site, offered in self._offered.items() for c in offered]
        model.choice = pyo.Expression([self._key(k, *pair) for k in stages for pair in every])
        model.one_choice, model.never_back = pyo.ConstraintList(), pyo.ConstraintList()
        model.placed, model.placing = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        for site in sites:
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

    def among(self, stage: int, site: int, values: np.ndarray) -> Linear:
        """The value [choice] of a site's choice: for a mask, one if the choice is in it.

        Stage -1 is what stands today.
        """
        offered = self._offered[site]
        constant, *weights = _on_binaries(offered, tuple(values[list(offered)].tolist()))
        if stage < 0:
            return constant
        first = stage * len(self.site) + self._first[site]
        own = self.binaries[first : first + len(weights)]
        return constant + sum(w * binary for w, binary in zip(weights, own, strict=True) if w)

    def may_leave(self, site: int, choices: np.ndarray) -> bool:
        """Whether a site may go from a choice in a mask to one outside it."""
        allowed = self._sites.allowed[site]
        return bool((allowed & or_better(allowed & choices) & ~choices).any())

    def since(self, stage: int, site: int, kind: int) -> list[Linear]:
        """For each stage so far: one if the site got this new kind then, and still has it."""
        if (stage, site, kind) not in self._since:
            model, has = self._model, self.among(stage, site, OF_KIND[kind])
            shares = [has]
            if stage:
                now, before = (
                    self.among(k, site, or_better(OF_KIND[kind])) for k in (stage, stage - 1)
                )
                shares = [*self.since(stage - 1, site, kind), now - before]
            if stage and self.may_leave(site, OF_KIND[kind]):
                caps, shares = shares, [model.placed.add() for _ in shares]
                model.placing.add(sum(shares) == has)
                for share, cap in zip(shares, caps, strict=True):
                    model.placing.add(share <= cap)
            self._since[stage, site, kind] = shares
        return self._since[stage, site, kind]


@cache
def _on_binaries(offered: tuple[int, ...], values: tuple[float, ...]) -> list[float]:
    """A value for each offered choice, as a constant and a weight on each of the binaries."""
    exactly = np.linalg.inv(FOLLOWS[np.ix_(offered, offered)]).round()
    weights = np.array(values, float) @ exactly
    weights[np.abs(weights) < 1e-13 * np.abs(weights).max()] = 0  # what is left of equal prices
    return weights.tolist()
