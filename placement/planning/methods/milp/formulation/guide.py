"""Where two parts divide a fault that passes one's feeder breaker and puts out the other's loads.

The loads wait for isolation on the first feeder, or for a transfer on their own if that is sooner.
No sum of one term for each part is exact for all plans. So the first part counts the wait for
isolation up to a cap on its chance and on its length, and the second takes off what its transfers
would save of a fault that had just that chance and length.

Whatever the caps, the two add up to no more than the truth. They add up to the truth where the
caps are the plan's own figures, so they are taken from a good plan, the **guide**. Those caps would
let the first part drop a breaker too cheaply, and the caps of today's network would overpay the
second for a remote switch. A mix of the two tempts each far less.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from placement.planning.methods.milp.formulation.exposure import Chances
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.switching import Ticks, ticks

_TODAYS_SHARE = 1 / 3


class Cap(NamedTuple):
    """The most that counts of a fault's chance to reach other feeders, and of their wait.

    It holds for a `share` of the fault's rate.
    """

    chance: float
    wait: Ticks
    share: float

    def on(self, chances: Chances) -> Chances:
        """The levels of a chance, cut off at this one."""
        kept, below = [], 0.0
        for height, event in reversed(chances):
            if below < self.chance * (1 - 1e-9):
                kept.append((min(height, self.chance - below), event))
            below += height
        return tuple(reversed(kept))


class Guide:
    """The caps that suit a plan [stage, site]."""

    def __init__(self, sections: Sections, plan: np.ndarray) -> None:
        self._sections, sites = sections, sections.problem.sites
        self._rows = sites.layouts(sites.states(plan))
        self._caps: dict[int, list[tuple[int, Cap]]] = {}

    def caps(self, section: int) -> list[tuple[int, Cap]]:
        """Those for the faults in a section of a feeder, each with its stage."""
        if section not in self._caps:
            head, standing = self._sections.head[section], np.arange(self._rows.shape[1])
            today = self._on_feeder(head, standing, _TODAYS_SHARE)
            planned = [self._on_feeder(head, rows, 1 - _TODAYS_SHARE) for rows in self._rows]
            for s, cap in today.items():
                self._caps[s] = [
                    (stage, each) for stage, caps in enumerate(planned) for each in (caps[s], cap)
                ]
        return self._caps[section]

    def has_device(self, stage: int, site: int) -> bool:
        """Whether something that may fail stands at a site."""
        state = self._rows[stage, self._sections.problem.sites.rows[site]]
        return bool(self._sections.grid.states["present"][state])

    def _on_feeder(self, head: int, rows: np.ndarray, share: float) -> dict[int, Cap]:
        """By section, about what a fault comes to under some states. It need not be exact."""
        sections, grid = self._sections, self._sections.grid
        close_h, above = grid.source_close_h, sections.parent[head]
        while sections.parent[above] >= 0:
            if (state := grid.states[rows[sections.device[above]]])["protective"]:
                close_h = float(state["close_h"])
                break
            above = sections.parent[above]
        span = slice(head, sections.end[head])
        patrol = ticks(float(grid.sections["length_km"][span].sum()) * grid.patrol_h_per_km / 2)
        names = ["protective", "refusal", "indicator", "open_up_h"]
        states = grid.states[rows[sections.device[span]]][names].tolist()
        caps = {sections.parent[head]: Cap(1.0, math.inf, share)}
        refusals = dict.fromkeys(caps, 0)
        for s, (protective, refusal, indicator, open_h) in enumerate(states, head):
            chance, wait, _ = caps[sections.parent[s]]
            refusals[s] = refusals[sections.parent[s]] + protective
            caps[s] = Cap(
                chance * refusal * (refusals[s] <= grid.refusal_order),
                min(wait, ticks(open_h) + ticks(close_h) + (0 if indicator else patrol)),
                share,
            )
        del caps[sections.parent[head]]
        return caps
