"""Rows that bound a variable from below by earlier variables, held as plain arrays.

Each variable, or **node**, is at least 0 and at least each of its rows. So the least values that
the rows allow follow from one pass forward. The same arrays become Pyomo rows, or yield cuts.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

ONE = 0  # the node that carries constants

Row = Sequence[tuple[int, float]]  # (node, coefficient)


class Family(IntEnum):
    """What a node stands for. In lower case, each but INPUT names a family of the Pyomo model."""

    INPUT = 0
    CUBES = 1
    ANY_OF = 2
    ALL_OF = 3
    # Its one row is the cap, as a multiple of ONE, and then the patrol: see docs/optimisers.md.
    CAPPED_PATROL = 4
    OVERLAPS = 5
    # Its one row is the event that a device stands, and then the events of what its failure does.
    # Each of those counts only as far as both hold.
    NEW_DEVICE_FAULTS = 6


class Lacks(NamedTuple):
    """One if a site has none of some choices."""

    site: int
    choices: tuple[int, ...]


class LacksFibre(NamedTuple):
    """One if no fibre reaches a site."""

    site: int


class Placed(NamedTuple):
    """One if a site has a kind of device that was put there in a stage, or in any if it is -1."""

    site: int
    kind: int
    stage: int


Input = Lacks | LacksFibre | Placed


class Rows(NamedTuple):
    """Node n has the rows `first_row[n]` to `first_row[n + 1]`, whose entries lie likewise."""

    family: np.ndarray
    first_row: np.ndarray
    first_entry: np.ndarray
    node: np.ndarray
    coefficient: np.ndarray

    def of_node(self, node: int) -> list[Row]:
        """A node's rows."""
        ends = self.first_entry[self.first_row[node] : self.first_row[node + 1] + 1].tolist()
        return [
            list(zip(self.node[a:b].tolist(), self.coefficient[a:b].tolist(), strict=True))
            for a, b in itertools.pairwise(ends)
        ]


class RowWriter:
    """Numbers nodes as they are added. `inputs` has the node of each statement about a stage."""

    def __init__(self) -> None:
        self.inputs: dict[Input, int] = {}
        self._family, self._first_row, self._first_entry = [int(Family.INPUT)], [0, 0], [0]
        self._entries: list[tuple[int, float]] = []

    def __len__(self) -> int:
        return len(self._family)

    def input(self, statement: Input) -> int:
        """The node of a statement about a stage's choices."""
        if statement not in self.inputs:
            self.inputs[statement] = self.add(Family.INPUT, ())
        return self.inputs[statement]

    def add(self, family: Family, rows: Iterable[Row]) -> int:
        """A new node that is at least each of these rows."""
        for row in rows:
            self._entries += row
            self._first_entry.append(len(self._entries))
        self._first_row.append(len(self._first_entry) - 1)
        self._family.append(family)
        return len(self._family) - 1

    def finish(self) -> Rows:
        """The rows so far."""
        count = len(self._entries)
        return Rows(
            np.array(self._family, np.int8),
            np.array(self._first_row, np.int32),
            np.array(self._first_entry, np.int32),
            np.fromiter((node for node, _ in self._entries), np.int32, count),
            np.fromiter((value for _, value in self._entries), float, count),
        )
