"""The planning problem, stated once: how any plan is scored, and what it must meet."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from placement.case.case import Case, require_case
from placement.case.cautions import planning_cautions
from placement.case.checked import checked
from placement.case.study import Planning
from placement.errors import InputError
from placement.planning.problem.fibre import Fibre
from placement.planning.problem.horizon import Horizon
from placement.planning.problem.measures import ENS, SAIDI, SAIFI, Measures, Target
from placement.planning.problem.objective import Objective, added_gap, objective_of
from placement.planning.problem.prices import Prices
from placement.planning.problem.series import Series
from placement.planning.problem.sites import Sites
from placement.reliability.cautions import warn_of
from placement.reliability.conditions import not_installed
from placement.reliability.indices import asai_of
from placement.reliability.kernel.network import Network, build_network
from placement.reliability.kernel.scoring import BatchScorer
from placement.reliability.transfer_limits import limit_doubts

__all__ = ["ENS", "SAIDI", "SAIFI", "Problem", "Scores", "Tally", "planning_of"]

_ROUNDING = 1e-12  # of a sum of prices, relative
_NO_ROOM = 1e-9  # a limit below this is zero, and is passed by an amount and not by a share


class Tally(NamedTuple):
    """What plans amount to in each stage, whatever the service life."""

    totals: np.ndarray  # [plan, stage, profile, measure], at base rates and today's load
    assets: np.ndarray  # [plan, stage, part]: the price of all that is in service
    investment: np.ndarray  # [plan, stage]
    over_series: np.ndarray  # [plan]: breakers and reclosers beyond `max_in_series`


class Scores(NamedTuple):
    """The figures of some plans at one service life.

    The columns of `excess` are the limits in the order of `np.argwhere(~isnan(limits))`, then the
    budgets, and then the cap on breakers in series if a plan can break it.
    """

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


def planning_of(case: Case) -> Planning:
    """A case's `[planning]` settings, which it must have."""
    planning = checked(require_case(case)).study.planning
    if planning is None:
        raise InputError(
            f"{case.name}: the study has no [planning] section; add one with targets under "
            "[planning.asai], or name a study that has one, such as rbts-bus6/planning"
        )
    return planning


class Problem:
    """A case's planning problem. `offered` [device row, choice] replaces the case's own options.

    These are [year, measure]: `limits`, the most that the `targets` allow, or NaN; `growth`, the
    factor that load growth puts on a measure; and `outage_cost`, the present value of a unit of
    it. `budgets` pairs a mask of stages with a cap on their investment.
    """

    def __init__(self, case: Case, offered: np.ndarray | None = None) -> None:
        planning = self.planning = planning_of(case)
        self.case = case
        self.lives = planning.service_life
        self.sites = Sites(case, planning, offered)
        self.network = build_network(case, self.sites.further_states)
        horizon = self.horizon = Horizon(checked(case).study, planning, self.network.profiles)
        self.fibre = Fibre(case, self.sites)
        self.prices = Prices(case, self.sites)
        self.series = Series(self.network.grid.sections, self.sites, planning.max_in_series)

        measures = Measures(case, planning, horizon)
        self.measures, self.targets = tuple(measures.listed), tuple(measures.targets)
        self.scorer = BatchScorer(self.network, [measure.kernel for measure in self.measures])
        grows = np.array([measure.grows for measure in self.measures])
        self.growth = np.where(grows, horizon.growth[:, None], 1.0)
        self.measure_price = np.array(measures.price)  # of a unit of each, in any one year
        self.outage_cost = np.outer(horizon.discount, self.measure_price)
        self.limits = np.full(self.growth.shape, np.nan)
        for target in self.targets:
            self.limits[:, target.measure] = np.fmin(self.limits[:, target.measure], target.limit)
        self.limit_scale = np.where(self.limits > _NO_ROOM, self.limits, 1.0)
        # By year, the system's target on ASAI or SAIDI, whichever is stricter, as ASAI.
        self.asai = np.fmax(
            horizon.stepped(planning.asai), asai_of(horizon.stepped(planning.saidi))
        )
        stages = np.array(planning.stages)
        self.budgets = [(stages == year, cap) for year, cap in planning.stage_budget.items()]
        if planning.budget is not None:
            self.budgets.append((np.ones(len(stages), bool), planning.budget))
        # A (year's position, measure) whose worst value replaces the study's objective.
        self.focus: tuple[int, int] | None = None
        self._objectives: dict[int, Objective] = {}
        self._doubts = not_installed(case, planning.stages[0], planning.stages[0])
        if self.scorer.limited:
            self._doubts += limit_doubts(case, float(horizon.load_factor.max()))
        warn_of(self._doubts)

    def focused(self, year: int, measure: int) -> Problem:
        """The problem of making one measure in one year least, with no target to meet."""
        other = copy.copy(self)
        other.focus, other.limits = (year, measure), np.full_like(self.limits, np.nan)
        other._objectives = {}
        return other

    def without_budgets(self) -> Problem:
        """The problem if money were no limit."""
        other = copy.copy(self)
        other.budgets = []
        return other

    def with_faults(self, kept: np.ndarray) -> Problem:
        """The problem if only the faults in a mask happened."""
        other, grid = copy.copy(self), self.network.grid
        other.network = replace(self.network, grid=grid._replace(faults=grid.faults[kept]))
        other.scorer = BatchScorer(other.network, [measure.kernel for measure in self.measures])
        return other

    @property
    def cautions(self) -> tuple[str, ...]:
        """The doubts about the data that hold for every plan."""
        doubts = [*self.case.cautions, *planning_cautions(self.case), *self._doubts]
        return tuple(dict.fromkeys(doubts))

    @property
    def nothing(self) -> np.ndarray:
        """The plan that builds nothing."""
        return np.tile(self.sites.existing, (len(self.horizon.stages), 1))

    def is_legal(self, plan: np.ndarray) -> bool:
        """Whether an array is a plan: each site offers what it gets, and nothing is taken back."""
        if plan.shape != (len(self.horizon.stages), len(self.sites)) or plan.dtype.kind not in "iu":
            return False
        if ((plan < 0) | (plan >= self.sites.allowed.shape[1])).any():
            return False
        return bool(self.sites.legal(np.arange(len(self.sites)), plan.T).all())

    def network_in(self, plan: np.ndarray, stage: int) -> Network:
        """The network as a plan leaves it in a stage, at that stage's load for transfer limits."""
        layout = self.sites.layouts(self.sites.states(plan))[stage]
        load_factor = float(self.horizon.load_factor[stage])
        return replace(self.network, layout=layout, load_factor=load_factor)

    def target_at(self, year: int, measure: int) -> Target:
        """The strictest target on a measure in the year at this position."""
        held = [t for t in self.targets if t.measure == measure and not np.isnan(t.limit[year])]
        return min(held, key=lambda target: target.limit[year])

    def spending(self, plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `assets` and the `investment` of a `Tally` of plans [plan, stage, site]."""
        prices, every = self.prices, np.arange(len(self.sites))
        fibre = self.fibre.laid_km(plans) * prices.fibre_per_km
        assets = [
            prices.in_service[:, :, part][every, plans].sum(axis=2) + fixed
            for part, fixed in enumerate(prices.fixed)
        ]
        investment = prices.investment(every, self.sites.before(plans), plans).sum(axis=2)
        return np.stack([*assets, fibre.cumsum(axis=1)[:, 1:]], axis=2), investment + fibre[:, 1:]

    def tally(self, plans: np.ndarray) -> Tally:
        """Run plans [plan, stage, site] through the evaluator, and price them."""
        sites, (count, stages) = self.sites, plans.shape[:2]
        states = sites.states(plans).reshape(count * stages, len(sites))
        load = np.tile(self.horizon.load_factor if self.scorer.limited else np.ones(stages), count)
        seen: dict[tuple[float, bytes], int] = {}
        keys = zip(load.tolist(), map(np.ndarray.tobytes, states), strict=True)
        first = np.array([seen.setdefault(key, i) for i, key in enumerate(keys)], np.int64)
        distinct, back = np.unique(first, return_inverse=True)
        totals = self.scorer.totals(sites.layouts(states[distinct]), load[distinct])[back]
        totals = totals.reshape(count, stages, *totals.shape[1:])
        return Tally(totals, *self.spending(plans), self.series.over(plans))

    def by_condition(self, tally: Tally, life: int) -> np.ndarray:
        """The measures [plan, year, measure, condition], with ageing and load growth."""
        count, stages, profiles, measures = tally.totals.shape
        factors = self.horizon.factors(life)
        by_stage = tally.totals.transpose(1, 0, 3, 2).reshape(stages, count * measures, profiles)
        values = by_stage[self.horizon.stage_of] @ factors
        values = values.reshape(len(values), count, measures, factors.shape[2]).swapaxes(0, 1)
        return values * self.growth[:, :, None]

    def score(self, tally: Tally, life: int) -> Scores:
        """The figures of tallied plans at a service life."""
        values = self.by_condition(tally, life)
        worst, mean = values.max(axis=3), values.mean(axis=3)
        equipment = self.horizon.stage_weight @ tally.assets * self.prices.yearly_shares(life)
        parts = np.column_stack([equipment, (mean * self.outage_cost).sum(axis=(1, 2))])
        if self.minimises_cost:
            objective = parts.sum(axis=1)
        else:
            objective = self.objective(life).value(worst, mean, tally.assets, tally.investment)
        return Scores(worst, mean, parts, objective, self._excess(worst, tally))

    def stages_missing(self, tally: Tally, life: int) -> np.ndarray:
        """For one tallied plan, whether each stage misses a limit on reliability."""
        missed = (self.score(tally, life).worst[0] > self.limits).any(axis=1)
        return np.bincount(self.horizon.stage_of, missed) > 0

    def _excess(self, worst: np.ndarray, tally: Tally) -> np.ndarray:
        held = ~np.isnan(self.limits)
        shares = [(worst[:, held] - self.limits[held]) / self.limit_scale[held]]
        for stages, cap in self.budgets:
            shares.append((tally.investment[:, stages].sum(axis=1) - cap) / (cap or 1) - _ROUNDING)
        if self.series.caps:
            shares.append(tally.over_series)
        return np.column_stack(shares)

    @property
    def minimises_cost(self) -> bool:
        """Whether the objective is the cost, to which the added cost and its gap belong."""
        return self.focus is None and self.planning.objective == "cost"

    def objective(self, life: int) -> Objective:
        """The objective at a service life, as weights."""
        if life not in self._objectives:
            self._objectives[life] = objective_of(
                self.focus or self.planning.objective,
                self.horizon,
                life,
                self.growth,
                self.outage_cost,
                self.prices.yearly_shares(life),
            )
        return self._objectives[life]

    @property
    def base_cost(self) -> float:
        """The equipment cost of building nothing, at the allowed life where that is least."""
        return min(base for base, _ in self._least_costs.values())

    @property
    def cost_floor(self) -> float:
        """No plan costs less: `base_cost`, unless some upgrade is cheaper than what it replaces."""
        return min(floor for _, floor in self._least_costs.values())

    @property
    def floor(self) -> float:
        """A lower bound on the objective that needs no solving."""
        return self.cost_floor if self.minimises_cost else 0.0

    def floor_at(self, life: int) -> float:
        """The `floor` of the plans that have one of the allowed lives."""
        return self._least_costs[life][1] if self.minimises_cost else 0.0

    @cached_property
    def _least_costs(self) -> dict[int, tuple[float, float]]:
        """By life, the equipment cost of building nothing, and one that no plan's lies below."""
        sites, prices, weight = self.sites, self.prices, self.horizon.stage_weight
        today = weight @ self.spending(self.nothing[None])[0][0]
        standing = prices.in_service[np.arange(len(sites)), sites.existing]
        change = (prices.in_service - standing[:, None]) * sites.allowed[:, :, None]
        costs = {}
        for life in self.lives:
            shares = prices.yearly_shares(life)
            base = float((today * shares).sum())
            costs[life] = base, base + float(weight.sum() * (change @ shares[:2]).min(axis=1).sum())
        return costs

    def added_gap(self, objective: float, bound: float | None) -> float | None:
        """The share of the added cost that a better plan could save, if cost is the objective."""
        if not self.minimises_cost:
            return None
        return added_gap(objective, bound, self.base_cost, self.cost_floor)
