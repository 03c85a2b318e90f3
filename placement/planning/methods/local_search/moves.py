"""Small changes to a plan that leave it legal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.problem.sites import FOLLOWS, Sites


class Moves(NamedTuple):
    """Move i gives `site[i]` the choices `history[i]`, one for each stage."""

    site: np.ndarray
    history: np.ndarray

    def applied(self, plan: np.ndarray, picks: np.ndarray) -> np.ndarray:
        """One plan for each row of `picks` [plan, move], with those moves made."""
        plans = np.tile(plan, (len(picks), 1, 1))
        for moves in picks.T:
            plans[np.arange(len(picks)), :, self.site[moves]] = self.history[moves]
        return plans


def single_moves(sites: Sites, plan: np.ndarray) -> Moves:
    """Every way to put one choice at one site from some stage on, or up to some stage.

    The other stages keep their choice where it is still legal. These add, drop, upgrade,
    downgrade, advance and delay.
    """
    stages = np.arange(len(plan))
    site, choice = np.nonzero(sites.allowed)
    old, new = plan.T[site], choice[:, None].astype(np.int8)
    at_least = np.where(FOLLOWS[new, old], old, new)
    at_most = np.where(FOLLOWS[old, new], old, new)
    histories = []
    for stage in stages:
        histories.append(np.where(stages < stage, at_most, new))
        histories.append(np.where(stages > stage, at_least, new))
        histories.append(
            np.where(stages == stage, new, np.where(stages < stage, at_most, at_least))
        )
    rows = np.column_stack([np.tile(site, len(histories)), np.concatenate(histories)])
    site, history = rows[:, 0], rows[:, 1:]
    rows = rows[sites.legal(site, history) & (history != plan.T[site]).any(axis=1)]
    rows = rows[np.lexsort(rows.T[::-1])]
    rows = rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]]
    return Moves(rows[:, 0], rows[:, 1:].astype(np.int8))
