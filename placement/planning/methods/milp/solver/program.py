"""A Pyomo model as plain arrays, which are cheap to send to another process."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from placement.errors import InputError

_Linear = tuple[list[int], Sequence[float], float]  # columns, coefficients and a constant


class Program(NamedTuple):
    """Minimise cost · x + offset, with row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> Program:
        """The program with more rows."""
        return self._replace(
            matrix=sparse.vstack([self.matrix, sparse.csr_array(matrix)], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_cuts(self, cuts: Sequence[Cut]) -> Program:
        """The program with a row for each cut."""
        rows = sparse.lil_array((len(cuts), len(self.cost)))
        for row, cut in enumerate(cuts):
            rows[row, cut.columns] = cut.values
        return self.with_rows(rows, [cut.least for cut in cuts], np.full(len(cuts), np.inf))

    def without_idle_rows(self) -> Program:
        """The program less the rows that its columns' bounds already keep."""
        rising, falling = self.matrix.maximum(0), self.matrix.minimum(0)
        kept = rising @ self.lower + falling @ self.upper < self.row_lower
        kept |= rising @ self.upper + falling @ self.lower > self.row_upper
        ends = {"row_lower": self.row_lower[kept], "row_upper": self.row_upper[kept]}
        return self._replace(matrix=self.matrix[np.flatnonzero(kept)], **ends)

    def for_highs(self) -> list[Any]:
        """The arguments of `Highs.passModel`."""
        matrix, row_wise, minimise = self.matrix, 2, 1
        return [
            *(matrix.shape[1], matrix.shape[0], matrix.nnz, row_wise, minimise, self.offset),
            *(self.cost, self.lower, self.upper, self.row_lower, self.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            self.integer.astype(np.int32),
        ]


class Cut(NamedTuple):
    """`values` · x[`columns`] ≥ `least`."""

    columns: np.ndarray
    values: np.ndarray
    least: float


class Affine(NamedTuple):
    """Expressions as `matrix` x + `constant`."""

    matrix: sparse.csr_array
    constant: np.ndarray


class MatrixBuilder:
    """Turns a model's rows and expressions into arrays. The columns start with `first`.

    Pyomo's own compiler cannot be stopped at a deadline. Rows are read once, so that programs
    which differ only in the block `life` cost little more than one.
    """

    def __init__(self, model: Any, first: list[Any], check_time: Callable[[], None]) -> None:
        self._model, self._check_time = model, check_time
        self._variables = list(first)
        self._column = {id(variable): column for column, variable in enumerate(first)}
        self._rows: dict[int, tuple[Any, _Linear, float, float]] = {}
        for variable in model.component_data_objects(pyo.Var, sort=True):
            self.column(variable)

    def column(self, variable: Any) -> int:
        """A variable's column."""
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self._variables)
            self._variables.append(variable)
        return self._column[id(variable)]

    def affine(self, expressions: Iterable[Any]) -> Affine:
        """Some linear expressions, over the columns that are known so far."""
        rows = [self._linear(expression, "an expression") for expression in expressions]
        return Affine(self._matrix(rows), np.array([row[2] for row in rows], float))

    def program(self) -> Program:
        """The model as it now stands."""
        constraints = self._model.component_data_objects(pyo.Constraint, active=True)
        rows = [self._row(constraint) for constraint in constraints]
        columns, values, offset = self._linear(self._model.life.objective.expr, "the objective")
        cost = np.zeros(len(self._variables))
        cost[columns] = values
        row_lower, row_upper = np.array([row[2:] for row in rows], float).reshape(-1, 2).T
        bounds = [(v.value, v.value) if v.fixed else _ends(*v.bounds) for v in self._variables]
        integer = np.array([variable.is_integer() for variable in self._variables], bool)
        lower, upper = np.array(bounds, float).reshape(-1, 2).T
        matrix = self._matrix([row[1] for row in rows])
        return Program(cost, offset, matrix, row_lower, row_upper, lower, upper, integer)

    def _matrix(self, rows: list[_Linear]) -> sparse.csr_array:
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        columns = np.fromiter((c for row in rows for c in row[0]), np.int32, starts[-1])
        values = np.fromiter((v for row in rows for v in row[1]), float, starts[-1])
        return sparse.csr_array((values, columns, starts), (len(rows), len(self._variables)))

    def _row(self, constraint: Any) -> tuple[Any, _Linear, float, float]:
        if id(constraint) not in self._rows:
            self._check_time()
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            linear, (lower, upper) = self._linear(body, constraint), _ends(lower, upper)
            # Holding the constraint keeps its id from being used again.
            self._rows[id(constraint)] = constraint, linear, lower - linear[2], upper - linear[2]
        return self._rows[id(constraint)]

    def _linear(self, expression: Any, owner: object) -> _Linear:
        if isinstance(expression, int | float):
            return [], (), float(expression)
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"customise: {owner} is not linear; write it with linear terms")
        return list(map(self.column, form.linear_vars)), form.linear_coefs, float(form.constant)


def _ends(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
