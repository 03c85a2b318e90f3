"""The one result type of every planning method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import SWITCHES
from placement.case.tables import fill_defaults
from placement.errors import InputError
from placement.notebook import ShownInNotebook
from placement.planning import business_case
from placement.planning.problem.choices import choices_in
from placement.planning.problem.objective import added_gap, most_saving, relative_gap
from placement.planning.problem.sites import refit, without_rules
from placement.reliability.ageing import Profile, ages_in_years
from placement.reliability.indices import records

SCHEDULE_COLUMNS = ["year", "site", "kind", "terminal", "install", "fibre_km", "investment"]
TARGET_COLUMNS = ["year", "name", "index", "area", "load", "limit", "value", "met"]
_ADDED = ("base_cost", "added_cost", "added_gap")


def _empty(*columns: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=list(columns))


@dataclass(frozen=True, eq=False)
class Reasoning:
    """How the heuristic came to its plan.

    `schemes` is ASAI by age and scheme; `intervals` places each target among the schemes' worst
    ASAI over the life; `steps` tells the rest in sentences.
    """

    schemes: pd.DataFrame
    intervals: pd.DataFrame
    steps: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Shortfall:
    """A limit that is out of reach: its year, the best value found and what holds it there.

    `index` is `asai` or `saidi`, of the system or of one `area`; `saifi`; `sustained_saifi`; or
    `outage_h` of one `load`. `proven` says that no plan within the budgets does better than
    `best`, within the usual gap.
    """

    year: int
    index: str
    load: str | None
    target: float
    best: float
    proven: bool
    causes: tuple[str, ...]
    area: str | None = None


@dataclass(frozen=True, eq=False)
class Plan(ShownInNotebook):
    """A staged plan, with the figures that the evaluator gives it; see docs/planning.md.

    Where there is no plan, the figures are None, the tables are empty, and `notes` says why.
    """

    case: Case
    method: str
    status: str
    objective: float | None = None
    bound: float | None = None
    cost: float | None = None
    service_life: int | None = None
    cost_parts: dict[str, float] = field(default_factory=dict, repr=False)
    schedule: pd.DataFrame = field(default_factory=_empty(*SCHEDULE_COLUMNS), repr=False)
    stages: pd.DataFrame = field(
        default_factory=_empty("year", "investment", "fibre_km"), repr=False
    )
    years: pd.DataFrame = field(
        default_factory=_empty("year", "asai", "target", "margin"), repr=False
    )
    devices: pd.DataFrame = field(
        default_factory=_empty("year", "id", "kind", "terminal"), repr=False
    )
    fibre: pd.DataFrame = field(default_factory=_empty("branch", "year", "existing"), repr=False)
    lives: pd.DataFrame = field(
        default_factory=_empty("service_life", "cost", "objective", "meets_limits"), repr=False
    )
    notes: tuple[str, ...] = ()
    shortfall: Shortfall | None = field(default=None, repr=False)
    reasoning: Reasoning | None = field(default=None, repr=False)
    interrupted: bool = field(default=False, repr=False)
    seconds: float = field(default=0.0, repr=False)
    time_limit_s: float | None = field(default=None, repr=False)
    seed: int | None = field(default=None, repr=False)
    solver: str | None = field(default=None, repr=False)
    base_cost: float | None = field(default=None, repr=False)
    # No plan costs less. It is `base_cost`, unless an upgrade is cheaper than what it replaces.
    cost_floor: float | None = field(default=None, repr=False)
    targets: pd.DataFrame = field(default_factory=_empty(*TARGET_COLUMNS), repr=False)
    cautions: tuple[str, ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float | None:
        """(objective − bound) / objective: the most that a better plan could save."""
        return relative_gap(self.objective, self.bound)

    @property
    def added_cost(self) -> float | None:
        """The cost above `base_cost`, which is what today's equipment costs anyway."""
        return None if self.cost is None or self.base_cost is None else self.cost - self.base_cost

    @property
    def added_gap(self) -> float | None:
        """`most_saving` as a share of the added cost, or 0 where nothing is added."""
        proof = self._proof_on_cost()
        return None if proof is None else added_gap(*proof)

    @property
    def most_saving(self) -> float | None:
        """The most money that a better plan could save, where the cost has a proven bound."""
        proof = self._proof_on_cost()
        return None if proof is None else most_saving(proof[0], proof[1], proof[3])

    def _proof_on_cost(self) -> tuple[float, float, float, float] | None:
        """The cost, its bound, the base cost and the floor; None unless the bound is on cost."""
        planning = checked(self.case).study.planning
        if self.cost is None or self.bound is None or self.base_cost is None:
            return None
        if planning is None or planning.objective != "cost":
            return None
        floor = self.base_cost if self.cost_floor is None else self.cost_floor
        return self.cost, self.bound, self.base_cost, floor

    @property
    def investment(self) -> float | None:
        """The undiscounted investment of all stages."""
        return None if self.cost is None else float(self.stages["investment"].sum())

    @cached_property
    def cash_flow(self) -> pd.DataFrame:
        """The undiscounted payments of each year, under the plan and if nothing is built."""
        return business_case.cash_flow(self)

    @cached_property
    def renewals(self) -> pd.DataFrame:
        """Each renewal of a switch, a terminal or fibre: its year, site, item and price."""
        return business_case.renewals(self)

    @cached_property
    def benefits(self) -> pd.DataFrame:
        """For each site with work, what would change if that work were left out."""
        return business_case.benefits(self)

    @cached_property
    def before_and_after(self) -> business_case.BeforeAndAfter | None:
        """The last year's indices if nothing is built and under the plan."""
        return business_case.before_and_after(self)

    @cached_property
    def _appraisal(self) -> business_case.Appraisal | None:
        return business_case.appraisal(self)

    @property
    def net_present_value(self) -> float | None:
        """The cost of building nothing less the plan's; None unless outages have a price."""
        return self._appraisal.net_present_value if self._appraisal else None

    @property
    def benefit_cost_ratio(self) -> float | None:
        """The outage cost that the plan saves, over the equipment cost that it adds."""
        return self._appraisal.benefit_cost_ratio if self._appraisal else None

    @property
    def payback_year(self) -> int | None:
        """The year from which the savings so far cover the payments so far, if there is one."""
        return self._appraisal.payback_year if self._appraisal else None

    def case_in(self, year: int) -> Case:
        """The network as the plan leaves it in a year, to evaluate or explain.

        `installed` is each switch's last renewal. Evaluate it with that `year`, or under the
        life-cycle rule with an `age`; `years["age"]` is the worst one.
        """
        if self.service_life is None:
            raise InputError(f"there is no plan (the status is {self.status}), so no year of it")
        years = self.years["year"].tolist()
        if year not in years:
            raise InputError(f"year: {year} is outside the plan; give {years[0]} to {years[-1]}")
        so_far = self.devices[self.devices["year"] <= year]
        now = so_far.drop_duplicates("id", keep="last").set_index("id")
        placed = so_far.drop_duplicates(["id", "kind"]).groupby("id")["year"].max()[now.index]
        devices = refit(self.case, np.arange(len(now)), choices_in(now), placed.to_numpy())
        filled = fill_defaults("devices", devices, checked(self.case).study.defaults)
        switches = filled["kind"].isin(SWITCHES)
        installed = filled["installed"][switches].fillna(years[0])
        profiles = [Profile(None, int(since), True) for since in installed]
        ages = ages_in_years(profiles, np.array([year]), years[0], self.service_life)
        devices.loc[switches, "installed"] = year + 1 - ages[:, 0]
        return without_rules(self.case, devices)

    def to_dict(self) -> dict[str, Any]:
        """What `placement plan --json` prints."""
        figures = ("method", "status", "objective", "bound", "cost", "service_life", "gap")
        result = {name: getattr(self, name) for name in (*figures, *_ADDED)}
        result["stages"] = [
            stage | {"devices": records(devices.drop(columns="year"))}
            for stage in records(self.stages)
            for devices in [self.devices[self.devices["year"] == stage["year"]]]
        ]
        result |= {"years": records(self.years), "schedule": records(self.schedule)}
        result |= {"targets": records(self.targets), "cost_parts": self.cost_parts}
        result |= {"notes": list(self.notes), "cautions": list(self.cautions)}
        result["shortfall"] = self.shortfall and dict(vars(self.shortfall))
        result["reasoning"] = self.reasoning and {
            "schemes": records(self.reasoning.schemes),
            "intervals": records(self.reasoning.intervals),
            "steps": list(self.reasoning.steps),
        }
        run = ("interrupted", "seconds", "time_limit_s", "seed", "solver")
        return result | {name: getattr(self, name) for name in run} | business_case.summary(self)


def plans_table(plans: Sequence[Plan], index: str, labels: Sequence[Any]) -> pd.DataFrame:
    """The headline figures of some plans, and each `plan` itself. `asai` is the worst year's."""
    names = ("status", "objective", "bound", "gap", "cost", "investment", "service_life", "seconds")
    rows = [
        {name: getattr(plan, name) for name in names}
        | {"asai": plan.years["asai"].min(), "plan": plan}
        | {name: getattr(plan, name) for name in _ADDED}
        for plan in plans
    ]
    figures = ("objective", "bound", "gap", "cost", "investment", "asai", *_ADDED)
    numbers = dict.fromkeys(figures, float)
    frame = pd.DataFrame(rows, pd.Index(labels[: len(rows)], name=index))
    return frame.astype(numbers | {"service_life": "Int64"})
