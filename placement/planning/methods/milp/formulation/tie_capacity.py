"""How much load the ties can carry at best under the transfer limits: each alone, and together."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.parts import Sections
from placement.reliability.transfer_limits import best_shares
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.headroom import Headroom


class Slice(NamedTuple):
    """Part of the loads at a section, and the tie ends that are `able` to carry it.

    `joins` has each tie end that the switching rules offer it, and the lowest section above both:
    a transfer through that end opens a device at or above that section.
    """

    able: frozenset[int]
    joins: dict[int, int]
    weights: np.ndarray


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
        self._headroom = Headroom(self._networks[0])
        self._load_mw = electrical_of(problem.case).load_mw
        self._shares: dict[int, np.ndarray] = {}
        self._slices: dict[tuple[object, ...], list[Slice]] = {}

    def slices(self, s: int, apart: list[int], ends: list[int]) -> list[Slice]:
        """The slices of the loads in and below section s but not below `apart`."""
        key = s, tuple(apart), frozenset(ends)
        if key not in self._slices:
            sections = self._sections
            slices: dict[frozenset[int], Any] = {}
            section = sections.problem.network.load_section
            here = (s <= section) & (section < sections.end[s])
            for child in apart:
                here &= (section < child) | (sections.end[child] <= section)
            for load in np.flatnonzero(here):
                share = {t: self._carried(t)[load] for t in ends}
                for lower, level in itertools.pairwise(sorted({0.0, *share.values(), 1.0})):
                    able = frozenset(t for t in ends if share[t] >= level)
                    slices[able] = slices.get(able, 0) + (level - lower) * sections.weights[load]
            joins = {t: self._join(s, t) for t in ends}
            self._slices[key] = [Slice(able, joins, weights) for able, weights in slices.items()]
        return self._slices[key]

    def _join(self, s: int, t: int) -> int:
        sections = self._sections
        while not sections.first_tie[s] <= t < sections.stop_tie[s]:
            s = sections.parent[s]
        return s

    def shared(self, top: int, slices: list[Slice]) -> list[tuple[Slice, np.ndarray]]:
        """Each slice below `top`, and how much of its weights may count as restored.

        The fault lies beside section `top`. All transfers together restore no more there than the
        ties have room for. Offering a slice more ties only flatters it, and is done where that
        lets fewer slices count.
        """
        weights = np.array([each.weights * bool(each.able) for each in slices])
        most = self._most_restored(top, sorted({t for each in slices for t in each.joins}))
        if (weights.sum(axis=0) <= most).all():
            return list(zip(slices, weights, strict=True))
        widened = [each._replace(able=frozenset(each.able and each.joins)) for each in slices]
        counted, fewer = _counted(slices, weights, most), _counted(widened, weights, most)
        if (fewer.sum(axis=0) < 0.99 * counted.sum(axis=0)).any():
            slices, counted = widened, fewer
        return list(zip(slices, counted, strict=True))

    def _most_restored(self, top: int, ends: list[int]) -> np.ndarray:
        """By measure, the most weight that fits the ties' room: the heaviest for each MW first."""
        sections = self._sections
        section = sections.problem.network.load_section
        below = (top <= section) & (section < sections.end[top])
        mw, weights = self._load_mw[below], sections.weights[below]
        room, most = self._headroom.through(sections.parent[top], ends), weights.sum(axis=0)
        if room >= mw.sum():
            return most * (1 + 1e-9)
        for m, weight in enumerate(weights[mw > 0].T):
            order = np.argsort(weight / mw[mw > 0])  # so these are the first to be left out
            left_out = (
                np.append(0, mw[mw > 0][order].cumsum()),
                np.append(0, weight[order].cumsum()),
            )
            most[m] = max(most[m] - np.interp(mw.sum() - room, *left_out), 0)
        return most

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


def _counted(slices: list[Slice], weights: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The part of `weights` [slice, measure] that has to count, if no more than `most` is restored.

    A slice need not count if others weigh that much and are restored whenever it is: at any time,
    either those count, or it could not be back.
    """
    ends = sorted({t for each in slices for t in each.able})
    joins = np.array([[each.joins[t] if t in each.able else -1 for t in ends] for each in slices])
    counted = np.zeros_like(weights)
    for k in np.argsort(-joins.sum(axis=1), kind="stable"):
        room = most - counted[(joins >= joins[k]).all(axis=1)].sum(axis=0)
        counted[k] = np.minimum(weights[k], np.where(room > 1e-12 * most, room, 0))
    return counted
