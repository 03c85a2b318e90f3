"""How much of each load a tie can carry at best, under the transfer limits."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from placement.planning.methods.milp.formulation.parts import Sections
from placement.reliability.transfer_limits import best_shares


class TieCapacity:
    """Cuts loads into slices, each of which has only the ties that may carry it.

    A tie is credited with the most that it carries of a load, whichever device is opened and in
    whichever stage. That can only flatter a plan, so a bound stays true.
    """

    def __init__(self, sections: Sections) -> None:
        self._sections, problem = sections, sections.problem
        self._networks = [
            dataclasses.replace(problem.network, load_factor=factor)
            for factor in sorted(set(np.asarray(problem.horizon.load_factor).tolist()))
        ]
        self._shares: dict[int, np.ndarray] = {}
        self._slices: dict[tuple[object, ...], dict[frozenset[int], np.ndarray]] = {}

    def slices(
        self, s: int, apart: list[int], ends: list[int]
    ) -> list[tuple[frozenset[int], np.ndarray]]:
        """Tie ends and weights, for the loads in and below section s but not below `apart`."""
        key = s, tuple(apart), frozenset(ends)
        if key not in self._slices:
            sections, slices = self._sections, self._slices.setdefault(key, {})
            section = sections.problem.network.load_section
            here = (s <= section) & (section < sections.end[s])
            for child in apart:
                here &= (section < child) | (sections.end[child] <= section)
            for load in np.flatnonzero(here):
                share = {t: self._carried(t)[load] for t in ends}
                for lower, level in itertools.pairwise(sorted({0.0, *share.values(), 1.0})):
                    able = frozenset(t for t in ends if share[t] >= level)
                    slices[able] = slices.get(able, 0) + (level - lower) * sections.weights[load]
        return list(self._slices[key].items())

    def _carried(self, t: int) -> np.ndarray:
        if t not in self._shares:
            sections = self._sections
            most, s = np.zeros(len(sections.weights)), sections.ties[t][0]
            while sections.parent[s] >= 0:
                for network in self._networks:
                    most = np.maximum(most, best_shares(network, s, t))
                s = sections.parent[s]
            self._shares[t] = most
        return self._shares[t]
