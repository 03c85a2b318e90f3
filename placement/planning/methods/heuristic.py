"""Reason first, then verify: the heuristic after Liu, Wang and Qi.

The paper knows two terminals. Here "two-remote" is the best terminal without remote control that a
switch offers, and "three-remote" the best with it. Where terminals on the switches are not enough,
it adds devices, and fault indicators on empty sites, one at a time.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.planning.methods.search import Search
from placement.planning.problem.changes import tally_of_changes
from placement.planning.problem.choices import (
    FOLLOWS,
    HAS_TERMINAL,
    IN_SERIES,
    KIND,
    PRESENT,
    REMOTE,
    TERMINAL,
    label_of,
)
from placement.planning.problem.fibre import distances_km
from placement.planning.problem.measures import SAIDI
from placement.planning.problem.problem import Scores, Tally
from placement.planning.problem.sites import Sites
from placement.planning.result import Reasoning
from placement.reliability.indices import asai_of

SCHEMES = ("all two-remote", "important three-remote", "all three-remote")
_HIGHEST = len(SCHEMES) - 1
_CHANGES_AT_ONCE = 4096  # between two looks at the clock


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
        self._limit_count = int((~np.isnan(self._problem.limits)).sum())
        self._signalling = _best_terminals(self._problem.sites, HAS_TERMINAL & ~REMOTE)
        self._remote = _best_terminals(self._problem.sites, REMOTE)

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
                        self._finish(found.plan, life)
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

    def _scheme(self, base: np.ndarray, scheme: int) -> np.ndarray:
        every = np.arange(base.shape[1])
        remote = self._important(base) if scheme == 1 else scheme == _HIGHEST
        signalling = self._signalling[every, base]
        return np.where(remote, self._remote[every, signalling], signalling)

    def _important(self, base: np.ndarray) -> np.ndarray:
        """The ties, and the breakers or reclosers that are the first on their feeder."""
        sites, case = self._problem.sites, self._problem.case
        is_breaker = IN_SERIES[sites.by_row(base)[-1]]
        important = checked(case).devices["normally_open"].to_numpy().copy()
        sections = self._problem.network.grid.sections
        protected = np.zeros(len(sections), bool)
        for s, (parent, row) in enumerate(sections[["parent", "device"]].tolist()):
            if parent >= 0:
                important[row] = is_breaker[row] and not protected[parent]
                protected[s] = is_breaker[row] or protected[parent]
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
        targets = dict(problem.planning.asai)
        for year, hours in problem.planning.saidi.items():
            targets[year] = max(targets.get(year, 0.0), asai_of(hours))
        for year, target in sorted(targets.items()):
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
            self._add_remote_control(plan, stage, life, outward)
        return plan

    def _add_remote_control(
        self, plan: np.ndarray, stage: int, life: int, outward: list[int]
    ) -> None:
        """Change a plan in place, site by site from the source, until a stage meets its targets."""
        problem, sites, horizon = self._problem, self._problem.sites, self._problem.horizon
        years = horizon.stage_of == stage
        factors, limits = horizon.factors(life)[years], problem.limits[years]
        layout = sites.layouts(sites.states(plan))[stage]
        scored = problem.scorer.at(layout, horizon.load_factor[stage])
        for site in outward:
            if self._remote[site, plan[stage, site]] == plan[stage, site]:
                continue
            self._search.check_time()
            if not ((scored.totals.T @ factors).max(axis=2) > limits).any():
                return
            plan[stage:, site] = self._remote[site, plan[stage:, site]]
            states = sites.states_of(np.array([site]), plan.T[[site]])
            scored.apply(sites.rows[[site]], states[:, stage])
            self._steps.append(
                f"{horizon.stages[stage]}: still short, so make {sites.ids[site]} three-remote."
            )

    def _changed(self, plan: np.ndarray, sites: np.ndarray, histories: np.ndarray) -> Tally:
        """The tally of a plan, and after it that of each change at one site."""
        parts = [self._search.tally(plan[None])]
        for start in range(0, len(sites), _CHANGES_AT_ONCE):
            self._search.check_time()
            some = slice(start, start + _CHANGES_AT_ONCE)
            parts.append(tally_of_changes(self._problem, plan, sites[some], histories[some]))
        return Tally(*map(np.concatenate, zip(*parts, strict=True)))

    def _with_one_more_device(self, base: np.ndarray, lives: list[int]) -> np.ndarray | None:
        """The base plan with the device that buys the highest scheme most per unit of cost."""
        problem, sites, highest = self._problem, self._problem.sites, self._scheme(base, _HIGHEST)

        def shortfall(scores: Scores) -> np.ndarray:
            return np.maximum(scores.excess[:, : self._limit_count], 0).sum(axis=1)

        life = min(lives, key=lambda n: shortfall(self._scores(highest[None], n))[0])
        missed, last = self._missed(highest, life), base[-1][:, None]
        new_device = (KIND[last] != KIND) & (TERMINAL[last] == TERMINAL)
        new_indicator = ~PRESENT & (TERMINAL[last] != TERMINAL)
        site, choice = np.nonzero(sites.allowed & FOLLOWS[base[-1]] & (new_device | new_indicator))
        if not missed.any() or not len(site):
            return None
        stage = int(missed.argmax())
        histories = base.T[site]
        histories[:, stage:] = choice[:, None]
        equipped = self._remote[site[:, None], self._signalling[site[:, None], histories]]
        tally = self._changed(highest, site, equipped)
        scores = problem.score(tally, life)
        short, cost = shortfall(scores), scores.cost_parts[:, :-1].sum(axis=1)
        gain = np.where(tally.over_series[1:] == 0, short[0] - short[1:], 0)
        best = _best_buy(gain, cost[1:] - cost[0])
        if best is None:
            return None
        self._steps = [step for step in self._steps if step.startswith("Add")]
        self._steps.append(
            f"Add a {label_of(base[-1, site[best]], choice[best])} at {sites.ids[site[best]]} in "
            f"{problem.horizon.stages[stage]}: terminals alone are not enough at any life, "
            "and it buys the most for its cost."
        )
        base = base.copy()
        base[:, site[best]] = histories[best]
        return base

    def _finish(self, plan: np.ndarray, life: int) -> None:
        """Make the most of a plan that meets its targets, where the objective is not the cost."""
        weights = self._problem.objective(life)
        if weights.investment.any():
            offered = [self._search.offer(plan, each) for each in self._problem.lives]
            longest = max(each.life for each in offered if each.violation == 0)
            if longest != life:
                self._steps.append(f"The same investment serves for a life of {longest}.")
        elif not weights.assets.any():
            self._spend_the_rest(plan, life)

    def _spend_the_rest(self, plan: np.ndarray, life: int) -> None:
        """Go on buying what lowers an index most for its price, within the budgets."""
        problem = self._problem
        while True:
            site, histories = _upgrades(problem.sites, plan)
            tally = self._changed(plan, site, histories)
            scores, price = problem.score(tally, life), tally.investment.sum(axis=1)
            gain = np.where(scores.violation == 0, scores.objective[0] - scores.objective, 0)
            best = _best_buy(gain[1:], price[1:] - price[0])
            if best is None:
                return
            plan = plan.copy()
            plan[:, site[best]] = histories[best]
            self._search.offer(plan, life)
            self._steps.append(
                f"Upgrade {problem.sites.ids[site[best]]}: "
                "it lowers the objective most for its price."
            )


def _best_terminals(sites: Sites, wanted: np.ndarray) -> np.ndarray:
    """[site, choice]: that switch with the highest terminal in a mask, if its site offers one."""
    best = np.tile(np.arange(len(wanted), dtype=np.int8), (len(sites), 1))
    for choice in np.flatnonzero(wanted & PRESENT):
        before = FOLLOWS[:, choice] & (KIND[choice] == KIND)
        best[np.ix_(sites.allowed[:, choice], before)] = choice
    return best


def _upgrades(sites: Sites, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every way to give one site at least some choice from some stage on: sites and histories."""
    site, choice = np.nonzero(sites.allowed)
    old, new, stages = plan.T[site], choice[:, None], np.arange(len(plan))
    at_least = np.where(FOLLOWS[new, old], old, new)
    histories = np.concatenate([np.where(stages < stage, old, at_least) for stage in stages])
    site = np.tile(site, len(stages))
    old = plan.T[site]
    adds = FOLLOWS[old, histories].all(axis=1) & (old != histories).any(axis=1)
    rows = np.unique(
        np.column_stack([site, histories])[adds & sites.legal(site, histories)], axis=0
    )
    return rows[:, 0], rows[:, 1:].astype(np.int8)


def _best_buy(gain: np.ndarray, price: np.ndarray) -> int | None:
    """The first position of the most gain for the price, if anything gains more than rounding."""
    worth = np.where(gain > 1e-12, gain / np.maximum(price, 1e-9), 0)
    return int((worth >= worth.max() * (1 - 1e-9)).argmax()) if worth.any() else None
