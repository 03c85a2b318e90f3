"""The genes of a plan: for each site, the stage of each upgrade. Every genome is a legal plan."""

from __future__ import annotations

import numpy as np

from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import (
    BREAKER,
    DISCONNECTOR,
    FUSE,
    KIND,
    NONE,
    TERMINAL,
    THREE_REMOTE,
    TWO_REMOTE,
    choice_of,
)

# UPGRADES[gene, choice]: the choice has that upgrade.
UPGRADES = np.array(
    [kind == KIND for kind in (FUSE, DISCONNECTOR, BREAKER)]
    + [terminal == TERMINAL for terminal in (TWO_REMOTE, THREE_REMOTE)]
)


class Genomes:
    """Genes are [..., site, upgrade]. The value `never` is one past the last stage."""

    def __init__(self, problem: Problem) -> None:
        self._sites = problem.sites
        self.never = len(problem.horizon.stages)
        self.offered = (self._sites.allowed @ UPGRADES.T) & ~UPGRADES.T[self._sites.existing]

    def decode(self, genes: np.ndarray) -> np.ndarray:
        """Plans [plan, stage, site]. An upgrade waits until the site can take it."""
        genes = np.where(self.offered, genes, self.never)[:, None]
        fuse, disconnector, breaker, two, three = np.moveaxis(genes, -1, 0)
        stage = np.arange(self.never)[:, None]
        existing = self._sites.existing
        kind = np.where(disconnector <= stage, DISCONNECTOR, KIND[existing])
        kind = np.where(breaker <= stage, BREAKER, kind)
        # A fuse never becomes anything else, so it takes the site only by coming first.
        kind = np.where((fuse <= stage) & (fuse < np.minimum(disconnector, breaker)), FUSE, kind)
        terminal = np.where(two <= stage, TWO_REMOTE, TERMINAL[existing])
        terminal = np.where(three <= stage, THREE_REMOTE, terminal)
        return choice_of(kind, terminal * (kind != NONE) * (kind != FUSE)).astype(np.int8)

    def encode(self, plans: np.ndarray) -> np.ndarray:
        """The genes of plans, with no upgrade that has no effect."""
        has = UPGRADES.T[plans] & self.offered
        return np.where(has.any(axis=1), has.argmax(axis=1), self.never).astype(np.int16)
