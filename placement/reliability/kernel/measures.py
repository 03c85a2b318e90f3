"""What is summed over the interruptions of the loads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.reliability.kernel.compiled import inlined
from placement.reliability.kernel.network import Network
from placement.reliability.kernel.sections import sum_below

QUANTITIES = INTERRUPTIONS, SUSTAINED, HOURS = 0, 1, 2


class Measure(NamedTuple):
    """A `quantity` a year, summed over the loads with `weights` by load row."""

    quantity: int
    weights: np.ndarray


@inlined
def amount(quantity: int, hours: float, momentary_h: float) -> float:
    """What one interruption of so many hours adds to a quantity."""
    if quantity == HOURS:
        return hours
    return 1.0 if quantity == INTERRUPTIONS or hours > momentary_h else 0.0


def weights_below(network: Network, weights: np.ndarray) -> np.ndarray:
    """Weights [load, weight], summed over each section and all below it."""
    by_section = np.zeros((len(network.grid.sections), weights.shape[1]))
    np.add.at(by_section, network.load_section, weights)
    return sum_below(network.grid.sections, by_section)
