"""Loops above the feeders, such as transformers in parallel, which a case holds as a source."""

from __future__ import annotations

import networkx as nx

from placement.case.schema import SUBSTATION_KINDS
from placement.errors import listing
from placement.formats.importing.busbar_voltages import busbar_voltages
from placement.formats.importing.draft import Branch, Draft, Groups

HIGHEST_MEDIUM_KV = 52
_GRID = ()  # the node that joins all sources


def merge_substations(draft: Draft) -> None:
    """Take out the meshed part of the supply, in which no single fault interrupts a load.

    Where it begins at a source, each busbar that it feeds, with its closed couplers, becomes a
    source. Further down, it becomes one bus.
    """
    meshed = _meshed_supply(draft)
    if not meshed:
        return
    meshes, busbars = Groups(), Groups()
    for branch in meshed:
        meshes.join(*branch.ends)
    supplied = {meshes.root(bus) for bus in draft.sources}
    at_source = [branch for branch in meshed if meshes.root(branch.ends[0]) in supplied]
    below = [branch for branch in meshed if meshes.root(branch.ends[0]) not in supplied]
    voltage = busbar_voltages(draft, at_source)
    for branch in (b for b in at_source if b.kind == "link"):
        busbars.join(*branch.ends)
    for branch in below:
        busbars.join(*reversed(branch.ends))
    gone = set(meshed)
    draft.branches = [branch for branch in draft.branches if branch not in gone]
    _rename_buses(draft, busbars)
    used = {bus for b in draft.branches for bus in b.ends} | {load["bus"] for load in draft.loads}
    buses = dict.fromkeys(bus for branch in at_source for bus in branch.ends)
    new = {bus: voltage[bus] for bus in buses if bus in used}
    draft.sources = {bus: pu for bus, pu in draft.sources.items() if bus not in buses} | new
    draft.note(
        "Merged",
        f"the parallel supply of {listing(list(new))} into one source for each busbar, which holds "
        "the voltage that it has at the imported load, and never fails until it is given a "
        "failure_rate or an [upstream] section",
        [branch.id for branch in at_source],
    )
    draft.note(
        "Merged",
        "branches in parallel above the feeders into one bus, which never fails and has neither "
        "their ratio nor their voltage drop",
        [branch.id for branch in below],
    )


def _meshed_supply(draft: Draft) -> list[Branch]:
    """The branches above the feeders that form loops or join sources."""

    def high(branch: Branch) -> bool:
        return branch.data.get("voltage_kv", 0) > HIGHEST_MEDIUM_KV

    has_feeders = any(b.kind not in SUBSTATION_KINDS and not high(b) for b in draft.branches)
    above = [
        branch
        for branch in draft.branches
        if branch.closed and (branch.kind in SUBSTATION_KINDS or (has_feeders and high(branch)))
    ]
    graph = nx.MultiGraph([(_GRID, bus) for bus in draft.sources])
    graph.add_edges_from(branch.ends for branch in above for _ in range(branch.circuits))
    graph = graph.subgraph(nx.node_connected_component(graph, _GRID)).copy()
    graph.remove_edges_from(list(nx.bridges(graph)))
    return [branch for branch in above if graph.has_edge(*branch.ends)]


def _rename_buses(draft: Draft, groups: Groups) -> None:
    for branch in draft.branches:
        branch.ends = (groups.root(branch.ends[0]), groups.root(branch.ends[1]))
        for device in branch.devices:
            device.bus = groups.root(device.bus)
    for load in draft.loads:
        load["bus"] = groups.root(load["bus"])
