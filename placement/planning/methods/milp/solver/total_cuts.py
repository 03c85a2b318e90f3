"""The cuts that bound the totals of one life from below.

A total is split into blocks, each the terms about one run of neighbouring sites, with a column of
its own. Cuts on blocks are short, and far fewer rounds of them are needed than on the whole.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.formulation.rows import ONE, Family
from placement.planning.methods.milp.solver.cut_model import CutModel
from placement.planning.methods.milp.solver.program import Cut, Program
from placement.planning.methods.milp.solver.separation import backward, forward, last_inputs

_LEAST_BREACH = 3e-7  # in a block's unit; the solver's own tolerance is a third of it
_NUDGE = 1e-7  # towards lacking everything, so that a cut also prices what a plan has
_TINY = 2e-9  # HiGHS drops a coefficient of half this


@dataclass
class _Total:
    """A total, as `constant` + `unit` × the sum of its blocks' `columns`.

    `coefficients` is by node, in that unit. `least` is each block's value at its very best. While
    the total is no more than `limit`, it needs no cuts.
    """

    column: int
    constant: float
    unit: float
    coefficients: np.ndarray
    columns: np.ndarray
    least: np.ndarray
    limit: float


class TotalCuts:
    """`program` is the model's at one life, with a column for each block of each total."""

    def __init__(self, model: CutModel, program: Program, life: int) -> None:
        self._model, self._rows = model, model.outages.rows
        count = len(self._rows.family)
        self._inputs = np.array([ONE, *model.outages.inputs.values()])
        self._values, self._weights = np.zeros(count), np.zeros(count)
        self._tight = np.zeros(count, np.int32)
        block = np.zeros(count, np.int64)
        block[self._inputs[1:]] = model.block
        last_inputs(self._rows, block)
        # An overlap takes off what other terms hold, so it is convex only in a cut on the whole.
        self._in_blocks = self._rows.family != Family.OVERLAPS
        self._in_blocks[ONE] = False
        self._block = np.unique(block, return_inverse=True)[1]
        self._nodes = [
            np.flatnonzero((self._block == b) & self._in_blocks)
            for b in range(self._block.max() + 1)
        ]
        self._by_stage: dict[int, list[_Total]] = {}
        self.program = self._with_blocks(program, life)
        self._transposed = [each.matrix.T.tocsr() for each in model.inputs]

    def _at(self, inputs: np.ndarray | float) -> np.ndarray:
        self._values[self._inputs[1:]], self._values[ONE] = inputs, 1.0
        forward(self._rows, self._values, self._tight)
        return self._values

    def _by_block(self, coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._block, coefficients * values * self._in_blocks, len(self._nodes))

    def _with_blocks(self, program: Program, life: int) -> Program:
        model, width, blocks = self._model, len(program.cost), len(self._nodes)
        best, worst = self._at(0.0).copy(), self._at(1.0).copy()
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[model.total_column] = upper[model.total_column] = 0.0
        totals: list[_Total] = []
        for number, total in enumerate(model.outages.totals):
            if total.life == life:
                coefficients = model.outages.coefficients(number)
                constant, coefficients[ONE] = coefficients[ONE], 0.0
                unit = (coefficients @ worst or 1.0) / blocks
                coefficients /= unit
                columns = width + blocks * len(totals) + np.arange(blocks)
                least, column = self._by_block(coefficients, best), model.total_column[number]
                limit = -np.inf if program.cost[column] else np.inf
                if model.whole and not program.cost[column]:
                    limit = -np.inf if total.limit is None else total.limit
                totals.append(_Total(column, constant, unit, coefficients, columns, least, limit))
                self._by_stage.setdefault(total.stage, []).append(totals[-1])
                lower[column], upper[column] = constant, constant + 2 * blocks * unit
        upper[np.isinf(upper)] = np.abs(upper[model.total_column]).sum()  # the worst of the totals
        more = blocks * len(totals)
        sums = sparse.lil_array((len(totals), width + more))
        for row, each in enumerate(totals):
            sums[row, each.column], sums[row, each.columns] = 1 / each.unit, -1.0
        matrix, constants = program.matrix.copy(), [each.constant / each.unit for each in totals]
        matrix.resize((matrix.shape[0], width + more))
        wider = program._replace(
            cost=np.append(program.cost, np.zeros(more)),
            matrix=matrix,
            lower=np.concatenate([lower, *(each.least for each in totals)]),
            upper=np.append(upper, np.full(more, 2.0 * blocks)),
            integer=np.append(program.integer, np.zeros(more, bool)),
        )
        return wider.with_rows(sums, constants, constants)

    def totals_at(self, point: np.ndarray) -> np.ndarray:
        """A point with each total's column at its true value."""
        point = point.copy()
        for stage, totals in self._by_stage.items():
            values = self._at(self._inputs_at(stage, point))
            for total in totals:
                point[total.column] = total.constant + total.unit * (total.coefficients @ values)
        return point

    def _inputs_at(self, stage: int, point: np.ndarray) -> np.ndarray:
        matrix, constant = self._model.inputs[stage]
        return matrix @ point[: matrix.shape[1]] + constant

    def broken_by(self, solution: np.ndarray, point: np.ndarray, tolerance: float) -> list[Cut]:
        """The cuts taken at a point that a solution breaks by more than a share of a total."""
        cuts = []
        for stage, totals in self._by_stage.items():
            inputs = self._inputs_at(stage, point)
            values = self._at(inputs + _NUDGE * (1 - inputs))
            found: list[tuple[np.ndarray, np.ndarray]] = []
            for total in totals:
                whole, held = total.coefficients @ values, solution[total.columns]
                if total.constant + total.unit * whole <= total.limit:
                    continue
                allowed = max(tolerance * abs(whole + total.constant / total.unit), _LEAST_BREACH)
                if whole - held.sum() <= allowed:
                    continue
                short = self._by_block(total.coefficients, values) - held
                blocks = np.flatnonzero(short > max(allowed / len(short), _LEAST_BREACH))
                for b in blocks.tolist():
                    found.append(
                        (total.columns[[b]], self._cut(total, self._nodes[b], total.least[b]))
                    )
                if whole - held.sum() - short[blocks].sum() > allowed:
                    nodes = np.flatnonzero(total.coefficients)
                    found.append((total.columns, self._cut(total, nodes, total.least.sum())))
            cuts += self._on_columns(stage, found, solution)
        return cuts

    def _cut(self, total: _Total, nodes: np.ndarray, least: float) -> np.ndarray:
        """A constant and a weight on each input, for the sum of some nodes."""
        arrays = self._values, self._tight, nodes, total.coefficients[nodes]
        cut = backward(self._rows, *arrays, self._inputs, self._weights)
        # An input is 0 or 1, so it need take no more off than brings the sum down to its least.
        excess = np.maximum(cut[1:] - max(cut.sum() - least, 0.0), 0.0)
        cut[1:] -= excess
        cut[0] += excess.sum()
        return cut

    def _on_columns(
        self, stage: int, found: list[tuple[np.ndarray, np.ndarray]], solution: np.ndarray
    ) -> list[Cut]:
        if not found:
            return []
        weights = np.array([cut for _, cut in found])
        least = weights[:, 0] + weights[:, 1:] @ self._model.inputs[stage].constant
        rows = -(self._transposed[stage] @ weights[:, 1:].T).T
        tiny = np.abs(rows) < _TINY
        least -= np.maximum(rows * tiny, 0).sum(axis=1)
        cuts = []
        for (blocks, _), row, small, bound in zip(found, rows, tiny, least.tolist(), strict=True):
            columns = np.flatnonzero(~small)
            cut = Cut(
                np.append(columns, blocks), np.append(row[columns], np.ones(len(blocks))), bound
            )
            if cut.least - cut.values @ solution[cut.columns] > _LEAST_BREACH:
                cuts.append(cut)
        return cuts
