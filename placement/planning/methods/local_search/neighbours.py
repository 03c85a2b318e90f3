"""Which sites lie near each other in the network."""

from __future__ import annotations

import itertools

import networkx as nx
import numpy as np

from placement.planning.problem.problem import Problem

_NEIGHBOURS = 8


def neighbouring_sites(problem: Problem) -> np.ndarray:
    """[site, rank]: the nearest other sites, counted in devices, padded with the site itself."""
    grid = problem.network.grid
    graph = nx.Graph()
    for s, (parent, row) in enumerate(grid.sections[["parent", "device"]].tolist()):
        if parent >= 0:
            nx.add_path(graph, [parent, ("device", row), s])
    graph.add_edges_from(
        (s, ("device", row)) for s, row in grid.ties[["section", "device"]].tolist()
    )
    site_of = {("device", row): site for site, row in enumerate(problem.sites.rows.tolist())}
    near = np.repeat(np.arange(len(site_of))[:, None], _NEIGHBOURS, axis=1)
    for node, site in site_of.items():
        reached = (n for _, n in nx.bfs_edges(graph, node)) if node in graph else ()
        found = list(itertools.islice((site_of[n] for n in reached if n in site_of), _NEIGHBOURS))
        near[site, : len(found)] = found
    return near


def depth_first_places(problem: Problem) -> np.ndarray:
    """Each site's place in a walk of the network, in which a feeder's sites follow each other."""
    grid = problem.network.grid
    section = np.zeros(len(problem.sites.standing) + 1, int)  # a source's device is row -1
    section[grid.sections["device"]] = np.arange(len(grid.sections))
    section[grid.ties["device"]] = grid.ties["section"]
    return np.argsort(np.argsort(section[problem.sites.rows], kind="stable"))
