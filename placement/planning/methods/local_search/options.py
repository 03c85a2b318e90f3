"""What the local search may buy at each site, and which sites belong together in the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from placement.planning.problem.choices import FOLLOWS, HAS_ITEM
from placement.planning.problem.problem import Problem

# A site's role: it is a tie, at the head of a feeder, on the way to a tie, or none of these.
TIE, HEAD, TRUNK, LATERAL = range(4)
_NEIGHBOURS = 8


class Options(NamedTuple):
    """Sites that stand and may change alike are of one `sort`.

    Feeder f has the sites `members[starts[f]:starts[f + 1]]`, and a tie is a member at both its
    ends. The sites without supply make one more feeder.
    """

    existing: np.ndarray  # by site
    sort: np.ndarray  # by site
    allowed: np.ndarray  # [sort, choice]
    items: np.ndarray  # [sort, position]: what is for sale, in the order of the equipment table
    item_count: np.ndarray  # by sort
    with_item: np.ndarray  # [sort, choice, item]: the least next choice that has it, or the same
    near: np.ndarray  # [site, rank]: the nearest other sites, padded with the site itself
    role: np.ndarray  # by site
    ends: np.ndarray  # [site, 2]: the feeders at a tie's ends; any other site's own, twice
    starts: np.ndarray
    members: np.ndarray


def options_of(problem: Problem) -> Options:
    """The options of a problem that has sites."""
    sites = problem.sites
    sorts, sort = np.unique(
        np.column_stack([sites.existing, sites.allowed]), axis=0, return_inverse=True
    )
    allowed = sorts[:, 1:].astype(bool)
    for_sale = (allowed @ HAS_ITEM.T) & ~HAS_ITEM.T[sorts[:, 0]]
    reaches = allowed[:, None, None, :] & FOLLOWS[None, :, None, :] & HAS_ITEM[None, None]
    same = np.arange(len(FOLLOWS))[:, None]
    role, ends = _roles(problem)
    pairs = np.unique(np.column_stack([ends.ravel(), np.arange(ends.size) // 2]), axis=0)
    return Options(
        np.ascontiguousarray(sites.existing, np.int8),
        sort.ravel().astype(np.int64),
        np.ascontiguousarray(allowed),
        np.ascontiguousarray(np.argsort(~for_sale, axis=1, kind="stable"), np.int64),
        for_sale.sum(axis=1, dtype=np.int64),
        np.ascontiguousarray(np.where(reaches.any(axis=3), reaches.argmax(axis=3), same), np.int8),
        _nearest_sites(problem),
        role,
        ends,
        np.searchsorted(pairs[:, 0], np.arange(problem.scorer.feeders.count + 2)).astype(np.int64),
        pairs[:, 1].astype(np.int64),
    )


def _roles(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The `role` and the `ends` of each site."""
    grid, feeders, rows = problem.network.grid, problem.scorer.feeders, problem.sites.rows
    sections, ties = grid.sections, grid.ties
    role = np.full(len(problem.sites.standing) + 1, LATERAL, np.int8)  # a source's device is -1
    role[sections["device"][sections["stop_tie"] > sections["first_tie"]]] = TRUNK
    role[sections["device"][feeders.head]] = HEAD
    role[ties["device"]] = TIE
    own = np.where(feeders.of_device < 0, feeders.count, feeders.of_device)
    far, at = own.copy(), feeders.of_section[ties["section"]]
    other = at != own[ties["device"]]
    far[ties["device"][other]] = at[other]
    return role[rows], np.ascontiguousarray(np.column_stack([own, far])[rows], np.int64)


def _nearest_sites(problem: Problem) -> np.ndarray:
    """Nearness is counted in sites passed. A zone is all that is joined without passing one."""
    grid, site_of = problem.network.grid, problem.sites.of_row.tolist()
    zone_of: list[int] = []
    zones: list[list[int]] = [[] for _ in range(len(problem.sites))]
    for section, (parent, row) in enumerate(grid.sections[["parent", "device"]].tolist()):
        zone_of.append(section if parent < 0 or site_of[row] >= 0 else zone_of[parent])
        if parent >= 0 and site_of[row] >= 0:
            zones[site_of[row]] += [section, zone_of[parent]]
    for section, row in grid.ties[["section", "device"]].tolist():
        if site_of[row] >= 0:
            zones[site_of[row]].append(zone_of[section])
    around: dict[int, list[int]] = {}
    for site, own in enumerate(zones):
        for zone in own:
            around.setdefault(zone, []).append(site)
    near = np.repeat(np.arange(len(zones), dtype=np.int64)[:, None], _NEIGHBOURS, axis=1)
    for site in range(len(zones)):
        found = [site]
        for reached in found:
            for zone in zones[reached]:
                found += [each for each in around[zone][: 2 * _NEIGHBOURS] if each not in found]
            if len(found) > _NEIGHBOURS:
                break
        found = found[1 : _NEIGHBOURS + 1]
        near[site, : len(found)] = found
    return near
