"""Scoring many layouts of one network, or many small changes to one, as the optimisers do."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from placement.reliability.cautions import warn_of
from placement.reliability.kernel.compiled import Index, compiled, compiled_inner, inlined
from placement.reliability.kernel.contraction import contract
from placement.reliability.kernel.feeders import split_by_feeder
from placement.reliability.kernel.measures import HOURS, INTERRUPTIONS, SUSTAINED, Measure
from placement.reliability.kernel.network import Network
from placement.reliability.kernel.totals import Switching, add_switched, new_switching
from placement.reliability.transfer_limits import limit_doubts, limits_on
from placement.reliability.transfer_limits.totals import (
    Shedding,
    add_delays,
    delay_scoring,
    new_shedding,
)

__all__ = [
    "HOURS",
    "INTERRUPTIONS",
    "SUSTAINED",
    "BatchScorer",
    "Measure",
    "ScoredLayout",
    "feeder_totals",
]


class Workspace(NamedTuple):
    """What `feeder_totals` needs. One thread at a time may use it."""

    switching: Switching
    shedding: Shedding | None  # None spares a case without limits from compiling their code
    feeders: np.ndarray  # all their numbers


class BatchScorer:
    """The totals of some measures at base rates, split by ageing profile.

    A product with the profiles' factors then gives any year, age or service life. Layouts may
    differ from the network's own only at its sites. A `load_factor` scales the loads at which
    transfer limits are checked, and nothing else. Calls release the GIL and may run in several
    threads at once.
    """

    def __init__(self, network: Network, measures: Sequence[Measure]) -> None:
        quantities = np.array([measure.quantity for measure in measures], np.int64)
        weights = np.column_stack([measure.weights for measure in measures]).astype(float)
        self.feeders = split_by_feeder(network)
        self._scoring = contract(network, self.feeders, quantities, weights)
        self._delays = None
        if limits_on(network.case):
            warn_of(limit_doubts(network.case))
            self._delays = delay_scoring(network, self.feeders, quantities, weights)
        self._idle: dict[float, list[Workspace]] = {}

    @property
    def limited(self) -> bool:
        """Whether transfer limits can add to the totals that the switching rules give."""
        return self._delays is not None

    def totals(
        self,
        layouts: np.ndarray,
        load_factor: float | np.ndarray = 1.0,
        feeders: np.ndarray | Sequence[int] | None = None,
    ) -> np.ndarray:
        """[layout, profile, measure], of the faults of all feeders or of some.

        `load_factor` is one number, or one for each layout.
        """
        layouts = np.ascontiguousarray(layouts, np.int32)
        feeders = np.arange(self.feeders.count) if feeders is None else np.array(feeders, np.int64)
        totals = np.zeros((len(layouts), *self._scoring.constant.shape[1:]))
        factors = np.broadcast_to(load_factor if self.limited else 1.0, len(layouts))
        for factor in np.unique(factors).tolist():
            with self._borrowed(factor) as space:
                _by_layout(space, layouts, np.flatnonzero(factors == factor), feeders, totals)
        return totals

    def by_feeder(self, layout: np.ndarray, load_factor: float, feeders: np.ndarray) -> np.ndarray:
        """[feeder, profile, measure] of the faults of some feeders, in one layout."""
        totals = np.zeros((len(feeders), *self._scoring.constant.shape[1:]))
        layout, feeders = np.ascontiguousarray(layout, np.int32), np.array(feeders, np.int64)
        with self._borrowed(load_factor) as space:
            _by_feeder(space, layout, feeders, totals)
        return totals

    def at(self, layout: np.ndarray, load_factor: float = 1.0) -> ScoredLayout:
        """One layout, scored so that changes to it cost only the feeders that they touch."""
        return ScoredLayout(self, layout, float(load_factor))

    def workspace(self, load_factors: Sequence[float] | np.ndarray) -> Workspace:
        """A new space for `feeder_totals`, with one stage for each load factor."""
        shedding = None if self._delays is None else new_shedding(self._delays, load_factors)
        return Workspace(
            new_switching(self._scoring, len(load_factors)), shedding, np.arange(self.feeders.count)
        )

    @contextlib.contextmanager
    def _borrowed(self, load_factor: float) -> Iterator[Workspace]:
        """A workspace that no other thread is using, and that keeps what it has learnt."""
        idle = self._idle.setdefault(load_factor if self.limited else 1.0, [])
        try:
            space = idle.pop()
        except IndexError:
            space = self.workspace([load_factor])
        yield space
        idle.append(space)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_idle": {}}


class ScoredLayout:
    """A `layout` with its totals `by_feeder` [feeder, profile, measure]."""

    def __init__(self, scorer: BatchScorer, layout: np.ndarray, load_factor: float) -> None:
        self._scorer, self._load_factor = scorer, load_factor
        self.layout = np.array(layout, np.int32)
        self.by_feeder = scorer.by_feeder(layout, load_factor, np.arange(scorer.feeders.count))

    @property
    def totals(self) -> np.ndarray:
        """The totals [profile, measure]."""
        return self.by_feeder.sum(axis=0)

    def changes(self, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The change in the totals [move, profile, measure] by each of some moves alone.

        A move puts `states` [move, k] at the device `rows` [move, k]; a row of -1 is padding.
        """
        changes = np.zeros((len(rows), *self.by_feeder.shape[1:]))
        for change, *move in zip(changes, np.asarray(rows), np.asarray(states), strict=True):
            _, feeders, totals = self._after(*move)
            change[:] = (totals - self.by_feeder[feeders]).sum(axis=0)
        return changes

    def apply(self, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Make one move, and return the feeders that were scored again."""
        self.layout, feeders, totals = self._after(np.asarray(rows), np.asarray(states))
        self.by_feeder[feeders] = totals
        return feeders

    def _after(self, rows: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, ...]:
        layout, scorer = self.layout.copy(), self._scorer
        layout[rows[rows >= 0]] = states[rows >= 0]
        touched = map(scorer.feeders.touched_by, np.flatnonzero(layout != self.layout).tolist())
        feeders = np.unique(np.concatenate([np.arange(0), *touched]))
        return layout, feeders, scorer.by_feeder(layout, self._load_factor, feeders)


@compiled_inner
def feeder_totals(
    space: Workspace, layout: np.ndarray, feeder: Index, stage: Index, totals: np.ndarray
) -> None:
    """Overwrite `totals` [profile, measure] with those of one feeder's faults, in a stage.

    They depend only on the rows of `layout` that the feeder `depends_on`. Only compiled code can
    call this, and the function that takes the workspace from Python must count references.
    """
    for profile in range(totals.shape[0]):
        for m in range(totals.shape[1]):
            totals[profile, m] = 0.0
    add_switched(space.switching, layout, space.feeders[feeder : feeder + 1], stage, totals)
    _add_any_delays(space.shedding, layout, space.feeders[feeder : feeder + 1], stage, totals)


@compiled
def _by_feeder(
    space: Workspace, layout: np.ndarray, feeders: np.ndarray, totals: np.ndarray
) -> None:
    for k in range(len(feeders)):
        feeder_totals(space, layout, feeders[k], np.int64(0), totals[k])


@compiled
def _by_layout(
    space: Workspace, layouts: np.ndarray, some: np.ndarray, feeders: np.ndarray, totals: np.ndarray
) -> None:
    switching, shedding = space.switching, space.shedding
    for i in some:
        add_switched(switching, layouts[i], feeders, np.int64(0), totals[i])
        _add_any_delays(shedding, layouts[i], feeders, np.int64(0), totals[i])


@inlined
def _add_any_delays(
    shedding: Any, layout: np.ndarray, feeders: np.ndarray, stage: Index, totals: np.ndarray
) -> None:
    if shedding is not None:
        add_delays(shedding, layout, feeders, stage, totals)
