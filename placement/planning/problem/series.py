"""The cap on breakers and reclosers in series."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from placement.planning.problem.choices import IN_SERIES
from placement.planning.problem.sites import Sites


class Series:
    """Each of `caps` is some sites on one path from a source, and how many of them may get one.

    None of these sites has a breaker or a recloser today. A path that is over the cap today may
    get none. `matrix` [cap, site] and `most` [cap] hold the same as arrays. Nothing is taken back,
    so a plan whose last stage keeps the caps keeps them in every stage.
    """

    def __init__(self, sections: np.ndarray, sites: Sites, max_in_series: int | None) -> None:
        room = {} if max_in_series is None else _room_on_paths(sections, sites, max_in_series)
        self.caps = tuple((np.array(path), most) for path, most in room.items() if len(path) > most)
        self.most = np.array([most for _, most in self.caps], np.int64)
        starts = np.cumsum([0, *(len(path) for path, _ in self.caps)])
        members = np.concatenate([np.empty(0, np.int64), *(path for path, _ in self.caps)])
        self.matrix = csr_array(
            (np.ones(len(members), np.int64), members, starts), (len(self.caps), len(sites))
        )

    def surplus(self, plans: np.ndarray) -> np.ndarray:
        """[plan, cap]: how many more than the cap allows each plan puts there."""
        counts = self.matrix @ IN_SERIES[plans[:, -1]].T.astype(np.int64)
        return np.maximum(counts.T - self.most, 0)

    def over(self, plans: np.ndarray) -> np.ndarray:
        """For each plan, the sum of its surplus; zero if it keeps every cap."""
        return self.surplus(plans).sum(axis=1) if self.caps else np.zeros(len(plans), np.int64)


def _room_on_paths(sections: np.ndarray, sites: Sites, cap: int) -> dict[tuple[int, ...], int]:
    """For the sites on each path from a source to an end, the least room that such a path has."""
    counts_today = IN_SERIES[sites.standing]
    may_count = np.zeros(len(counts_today), bool)
    may_count[sites.rows] = (sites.allowed & IN_SERIES).any(axis=1)
    room: dict[tuple[int, ...], int] = {}
    paths: list[tuple[tuple[int, ...], int]] = []
    for section, (parent, row, end) in enumerate(sections[["parent", "device", "end"]].tolist()):
        path, left = paths[parent] if parent >= 0 else ((), cap)
        if parent >= 0 and counts_today[row]:
            left = max(left - 1, 0)
        elif parent >= 0 and may_count[row]:
            path = (*path, int(sites.of_row[row]))
        paths.append((path, left))
        if end == section + 1:
            room[path] = min(left, room.get(path, left))
    return room
