"""What a case predicts for a utility's records, with factors on each feeder's failure data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import NONE
from placement.case.scaling import FAILURE_RATES, REPAIR_TIMES, trial_by_row
from placement.fitting.feeder_records import FeederRecords
from placement.reliability.conditions import rate_factors
from placement.reliability.evaluation import load_indices
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.feeders import feeder_names, find_feeders
from placement.reliability.indices import ratio
from placement.reliability.kernel.network import BRANCH, DEVICE, PLANNED, network_of
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY, RATE


class Pair(NamedTuple):
    """Something of SAIFI and the same of SAIDI, by feeder or by record."""

    saifi: np.ndarray
    saidi: np.ndarray


class FeederModel:
    """A case in the years of some records.

    A feeder's factors apply to its branches and to the devices on them. Sources, what stands in
    the substation before any feeder, and planned work keep their data.
    """

    def __init__(self, case: Case, records: FeederRecords) -> None:
        self._case, self._records = case, records
        view, self._feeders = checked(case), case._derived(find_feeders)
        self.count = len(self._feeders.names)
        self._customers = view.loads["customers"].to_numpy(float)
        self.customers = np.bincount(self._feeders.of_load, self._customers, self.count)
        self.years = np.bincount(records.feeder, minlength=self.count)
        on_feeder = feeder_names(case, view.topology.branch_point)
        self._of_branch = pd.Index(self._feeders.names).get_indexer(on_feeder)
        empty = view.devices["kind"].to_numpy() == NONE
        self._of_device = np.where(empty, -1, self._of_branch[view.topology.device_branch])

        years, year_of = np.unique(records.year, return_inverse=True)
        network = network_of(case)
        ageing = np.array([rate_factors(network, None, int(year)) for year in years])
        self._ageing = ageing[year_of]  # [record, profile]

    def scaled(self, rate: np.ndarray, repair: np.ndarray) -> Case:
        """A trial case with a factor on each feeder's failure rates and on its repair times."""
        rate, repair = np.append(rate, 1.0), np.append(repair, 1.0)
        tables = {"branches": self._of_branch, "devices": self._of_device}
        return trial_by_row(
            self._case,
            {
                name: {FAILURE_RATES: rate[on], REPAIR_TIMES: repair[on]}
                for name, on in tables.items()
            },
        )

    def by_feeder(self, values: np.ndarray) -> np.ndarray:
        """Each feeder's mean of values by record; 0 where it has no records."""
        return ratio(np.bincount(self._records.feeder, values, self.count), self.years)

    def expected(self, case: Case) -> Pair:
        """The indices that a `scaled` case gives for each record."""
        network, records = network_of(case), self._records
        indices = np.zeros((2, len(records.year)))
        # Indices are linear in the ageing factors, so each profile is evaluated once.
        for profile, factors in enumerate(np.eye(len(network.profiles))):
            by_load = load_indices(network, factors)
            counted = by_load[:, RATE] - records.sustained * by_load[:, MOMENTARY]
            for index, values in zip(indices, (counted, by_load[:, HOURS]), strict=True):
                sums = np.bincount(self._feeders.of_load, values * self._customers, self.count)
                index += ratio(sums, self.customers)[records.feeder] * self._ageing[:, profile]
        return Pair(*indices)

    def means(self, rate: np.ndarray, repair: np.ndarray) -> Pair:
        """Each feeder's mean indices over its recorded years, with these factors."""
        return Pair(*map(self.by_feeder, self.expected(self.scaled(rate, repair))))

    def variances(self, case: Case) -> Pair:
        """The variance of each feeder's indices in one year, where its faults come at random.

        An outage that reaches several feeders is counted on the feeder of its fault, once for
        each feeder's worth of customers. Outages that the factors leave alone are left out.
        """
        network = network_of(case)
        share = ratio(self._customers, self.customers[self._feeders.of_load])
        outcomes = fault_outcomes(network, network.layout, share[:, None])
        faults = network.grid.faults[outcomes.fault]
        feeder = np.full(len(faults), -1)
        for origin, of_row in ((BRANCH, self._of_branch), (DEVICE, self._of_device)):
            here = (faults["origin"] == origin) & (faults["cause"] != PLANNED)
            feeder[here] = of_row[faults["row"][here]]
        ageing = self._ageing.mean(axis=0)[outcomes.profile]
        out, hours = outcomes.interrupted[:, 0], outcomes.hours[:, 0]
        often = outcomes.rate * outcomes.chance * ageing / np.maximum(out, 1)
        if self._records.sustained:
            out = out * (hours > out * checked(case).study.operation.momentary_h)
        return Pair(
            *(np.bincount(feeder + 1, often * x**2, self.count + 1)[1:] for x in (out, hours))
        )
