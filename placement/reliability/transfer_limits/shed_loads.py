"""What the limits do to an evaluation: the outages that they add, and the loads that they shed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from placement.case.checked import checked
from placement.errors import listing
from placement.reliability.kernel.faults import fault_ids, fault_rates, ids_of
from placement.reliability.kernel.network import CAUSES, Network
from placement.reliability.kernel.regions import ZONES, zones_of
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY, RATE
from placement.reliability.transfer_limits.limiter import Limiter
from placement.reliability.transfer_limits.shedding import DIVERGED, limit_names


class ShedLoads:
    """The delays of the network as it stands, by fault and load.

    `faults` are those that have any, and `doubts` are sentences on flows that do not converge.
    """

    def __init__(self, network: Network, factors: np.ndarray) -> None:
        self._network, limiter = network, Limiter(network)
        delays = limiter.delays(network.layout)
        delays, load = limiter.by_load(delays[delays["hours"] > delays["due_h"]])
        self._delays, self._load = delays, load
        self._mw = delays["share"] * limiter.electrical.load_mw[load]
        often = fault_rates(network, factors)[delays["fault"]] * delays["share"]
        self._added = np.zeros((len(delays), 3))
        for sign, chance, hours in ((1, "chance", "hours"), (-1, "due_chance", "due_h")):
            rate = sign * often * delays[chance]
            self._added[:, RATE] += rate
            self._added[:, HOURS] += rate * delays[hours]
            self._added[:, MOMENTARY] += rate * (delays[hours] <= network.grid.momentary_h)
        self.faults = np.unique(delays["fault"])
        self.doubts = divergence_doubts(network, delays)

    @property
    def added_saidi(self) -> float:
        """The hours that the limits add to SAIDI."""
        customers = checked(self._network.case).loads["customers"].to_numpy(float)
        return float(self._added[:, HOURS] @ customers[self._load] / customers.sum())

    def changes(self, counted: np.ndarray) -> np.ndarray:
        """What a mask of faults adds to [load, RATE | HOURS | MOMENTARY]."""
        changes, kept = (
            np.zeros((len(self._network.load_section), 3)),
            counted[self._delays["fault"]],
        )
        np.add.at(changes, self._load[kept], self._added[kept])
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
            "added_h": self._added[:, HOURS],
            "cause": np.array(CAUSES, object)[delays["cause"]],
        }
        order = np.lexsort((self._load, delays["fault"]))
        return pd.DataFrame({name: cells[order] for name, cells in columns.items()})


def divergence_doubts(network: Network, delays: np.ndarray) -> list[str]:
    """Name the faults, among records with `fault` and `reasons`, whose flow did not converge."""
    faults = np.unique(delays["fault"][delays["reasons"] & DIVERGED > 0])
    if not len(faults):
        return []
    names = listing(list(dict.fromkeys(fault_ids(network)[faults])))
    has_minimum = checked(network.case).study.limits.min_voltage_pu
    return [
        f"{network.case.name}: after a fault on {names}, the power flow does not converge with "
        "the whole transfer, so load is shed until it does and meets the limits; check the "
        "impedances" + ("" if has_minimum else ", and set [limits] min_voltage_pu")
    ]
