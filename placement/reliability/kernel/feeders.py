"""A network split into feeders that can be scored apart, and which of them each site bears on.

Here a **feeder** is all that lies below a device which is protective whatever a plan does, and
which is the first such device outside the substation. What is left of each source's tree counts
as one more feeder. So a fault passes from one feeder to another only when that device refuses.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from placement.case.checked import checked
from placement.reliability.feeders import head_points
from placement.reliability.kernel.network import DEVICE, Network
from placement.reliability.kernel.sections import build_forest

# How a site bears on a feeder's faults: only on the layers above that feeder, or on all.
OUTSIDE, WHOLE = 1, 2


@dataclass(frozen=True, eq=False)
class FeederSplit:
    """The feeders of a network, numbered tree by tree, each tree's source first.

    `head` is each one's top section. A tie is on the feeder at its bus, and a device without
    supply on -1. `touches` [device row, feeder] holds `OUTSIDE` or `WHOLE` for the sites.
    """

    head: np.ndarray
    of_section: np.ndarray
    of_fault: np.ndarray
    of_device: np.ndarray
    touches: csr_array

    @property
    def count(self) -> int:
        """The number of feeders."""
        return len(self.head)

    def touched_by(self, row: int) -> np.ndarray:
        """The feeders whose faults' outcomes may depend on the site in a device row."""
        return self.touches.indices[self.touches.indptr[row] : self.touches.indptr[row + 1]]

    def depends_on(self, feeder: int) -> np.ndarray:
        """The device rows of the sites on which the outcomes of a feeder's faults may depend."""
        entries = np.flatnonzero(self.touches.indices == feeder)
        return np.searchsorted(self.touches.indptr, entries, side="right") - 1


def split_by_feeder(network: Network) -> FeederSplit:
    """Find the feeders of a network."""
    grid, of_point = network.grid, network.case._derived(build_forest).of_point
    sections, device = grid.sections, grid.sections["device"]
    is_root = sections["parent"] < 0
    named = count_below(sections, of_point[head_points(network.case)])
    has_site = count_below(sections, np.flatnonzero(np.append(network.is_site, False)[device])) > 0
    protects = ~np.append(_in_some_state(network, ~grid.states["protective"]), True)[device]
    tops = topmost(sections, protects & ((named == 1) | ((named == 0) & has_site)))
    top = np.where(tops >= 0, tops, sections["root"])
    head, of_section = np.unique(top, return_inverse=True)

    of_device = np.full(len(network.layout), -1)
    of_device[device[~is_root]] = of_section[~is_root]
    bus_side = checked(network.case).topology.outer[grid.ties["device"]]
    at_bus = grid.ties["section"] == of_point[bus_side]
    of_device[grid.ties["device"][at_bus]] = of_section[grid.ties["section"][at_bus]]
    of_fault = of_section[grid.faults["section"]]
    return FeederSplit(head, of_section, of_fault, of_device, _touches(network, head, of_section))


def count_below(sections: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each section, how many of the sections listed in `places` are it or lie below it."""
    before = np.searchsorted(np.sort(places), np.arange(len(sections) + 1))
    return before[sections["end"]] - before[:-1]


def topmost(sections: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each section, the highest of the `marked` sections at or above it, or -1."""
    numbers = np.arange(len(sections))
    reach = np.maximum.accumulate(np.where(marked, sections["end"], 0))
    is_top = marked & (np.append(0, reach[:-1]) <= numbers)
    return np.where(numbers < reach, np.maximum.accumulate(np.where(is_top, numbers, -1)), -1)


def _in_some_state(network: Network, holds: np.ndarray) -> np.ndarray:
    """By device row, whether any state that may stand there is among a mask of states."""
    return np.bincount(network.state_row, holds, len(network.layout)) > 0


def _touches(network: Network, head: np.ndarray, of_section: np.ndarray) -> csr_array:
    """A site bears on the feeders where it stands or fails. If it can serve a transfer, or stands
    above the feeders, it also bears on each fault of its tree that may come above them."""
    grid, shape = network.grid, (len(network.layout), len(head))
    sections, failing = grid.sections, grid.faults[grid.faults["origin"] == DEVICE]
    source = of_section[sections["root"]]
    closed = np.flatnonzero(sections["parent"] >= 0)
    rows = np.concatenate([sections["device"][closed], grid.ties["device"], failing["row"]])
    places = np.concatenate([closed, grid.ties["section"], failing["section"]])
    reaches_out = (sections["stop_tie"] > sections["first_tie"]) | (of_section == source)
    outward = reaches_out[places] & (np.arange(len(rows)) < len(rows) - len(failing))

    def marks(kept: np.ndarray, feeder_of: np.ndarray) -> csr_array:
        kept = kept & network.is_site[rows]
        return csr_array((np.ones(kept.sum()), (rows[kept], feeder_of[places[kept]])), shape)

    may_refuse = np.append(_in_some_state(network, grid.states["refusal"] > 0), False)
    exposed = np.flatnonzero(may_refuse[sections["device"][head]] & (grid.refusal_order > 0))
    fed = csr_array((np.ones(len(exposed)), (source[head[exposed]], exposed)), (len(head),) * 2)
    sources = marks(outward, source)
    whole = marks(np.ones(len(rows), bool), of_section) + sources
    touches = csr_array((WHOLE * whole.sign()).maximum(OUTSIDE * (sources @ fed).sign()))
    touches.sort_indices()
    return touches.astype(np.int8)
