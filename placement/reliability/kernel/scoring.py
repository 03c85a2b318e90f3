"""Scoring many layouts of one network in one call, as the optimisers do."""

from __future__ import annotations

import numpy as np

from placement.reliability.kernel.network import Network
from placement.reliability.kernel.sections import sum_below
from placement.reliability.kernel.sweeps import layout_totals
from placement.reliability.transfer_limits import Limiter, limits_on


class BatchScorer:
    """Weighted sums of the load indices, split by ageing profile.

    A product with the profiles' factors then gives any year, age or service life. `weights` is
    [load, weight]. Calls release the GIL and may run in several threads at once.
    """

    def __init__(self, network: Network, weights: np.ndarray) -> None:
        self._network = network
        self._below = weights_below(network, weights)
        self._limiter = Limiter(network) if limits_on(network.case) else None
        self._by_bus = self._limiter.by_bus(weights) if self._limiter else weights[:0]

    @property
    def limited(self) -> bool:
        """Whether transfer limits can add outage hours to those that the switching rules give."""
        return self._limiter is not None

    def totals(self, layouts: np.ndarray) -> np.ndarray:
        """[layout, profile, 1 + weight] at base rates.

        First the failure rates summed by the first weight, then the outage hours by each weight.
        """
        network = self._network
        totals = np.zeros((len(layouts), len(network.profiles), 1 + self._below.shape[1]))
        layouts = np.ascontiguousarray(layouts, np.int32)
        layout_totals(network.grid, layouts, self._below, totals)
        if self._limiter:
            self._limiter.add_totals(layouts, self._by_bus, totals)
        return totals


def weights_below(network: Network, weights: np.ndarray) -> np.ndarray:
    """Weights [load, weight], summed over each section and all below it."""
    by_section = np.zeros((len(network.grid.sections), weights.shape[1]))
    np.add.at(by_section, network.load_section, weights)
    return sum_below(network.grid.sections, by_section)
