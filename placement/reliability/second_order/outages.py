"""Second-order outages: a second fault while a transfer stands in for the first one's repair.

For the share of the year in which a load hangs on a tie, it suffers the faults of the network as
it is then switched. That network is evaluated by the usual rules, and whatever a fault does there
beyond what it does alone is what the pair adds. The second fault may be a temporary one. Planned
work is in no pair.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from placement.reliability.explain.pairs import interruptions, switched_pairs
from placement.reliability.indices import HOURS_A_YEAR
from placement.reliability.kernel.faults import fault_rates
from placement.reliability.kernel.network import PLANNED, SOURCE, Network
from placement.reliability.kernel.regions import courses_of
from placement.reliability.kernel.sweeps import HOURS, MOMENTARY, RATE
from placement.reliability.second_order.switched import Switched
from placement.reliability.transfer_limits import limits_on


class SecondOrder:
    """What pairs of faults add to a network's indices, and the `doubts` about what is left out."""

    def __init__(self, network: Network, factors: np.ndarray) -> None:
        self._faults, self.doubts = network.grid.faults, []
        self._changes = _changes(network, factors)
        if (self._faults["cause"] == PLANNED).any():
            self.doubts.append(
                f"{network.case.name}: second-order outages leave out planned work, so a fault "
                "that strikes while load is transferred for such work is not counted; take what "
                "they add as a lower bound"
            )

    def changes(self, counted: np.ndarray) -> np.ndarray:
        """What to add to [load, RATE | HOURS | MOMENTARY].

        `counted` is a mask of all faults, of all but the sources', or of planned work.
        """
        if not (counted & (self._faults["cause"] != PLANNED)).any():
            return np.zeros_like(self._changes[True])
        return self._changes[bool(counted.all())]


def _changes(network: Network, factors: np.ndarray) -> dict[bool, np.ndarray]:
    """What pairs add, with and without the sources' outages."""
    pairs, rates = interruptions(network), fault_rates(network, factors)
    pairs = pairs[pairs["cause"] != PLANNED]
    rates[network.grid.faults["cause"] == PLANNED] = 0
    of_source = network.grid.faults["origin"] == SOURCE
    count, momentary_h = len(network.load_section), network.grid.momentary_h
    alone = _Alone(pairs, count, momentary_h)
    changes = {upstream: np.zeros((count, 3)) for upstream in (True, False)}
    first, further_ties = _transfers(network, pairs, rates), not limits_on(network.case)
    fault, load, time = (first[name].to_numpy() for name in ("fault", "load", "time"))
    # Under transfer limits, no second transfer is counted on: it has not been checked.
    for transfer, rows in first.groupby(["cut_off", "opened", "tie"]).indices.items():
        loads, of_row = np.unique(load[rows], return_inverse=True)
        switched = Switched(network, *transfer, loads=loads, further_ties=further_ties)
        then = switched_pairs(switched.network)
        of_pair = then["load"].copy()
        then["fault"], then["load"] = switched.faults[then["fault"]], loads[of_pair]
        added = np.maximum(_effects(then, momentary_h) - alone.effects(then), 0)
        added[:, MOMENTARY] = np.minimum(added[:, MOMENTARY], added[:, RATE])
        added *= rates[then["fault"], None]
        for upstream, total in changes.items():
            part_of_year = np.bincount(of_row, time[rows] * (upstream | ~of_source[fault[rows]]))
            weight = part_of_year[of_pair] * (upstream | ~of_source[then["fault"]])
            np.add.at(total, then["load"], added * weight[:, None])
    return changes


def _effects(pairs: np.ndarray, momentary_h: float) -> np.ndarray:
    """[pair, RATE | HOURS | MOMENTARY] of one occurrence of each fault."""
    effects = np.repeat((pairs["chance"] * pairs["share"])[:, None], 3, axis=1)
    effects[:, HOURS] *= pairs["hours"]
    effects[:, MOMENTARY] *= pairs["hours"] <= momentary_h
    return effects


class _Alone:
    """What each fault does to each load when nothing else is out."""

    def __init__(self, pairs: np.ndarray, loads: int, momentary_h: float) -> None:
        self._loads = loads
        keys, entry = np.unique(self._keys_of(pairs), return_inverse=True)
        self._keys = pd.Index(keys)
        self._effects = np.zeros((len(keys) + 1, 3))  # the last row serves an untouched load
        np.add.at(self._effects, entry, _effects(pairs, momentary_h))

    def _keys_of(self, pairs: np.ndarray) -> np.ndarray:
        return pairs["fault"].astype(np.int64) * self._loads + pairs["load"]

    def effects(self, pairs: np.ndarray) -> np.ndarray:
        return self._effects[self._keys.get_indexer(self._keys_of(pairs))]


def _transfers(network: Network, pairs: np.ndarray, rates: np.ndarray) -> pd.DataFrame:
    """The transfers that last until the repair, and the share of the `time` for which each does."""
    grid = network.grid
    repaired_h = courses_of(grid, network.layout)["repaired_h"]
    pairs = pairs[(pairs["tie"] >= 0) & (pairs["cut_off"] >= 0)]
    far = grid.ties["far"][pairs["tie"]]
    pairs = pairs[(far < pairs["cut_off"]) | (grid.sections["end"][pairs["cut_off"]] <= far)]
    often = rates[pairs["fault"]] * pairs["chance"] * pairs["share"]
    frame = pd.DataFrame({name: pairs[name] for name in ("fault", "load", "cut_off", "tie")})
    # A quick transfer becomes part of a later, wider one through the same tie.
    by_transfer = pd.Series(pairs["opened"]).groupby([frame[key] for key in ("fault", "tie")])
    return frame.assign(
        opened=by_transfer.transform("min"),
        time=often * (repaired_h[pairs["fault"]] - pairs["hours"]) / HOURS_A_YEAR,
    )
