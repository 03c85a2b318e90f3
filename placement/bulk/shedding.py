"""The least shedding in many states of a grid that have the same lines in service.

Such states differ only in the bounds of one linear program. A basis that is optimal in one of them
is therefore optimal in every other in which it is feasible, and HiGHS solves only the few states
that no earlier basis serves.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy.sparse import csr_array

from placement.bulk.power_flow import PowerFlow
from placement.bulk.system import LOSS_MW
from placement.errors import InputError

_FEASIBLE_MW = LOSS_MW / 100
_ZERO_DUAL = 1e-7  # as for HiGHS
_ZERO_COEFFICIENT = 1e-9  # HiGHS drops smaller ones


def least_shedding(flow: PowerFlow, capacity_mw: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The MW shed, [state, demand], given each state's capacities by bus and its load factor."""
    program = _Program(flow)
    parameters = np.column_stack([capacity_mw[:, program.sources], factor, np.ones(len(factor))])
    shed = np.empty((len(factor), len(flow.system.peak_mw)))
    pending = np.arange(len(factor))
    while len(pending):
        solution, slack = program.solve(parameters[pending[0]])
        served = (parameters[pending] @ slack.T >= -_FEASIBLE_MW).all(axis=1)
        served[0] = True  # HiGHS has a tolerance of its own
        shed[pending[served]] = parameters[pending[served]] @ solution.T
        pending = pending[~served]
    return np.where(shed > LOSS_MW, shed, 0.0)


class _Program:
    """The linear program, with bounds that are linear in a state's parameters.

    The parameters are the capacity at each of `sources`, the load factor, and 1. The columns are
    the output at each source, the cuts, and the load factor. The rows are each island's balance,
    each line's flow, and the load served at each demand that is part of a joint cut.
    """

    def __init__(self, flow: PowerFlow) -> None:
        system = flow.system
        self.sources = np.unique(system.generator_bus)
        cuts, rank = _cuts(flow)
        sources, buses = len(self.sources), np.eye(len(system.buses))
        self._shed = np.hstack([np.zeros((len(cuts), sources)), cuts, np.zeros((len(cuts), 1))])
        served = -self._shed
        served[:, -1] = system.peak_mw
        injection = -buses[:, system.demand_bus] @ served
        injection[:, :sources] = buses[:, self.sources]
        joint = np.count_nonzero(cuts, axis=1) > 1
        rows = np.vstack([flow.islands @ injection, flow.ptdf @ injection, served[joint]])
        rows[np.abs(rows) <= _ZERO_COEFFICIENT] = 0.0
        self._rows = rows
        self._columns = columns = rows.shape[1]

        # Each row's value is a variable too, after the columns.
        self._lower, self._upper = np.zeros((2, columns + len(rows), sources + 2))
        self._upper[:sources, :sources] = np.eye(sources)
        self._upper[sources : columns - 1, -2] = system.peak_mw @ (cuts > 0)
        self._lower[columns - 1, -2] = self._upper[columns - 1, -2] = 1.0
        first_line = columns + len(flow.islands)
        self._lower[first_line : first_line + len(flow.ptdf), -1] = -flow.rating_mw
        self._upper[first_line : first_line + len(flow.ptdf), -1] = flow.rating_mw
        self._upper[first_line + len(flow.ptdf) :, -2] = system.peak_mw[joint]

        self._costs = np.zeros((2, columns))  # the whole MW shed, then their order
        self._costs[:, sources:-1] = np.ones(len(rank)), rank + 1
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addVars(columns, np.zeros(columns), np.zeros(columns))
        sparse, self._row_bounds = csr_array(rows), np.zeros((2, len(rows)))
        low, high = self._row_bounds
        highs.addRows(len(rows), low, high, sparse.nnz, sparse.indptr, sparse.indices, sparse.data)

    def solve(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The basis that is optimal in one state, as two linear maps of any state's parameters.

        The first gives the MW shed at each demand. It holds where the second gives no negative.
        """
        lower, upper = self._lower.copy(), self._upper.copy()
        for cost in self._costs:
            value, dual = self._minimise(cost, lower @ parameters, upper @ parameters)
            # The optimum is kept by holding every variable with a dual at its bound.
            upper[dual > _ZERO_DUAL] = lower[dual > _ZERO_DUAL]
            lower[dual < -_ZERO_DUAL] = upper[dual < -_ZERO_DUAL]
        basis = self._highs.getBasis()
        statuses = [*basis.col_status, *basis.row_status]
        basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in statuses])
        at_upper = 2 * value > (lower + upper) @ parameters
        variables = np.where(at_upper[:, None], upper, lower)
        columns, rows = np.split(variables, [self._columns])
        free, binding = basic[: self._columns], ~basic[self._columns :]
        matrix = self._rows[binding]
        columns[free] = np.linalg.solve(
            matrix[:, free], rows[binding] - matrix[:, ~free] @ columns[~free]
        )
        rows[:] = self._rows @ columns
        slack = np.vstack([(variables - lower)[basic], (upper - variables)[basic]])
        return self._shed @ columns, slack

    def _minimise(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value and dual of each variable. Shedding everything is always feasible."""
        highs, columns = self._highs, self._columns
        numbers = np.arange(columns, dtype=np.int32)
        highs.changeColsCost(columns, numbers, cost)
        highs.changeColsBounds(columns, numbers, lower[:columns], upper[:columns])
        row_bounds = np.array([lower[columns:], upper[columns:]])
        for row in np.flatnonzero((row_bounds != self._row_bounds).any(axis=0)):
            highs.changeRowBounds(int(row), *row_bounds[:, row])
        self._row_bounds = row_bounds
        for _ in range(2):  # from the last basis, and then afresh
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                found = highs.getSolution()
                value = np.append(found.col_value, found.row_value)
                return value, np.append(found.col_dual, found.row_dual)
            highs.clearSolver()
        raise InputError(
            f"grid: HiGHS found no least shedding ({highs.modelStatusToString(status)}); "
            "look for reactances, ratings or capacities that are out of all proportion to the rest"
        )


def _cuts(flow: PowerFlow) -> tuple[np.ndarray, np.ndarray]:
    """The ways to shed a megawatt, [demand, cut], and each one's place in the order.

    Each demand can be cut alone. Those of one island with the same `shed_order` can also be cut
    jointly, in proportion to their loads, and that goes first.
    """
    system = flow.system
    cuts, rank = list(np.eye(len(system.peak_mw))), list(system.shed_rank + 0.5)
    group = system.shed_rank * len(flow.islands) + flow.island_of[system.demand_bus]
    for number in np.flatnonzero(np.bincount(group) > 1):
        peaks = system.peak_mw * (group == number)
        cuts.append(peaks / peaks.sum())
        rank.append(number // len(flow.islands))
    return np.array(cuts).T, np.array(rank)
