"""The planning problem, stated once: how any plan is scored, and what it must meet."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.problem.fibre import EXISTING, Fibre
from placement.planning.problem.horizon import Horizon
from placement.planning.problem.prices import Prices
from placement.planning.problem.sites import Sites
from placement.reliability.conditions import warn_if_not_installed
from placement.reliability.indices import HOURS_A_YEAR, asai_of, hours_of
from placement.reliability.kernel.network import build_network
from placement.reliability.kernel.scoring import BatchScorer

# The measures of reliability. The outage hours of each capped load follow these.
SAIFI, SAIDI, ENS, FIRST_LOAD = range(4)
_ROUNDING = 1e-12  # of a sum of prices, relative


class Tally(NamedTuple):
    """What plans amount to in each stage, whatever the service life."""

    totals: np.ndarray  # [plan, stage, profile, measure], at base rates
    assets: np.ndarray  # [plan, stage, part]: the price of all that is in service
    investment: np.ndarray  # [plan, stage]


class Scores(NamedTuple):
    """The figures of some plans at one service life."""

    worst: np.ndarray  # [plan, year, measure]
    mean: np.ndarray
    cost_parts: np.ndarray  # [plan, PARTS and then outages]
    objective: np.ndarray
    excess: np.ndarray  # [plan, limit]: by what share each limit is passed; at most 0 if met

    @property
    def violation(self) -> np.ndarray:
        """Zero for a plan that meets every limit."""
        return np.maximum(self.excess, 0).sum(axis=1)

    @property
    def strain(self) -> np.ndarray:
        """Lower for a plan that has more room under its limits."""
        return self.excess.sum(axis=1)


class Problem:
    """A case's planning problem.

    `limits` is [year, measure] in hours or interruptions, NaN where there is none. `budgets`
    pairs a mask of stages with a cap on their investment.
    """

    def __init__(self, case: Case) -> None:
        self.case = require_case(case)
        study = checked(case).study
        if study.planning is None:
            raise InputError(
                f"{case.name}: the study has no [planning] section; add one with targets under "
                "[planning.asai], or name a study that has one, such as rbts-bus6/planning"
            )
        planning = self.planning = study.planning
        warn_if_not_installed(case, planning.stages[0], planning.stages[0])
        self.lives = planning.service_life
        self.sites = Sites(case, planning)
        self.network = build_network(case, self.sites.further_states)
        self.horizon = Horizon(study, planning, self.network.profiles)
        self.fibre = Fibre(case, self.sites)
        self.prices = Prices(study.costs)

        loads = checked(case).loads
        capped = [loads["id"] == load for load in planning.outage_h]
        shares = loads["customers"] / loads["customers"].sum()
        self.weights = np.column_stack([shares, loads["average_mw"], *capped]).astype(float)
        self.scorer = BatchScorer(self.network, self.weights)
        self.asai = self.horizon.stepped(planning.asai)
        self.limits = np.full((len(self.asai), 1 + self.weights.shape[1]), np.nan)
        self.limits[:, SAIFI] = self.horizon.stepped(planning.saifi)
        self.limits[:, SAIDI] = hours_of(self.asai)
        self.limits[:, FIRST_LOAD:] = list(planning.outage_h.values())
        stages = np.array(planning.stages)
        self.budgets = [(stages == year, cap) for year, cap in planning.stage_budget.items()]
        if planning.budget is not None:
            self.budgets.append((np.ones(len(stages), bool), planning.budget))
        # A (year's position, measure) whose worst value replaces the study's objective.
        self.focus: tuple[int, int] | None = None

    def focused(self, year: int, measure: int) -> Problem:
        """The problem of making one measure in one year least, within the budgets alone."""
        other = copy.copy(self)
        other.focus, other.limits = (year, measure), np.full_like(self.limits, np.nan)
        return other

    def with_faults(self, kept: np.ndarray) -> Problem:
        """The problem if only the faults in a mask happened."""
        other, grid = copy.copy(self), self.network.grid
        other.network = replace(self.network, grid=grid._replace(faults=grid.faults[kept]))
        other.scorer = BatchScorer(other.network, self.weights)
        return other

    @property
    def nothing(self) -> np.ndarray:
        """The plan that builds nothing."""
        return np.tile(self.sites.existing, (len(self.horizon.stages), 1))

    def tally(self, plans: np.ndarray) -> Tally:
        """Run plans [plan, stage, site] through the evaluator, and price them."""
        sites, prices = self.sites, self.prices
        count, stages = plans.shape[:2]
        states = sites.states(plans).reshape(count * stages, len(sites))
        seen: dict[bytes, int] = {}
        first = np.array([seen.setdefault(row.tobytes(), i) for i, row in enumerate(states)])
        distinct, back = np.unique(first, return_inverse=True)
        totals = self.scorer.totals(sites.layouts(states[distinct]))[back]

        linked_in = self.fibre.stages(plans)
        links = self.fibre.links_km(linked_in, stages) * prices.fibre_per_km
        laid = np.stack([(links * (linked_in == k)).sum(1) for k in range(EXISTING, stages)], 1)
        fixed = np.delete(sites.standing, sites.rows)
        assets = [p[plans].sum(axis=2) + p[fixed].sum() for p in (prices.device, prices.terminal)]
        return Tally(
            totals.reshape(count, stages, *totals.shape[1:]),
            np.stack([*assets, laid.cumsum(axis=1)[:, 1:]], axis=2),
            prices.step[sites.before(plans), plans].sum(axis=2) + laid[:, 1:],
        )

    def by_condition(self, tally: Tally, life: int) -> np.ndarray:
        """The measures [plan, year, measure, condition]."""
        count, _, profiles, measures = tally.totals.shape
        by_stage = tally.totals.transpose(1, 0, 3, 2).reshape(-1, count * measures, profiles)
        values = by_stage[self.horizon.stage_of] @ self.horizon.factors(life)
        return values.reshape(len(values), count, measures, -1).swapaxes(0, 1)

    def score(self, tally: Tally, life: int) -> Scores:
        """The figures of tallied plans at a service life."""
        horizon = self.horizon
        values = self.by_condition(tally, life)
        worst, mean = values.max(axis=3), values.mean(axis=3)
        equipment = horizon.stage_weight @ tally.assets * self.prices.yearly_shares(life)
        outages = mean[:, :, ENS] @ horizon.discount * self.prices.outage_per_mwh
        parts = np.column_stack([equipment, outages])
        if self.focus:
            objective = worst[:, self.focus[0], self.focus[1]]
        elif self.planning.objective == "cost":
            objective = parts.sum(axis=1)
        else:
            objective = mean[:, :, self.index_objective].mean(axis=1)
        return Scores(worst, mean, parts, objective, self._excess(worst, tally.investment))

    def stages_missing(self, tally: Tally, life: int) -> np.ndarray:
        """For one tallied plan, whether each stage misses a limit on reliability."""
        years = np.nonzero(~np.isnan(self.limits))[0]
        over = self.score(tally, life).excess[0, : len(years)] > 0
        stages = self.horizon.stage_of[years[over]]
        return np.bincount(stages, minlength=len(self.horizon.stages)) > 0

    @property
    def index_objective(self) -> int:
        """The measure whose mean is the objective, where that is not the cost."""
        return {"saidi": SAIDI, "ens": ENS}[self.planning.objective]

    def _excess(self, worst: np.ndarray, investment: np.ndarray) -> np.ndarray:
        """The limits in the order of np.argwhere(~isnan(limits)), and then the budgets."""
        over = worst - self.limits
        # Judged on ASAI itself, so that a plan that counts as met never prints as missed.
        over[:, :, SAIDI] = (self.asai - asai_of(worst[:, :, SAIDI])) * HOURS_A_YEAR
        held = ~np.isnan(self.limits)
        shares = [over[:, held] / np.where(self.limits[held] > 0, self.limits[held], 1)]
        for stages, cap in self.budgets:
            shares.append((investment[:, stages].sum(axis=1) - cap) / (cap or 1) - _ROUNDING)
        return np.column_stack(shares)
