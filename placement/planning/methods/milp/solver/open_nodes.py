"""The nodes of a search tree that are still to be solved, and the bound that they leave."""

from __future__ import annotations

import contextlib
import heapq
import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Node(NamedTuple):
    """The plans whose binaries and counts lie within some bounds. None is better than `bound`."""

    bound: float
    order: int
    lower: np.ndarray
    upper: np.ndarray
    counts: dict[int, tuple[float, float]]
    branch: tuple[int, int, float, float] | None = None  # on what, which way, how far, from where


class OpenNodes:
    """Several threads may work on them. A node counts in the bound until its children do."""

    def __init__(self, root: Node) -> None:
        self._waiting, self._taken = [root], dict[int, float]()
        self._closed = math.inf  # the least bound of all that has been closed
        self._lock = threading.Lock()

    @property
    def bound(self) -> float:
        """The least bound of any node, open or closed."""
        with self._lock:
            return min(self._closed, self._lowest())

    def any_below(self, cutoff: float) -> bool:
        """Whether some open node has a bound below the cut-off."""
        with self._lock:
            return self._lowest() < cutoff

    def _lowest(self) -> float:
        return min([math.inf, *(node.bound for node in self._waiting[:1]), *self._taken.values()])

    def close_at(self, bound: float) -> None:
        """Note that some plans, none better than a bound, are in no open node any more."""
        with self._lock:
            self._closed = min(self._closed, bound)

    @contextlib.contextmanager
    def lowest(self, cutoff: float) -> Iterator[list[Node]]:
        """A list of the lowest waiting node, if that is below the cut-off.

        What the list holds when the block ends takes its place, so an exception loses no node.
        """
        with self._lock:
            ready = self._waiting and self._waiting[0].bound < cutoff
            nodes = [heapq.heappop(self._waiting)] if ready else []
            self._taken[id(nodes)] = nodes[0].bound if nodes else math.inf
        try:
            yield nodes
        finally:
            with self._lock:
                for node in nodes:
                    heapq.heappush(self._waiting, node)
                del self._taken[id(nodes)]
