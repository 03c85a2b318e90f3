"""Sampling when components fail and return, in continuous time, over independent years."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from placement.bulk.system import HOURS_A_YEAR, System


class Chronology(NamedTuple):
    """Intervals in which no component changes, in order, with their hours from the year's start.

    `state` is an interval's row of `in_service`, which is [state, component].
    """

    year: np.ndarray
    start_h: np.ndarray
    end_h: np.ndarray
    state: np.ndarray
    in_service: np.ndarray


def sample(system: System, years: int, hours: int, random: np.random.Generator) -> Chronology:
    """Years of so many `hours`. Each begins in the steady state, whatever the last one ended in."""
    component, time = _changes(system, years, hours, random)
    marks = np.arange(years + 1) * float(hours)
    time = np.append(time, marks)
    order = np.argsort(time)
    time = time[order]
    # A state is a row of bits, one for each component that is out. A change flips its own.
    count = len(system.failure_rate)
    flips = np.zeros((len(time), -(-count // 64)), "<u8")
    flips[np.arange(len(component)), component // 64] = np.uint64(1) << (component % 64).astype(
        "u8"
    )
    lasts = np.flatnonzero(np.diff(time) > 0)
    words = np.bitwise_xor.accumulate(flips[order], axis=0)[lasts]
    state, example = distinct_rows(words)
    out = np.unpackbits(words[example].view(np.uint8), axis=1, count=count, bitorder="little")
    year = np.searchsorted(marks, time[lasts], side="right") - 1
    return Chronology(
        year, time[lasts] - marks[year], time[lasts + 1] - marks[year], state, out == 0
    )


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, equal for equal rows, and the position of one row of each number."""
    number = np.zeros(len(rows), np.int64)
    for column in rows.T:
        codes, values = pd.factorize(column)
        number = pd.factorize(number * len(values) + codes)[0]
    example = np.empty(number.max() + 1, int)
    example[number] = np.arange(len(rows))
    return number, example


def _changes(
    system: System, years: int, hours: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The component and time of each start and end of an outage; a year's end ends them all."""
    failing = np.flatnonzero(system.transitions > 0)
    component = np.tile(failing, years)
    year_end = np.repeat(np.arange(1.0, years + 1) * hours, len(failing))

    def in_service_h() -> np.ndarray:
        mean_h = HOURS_A_YEAR / system.failure_rate[component]
        return mean_h * random.standard_exponential(len(component))

    starts_out = random.random(len(component)) < system.unavailability[component]
    failure = year_end - hours + np.where(starts_out, 0.0, in_service_h())
    components, times = [failing[:0]], [np.zeros(0)]
    while (within := failure < year_end).any():
        component, failure, year_end = component[within], failure[within], year_end[within]
        repair = failure + system.repair_h[component] * random.standard_exponential(len(component))
        components += [component, component]
        times += [failure, np.minimum(repair, year_end)]
        failure = repair + in_service_h()
    return np.concatenate(components), np.concatenate(times)
