"""What each fault does to each load, as `PAIR` records, within the transfer limits."""

from __future__ import annotations

import dataclasses

import numpy as np

from placement.errors import InputError
from placement.reliability.kernel.network import Network
from placement.reliability.kernel.regions import PAIR, write_pairs
from placement.reliability.transfer_limits import Limiter, limits_on

_MOST_PAIRS = 20_000_000


def interruptions(
    network: Network,
    faults: np.ndarray | None = None,
    loads: np.ndarray | None = None,
    *,
    spared: bool = False,
) -> np.ndarray:
    """The pairs of some faults and load rows (by default all), in the order of both.

    A load that the limits delay in part has a record for each part. With `spared`, so has one
    that is transferred before planned work, with a chance of 0.
    """
    pairs = switched_pairs(network, faults, loads)
    if limits_on(network.case):
        limiter = Limiter(network)
        delays, load = limiter.by_load(limiter.delays(network.layout, faults), loads)
        count = len(network.load_section)
        keys = pairs["fault"].astype(np.int64) * count + pairs["load"]
        order = np.argsort(keys)
        wanted = delays["fault"].astype(np.int64) * count + load
        whole = order[np.searchsorted(keys, wanted, sorter=order)]
        parts = pairs[whole]
        for name in ("chance", "share", "hours", "opened", "tie", "reasons"):
            parts[name] = delays[name]
        np.subtract.at(pairs["share"], whole, parts["share"])
        pairs = np.concatenate([pairs[pairs["share"] > 1e-12], parts])
    pairs = pairs if spared else pairs[pairs["chance"] > 0]
    return pairs[np.lexsort((pairs["load"], pairs["fault"]))]


def switched_pairs(
    network: Network, faults: np.ndarray | None = None, loads: np.ndarray | None = None
) -> np.ndarray:
    """The pairs by the switching rules alone, in the order of the faults."""
    grid, section = network.grid, network.load_section
    faults = np.arange(len(grid.faults)) if faults is None else faults.astype(np.int64)
    loads = np.arange(len(section)) if loads is None else loads
    loads = loads[np.argsort(section[loads], kind="stable")]
    before = np.searchsorted(section[loads], np.arange(len(grid.sections) + 1))
    count = write_pairs(grid, network.layout, faults, before, np.empty(0, PAIR))
    if count > _MOST_PAIRS:
        raise InputError(
            f"{network.case.name}: its faults interrupt loads in {count:,} pairs, and at most "
            f"{_MOST_PAIRS:,} can be listed; ask about one load or fault, or split the network"
        )
    pairs = np.empty(count, PAIR)
    write_pairs(grid, network.layout, faults, before, pairs)
    pairs["load"] = loads[pairs["load"]]
    return pairs


def pairs_at(network: Network, faults: np.ndarray, section: int) -> np.ndarray:
    """What a mask of faults would do to a load in one section, by the switching rules alone."""
    probed = dataclasses.replace(network, load_section=np.array([section]))
    return switched_pairs(probed, np.flatnonzero(faults))
