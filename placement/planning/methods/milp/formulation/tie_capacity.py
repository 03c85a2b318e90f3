"""How much load the ties can carry at best under the transfer limits: each alone, and together."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.switching import Split
from placement.reliability.kernel.sections import sum_below
from placement.reliability.transfer_limits import best_shares
from placement.reliability.transfer_limits.circuit import electrical_of
from placement.reliability.transfer_limits.headroom import Headroom

_BANDS = 4  # at most, between what one tie can carry and what all can


class Slice(NamedTuple):
    """Part of the loads at a section, and the tie ends that are `able` to carry it.

    `joins` has each tie end that the switching rules offer it, and the lowest section above both:
    a transfer through that end opens a device at or above that section.
    """

    able: frozenset[int]
    joins: dict[int, int]
    weights: np.ndarray


class Credit(NamedTuple):
    """Weights that count as restored through some tie ends; if there are `splits`, only where a
    plan lets the transfer be split at one of them."""

    able: frozenset[int]
    splits: tuple[Split, ...] | None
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
        own = np.bincount(problem.network.load_section, self._load_mw, len(sections.end))
        self._mw_below = sum_below(sections.grid.sections, own[:, None].copy())[:, 0].tolist()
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

    def credits(
        self, top: int, slices: list[Slice], whole: bool, unusable: int
    ) -> list[list[Credit]]:
        """What counts as restored of each slice below section `top`, after a fault beside it.

        All transfers together restore no more than the ties have room for, and no more than one
        tie has unless they are split. The second is used only if the `whole` subtree is known.
        Offering a slice more ties only flatters it, and is done where fewer slices then count.
        The device of section `unusable` has failed.
        """
        weights = np.array([each.weights * bool(each.able) for each in slices])
        bands = self._bands(
            top, sorted({t for each in slices for t in each.joins}), whole, unusable
        )
        most = [self._most_restored(top, mw) for mw, _ in bands]
        counted = [weights] * len(bands)
        if (weights.sum(axis=0) > most[0]).any():
            widened = [each._replace(able=frozenset(each.able and each.joins)) for each in slices]
            counted = [_counted(slices, weights, each) for each in most]
            fewer = [_counted(widened, weights, each) for each in most]
            if (np.sum(fewer, axis=1) < 0.99 * np.sum(counted, axis=1)).any():
                slices, counted = widened, fewer
        steps = np.diff(np.maximum.accumulate(counted), axis=0, prepend=0.0)
        return [
            [
                Credit(each.able, splits, step[k])
                for (_, splits), step in zip(bands, steps, strict=True)
                if step[k].any()
            ]
            for k, each in enumerate(slices)
        ]

    def _bands(
        self, top: int, ends: list[int], whole: bool, unusable: int
    ) -> list[tuple[float, tuple[Split, ...] | None]]:
        """Rising amounts of MW, each with the splits of which one is needed to pass the one before.

        If several ties stand closed, one of them feeds all below some section, and the others lie
        outside that section. Each side takes no more than its load, and than its ties' room.
        """
        sections, load = self._sections, self._mw_below
        room = functools.cache(lambda some: self._headroom.through(sections.parent[top], [*some]))
        together = min(room(tuple(ends)), load[top])
        alone = max(room((t,)) for t in ends)
        if not whole or alone > 0.98 * together:
            return [(together, None)]
        if_split = {}
        for s in range(top + 1, sections.end[top]):
            inside = [t for t in ends if sections.first_tie[s] <= t < sections.stop_tie[s]]
            if inside and (outside := tuple(t for t in ends if t not in inside)):
                below = min(load[s], max(room((t,)) for t in inside))
                if_split[s] = below + min(load[top] - load[s], room(outside))
        highest = min(together, max([alone, *if_split.values()]))
        levels = [alone, *sorted({mw for mw in if_split.values() if alone < mw < highest})]

        def splits_above(level: float) -> tuple[Split, ...]:
            return self._splits(top, unusable, [s for s, mw in if_split.items() if mw > level])

        # A level is worth a band of its own only where the split must lie further down to pass it.
        ways = [[split.above for split in splits_above(level)] for level in levels]
        levels = [mw for k, mw in enumerate(levels) if not k or ways[k] != ways[k - 1]]
        levels += [highest] * (highest > alone)
        while len(levels) > 1 + _BANDS:
            del levels[1 + int(np.argmin(np.diff(levels)[1:] * np.diff(levels)[:-1]))]
        return [(alone, None)] + [
            (upper, splits_above(lower)) for lower, upper in itertools.pairwise(levels)
        ]

    def _splits(self, top: int, unusable: int, places: list[int]) -> tuple[Split, ...]:
        """Some sections in rising order, grouped under the highest of them."""
        sections, splits = self._sections, []
        while places:
            first, above = places[0], [sections.parent[places[0]]]
            while above[-1] != top:
                above.append(sections.parent[above[-1]])
            splits.append(
                Split(
                    tuple(s for s in above if s != unusable),
                    tuple(s for s in places if s < sections.end[first]),
                )
            )
            places = [s for s in places if s >= sections.end[first]]
        return tuple(splits)

    def _most_restored(self, top: int, room: float) -> np.ndarray:
        """By measure, the most weight below a section that fits so many MW."""
        sections = self._sections
        section = sections.problem.network.load_section
        below = (top <= section) & (section < sections.end[top])
        most = sections.weights[below].sum(axis=0)
        if room >= self._mw_below[top]:
            return most * (1 + 1e-9)
        below &= self._load_mw > 0
        mw = self._load_mw[below]
        for m, weight in enumerate(sections.weights[below].T):
            order = np.argsort(weight / mw)  # so these are the first to be left out
            left_out = np.append(0, mw[order].cumsum()), np.append(0, weight[order].cumsum())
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
