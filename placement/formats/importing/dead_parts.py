"""What no source reaches: a way between two live parts becomes a tie, and the rest goes.

The graph's nodes are the buses and the branches, and its edges are the ends of the branches.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from placement.formats.importing.draft import NEVER_FAILS, RATES, Branch, Draft, Groups

_LIVE = None  # the node that stands for all that is supplied


class _End(NamedTuple):
    branch: Branch
    bus: str

    @property
    def gap(self) -> int:
        """0 if it conducts, 1 if only its branch is out of service, 2 if a device is open."""
        is_open = any(d.normally_open and d.bus == self.bus for d in self.branch.devices)
        return 2 if is_open else int(not self.branch.in_service)


def settle_dead_parts(draft: Draft) -> None:
    """Leave every branch energised from one end, and every load supplied."""
    for branch in draft.branches:
        switched = any(device.kind != "fuse" for device in branch.devices)
        if switched and not branch.in_service:
            branch.open_at()
    ends = [_End(branch, bus) for branch in draft.branches for bus in branch.ends]
    groups = Groups()
    for bus in draft.sources:
        groups.join(_LIVE, bus)
    for end in ends:
        if not end.gap:
            groups.join(*end)

    def live(node: object) -> bool:
        return groups.root(node) == groups.root(_LIVE)

    unsupplied = [load for load in draft.loads if not live(load["bus"])]
    draft.drop_loads(unsupplied, "that no source reaches with the switches as they stand")
    draft.loads = [load for load in draft.loads if live(load["bus"])]
    dead = [branch for branch in draft.branches if not live(branch)]
    ends = [end for end in ends if not all(map(live, end))]
    edges = [(_LIVE if live(b) else b, _LIVE if live(bus) else bus) for b, bus in ends]
    between = [ends[position] for position in _without_spurs(edges, _LIVE)]
    still_open = [end for end in sorted(between, key=lambda end: end.gap) if not _shut(end, groups)]
    ties = {end.branch for end in between if live(end.branch)}.intersection(dead)
    for end in still_open:
        end.branch.open_at(end.bus)
    for branch in ties:
        branch.in_service = True
        branch.data = {k: v for k, v in branch.data.items() if k not in RATES} | NEVER_FAILS
        branch.holds_placeholder = False
    gone = set(dead) - ties
    draft.branches = [branch for branch in draft.branches if branch not in gone]
    draft.note(
        "Assumed",
        "dead branches between live parts, out of service or open at both ends, are ties that are "
        "open at one place and never fail (remove any that cannot be switched in)",
        [branch.id for branch in dead if branch in ties],
    )
    draft.note(
        "Dropped", "dead branches that join no live parts", [b.id for b in dead if b in gone]
    )
    draft.note(
        "Assumed",
        "nothing supplies the far side of these ties (where a neighbouring feeder does, add that "
        "bus to the sources)",
        [f"{b.id} at {bus}" for b, bus in ends if b not in gone and not live(bus)],
    )


def _without_spurs(edges: Sequence[tuple[Any, Any]], root: Hashable) -> list[int]:
    """The positions of the edges that lie on a loop, or between a loop and `root`."""
    at: dict[Hashable, set[int]] = {}
    for position, edge in enumerate(edges):
        for node in edge:
            at.setdefault(node, set()).add(position)
    spurs, tips = set(), list(at)
    while tips:
        tip = tips.pop()
        if tip != root and len(at[tip]) == 1:
            spurs.add(position := at[tip].pop())
            for node in edges[position]:
                at[node].discard(position)
                tips.append(node)
    return [position for position in range(len(edges)) if position not in spurs]


def _shut(end: _End, groups: Groups) -> bool:
    """Make an end conduct, unless that would close a loop."""
    if end.gap and not groups.join(*end):
        return False
    for device in end.branch.devices:
        if device.bus == end.bus:
            device.normally_open = False
    return True
