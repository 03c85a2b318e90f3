"""Scoring many layouts of one case, for searches and studies of the user's own."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from placement.case.case import Case
from placement.case.fields import Field, fields_of
from placement.case.study import Planning
from placement.errors import InputError, refuse_if_strict
from placement.planning.problem.choices import CHOICES
from placement.planning.problem.measures import ENS, SAIDI, SAIFI
from placement.planning.problem.problem import Problem
from placement.reliability.indices import asai_of

_THREADS = Field("integer", "threads", low=1, high=1024)
_CHUNK = 1024


class LayoutScorer:
    """Scores layouts in every planning year, as if each were built in the first stage.

    `choices` maps each site's id to the (kind, terminal) pairs that it offers, what stands today
    first. A layout gives each site, in that order, the position of its choice. `cautions` are the
    doubts about the case's data, which `strict` makes errors.
    """

    def __init__(self, case: Case, *, strict: bool = False) -> None:
        self._problem = Problem(case)
        self.cautions = refuse_if_strict(self._problem.cautions, strict)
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
        """For layouts [layout, site], arrays [layout, year] of asai, saidi, saifi and ens_mwh.

        `saifi` counts every interruption. Each further index that the study sets a target on is
        there too, under its name in `Plan.years`.
        """
        life = service_life_argument(service_life)
        layouts, problem = self._checked(layouts), self._problem
        horizon, factors = problem.horizon, problem.horizon.factors(life)
        # Only transfer limits tell the stages apart, by their load.
        load = horizon.load_factor[horizon.stage_of] if problem.scorer.limited else 1.0
        load = np.broadcast_to(load, len(self.years))
        measures = sorted({SAIFI, SAIDI, ENS, *(target.measure for target in problem.targets)})
        indices = np.empty((len(problem.measures), len(layouts), len(self.years)))

        def score_chunk(start: int) -> None:
            these = slice(start, start + _CHUNK)
            states = self._state[np.arange(layouts.shape[1]), layouts[these]]
            for factor in np.unique(load):
                years = np.flatnonzero(load == factor)
                totals = problem.scorer.totals(problem.sites.layouts(states), factor)
                values = np.einsum("lpm,ypc->mcly", totals, factors[years])
                indices[:, these, years] = values.max(axis=1)
                indices[ENS, these][:, years] = values[ENS].mean(axis=0) * horizon.growth[years]

        with ThreadPoolExecutor(_THREADS.argument("threads", threads)) as pool:
            list(pool.map(score_chunk, range(0, len(layouts), _CHUNK)))
        named = {problem.measures[measure].name: indices[measure] for measure in measures}
        return {"asai": asai_of(indices[SAIDI]), "saidi": indices[SAIDI]} | named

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
