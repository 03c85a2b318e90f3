"""Reason first, then verify: the heuristic after Liu, Wang and Qi."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.planning.methods.local_search.moves import single_moves
from placement.planning.methods.search import Search
from placement.planning.problem.fibre import distances_km
from placement.planning.problem.problem import SAIDI, Scores
from placement.planning.problem.sites import (
    BREAKER,
    CHOICES,
    FOLLOWS,
    KIND,
    TERMINAL,
    THREE_REMOTE,
    TWO_REMOTE,
    choice_of,
)
from placement.planning.result import Reasoning
from placement.reliability.indices import asai_of

SCHEMES = ("all two-remote", "important three-remote", "all three-remote")
_HIGHEST = len(SCHEMES) - 1


def choose_scheme(asai: np.ndarray, target: float, lives: Sequence[int]) -> tuple[int, int] | None:
    """Step 2: the lowest scheme that can meet a target, and the longest life over which it does.

    `asai` is [age, scheme].
    """
    for scheme in range(asai.shape[1]):
        meeting = [life for life in lives if asai[:life, scheme].min() >= target]
        if meeting:
            return scheme, max(meeting)
    return None


def interval_of(asai: np.ndarray, life: int, target: float) -> int:
    """Step 3: a target's interval, from 0; the schemes' worst ASAI over the life cut the axis."""
    return int(np.searchsorted(np.maximum.accumulate(asai[:life].min(axis=0)), target))


class Heuristic:
    """One run. It keeps its reasoning as it goes."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._steps: list[str] = []
        self._asai = np.empty((0, len(SCHEMES)))
        self._intervals: list[tuple[int, float, int, str]] = []
        self._limits = np.argwhere(~np.isnan(self._problem.limits))

    @property
    def reasoning(self) -> Reasoning:
        """The schemes, intervals and steps so far."""
        schemes = pd.DataFrame(self._asai, columns=list(SCHEMES))
        schemes.insert(0, "age", schemes.index + 1)
        intervals = pd.DataFrame(self._intervals, columns=["year", "target", "interval", "start"])
        return Reasoning(schemes, intervals, tuple(self._steps))

    def run(self) -> None:
        """Offer the search the plan that the reasoning leads to."""
        base: np.ndarray | None = self._problem.nothing
        while base is not None:
            self._search.report("heuristic")
            lives = self._reason(base)
            highest = self._scheme(base, _HIGHEST)
            for life in lives:
                if not self._missed(highest, life).any():
                    found = self._search.offer(self._stage(base, life), life)
                    if found.violation == 0:
                        self._spend_the_rest(found.plan, life)
                        self._steps.append("Every year is verified.")
                        return
                    self._steps.append(f"At a life of {life} that is over budget.")
                else:
                    self._search.offer(highest, life)
                    self._steps.append(f"At a life of {life} even {SCHEMES[-1]} misses a target.")
            base = self._with_one_more_device(base, lives)
        self._steps.append("No further switch or breaker helps.")

    def _scores(self, plans: np.ndarray, life: int) -> Scores:
        return self._problem.score(self._search.tally(plans), life)

    def _missed(self, plan: np.ndarray, life: int) -> np.ndarray:
        return self._problem.stages_missing(self._search.tally(plan[None]), life)

    def _raised(self, plan: np.ndarray, terminal: int, where: np.ndarray | bool) -> np.ndarray:
        """The plan with at least this terminal at the sites `where` that offer it."""
        wanted = choice_of(KIND[plan], np.maximum(TERMINAL[plan], terminal))
        offered = self._problem.sites.allowed[np.arange(plan.shape[1]), wanted]
        return np.where(offered & where, wanted, plan).astype(np.int8)

    def _scheme(self, base: np.ndarray, scheme: int) -> np.ndarray:
        remote = self._important(base) if scheme == 1 else scheme == _HIGHEST
        return self._raised(self._raised(base, TWO_REMOTE, True), THREE_REMOTE, remote)

    def _important(self, base: np.ndarray) -> np.ndarray:
        """The ties, and the breakers with no other between them and their feeder's head."""
        sites, case = self._problem.sites, self._problem.case
        kinds = KIND[sites.standing]
        kinds[sites.rows] = KIND[base[-1]]
        important = checked(case).devices["normally_open"].to_numpy().copy()
        sections = self._problem.network.grid.sections
        guarded = np.zeros(len(sections), bool)
        for s, (parent, row) in enumerate(sections[["parent", "device"]].tolist()):
            if parent >= 0:
                important[row] = kinds[row] == BREAKER and not guarded[parent]
                guarded[s] = kinds[row] == BREAKER or guarded[parent]
        return important[sites.rows]

    def _reason(self, base: np.ndarray) -> list[int]:
        """Steps 1 and 2. Returns the lives to try: the chosen one, shorter ones, then longer."""
        problem = self._problem
        schemes = np.array([self._scheme(base, scheme) for scheme in range(len(SCHEMES))])
        targeted = np.flatnonzero(~np.isnan(problem.asai))
        stage = problem.horizon.stage_of[targeted[0]] if len(targeted) else 0
        hours = self._search.tally(schemes).totals[:, stage, :, SAIDI]
        self._asai = asai_of(hours @ problem.horizon.factors_by_age(max(problem.lives))).T
        if not len(targeted):
            return sorted(problem.lives, key=lambda n: self._scores(base[None], n).objective[0])
        chosen = choose_scheme(self._asai, problem.asai[targeted[0]], problem.lives)
        if chosen is None:
            self._steps.append("No scheme meets the first target at every age of an allowed life.")
            return sorted(problem.lives, reverse=True)
        scheme, life = chosen
        self._steps.append(
            f"The lowest scheme that meets the first target is {SCHEMES[scheme]}, "
            f"for a life of up to {life}."
        )
        return sorted(problem.lives, key=lambda n: (n > life, abs(n - life)))

    def _stage(self, base: np.ndarray, life: int) -> np.ndarray:
        """Steps 3 and 4: each stage starts from its targets' scheme and the stage before."""
        problem, plan = self._problem, base
        self._intervals = []
        for year, target in problem.planning.asai.items():
            interval = interval_of(self._asai, life, target)
            self._intervals.append((year, target, interval + 1, SCHEMES[min(interval, 1)]))
        distance = distances_km(problem.case)[
            checked(problem.case).topology.device_bus[problem.sites.rows]
        ]
        ids = problem.sites.ids
        outward = sorted(range(len(ids)), key=lambda site: (round(distance[site], 9), ids[site]))
        for stage, year in enumerate(problem.horizon.stages):
            if not self._missed(plan, life)[stage]:
                self._steps.append(f"{year}: what stands meets the targets.")
                continue
            onward = np.arange(len(plan))[:, None] >= stage
            target = np.nan_to_num(problem.asai[problem.horizon.stage_of == stage]).max()
            start = min(interval_of(self._asai, life, target), 1)
            plan = np.where(onward, self._scheme(plan, start), plan)
            self._steps.append(f"{year}: start from {SCHEMES[start]}, at a life of {life}.")
            for site in outward:
                raised = self._raised(plan, THREE_REMOTE, onward & (np.arange(len(ids)) == site))
                if (raised[stage] != plan[stage]).any():
                    if not self._missed(plan, life)[stage]:
                        break
                    plan = raised
                    self._steps.append(f"{year}: still short, so make {ids[site]} three-remote.")
        return plan

    def _with_one_more_device(self, base: np.ndarray, lives: list[int]) -> np.ndarray | None:
        """The base plan with the device that buys the highest scheme most per unit of cost."""
        sites, highest = self._problem.sites, self._scheme(base, _HIGHEST)

        def shortfall(plans: np.ndarray, life: int) -> tuple[np.ndarray, np.ndarray]:
            scores = self._scores(plans, life)
            over = np.maximum(scores.excess[:, : len(self._limits)], 0)
            return over.sum(axis=1), scores.cost_parts[:, :-1].sum(axis=1)

        life = min(lives, key=lambda n: shortfall(highest[None], n)[0][0])
        missed = self._missed(highest, life)
        same_terminal = TERMINAL[base[-1]][:, None] == TERMINAL
        new_kind = sites.allowed & FOLLOWS[base[-1]] & (KIND[base[-1]][:, None] != KIND)
        offers = np.argwhere(new_kind & same_terminal)
        if not missed.any() or not len(offers):
            return None
        stage = int(missed.argmax())
        bases = np.tile(base, (len(offers), 1, 1))
        bases[np.arange(len(offers)), stage:, offers[:, 0]] = offers[:, 1:]
        plans = np.array([highest, *(self._scheme(each, _HIGHEST) for each in bases)])
        short, cost = shortfall(plans, life)
        best = _best_buy(short[0] - short[1:], cost[1:] - cost[0])
        if best is None:
            return None
        site, choice = offers[best]
        self._steps = [step for step in self._steps if step.startswith("Add")]
        self._steps.append(
            f"Add a {CHOICES[choice][0]} at {sites.ids[site]} in "
            f"{self._problem.horizon.stages[stage]}: terminals alone are not enough at any life, "
            "and it buys the most for its cost."
        )
        return bases[best]

    def _spend_the_rest(self, plan: np.ndarray, life: int) -> None:
        """Where the objective is an index, go on buying what lowers it most for its price."""
        problem = self._problem
        while problem.planning.objective != "cost":
            moves = single_moves(problem.sites, plan)
            adding = np.flatnonzero(FOLLOWS[plan.T[moves.site], moves.history].all(axis=1))
            plans = np.concatenate([plan[None], moves.applied(plan, adding[:, None])])
            tally = self._search.tally(plans)
            scores, price = problem.score(tally, life), tally.investment.sum(axis=1)
            gain = np.where(scores.violation == 0, scores.objective[0] - scores.objective, 0)
            best = _best_buy(gain, price - price[0])
            if best is None:
                return
            plan = self._search.offer(plans[best], life).plan
            self._steps.append(
                f"Upgrade {problem.sites.ids[moves.site[adding[best - 1]]]}: "
                "it lowers the objective most for its price."
            )


def _best_buy(gain: np.ndarray, price: np.ndarray) -> int | None:
    """The position of the most gain for the price, if anything gains more than rounding."""
    worth = np.where(gain > 1e-12, gain / np.maximum(price, 1e-9), 0)
    return int(worth.argmax()) if worth.any() else None
