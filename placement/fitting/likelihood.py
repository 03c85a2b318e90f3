"""The Poisson likelihood of a bathtub curve, its maximum and its curvature.

A record's failures have the mean exposure × base rate × the curve's factor at that age. For any
curve the best base rate is known in closed form, so only the curve is searched.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlog1py

from placement.case.fields import fields_of
from placement.case.study import Curve
from placement.fitting.records import Records
from placement.reliability.ageing import curve_factor

# Each phase's joint with the flat part, and its shape.
PHASES = {
    "wear_in": ("wear_in_until", "wear_in_shape"),
    "wear_out": ("wear_out_from", "wear_out_shape"),
}
_SHAPES = {"wear_in": (0.01, 1.0), "wear_out": (1.0, fields_of(Curve)["wear_out_shape"].high)}
_TRIAL_SHAPES = {"wear_in": (0.3, 0.6, 0.85, 0.97), "wear_out": (1.1, 1.5, 2.5, 4, 8, 25)}
_TRIAL_JOINTS = 14
_STARTS = 12


def mean_factors(curve: Curve, records: Records) -> np.ndarray:
    """The curve's mean over each record's years of life."""
    yearly = curve_factor(curve, np.arange(1, records.last_age.max() + 1))
    total = np.concatenate([[0.0], np.cumsum(yearly)])
    return (total[records.last_age] - total[records.age - 1]) / (records.last_age - records.age + 1)


def base_rate(curve: Curve, records: Records) -> float:
    """The most likely rate of the flat part."""
    return float(records.failures.sum() / (records.exposure @ mean_factors(curve, records)))


def expected_failures(curve: Curve, records: Records) -> np.ndarray:
    """Each record's mean, at the most likely base rate."""
    weights = records.exposure * mean_factors(curve, records)
    return weights * (records.failures.sum() / weights.sum())


def deviance(curve: Curve, records: Records) -> float:
    """Twice the log-likelihood that the curve falls short of a perfect fit by."""
    return float(np.sum(_residuals(curve, records) ** 2))


def _residuals(curve: Curve, records: Records) -> np.ndarray:
    """Signed roots of each record's deviance: their least squares is the maximum likelihood."""
    seen, mean = records.failures, expected_failures(curve, records)
    parts = 2 * (xlog1py(seen, (seen - mean) / mean) - (seen - mean))  # exact near a perfect fit
    return np.sign(seen - mean) * np.sqrt(np.maximum(parts, 0))


def joint_limits(records: Records) -> tuple[float, float]:
    """Where joints may lie: the flat part must show in the records, or its rate is unknown."""
    youngest, oldest = int(records.age.min()), int(records.last_age.max())
    return float(youngest), float(max(oldest - 1, youngest + 0.5))


def most_likely(records: Records, phases: tuple[str, ...]) -> Curve:
    """The best curve with these phases. The likelihood has several peaks, so many are climbed."""
    if not phases:
        return Curve()
    first, last = joint_limits(records)

    def curve_of(x: np.ndarray) -> Curve:
        # Sorting the joints keeps wear-in before wear-out within plain bounds.
        joints, shapes = sorted(x[: len(phases)]), x[len(phases) :]
        values: dict[str, Any] = {}
        for phase, joint, shape in zip(phases, joints, shapes, strict=True):
            values |= dict(zip(PHASES[phase], (float(joint), float(shape)), strict=True))
        return Curve(**values)

    def misfit(x: np.ndarray) -> float:
        return deviance(curve_of(x), records)

    bounds = np.array([(first, last)] * len(phases) + [_SHAPES[phase] for phase in phases]).T

    def climb(start: np.ndarray, **options: Any) -> np.ndarray:
        return least_squares(
            lambda x: _residuals(curve_of(x), records), start, bounds=bounds, **options
        ).x

    peak = min((climb(x, max_nfev=150) for x in _starts(phases, first, last, misfit)), key=misfit)
    return curve_of(climb(peak, x_scale="jac", ftol=1e-12, xtol=1e-12, max_nfev=1000))


def _starts(
    phases: tuple[str, ...], first: float, last: float, misfit: Callable[[np.ndarray], float]
) -> list[np.ndarray]:
    """From a coarse grid, the best curve for each place of each joint; the best of those."""
    steps = np.linspace(0.01, 0.99, _TRIAL_JOINTS)
    places = {
        "wear_in": first * (last / first) ** steps,
        "wear_out": first + (last - first) * steps,
    }
    axes = [places[phase] for phase in phases] + [_TRIAL_SHAPES[phase] for phase in phases]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    grid = grid[grid[:, 0] <= grid[:, len(phases) - 1]]
    grid = grid[np.argsort([misfit(x) for x in grid])]
    best = {
        row
        for joint in range(len(phases))
        for row in np.sort(np.unique(grid[:, joint], return_index=True)[1])[
            : _STARTS // len(phases)
        ]
    }
    return list(grid[sorted(best)])


def log_errors(curve: Curve, records: Records, names: list[str]) -> np.ndarray:
    """Standard errors of the logarithms of the base rate and these parameters of the curve.

    They come from the Fisher information, and are infinite for what the records leave open.
    """
    step, slopes = 1e-5, [np.ones(len(records.age))]
    for name in names:
        value = getattr(curve, name)
        up, down = (
            mean_factors(dataclasses.replace(curve, **{name: value * math.exp(by)}), records)
            for by in (step, -step)
        )
        slopes.append(np.log(up / down) / (2 * step))
    weighted = np.array(slopes).T * np.sqrt(expected_failures(curve, records))[:, None]
    errors = []
    for column in range(len(slopes)):
        # What the other parameters cannot mimic of a parameter's effect is its information.
        own, others = weighted[:, column], np.delete(weighted, column, axis=1)
        left = np.linalg.norm(own - others @ np.linalg.lstsq(others, own, rcond=1e-7)[0])
        errors.append(1 / left if left > 1e-4 * np.linalg.norm(own) else math.inf)
    return np.array(errors)
