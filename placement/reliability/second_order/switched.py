"""The network while one transfer stands, for the evaluator's own kernel to run on."""

from __future__ import annotations

import dataclasses

import numpy as np

from placement.reliability.kernel.network import DEVICE, Network
from placement.reliability.kernel.sections import SECTION, index_ties, number_sections


class Switched:
    """Section `cut_off` is dead, but for the part below `opened`, which tie end `tie` feeds.

    `network` has only the trees at the tie's two ends, and a bare source for each other tree that
    they have a tie to; its loads are the rows `loads`. `faults` numbers its faults as the whole
    network does. Without `further_ties` it has no tie at all.
    """

    def __init__(
        self,
        whole: Network,
        cut_off: int,
        opened: int,
        tie: int,
        *,
        loads: np.ndarray,
        further_ties: bool,
    ) -> None:
        grid, old = whole.grid, whole.grid.sections
        end = grid.ties[tie]
        roots = np.unique(old["root"][[end["section"], end["far"]]])
        trees = _ranges(roots, old["end"][roots])
        moved = (opened <= trees) & (trees < old["end"][opened])
        stays = trees[(trees < cut_off) | (old["end"][cut_off] <= trees)]
        ties = grid.ties[_ranges(old["first_tie"][roots], old["stop_tie"][roots])]
        elsewhere = ~np.isin(old["root"][ties["far"]], roots)
        ties["far"][elsewhere] = old["root"][ties["far"][elsewhere]]

        # The way from the tie up to the opened device is now fed from its other end.
        way = trees[moved & (trees <= end["section"]) & (end["section"] < old["end"][trees])][::-1]
        sources = np.union1d(stays[old["parent"][stays] < 0], ties["far"][elsewhere])
        first = np.concatenate([sources, stays[old["parent"][stays] >= 0]])
        order = np.concatenate([first, way, np.setdiff1d(trees[moved], way)])
        parent, device = old["parent"][order], old["device"][order]
        turned = slice(len(first), len(first) + len(way))
        parent[turned] = [end["far"], *way[:-1]]
        device[turned] = [end["device"], *old["device"][way[:-1]]]

        sections = np.zeros(len(order), SECTION)
        points = np.arange(len(order))
        numbers = number_sections(points, _lookup(order, points, parent), device, sections)
        sections["length_km"][numbers] = old["length_km"][order]

        def renumbered(old_numbers: np.ndarray) -> np.ndarray:
            return _lookup(order, numbers, old_numbers)

        ties["section"], ties["far"] = renumbered(ties["section"]), renumbered(ties["far"])
        usable = (ties["section"] >= 0) & (ties["far"] >= 0) & (ties["device"] != end["device"])
        ties = index_ties(sections, ties[usable & further_ties])

        starts, stops = np.searchsorted(grid.faults["section"], [roots, old["end"][roots]])
        self.faults = _ranges(starts, stops)
        faults = grid.faults[self.faults]
        faults["section"] = renumbered(faults["section"])
        _place_failed_devices(sections, faults)
        self.faults, faults = self.faults[faults["section"] >= 0], faults[faults["section"] >= 0]
        self.network = dataclasses.replace(
            whole,
            grid=grid._replace(
                sections=sections,
                ties=ties,
                faults=faults,
                sources_out=renumbered(grid.sources_out),
            ),
            load_section=renumbered(whole.load_section[loads]),
        )


def _ranges(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return np.concatenate([np.arange(*ends) for ends in zip(starts, stops, strict=True)])


def _lookup(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The value of each wanted key, or -1."""
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, values[found], -1).astype(np.int32)


def _place_failed_devices(sections: np.ndarray, faults: np.ndarray) -> None:
    """A closed device fails on the side that now feeds it."""
    below = _lookup(sections["device"], np.arange(len(sections)), faults["row"])
    closed = (faults["origin"] == DEVICE) & (below >= 0)
    faults["section"][closed] = sections["parent"][below[closed]]
    faults["unusable"] = np.where(closed, below, -1)
