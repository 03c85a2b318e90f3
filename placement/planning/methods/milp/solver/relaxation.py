"""The linear relaxation of one life's model in HiGHS, with outage cuts added as they are needed.

No bound here rests on the solver's word. Each is worked out afresh from its dual values, by a sum
that is a true bound whatever those are.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from placement.planning.methods.milp.solver.cut_model import CutModel
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.milp.solver.total_cuts import TotalCuts

_ROUNDING = 1e-13  # of the sum behind a bound, relative to the size of its terms
# The number of threads is left alone: HiGHS refuses to run with another than its first in a thread.
_OPTIONS: dict[str, Any] = {"output_flag": False, "presolve": "off"}
_SLICE_S = 0.25  # HiGHS hears no signal while it works, so it works this long at a time
_IDLE_SOLVES = 60  # after which a cut that has had no dual value is dropped


class Solution(NamedTuple):
    """A true `bound`; and unless that is all there is, the `values` and their `reduced` costs."""

    bound: float
    values: np.ndarray | None = None
    reduced: np.ndarray | None = None


class Relaxation:
    """`lower` and `upper` bound the columns. `unit` is an amount of the objective that matters.

    `cost` replaces the objective of the model's program.
    """

    def __init__(
        self,
        model: CutModel,
        life: int,
        unit: float,
        check_time: Callable[[], None],
        cost: np.ndarray | None = None,
    ) -> None:
        self._check_time, self._scale = check_time, 1e3 / unit
        program = model.programs[life]
        if cost is not None:
            program = program._replace(cost=cost, offset=0.0)
        self.cuts = TotalCuts(model, program, life)
        program = self.program = self.cuts.program.without_idle_rows()
        self.cost, self.lower, self.upper = program.cost, program.lower, program.upper
        self._transposed = program.matrix.T.tocsr()
        self._added: list[Cut] = []  # the rows after the program's own
        self._row_lower, self._row_upper = program.row_lower.copy(), program.row_upper.copy()
        self._last_used = np.zeros(0)  # by added row, the last solve that needed it
        self._kept: dict[int, int] = {}  # the row of each count that has been branched on
        self._counts = model.counts.matrix
        self._limited: set[int] = set()  # the counts that are bounded now
        self._centre: np.ndarray | None = None
        self.solves = 0
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        relaxed = program._replace(cost=program.cost * self._scale, offset=0.0)
        self._highs.passModel(*relaxed._replace(integer=0 * program.integer).for_highs())

    def restrict(
        self, lower: np.ndarray, upper: np.ndarray, counts: dict[int, tuple[float, float]]
    ) -> None:
        """Replace the bounds on the columns, and those on some of the model's counts."""
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self.lower, self.upper = lower, upper
        for count in self._limited | set(counts):
            if count not in self._kept:
                span = slice(*self._counts.indptr[count : count + 2])
                self.add([Cut(self._counts.indices[span], self._counts.data[span], -math.inf)])
                self._kept[count] = len(self._row_lower) - 1
            row, ends = self._kept[count], counts.get(count, (-math.inf, math.inf))
            if ends != (self._row_lower[row], self._row_upper[row]):
                self._row_lower[row], self._row_upper[row] = ends
                self._highs.changeRowBounds(row, *ends)
        self._limited = set(counts)

    def add(self, cuts: list[Cut], lasting: bool = False) -> None:
        """Add rows. Those that are not `lasting` are dropped once they have long been idle."""
        if not cuts:
            return
        least, most = np.array([cut.least for cut in cuts]), np.full(len(cuts), math.inf)
        starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)], dtype=np.int32)
        columns = np.concatenate([cut.columns for cut in cuts]).astype(np.int32)
        values = np.concatenate([cut.values for cut in cuts])
        self._highs.addRows(len(cuts), least, most, len(values), starts[:-1], columns, values)
        self._added += cuts
        self._row_lower = np.append(self._row_lower, least)
        self._row_upper = np.append(self._row_upper, most)
        used = np.full(len(cuts), math.inf if lasting else self.solves)
        self._last_used = np.append(self._last_used, used)

    def added_cuts(self) -> list[Cut]:
        """The cuts that hold wherever the model does, to start another relaxation with."""
        self._drop_idle_cuts(2)
        return [cut for cut in self._added if cut.least > -math.inf]

    def solve(
        self, cutoff: float, rounds: int, tolerance: float, least_gain: float = 0
    ) -> Solution:
        """Solve and cut, until no total is short by more than a share `tolerance`.

        It ends sooner at the `cutoff`, after so many `rounds`, or when cuts stop gaining.
        """
        if len(self._added) > 50 and self.solves % 10 == 0:
            self._drop_idle_cuts(_IDLE_SOLVES)
        objectives: list[float] = []
        while True:
            status = self._run(cutoff)
            if status == "kInfeasible":
                return Solution(math.inf if self._infeasible() else -math.inf)
            solution = self._highs.getSolution()
            if not solution.dual_valid:
                return Solution(-math.inf)
            duals = np.array(solution.row_dual) / self._scale
            used = np.flatnonzero(duals[len(self.program.row_lower) :])
            self._last_used[used] = np.maximum(self._last_used[used], self.solves)
            if status != "kOptimal":
                bound = self._bound(duals, self.cost)[0] + self.program.offset
                if bound >= cutoff or status != "kObjectiveBound" or cutoff == math.inf:
                    return Solution(bound)
                cutoff = math.inf
                continue
            values = np.array(solution.col_value)
            objectives.append(self.cost @ values + self.program.offset)
            stalled = len(objectives) > 3 and objectives[-1] - objectives[-4] < 3 * least_gain
            done = objectives[-1] >= cutoff or len(objectives) > rounds or stalled
            if done or not self.separate(values, tolerance, steadied=rounds > 20):
                bound, reduced = self._bound(duals, self.cost)
                return Solution(bound + self.program.offset, values, reduced)
            if len(objectives) % 10 == 0:
                self._drop_idle_cuts(10)

    def separate(self, values: np.ndarray, tolerance: float, steadied: bool = False) -> bool:
        """Add cuts that a solution breaks, and say whether there were any.

        Solutions leap about while there are few cuts. So `steadied` cuts are taken half-way to
        their running mean.
        """
        centre = self._centre = (
            values if self._centre is None else 0.7 * self._centre + 0.3 * values
        )
        cuts = self.cuts.broken_by(values, (centre + values) / 2, tolerance) if steadied else []
        cuts = cuts or self.cuts.broken_by(values, values, tolerance)
        self.add(cuts)
        return bool(cuts)

    def _run(self, cutoff: float) -> str:
        highs, fresh = self._highs, False
        self.solves += 1
        highs.setOptionValue("objective_bound", (cutoff - self.program.offset) * self._scale + 1e-6)
        seconds = _SLICE_S
        while True:
            self._check_time()
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            status = highs.getModelStatus().name
            if status == "kTimeLimit":
                seconds = min(2 * seconds, 4 * _SLICE_S)
            elif status in ("kOptimal", "kInfeasible", "kObjectiveBound") or fresh:
                return status
            else:
                fresh = True
                highs.clearSolver()

    def _bound(self, duals: np.ndarray, cost: np.ndarray) -> tuple[float, np.ndarray]:
        """The least of cost · x that some row multipliers prove, and the reduced costs."""
        ends = np.where(duals > 0, self._row_lower, self._row_upper)
        duals = np.where(np.isfinite(ends), duals, 0.0)
        rows, own = np.flatnonzero(duals), len(self.program.row_lower)
        reduced = cost - self._transposed @ duals[:own]
        if added := [(self._added[row - own], duals[row]) for row in rows[rows >= own].tolist()]:
            columns = np.concatenate([cut.columns for cut, _ in added])
            values = np.concatenate([cut.values * dual for cut, dual in added])
            reduced -= np.bincount(columns, values, len(cost))
        terms = np.append(
            duals[rows] * ends[rows], np.minimum(reduced * self.lower, reduced * self.upper)
        )
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum()), reduced

    def _infeasible(self) -> bool:
        """Whether the solver's ray proves that there is no solution."""
        _, found, ray = self._highs.getDualRay()
        none = np.zeros(len(self.cost))
        return bool(found) and any(self._bound(sign * ray, none)[0] > 0 for sign in (1, -1))

    def _drop_idle_cuts(self, idle: int) -> None:
        own = len(self.program.row_lower)
        drop = self._last_used < self.solves - idle
        drop[[self._kept[count] - own for count in self._limited]] = False
        if drop.any() and (basis := self._highs.getBasis()).valid:
            statuses = basis.row_status[own:]
            drop &= np.array([status == highspy.HighsBasisStatus.kBasic for status in statuses])
        if not drop.any():
            return
        rows = (own + np.flatnonzero(drop)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        moved = own + np.cumsum(~drop) - 1
        self._kept = {
            n: int(moved[row - own]) for n, row in self._kept.items() if not drop[row - own]
        }
        self._added = [
            cut for cut, gone in zip(self._added, drop.tolist(), strict=True) if not gone
        ]
        self._row_lower, self._row_upper = (
            np.delete(e, rows) for e in (self._row_lower, self._row_upper)
        )
        self._last_used = self._last_used[~drop]
