"""Scoring many layouts of one case, for searches and studies of the user's own."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from placement.case.case import Case
from placement.case.fields import Field, fields_of
from placement.case.study import Planning
from placement.errors import InputError
from placement.planning.problem.choices import CHOICES
from placement.planning.problem.problem import ENS, SAIDI, SAIFI, Problem
from placement.reliability.indices import asai_of

_THREADS = Field("integer", "threads", low=1, high=1024)
_CHUNK = 1024


class LayoutScorer:
    """Scores layouts in every planning year, as if each were built in the first stage.

    `choices` maps each site's id to the (kind, terminal) pairs that it offers, what stands today
    first. A layout gives each site, in that order, the position of its choice.
    """

    def __init__(self, case: Case) -> None:
        self._problem = Problem(case)
        sites = self._problem.sites
        self.years: list[int] = self._problem.horizon.years.tolist()
        self.choices = {
            name: [CHOICES[choice] for choice in np.flatnonzero(allowed)]
            for name, allowed in zip(sites.ids, sites.allowed, strict=True)
        }
        self._counts = sites.allowed.sum(axis=1)
        offered_first = np.argsort(~sites.allowed, axis=1, kind="stable")
        self._state = np.take_along_axis(sites.state[:, :, 0], offered_first, axis=1)

    def score(self, layouts: Any, service_life: int, *, threads: int = 1) -> dict[str, np.ndarray]:
        """For layouts [layout, site], arrays [layout, year] of asai, saidi, saifi and ens_mwh."""
        life = service_life_argument(service_life)
        layouts, problem = self._checked(layouts), self._problem
        factors = problem.horizon.factors(life)
        saifi, saidi, ens = np.empty((3, len(layouts), len(self.years)))

        def score_chunk(start: int) -> None:
            these = slice(start, start + _CHUNK)
            states = self._state[np.arange(layouts.shape[1]), layouts[these]]
            totals = problem.scorer.totals(problem.sites.layouts(states))
            values = np.einsum("lpm,ypc->mcly", totals, factors)
            saifi[these], saidi[these] = values[SAIFI].max(axis=0), values[SAIDI].max(axis=0)
            ens[these] = values[ENS].mean(axis=0)

        with ThreadPoolExecutor(_THREADS.argument("threads", threads)) as pool:
            list(pool.map(score_chunk, range(0, len(layouts), _CHUNK)))
        return {"asai": asai_of(saidi), "saidi": saidi, "saifi": saifi, "ens_mwh": ens}

    def _checked(self, layouts: Any) -> np.ndarray:
        remedy = f"give rows of {len(self._counts)} whole numbers, one for each site of `choices`"
        try:
            array = np.asarray(layouts)
        except ValueError:
            raise InputError(f"layouts: the rows differ in length; {remedy}") from None
        if array.ndim != 2 or array.shape[1] != len(self._counts) or array.dtype.kind not in "iu":
            raise InputError(
                f"layouts: an array {array.shape} of {array.dtype} was given; {remedy}"
            )
        if (bad := (array < 0) | (array >= self._counts)).any():
            row, site = np.argwhere(bad)[0]
            raise InputError(
                f"layouts, row {row}: {list(self.choices)[site]} has no choice {array[row, site]}; "
                f"give 0 to {self._counts[site] - 1}"
            )
        return array


def service_life_argument(value: Any) -> int:
    """A public function's `service_life` argument."""
    lives = fields_of(Planning)["service_life"].argument("service_life", value)
    if len(lives) != 1:
        raise InputError(f"service_life: {value!r} is not one life; give a number of years")
    return int(lives[0])
