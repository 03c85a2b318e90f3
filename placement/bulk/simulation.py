"""The public calculations on a bulk grid: batches of years are run until there are enough."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import pandas as pd

from placement.bulk.estimate import FEW_LOSS_YEARS, Estimate
from placement.bulk.generation import GenerationOnly, generation_only
from placement.bulk.grid import BulkGrid, system_in
from placement.bulk.result import Adequacy, GridResult
from placement.bulk.system import EENS, INDICES, LOLE, LOLF, SYSTEM, System
from placement.bulk.years import Years, simulate_years, years_in_a_batch
from placement.case.fields import Field
from placement.errors import InputError, refuse_if_strict
from placement.parallel import as_executor, cores, run_all

YEARS = Field("integer", "years to simulate", low=1, high=1e9)
MAX_YEARS = Field("integer", "most years in which to reach the tolerance", 100_000, low=1, high=1e9)
TOLERANCE = Field("number", "relative standard error of EENS", 0.02, above_low=True, high=0.5)
SEED = Field("integer", "seed of the simulation", high=2**32)

_MOST_BATCHES_AT_ONCE = 64
_PROGRESS_EVERY_S = 2.0


def generation_adequacy(grid: BulkGrid, *, strict: bool = False) -> Adequacy:
    """The exact LOLE, EENS and LOLF of a grid whose lines never fail and carry anything."""
    exact = generation_only(system_in(grid))
    return _adequacy(exact, refuse_if_strict(grid.cautions, strict))


def simulate_grid(
    grid: BulkGrid,
    *,
    years: int | None = None,
    tolerance: float | None = None,
    max_years: int | None = None,
    seed: int = 0,
    executor: Any = None,
    progress: Callable[[str], None] | None = None,
    strict: bool = False,
) -> GridResult:
    """Loss of load in a bulk grid and at each bus, by sequential Monte Carlo with a DC power flow.

    It runs for so many `years`, or else until the standard error of EENS is within `tolerance` of
    it (0.02), but for no more than `max_years` (100,000). Ctrl-C gives the figures so far. The
    years run on the local cores, or on a `concurrent.futures` executor or a Dask client; a `seed`
    gives the same figures on any. `progress` is called with a line of text now and then.
    """
    system, seed = system_in(grid), SEED.argument("seed", seed)
    if years is None:
        tolerance = TOLERANCE.argument("tolerance", _or_default(tolerance, TOLERANCE))
        years = MAX_YEARS.argument("max_years", _or_default(max_years, MAX_YEARS))
    elif tolerance is None and max_years is None:
        years = YEARS.argument("years", years)
    else:
        raise InputError("a number of years is given with a tolerance or its limit; give one only")
    executor = as_executor(executor)
    refuse_if_strict(grid.cautions, strict)
    run = _Run(system, years, tolerance, seed, progress)
    local = ThreadPoolExecutor(cores())  # new threads for each round would each keep memory
    try:
        with suppress(_Converged):
            while run.estimate.years < years:
                run.next_round(executor or local)
    except (KeyboardInterrupt, InputError) as error:  # the second is a state that HiGHS failed on
        if not run.estimate.years:
            raise
        run.failures = getattr(error, "problems", [])
    finally:
        local.shutdown(wait=False)
    return _result(grid, run, strict)


def _or_default(value: Any, field: Field) -> Any:
    return field.default if value is None else value


class _Converged(Exception):
    """Ends the batches that are still running."""


class _Run:
    """Batches enter the estimate in their own order, whichever ends first."""

    def __init__(
        self,
        system: System,
        most_years: int,
        tolerance: float | None,
        seed: int,
        progress: Callable[[str], None] | None,
    ) -> None:
        self.system, self.most_years, self.tolerance, self.seed = (
            system,
            most_years,
            tolerance,
            seed,
        )
        self.control = generation_only(system)
        self.estimate = Estimate.start(self.control.indices, system.peak_mw)
        self.failures: list[str] = []
        self._size = years_in_a_batch(system)
        self._progress, self._said = progress, -math.inf

    @property
    def status(self) -> str:
        """Why the run is over."""
        if self.tolerance and self._years_needed() <= self.estimate.years:
            return "converged"
        if self.estimate.years < self.most_years:
            return "interrupted"
        return "year_limit" if self.tolerance else "completed"

    def next_round(self, executor: Executor) -> None:
        """Run about as many batches as are still needed."""
        size, done = self._size, self.estimate.years
        wanted = min(self._years_needed() - done, _MOST_BATCHES_AT_ONCE * size)
        end = min(done + max(math.ceil(wanted / size), cores()) * size, self.most_years)
        starts = range(done, end, size)
        early: dict[int, Years] = {}

        def on_result(number: int, batch: Years | None) -> None:
            if batch is not None:
                early[starts[number]] = batch
            while self.estimate.years in early:
                self.estimate = self.estimate.after(early.pop(self.estimate.years))
                self._report()
                if self.status == "converged":
                    raise _Converged

        tasks = [
            (self.system, self.control, min(size, end - start), (self.seed, start))
            for start in starts
        ]
        run_all(simulate_years, tasks, executor, on_result)

    def _years_needed(self) -> float:
        if self.tolerance is None:
            return self.most_years
        return self.estimate.years_needed(self.tolerance) if self.estimate.years else 1

    def _report(self) -> None:
        if self._progress and time.monotonic() > self._said + _PROGRESS_EVERY_S:
            self._said = time.monotonic()
            self._progress("{:,} years: EENS {:,.6g} ± {:,.3g} MWh".format(*self.estimate.point))


def _adequacy(exact: GenerationOnly, cautions: tuple[str, ...] = ()) -> Adequacy:
    lole, eens, lolf = exact.indices[SYSTEM, [LOLE, EENS, LOLF]].tolist()
    return Adequacy(lole, eens, lolf, exact.rounded_to_mw, cautions)


def _result(grid: BulkGrid, run: _Run, strict: bool) -> GridResult:
    estimate, system = run.estimate, run.system
    columns = {}
    for name, values, errors in zip(INDICES, estimate.values.T, estimate.errors.T, strict=True):
        columns[name], columns[f"{name}_se"] = values, errors
    places = pd.DataFrame(columns | {"loss_years": estimate.loss_years})
    names = pd.Index([system.buses[bus] for bus in system.demand_bus], name="bus")
    as_given = [bus for bus in grid.demands["bus"] if bus in names]
    points = list(dict.fromkeys((*estimate.record, estimate.point)))
    cautions = (*grid.cautions, *run.failures, *_doubts(run))
    return GridResult(
        grid=grid,
        status=run.status,
        years=estimate.years,
        hours=len(system.factors),
        seed=run.seed,
        tolerance=run.tolerance,
        system=places.iloc[SYSTEM].rename("system"),
        buses=places.drop(index=SYSTEM).set_axis(names).loc[as_given],
        generation_only=_adequacy(run.control),
        convergence=pd.DataFrame(points, columns=["years", "eens_mwh", "eens_mwh_se"]).set_index(
            "years"
        ),
        cautions=refuse_if_strict(cautions, strict and run.status != "interrupted"),
    )


def _doubts(run: _Run) -> list[str]:
    """The caution on a run that ended with figures less sure than was asked, or than they look."""
    (years, eens, error), seen = run.estimate.point, run.estimate.loss_years[SYSTEM]
    if not seen:
        state = "no load was lost in any, so the figures are only those of generation alone"
    elif seen < FEW_LOSS_YEARS or not eens:
        state = f"load was lost in only {seen} of them, so the standard errors are rough"
    else:
        state = f"the standard error of EENS is {error / eens:.2%}"
    if run.status == "interrupted":
        return [f"The simulation was interrupted after {years:,} years, and {state}; run it again."]
    if run.status == "year_limit":
        return [
            f"The tolerance of {100 * (run.tolerance or 0):g}% was not reached: the simulation "
            f"ended at its limit of {years:,} years, and {state}; raise --max-years (in Python, "
            "max_years), or the tolerance."
        ]
    if seen < FEW_LOSS_YEARS:
        return [f"The simulation ran for {years:,} years, and {state}; simulate more."]
    return []
