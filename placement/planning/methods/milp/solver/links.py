"""The rows that tie each part's copies of a site to the site itself."""

from __future__ import annotations

import numpy as np

from placement.planning.methods.milp.solver.cut_model import CutModel
from placement.planning.problem.problem import Problem


class Links:
    """The rows that say that a copy of a site is as the site is: copy − original = 0.

    `copies[part]` lists what a part adds to them, as (row, binary, sign).
    `first` has, by row, the part that holds the original, its binary there, and that binary's
    stage, site and choice. `holders` is, by site, how many parts hold it.
    """

    def __init__(self, problem: Problem, models: list[CutModel], part_of_site: np.ndarray) -> None:
        self.problem, self.models, self.part_of_site = problem, models, part_of_site
        stages = len(problem.horizon.stages)
        position = [
            {pair: i for i, pair in enumerate(zip(*(a.tolist() for a in m.binaries), strict=True))}
            for m in models
        ]
        entries: list[list[tuple[int, int, float]]] = [[] for _ in models]
        self.first: list[tuple[int, int, int, int, int]] = []
        self.holders = np.zeros(len(part_of_site))
        for part, own in enumerate(position):
            self.holders[list({site for site, _ in own})] += 1
            for (site, choice), i in own.items():
                owner = int(part_of_site[site])
                for stage in range(stages) if owner != part else ():
                    original = stage * len(position[owner]) + position[owner][site, choice]
                    entries[part].append((len(self.first), stage * len(own) + i, 1.0))
                    entries[owner].append((len(self.first), original, -1.0))
                    self.first.append((owner, original, stage, site, choice))
        self.copies = [np.array(each).reshape(-1, 3) for each in entries]
