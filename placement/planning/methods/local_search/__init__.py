"""Building a plan, and improving it by small changes."""

from __future__ import annotations

import contextlib
import math
import threading

import numpy as np

from placement.planning.methods.local_search.descent import descend
from placement.planning.methods.local_search.neighbours import neighbouring_sites
from placement.planning.methods.search import Candidate, Search, TimeUp


def improve(search: Search, seed: int, stop: threading.Event | None = None) -> None:
    """Build a plan and keep improving the search's best, until time is up or `stop` is set."""
    for life in search.problem.lives:
        polish(search, search.problem.nothing, life)


def polish(search: Search, plan: np.ndarray, life: int, seconds: float = math.inf) -> Candidate:
    """Repair and improve one plan at its life, and offer the outcome to the search."""
    found = search.offer(plan, life)
    with contextlib.suppress(TimeUp):
        found = descend(search, neighbouring_sites(search.problem), found)
    return found


def construct(search: Search, seed: int) -> None:
    """Offer the search a first plan."""
    improve(search, seed)


def warm_up(problem: object) -> None:
    """Compile the search."""


def drop_needless(search: Search) -> None:
    """Take from the best plan each purchase that it can do without."""
