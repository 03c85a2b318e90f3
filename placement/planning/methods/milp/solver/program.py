"""A Pyomo model as plain arrays, which are cheap to send to another process and to cut up."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from placement.errors import InputError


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

    def with_columns(
        self, matrix: np.ndarray, cost: float, lower: float, upper: float, integer: bool = False
    ) -> Program:
        """The program with more columns, alike in all but their entries."""
        alike = {"cost": cost, "lower": lower, "upper": upper, "integer": integer}
        longer: dict[str, Any] = {
            name: np.append(getattr(self, name), np.full(matrix.shape[1], value))
            for name, value in alike.items()
        }
        wider = sparse.hstack([self.matrix, sparse.csr_array(matrix)], format="csr")
        return self._replace(matrix=wider, **longer)

    def part(self, rows: np.ndarray, columns: np.ndarray) -> Program:
        """Some rows and columns, without the offset."""
        by_row = (self.row_lower[rows], self.row_upper[rows])
        by_column = (self.lower[columns], self.upper[columns], self.integer[columns])
        return Program(self.cost[columns], 0.0, self.matrix[rows][:, columns], *by_row, *by_column)

    def relaxed(self) -> Program:
        """The program with no integer variable."""
        return self._replace(integer=np.zeros_like(self.integer))


class MatrixBuilder:
    """Reads constraints once, then gives a program for each further block and its objective.

    Pyomo's own compiler cannot be stopped at a deadline. The columns start with `first`.
    """

    def __init__(
        self, first: list[Any], constraints: Iterable[Any], check_time: Callable[[], None]
    ) -> None:
        self._check_time = check_time
        self._variables = list(first)
        self._column = {id(variable): column for column, variable in enumerate(first)}
        self._shared = [self._row(constraint) for constraint in constraints]

    def program(self, block: Any) -> Program:
        """The shared rows, then the block's."""
        own = block.component_data_objects(pyo.Constraint, active=True)
        rows = self._shared + [self._row(constraint) for constraint in own]
        columns, values, offset = self._linear(block.objective.expr, block.objective)
        cost = np.zeros(len(self._variables))
        cost[columns] = values
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        entries = (np.concatenate([np.zeros(0), *(row[i] for row in rows)]) for i in (1, 0))
        matrix = sparse.csr_array(
            (next(entries), next(entries).astype(np.int32), starts), shape=(len(rows), len(cost))
        )
        row_lower, row_upper = np.array([row[2:] for row in rows], float).reshape(-1, 2).T
        bounds = [(v.value, v.value) if v.fixed else _ends(*v.bounds) for v in self._variables]
        integer = np.array([variable.is_integer() for variable in self._variables], bool)
        lower, upper = np.array(bounds, float).reshape(-1, 2).T
        return Program(cost, offset, matrix, row_lower, row_upper, lower, upper, integer)

    def _row(self, constraint: Any) -> tuple[np.ndarray, np.ndarray, float, float]:
        self._check_time()
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        columns, values, constant = self._linear(body, constraint)
        lower, upper = _ends(lower, upper)
        return columns, values, lower - constant, upper - constant

    def _linear(self, expression: Any, owner: Any) -> tuple[np.ndarray, np.ndarray, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"customise: {owner.name} is not linear; write it with linear terms")
        for variable in form.linear_vars:
            if id(variable) not in self._column:
                self._column[id(variable)] = len(self._variables)
                self._variables.append(variable)
        columns = np.array([self._column[id(variable)] for variable in form.linear_vars], np.int32)
        return columns, np.array(form.linear_coefs, float), float(form.constant)


def _ends(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
