"""The indices and their standard errors, from running sums over the simulated years."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from placement.bulk.system import EENS, LOLE, SYSTEM
from placement.bulk.years import Years

FEW_LOSS_YEARS = 50  # with fewer, a standard error is itself too rough to stop on

_FIRST_POINT, _BETWEEN_POINTS = 10, 1.1  # of the convergence record: years, and their growth


@dataclass(frozen=True)
class Estimate:
    """Arrays are [place, index]. Generation alone is the control variate: an index is its `exact`
    generation-only value, plus the mean of what the network added in the simulated years.
    """

    exact: np.ndarray
    peak_mw: np.ndarray  # by place
    years: int
    added: np.ndarray  # the mean
    squares: np.ndarray  # of the years' deviations from that mean, summed
    lost: np.ndarray  # the years' composite indices, summed
    loss_years: np.ndarray  # by place: how many years had a loss
    record: tuple[tuple[int, float, float], ...] = ()  # years, the system's EENS and its error

    @classmethod
    def start(cls, exact: np.ndarray, demands_mw: np.ndarray) -> Estimate:
        """Before any year is simulated."""
        zeros, peak_mw = np.zeros_like(exact), np.append(demands_mw.sum(), demands_mw)
        return cls(exact, peak_mw, 0, zeros, zeros, zeros, np.zeros(len(exact), int))

    @property
    def values(self) -> np.ndarray:
        """The indices."""
        return np.maximum(self.exact + self.added, 0.0)

    @property
    def errors(self) -> np.ndarray:
        """Their standard errors.

        A short run may have met no loss that the network causes, and would claim to be exact. So
        one further year with a typical loss is counted in the variance, which a long run hardly
        feels. A bus that never lost load takes the system's typical loss, scaled to its own peak.
        """
        typical = self.lost / np.maximum(self.loss_years, 1)[:, None]
        scaled = np.tile(typical[SYSTEM], (len(typical), 1))
        scaled[:, EENS] *= self.peak_mw / self.peak_mw[SYSTEM]
        typical = np.where(self.loss_years[:, None] > 0, typical, scaled)
        return np.sqrt(self.squares + typical**2) / self.years

    @property
    def point(self) -> tuple[int, float, float]:
        """The years so far, and the system's EENS with its standard error."""
        return self.years, float(self.values[SYSTEM, EENS]), float(self.errors[SYSTEM, EENS])

    def years_needed(self, tolerance: float) -> float:
        """About how many years in all give EENS that relative error; no more than now if it has."""
        years, eens, error = self.point
        if not (eens and self.loss_years[SYSTEM]):
            return math.inf
        return years * max(
            (error / eens / tolerance) ** 2, FEW_LOSS_YEARS / self.loss_years[SYSTEM]
        )

    def after(self, batch: Years) -> Estimate:
        """The estimate with these years too."""
        estimate, composite, alone = self, *batch
        while len(composite):
            last = estimate.record[-1][0] if estimate.record else 0
            due = max(math.ceil(last * _BETWEEN_POINTS), _FIRST_POINT) - estimate.years
            estimate = estimate._with(composite[:due], alone[:due])
            if due <= len(composite):
                estimate = replace(estimate, record=(*estimate.record, estimate.point))
            composite, alone = composite[due:], alone[due:]
        return estimate

    def _with(self, composite: np.ndarray, alone: np.ndarray) -> Estimate:
        added = composite - alone
        mean, years = added.mean(axis=0), self.years + len(added)
        shift, weight = mean - self.added, len(added) / years
        squares = ((added - mean) ** 2).sum(axis=0) + shift**2 * self.years * weight
        return replace(
            self,
            years=years,
            added=self.added + shift * weight,
            squares=self.squares + squares,
            lost=self.lost + composite.sum(axis=0),
            loss_years=self.loss_years + np.count_nonzero(composite[..., LOLE], axis=0),
        )
