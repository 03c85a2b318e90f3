"""The factors at which a case gives a utility's records, shrunk towards the system's."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from placement.errors import InputError
from placement.fitting.feeder_model import FeederModel, Pair
from placement.fitting.feeder_records import FeederRecords
from placement.reliability.indices import ratio

LEAST, GREATEST = 0.01, 100.0
# How far the true factors of feeders are taken to lie from the system's: a standard deviation,
# as a share of it.
SPREAD = 0.5
# Faults are taken to come at random, with the weight of so many years against the records' scatter.
_PRIOR_YEARS = 4
# Shares of a recorded index: where solving ends, and what still counts as a fit.
_TOLERANCE, _FIT = 1e-5, 1e-2
_MOST_STEPS, _LONGEST_STEP = 40, 2.0  # the step as the logarithm of a ratio
_PROBE = 0.01  # the share by which a factor is raised to find a slope


class Factors(NamedTuple):
    """One kind of factor: the `system`'s, and by feeder the one that fits its `own` records.

    `shrunk` is the share `weight` of the way from the system's factor to the feeder's own. `error`
    is the standard error of the system's, as a share of it. `fits` is false for a feeder whose
    records no factor from LEAST to GREATEST gives.
    """

    system: float
    own: np.ndarray
    weight: np.ndarray
    shrunk: np.ndarray
    error: float
    fits: np.ndarray


def fit_factors(model: FeederModel, records: FeederRecords) -> tuple[Factors, Factors]:
    """The factors on failure rates that give the recorded SAIFI, and on repair times for SAIDI.

    A feeder's own repair factor is found with its own rate factor, so that it answers to the
    length of the recorded interruptions, and does not make up for a shrunk rate.
    """
    ones, recorded = np.ones(model.count), model.years > 0
    saifi, saidi = model.by_feeder(records.saifi), model.by_feeder(records.saidi)
    fixed = model.means(0 * ones, ones)
    share = model.years * model.customers / (model.years @ model.customers)
    if share @ saifi <= share @ fixed.saifi:
        raise InputError(
            f"{records.file}: the recorded SAIFI, {share @ saifi:.4g}, is no more than the "
            f"{share @ fixed.saifi:.4g} that the sources, the substation and planned work give "
            "alone; include those outages in the records, or correct them in the case"
        )

    def system(mean: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray, what: str) -> float:
        factor, fits = _solve(
            lambda x: share @ mean(x * ones) * ones[:1], share @ wanted * ones[:1]
        )
        if not fits[0]:
            raise InputError(
                f"{records.file}: no factor from {LEAST:g} to {GREATEST:g} on the case's {what}"
            )
        return float(factor[0])

    rate = system(
        lambda x: model.means(x, ones).saifi,
        saifi,
        "failure rates gives the recorded SAIFI; check that it is per customer and year, and that "
        "the feeders' branches have failure rates",
    )
    repair = system(
        lambda x: model.means(rate * ones, x).saidi,
        saidi,
        "repair times gives the recorded SAIDI; check its unit (hours under `saidi`, minutes "
        "under `saidi_min`), and the case's repair, switching and patrol times",
    )
    own_rate, rate_fits = _solve(
        lambda x: model.means(x, repair * ones).saifi, saifi, rate * ones, recorded
    )
    own_repair, repair_fits = _solve(
        lambda x: model.means(own_rate, x).saidi, saidi, repair * ones, recorded & (saifi > 0)
    )

    own = model.scaled(own_rate, own_repair)
    variance = _with_fixed(model.variances(own), fixed)

    # The evidence on a rate factor is the number of faults that the system's factor predicts.
    alike = model.scaled(rate * ones, repair * ones)
    moved = model.by_feeder(model.expected(alike).saifi) - fixed.saifi
    unexplained = records.saifi - model.expected(own).saifi
    noise = _with_fixed(model.variances(alike), fixed).saifi
    noise *= _dispersion(model, records, unexplained, variance.saifi)
    weight, error = _credibility(model.years * ratio(moved**2, noise))
    rates = Factors(rate, own_rate, weight, rate + weight * (own_rate - rate), error, rate_fits)

    # That on a repair factor is the faults that happened, and the hours that repairs add to them.
    alike = model.scaled(own_rate, repair * ones)
    longer = model.means(own_rate, (1 + _PROBE) * repair * ones).saidi
    moved = (longer - model.by_feeder(model.expected(alike).saidi)) / _PROBE * (saifi > 0)
    unexplained = records.saidi - ratio(saidi, saifi)[records.feeder] * records.saifi
    noise = _with_fixed(model.variances(alike), fixed).saidi
    noise *= _dispersion(model, records, unexplained, variance.saidi)
    weight, error = _credibility(model.years * ratio(moved**2, noise))
    # On a log scale, since one storm can make a year's outages many times as long.
    shrunk = repair * (own_repair / repair) ** weight
    return rates, Factors(repair, own_repair, weight, shrunk, error, repair_fits)


def _credibility(precision: np.ndarray) -> tuple[np.ndarray, float]:
    """The weight of each feeder's own factor, and the standard error of the system's.

    `precision` is one over the variance of each own factor, taken as a share of the system's.
    """
    return precision / (precision + SPREAD**-2), max(precision.sum(), 1e-12) ** -0.5


def _with_fixed(variance: Pair, fixed: Pair) -> Pair:
    """Variances with those of the outages that no factor moves, as if each hit a whole feeder."""
    return Pair(variance.saifi + fixed.saifi, variance.saidi + ratio(fixed.saidi**2, fixed.saifi))


def _dispersion(
    model: FeederModel, records: FeederRecords, residual: np.ndarray, variance: np.ndarray
) -> float:
    """How many times wider the records scatter from year to year than random faults would.

    Storms make it more than 1. With one year for each feeder there is no evidence, and it is 1.
    """
    tells = (model.years > 1) & (model.by_feeder(records.saifi) > 0)
    residual = residual - model.by_feeder(residual)[records.feeder]
    scatter = ratio(residual**2, variance[records.feeder])[tells[records.feeder]].sum()
    return float((_PRIOR_YEARS + scatter) / (_PRIOR_YEARS + (model.years[tells] - 1).sum()))


def _solve(
    function: Callable[[np.ndarray], np.ndarray],
    wanted: np.ndarray,
    start: np.ndarray | None = None,
    free: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Factors at which a rising function gives `wanted`, and whether each does. Only `free` move.

    Each value depends mostly on its own factor, so all take a Newton step at once. The slope is
    that of raising all factors together, which is too steep and so keeps the steps safe. The
    functions have corners and flat parts, so a step is capped, and more tightly once it turns back.
    """
    factors = np.ones(len(wanted)) if start is None else start
    free = np.ones(len(wanted), bool) if free is None else free
    last, cap = np.zeros(len(wanted)), np.full(len(wanted), _LONGEST_STEP)
    for _ in range(_MOST_STEPS):
        values = function(factors)
        short = np.where(free, wanted - values, 0)
        settled = np.abs(short) <= _TOLERANCE * wanted
        if (settled | (factors == np.where(short < 0, LEAST, GREATEST))).all():
            break
        slope = (function(factors * (1 + free * _PROBE)) - values) / _PROBE
        cap = np.where(short * last < 0, np.abs(last) / 2, np.minimum(2 * cap, _LONGEST_STEP))
        times = np.clip(1 + short / np.maximum(slope, 1e-12), np.exp(-cap), np.exp(cap))
        new = np.where(settled, factors, np.clip(factors * times, LEAST, GREATEST))
        last, factors = np.log(new / factors), new
    return factors, np.abs(short) <= _FIT * wanted
