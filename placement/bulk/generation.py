"""Loss of load where only generators fail and the lines carry anything: the exact indices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from placement.bulk.system import (
    CUSTOMER_HOURS,
    CUSTOMER_RATE,
    EENS,
    INDICES,
    LOLE,
    LOLF,
    LOSS_MW,
    SYSTEM,
    System,
)

_MOST_LEVELS = 2_000_000


class GenerationOnly(NamedTuple):
    """The generation-only model and its exact `indices`, [place, index], over the shape.

    `capacity_mw` is the generators' own unless their table would be too long; then they are
    rounded to `rounded_to_mw`. No exact customer rate is known, so its place holds the frequency
    times `mean_share`, the mean share shed at each place while any is.
    """

    capacity_mw: np.ndarray
    rounded_to_mw: float | None
    indices: np.ndarray
    mean_share: np.ndarray


def generation_only(system: System) -> GenerationOnly:
    """The indices from a capacity outage table with frequencies."""
    step, rounded = _step(system.capacity_mw)
    steps = np.rint(system.capacity_mw / step).astype(int)
    chance, crossings = _capacity_table(system, steps)
    levels = np.arange(len(chance)) * step
    # Entry k of each sums the k lowest levels.
    chance_below, crossings_below, mw_below = (
        np.append(0.0, np.cumsum(values)) for values in (chance, crossings, chance * levels)
    )

    def shortfall(load: np.ndarray) -> np.ndarray:
        below = np.searchsorted(levels, load - LOSS_MW)
        return load * chance_below[below] - mw_below[below]

    factors = system.factors
    indices = np.zeros((1 + len(system.peak_mw), len(INDICES)))
    for place, (own, alike, later) in enumerate(zip(*_queue(system), strict=True)):
        load = factors * (alike + later)
        short = np.searchsorted(levels, load - LOSS_MW) * (factors > 0)
        lolp = chance_below[short]
        shed = (shortfall(load) - shortfall(factors * later)) / alike
        indices[place, LOLE] = lolp.sum()
        indices[place, EENS] = shed.sum() * own
        # An event begins with a failure, or with a step of the load; the shape repeats.
        by_steps = np.maximum(lolp - np.roll(lolp, 1), 0)
        indices[place, LOLF] = crossings_below[short].sum() + by_steps.sum()
        indices[place, CUSTOMER_HOURS] = (shed[factors > 0] / factors[factors > 0]).sum()
    indices = np.maximum(indices, 0)
    mean_share = indices[:, CUSTOMER_HOURS] / np.where(indices[:, LOLE] > 0, indices[:, LOLE], 1)
    indices[:, CUSTOMER_RATE] = indices[:, LOLF] * mean_share
    return GenerationOnly(steps * step, step if rounded else None, indices, mean_share)


def generation_shedding(system: System, capacity_mw: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The MW shed, [state, demand], given each state's whole capacity and its load factor."""
    own, alike, later = (values[SYSTEM + 1 :] for values in _queue(system))
    short = np.outer(factor, alike + later) - capacity_mw[:, None]
    return np.where(short > LOSS_MW, np.minimum(short, np.outer(factor, alike)), 0.0) * own / alike


def _queue(system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By place: its peak, that of all which are shed along with it, and of all shed after it."""
    by_rank = np.bincount(system.shed_rank, system.peak_mw)
    later = np.append(np.cumsum(by_rank[::-1])[::-1][1:], 0.0)
    total, rank = system.peak_mw.sum(), system.shed_rank
    return (
        np.append(total, system.peak_mw),
        np.append(total, by_rank[rank]),
        np.append(0.0, later[rank]),
    )


def _step(capacity_mw: np.ndarray) -> tuple[float, bool]:
    """The MW between the table's levels, and whether capacities must be rounded to it."""
    common = math.gcd(*(round(mw * 1e9) for mw in capacity_mw)) / 1e9
    finest = capacity_mw.sum() / _MOST_LEVELS
    return (common, False) if common >= finest else (10.0 ** math.ceil(math.log10(finest)), True)


def _capacity_table(system: System, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By level of available capacity: its chance, and its repairs less its failures an hour.

    Summed over the levels under a load, the second is how often capacity crosses that load.
    """
    table = np.array([[1.0], [0.0]])
    for size, out, changes in zip(steps, system.unavailability, system.transitions, strict=False):
        old, table = table, np.zeros((2, table.shape[1] + size))
        without, with_it = table[:, : old.shape[1]], table[:, size:]
        without += out * old
        with_it += (1 - out) * old
        without[1] += changes * old[0]
        with_it[1] -= changes * old[0]
    return table[0], table[1]
