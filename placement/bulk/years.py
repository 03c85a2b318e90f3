"""Simulating a batch of years: each one's indices, with the network and without it."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from placement.bulk.chronology import Chronology, distinct_rows, sample
from placement.bulk.generation import GenerationOnly, generation_shedding
from placement.bulk.power_flow import PowerFlow
from placement.bulk.shedding import least_shedding
from placement.bulk.system import (
    CUSTOMER_HOURS,
    CUSTOMER_RATE,
    EENS,
    INDICES,
    LOLE,
    LOLF,
    System,
)
from placement.parallel import Channel

# These bound the memory of a batch, whatever the grid.
_MOST_YEARS, _MOST_CHANGES, _MOST_CELLS = 2000, 200_000, 8_000_000
_MOST_WORK = 250_000  # years times buses squared, so that a large grid soon has figures to show


class Years(NamedTuple):
    """[year, place, index] of the whole grid, and of generation alone in the same years."""

    composite: np.ndarray
    generation_only: np.ndarray


class _Steps(NamedTuple):
    """Times of one state and one load, in order.

    A year's first state also has a step of no length at the load of the hour before, `hour` -1,
    which tells whether an event was under way when the year began.
    """

    year: np.ndarray
    hour: np.ndarray
    start_h: np.ndarray
    end_h: np.ndarray
    state: np.ndarray
    factor: np.ndarray


def years_in_a_batch(system: System) -> int:
    """This depends on the grid alone, so that a seed gives the same years on any computer."""
    changes = 1 + 2 * system.transitions.sum() * len(system.factors) * system.repeats
    most_changes = min(_MOST_CHANGES, 2 * _MOST_CELLS / len(system.failure_rate))
    most = min(_MOST_YEARS, most_changes / changes, _MOST_WORK / len(system.buses) ** 2)
    return max(int(float(f"{most:.1g}")), 1)


def simulate_years(
    system: System, control: GenerationOnly, years: int, seed: tuple[int, int], channel: Channel
) -> Years | None:
    """The indices of each of some years, as sums over the shape's hours; None if told to stop."""
    with suppress(CancelledError):
        return _simulate(system, control, years, seed, channel)
    return None


def _simulate(
    system: System, control: GenerationOnly, years: int, seed: tuple[int, int], channel: Channel
) -> Years:
    factors = np.tile(system.factors, system.repeats)
    history = sample(system, years, len(factors), np.random.default_rng(seed))
    generators, lines = np.hsplit(history.in_service, [len(system.capacity_mw)])
    topology, _ = distinct_rows(np.packbits(lines, axis=1))

    def by_topology(states: np.ndarray) -> Iterator[tuple[PowerFlow, np.ndarray, np.ndarray]]:
        """For each set of lines in service: its flow, its positions and their capacities."""
        order = np.argsort(topology[states], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(topology[states][order])) + 1):
            if channel.stop.is_set():
                raise CancelledError
            capacity_mw = system.capacity_by_bus(generators[states[rows]])
            yield PowerFlow(system, lines[states[rows[0]]]), rows, capacity_mw

    whole_capacity = generators @ control.capacity_mw
    safe = whole_capacity / system.peak_mw.sum()
    for flow, rows, capacity_mw in by_topology(np.arange(len(safe))):
        safe[rows] = np.minimum(safe[rows], flow.safe_factor(capacity_mw))

    result = Years(*np.zeros((2, years, 1 + len(system.peak_mw), len(INDICES))))
    most_steps = _MOST_CELLS // (2 * len(system.failure_rate) + 4 * len(system.buses))
    for steps in _steps_at_risk(history, factors, safe, most_steps):
        shed = np.empty((len(steps.state), len(system.peak_mw)))
        for flow, rows, capacity_mw in by_topology(steps.state):
            shed[rows] = least_shedding(flow, capacity_mw, steps.factor[rows])
        _add_indices(result.composite, system, steps, shed)
        shed = generation_shedding(system, whole_capacity[steps.state], steps.factor)
        _add_indices(result.generation_only, system, steps, shed)
    alone = result.generation_only
    alone[..., CUSTOMER_RATE] = alone[..., LOLF] * control.mean_share
    return Years(result.composite / system.repeats, alone / system.repeats)


def _steps_at_risk(
    history: Chronology, factors: np.ndarray, safe: np.ndarray, most: int
) -> Iterator[_Steps]:
    """The steps whose load is above their state's safe factor, in whole years, `most` or so."""
    first = np.where(history.start_h > 0, np.floor(history.start_h), -1).astype(int)
    count = np.ceil(history.end_h).astype(int) - first
    highest = _highest(np.append(factors[-1], factors), first + 1, count)
    at_risk = np.flatnonzero(highest > safe[history.state])
    part = (np.cumsum(np.bincount(history.year[at_risk], count[at_risk])) // most)[
        history.year[at_risk]
    ]
    for intervals in np.split(at_risk, np.flatnonzero(np.diff(part)) + 1) if len(part) else ():
        hours = count[intervals]
        interval = np.repeat(intervals, hours)
        hour = first[interval] + np.arange(len(interval)) - np.repeat(hours.cumsum() - hours, hours)
        kept = factors[hour] > safe[history.state[interval]]
        interval, hour = interval[kept], hour[kept]
        yield _Steps(
            history.year[interval],
            hour,
            np.maximum(history.start_h[interval], hour),
            np.minimum(history.end_h[interval], hour + 1),
            history.state[interval],
            factors[hour],
        )


def _highest(values: np.ndarray, first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The highest of each run of values, from a table of the runs whose length is a power of 2."""
    table = np.tile(values, (len(values).bit_length(), 1))
    for power in range(1, len(table)):
        half = 2 ** (power - 1)
        table[power, :-half] = np.maximum(table[power - 1, :-half], table[power - 1, half:])
    powers = np.frexp(count)[1] - 1
    return np.maximum(table[powers, first], table[powers, first + count - 2**powers])


def _add_indices(totals: np.ndarray, system: System, steps: _Steps, shed: np.ndarray) -> None:
    """Add to [year, place, index] what these steps shed, given as [step, demand]."""
    losing = shed.any(axis=1)
    shed, steps = shed[losing], _Steps(*(column[losing] for column in steps))
    peaks = np.append(system.peak_mw.sum(), system.peak_mw)
    for place, every_mw in enumerate((shed.sum(axis=1), *shed.T)):
        rows = np.flatnonzero(every_mw)
        if not len(rows):
            continue
        mw, (year, hour, start_h, end_h, _, factor) = every_mw[rows], (c[rows] for c in steps)
        share = np.minimum(mw / (factor * peaks[place]), 1.0)
        goes_on = (start_h[1:] == end_h[:-1]) & (year[1:] == year[:-1])
        begins = np.flatnonzero(np.append(True, ~goes_on))
        is_new, hours = hour[begins] >= 0, end_h - start_h
        for index, where, amounts in (
            (LOLE, year, hours),
            (EENS, year, hours * mw),
            (CUSTOMER_HOURS, year, hours * share),
            (LOLF, year[begins], is_new),
            (CUSTOMER_RATE, year[begins], is_new * np.maximum.reduceat(share, begins)),
        ):
            totals[:, place, index] += np.bincount(where, amounts, len(totals))
