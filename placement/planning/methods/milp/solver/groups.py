"""Splitting a program into groups of feeders that only the totals join.

Take away the rows that add up outage hours and money, and those of the targets and budgets. What
then still hangs together is a group: sites that share a tie, a fault's consequences or a fibre.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from placement.planning.methods.milp.solver.program import Program

_FEWEST_GROUPS = 8  # with fewer, the solver does better on the whole
_SMALL = 30  # binaries; smaller groups are solved together, as each solve has its overhead


class Groups(NamedTuple):
    """The `rows` and `columns` of each group; those of no group are the master's.

    `links` are the master's rows to which the groups add.
    """

    rows: list[np.ndarray]
    columns: list[np.ndarray]
    links: np.ndarray

    @staticmethod
    def of(programs: dict[int, Program], links: np.ndarray, decisions: int) -> Groups | None:
        """The groups, where splitting pays.

        `links` marks the shared rows that join them. The first columns are the `decisions`.
        """
        program, inner = next(iter(programs.values())), np.flatnonzero(~links)
        matrix = program.matrix[inner]
        graph = sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
        count, label = connected_components(graph, directed=False)
        of_row, of_column = label[: len(inner)], label[len(inner) :]
        binaries = np.bincount(of_column[:decisions], minlength=count)
        group, number, filled = np.full(count, -1), 0, 0
        for part in np.flatnonzero(binaries):
            group[part], filled = number, filled + binaries[part]
            if filled >= _SMALL:
                number, filled = number + 1, 0
        numbers = range(group.max() + 1)
        if len(numbers) < _FEWEST_GROUPS:
            return None
        return Groups(
            [inner[group[of_row] == n] for n in numbers],
            [np.flatnonzero(group[of_column] == n) for n in numbers],
            np.flatnonzero(links),
        )
