"""What the limits do to an evaluation: the hours that they add, and the loads that they shed."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.errors import CaseWarning, listing
from placement.reliability.kernel.faults import fault_ids, fault_rates, ids_of
from placement.reliability.kernel.network import SOURCE, Network
from placement.reliability.kernel.regions import ZONES, zones_of
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY
from placement.reliability.transfer_limits.limiter import Limiter
from placement.reliability.transfer_limits.shedding import DIVERGED, limit_names


class ShedLoads:
    """The delays of the network as it stands, by fault and load."""

    def __init__(self, network: Network, factors: np.ndarray) -> None:
        self._network, limiter = network, Limiter(network)
        delays = limiter.delays(network.layout)
        delays, load = limiter.by_load(delays[delays["hours"] > delays["due_h"]])
        self._delays, self._load = delays, load
        self._mw = delays["share"] * limiter.electrical.load_mw[load]
        rate = fault_rates(network, factors)[delays["fault"]]
        self._often = rate * delays["chance"] * delays["share"]
        self._added_h = self._often * (delays["hours"] - delays["due_h"])
        warn_if_diverged(network, delays)

    def changes(self, upstream: bool) -> np.ndarray:
        """What to add to [load, RATE | HOURS | MOMENTARY]; without `upstream` no source fails."""
        network, delays = self._network, self._delays
        momentary_h = checked(network.case).study.operation.momentary_h
        counted = upstream | (network.grid.faults["origin"][delays["fault"]] != SOURCE)
        sustained = (delays["due_h"] <= momentary_h) & (delays["hours"] > momentary_h)
        changes = np.zeros((len(network.load_section), 3))
        np.add.at(changes[:, HOURS], self._load, counted * self._added_h)
        np.subtract.at(changes[:, MOMENTARY], self._load, counted * sustained * self._often)
        return changes

    def table(self) -> pd.DataFrame:
        """A row for each share of a load that a fault's transfer does not carry."""
        network, delays = self._network, self._delays
        columns = {
            "fault": fault_ids(network)[delays["fault"]],
            "load": ids_of(network.case, "loads")[self._load],
            "share": delays["share"],
            "shed_mw": self._mw,
            "limit": limit_names(delays["reasons"]),
            "zone": np.array(ZONES, object)[zones_of(delays)],
            "duration_h": delays["hours"],
            "added_h": self._added_h,
        }
        order = np.lexsort((self._load, delays["fault"]))
        return pd.DataFrame({name: cells[order] for name, cells in columns.items()})


def warn_if_diverged(network: Network, delays: np.ndarray) -> None:
    """Name the faults, among records with `fault` and `reasons`, whose flow did not converge."""
    faults = np.unique(delays["fault"][delays["reasons"] & DIVERGED > 0])
    if len(faults):
        names = listing(list(dict.fromkeys(fault_ids(network)[faults])))
        remedy = "check the impedances" + (
            ""
            if checked(network.case).study.limits.min_voltage_pu
            else ", and set [limits] min_voltage_pu"
        )
        warnings.warn(
            f"{network.case.name}: after a fault on {names}, the power flow does not converge "
            "with the whole transfer, so load is shed until it does and meets the limits; "
            + remedy,
            CaseWarning,
            stacklevel=4,
        )
