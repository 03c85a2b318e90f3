"""What a plan changes for customers: the indices of one year, without it and with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.errors import InputError
from placement.planning.business_case.stated import problem_of
from placement.planning.problem.measures import ENS
from placement.reliability.evaluation import load_indices
from placement.reliability.feeders import find_feeders
from placement.reliability.indices import ratio, records
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY, RATE

if TYPE_CHECKING:
    from placement.planning.result import Plan

WORST_SERVED_SHARE = 0.1


class BeforeAndAfter(NamedTuple):
    """The indices of one `year` if nothing is built (`_before`) and under a plan (`_after`).

    `system`, `feeders`, `areas` and `worst_served` have `customers`, `saidi_min`, `saifi`,
    `sustained_saifi` and `ens_mwh`. The worst served are the tenth of the customers who are out
    longest if nothing is built. `loads` has each load's `outage_h` and `failure_rate`.
    """

    year: int
    system: pd.DataFrame
    feeders: pd.DataFrame
    areas: pd.DataFrame
    loads: pd.DataFrame
    worst_served: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """For JSON: everything but the loads, of which only those that are out longest."""
        return {
            "year": self.year,
            "system": records(self.system.reset_index(drop=True))[0],
            "worst_served": records(self.worst_served.reset_index(drop=True))[0],
            "feeders": records(self.feeders),
            "areas": records(self.areas),
            "longest_out": records(longest_out(self)),
        }


def before_and_after(plan: Plan, year: int | None = None) -> BeforeAndAfter | None:
    """The indices without and with a plan in one of its years, by default the last.

    As in `plan.years`, under the life-cycle rule ENS is the mean over the ages of the service
    life and every other index is its worst.
    """
    if plan.cost is None:
        return None
    problem, choices, life = problem_of(plan)
    years = problem.horizon.years.tolist()
    if year is not None and year not in years:
        raise InputError(f"year: {year} is outside the plan; give {years[0]} to {years[-1]}")
    at = years.index(years[-1] if year is None else year)
    by_load = {}  # [condition, load, RATE | HOURS | MOMENTARY]
    for side, each in (("before", problem.nothing), ("after", choices)):
        network = problem.network_in(each, problem.horizon.stage_of[at])
        conditions = problem.horizon.factors(life)[at].T
        by_load[side] = np.stack([load_indices(network, factors.copy()) for factors in conditions])

    loads, feeders = checked(plan.case).loads, plan.case._derived(find_feeders)
    customers = loads["customers"].to_numpy(float)
    mw = loads["average_mw"].to_numpy(float) * problem.growth[at, ENS]
    table = pd.DataFrame(
        {"feeder": feeders.names[feeders.of_load], "customers": customers.astype(np.int64)}
        | {
            f"{name}_{side}": indices[..., column].max(axis=0)
            for name, column in (("outage_h", HOURS), ("failure_rate", RATE))
            for side, indices in by_load.items()
        },
        pd.Index(loads["id"], name="id"),
    )
    area_of, areas = pd.factorize(loads["area"], sort=True)
    everyone = np.zeros(len(loads), np.intp)
    worst = _worst_served(table["outage_h_before"].to_numpy(), customers)

    def grouped(names: Any, group: np.ndarray, counted: Any = 1.0) -> pd.DataFrame:
        return _by_group(by_load, names, group, customers * counted, mw * counted)

    return BeforeAndAfter(
        years[at],
        system=grouped(["system"], everyone),
        feeders=grouped(feeders.names, feeders.of_load),
        areas=grouped(areas, area_of),
        loads=table,
        worst_served=grouped(["worst served"], everyone, worst),
    )


def longest_out(change: BeforeAndAfter, n: int = 5) -> pd.DataFrame:
    """Of the loads that have customers, the `n` that are out longest before and the `n` after."""
    loads = change.loads[change.loads["customers"] > 0]
    before, after = (loads.nlargest(n, f"outage_h_{side}").index for side in ("before", "after"))
    return loads.loc[before.union(after, sort=False)]


def _worst_served(outage_h: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """The share of each load's customers that is among the worst served. Equals share alike."""
    _, level = np.unique(-outage_h.round(9), return_inverse=True)
    at_level = np.bincount(level, customers)
    room = np.ceil(WORST_SERVED_SHARE * customers.sum() - 1e-9) - (at_level.cumsum() - at_level)
    return ratio(np.clip(room, 0, at_level), at_level)[level]


def _by_group(
    by_load: dict[str, np.ndarray],
    names: Any,
    group: np.ndarray,
    customers: np.ndarray,
    mw: np.ndarray,
) -> pd.DataFrame:
    """The indices of each named group of loads. Group -1 holds the loads that are in none."""

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(group + 1, values, len(names) + 1)[1:]

    count = summed(customers)

    def worst_mean(values: np.ndarray) -> np.ndarray:
        return np.max([ratio(summed(each * customers), count) for each in values], axis=0)

    figures = {
        side: {
            "saidi_min": 60 * worst_mean(indices[..., HOURS]),
            "saifi": worst_mean(indices[..., RATE]),
            "sustained_saifi": worst_mean((indices[..., RATE] - indices[..., MOMENTARY]).clip(0)),
            "ens_mwh": summed(indices[..., HOURS].mean(axis=0) * mw),
        }
        for side, indices in by_load.items()
    }
    columns = {
        f"{name}_{side}": figures[side][name] for name in figures["after"] for side in figures
    }
    index = pd.Index(list(names), name="id")
    return pd.DataFrame({"customers": count.round().astype(np.int64)} | columns, index)
