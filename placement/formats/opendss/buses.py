"""Which buses the terminals of a circuit really join, and the nominal voltage of each."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

from placement.formats.importing.draft import ALL_PHASES, Groups

Element = dict[str, Any]

ROOT_3 = math.sqrt(3)
# A voltage base this far from what the windings give is the nearest of a list that lacks the level.
_MOST_OFF_NOMINAL = 1.25


def live_nodes(element: Element, end: int) -> list[int]:
    """The nodes that a terminal's phases are on. None, if it is grounded."""
    nodes = element["nodes"][end]
    return [node for node in nodes[: element["phases"]] if node] or [n for n in nodes if n]


def in_series(element: Element) -> bool:
    """Whether a branch element joins two buses, and is no shunt."""
    buses = {bus for end, bus in enumerate(element["buses"]) if live_nodes(element, end)}
    return len(buses) > 1


def separate_spare_nodes(elements: list[Element]) -> list[str]:
    """Deal with terminals on nodes above 3, which do not touch their bus's phases.

    A branch that alone uses such nodes is open there: a common way to draw a tie. Nodes that
    several elements share become a bus of their own. Returns the names of the opened branches.
    """
    ends = [(e, end, bus) for e in elements for end, bus in enumerate(e["buses"])]
    uses = Counter((bus, node) for e, end, bus in ends for node in set(e["nodes"][end]))
    with_phases = {bus for e, end, bus in ends if ALL_PHASES.intersection(live_nodes(e, end))}
    apart = [
        (element, end, bus, nodes)
        for element, end, bus in ends
        if bus in with_phases and min(nodes := live_nodes(element, end), default=0) > 3
    ]
    groups, opened = Groups(), []
    for _, _, bus, nodes in apart:
        for node in nodes:
            groups.join(f"{bus}.{min(nodes)}", f"{bus}.{node}")
    for element, end, bus, nodes in apart:
        if element["class"] == "line" and all(uses[bus, node] == 1 for node in nodes):
            element["open_phases"][end] = element["phases"]
            opened.append(element["name"])
        else:
            element["buses"][end] = groups.root(f"{bus}.{nodes[0]}")
    return opened


def source_kv(source: Element, one_phase_of_three: bool) -> float:
    """The line voltage at which a source has 1 p.u."""
    return source["basekv"] * (ROOT_3 if source["phases"] == 1 or one_phase_of_three else 1)


def winding_kv(transformer: Element, end: int, nominal_kv: float | None = None) -> float:
    """The line voltage of the system at which a winding has its rated voltage.

    A single-phase winding lies between a phase and the neutral, between two phases, or across both
    halves of a centre-tapped supply. The nominal voltage, if known, tells which.
    """
    kv = transformer["kvs"][end]
    if transformer["phases"] > 1:
        return kv
    if nominal_kv:
        return min((kv * ROOT_3, kv, kv * ROOT_3 / 2), key=lambda v: abs(v - nominal_kv))
    return kv if len(ALL_PHASES.intersection(transformer["nodes"][end])) > 1 else kv * ROOT_3


def nominal_voltages(circuit: dict[str, Any], series: list[Element]) -> dict[str, float]:
    """Each bus's line voltage in kV: the script's base, or else what sources and windings give.

    Buses with no transformer between them share one voltage, whichever switches are open.
    """
    levels = Groups()
    for element in series:
        if "kvs" not in element:
            levels.join(*element["buses"])
    bases: dict[str, Counter[float]] = defaultdict(Counter)
    for name, bus in circuit["buses"].items():
        if bus["phase_kv"]:
            bases[levels.root(name)][round(bus["phase_kv"] * ROOT_3, 9)] += 1
    rated = [
        (s["buses"][0], source_kv(s, circuit["one_phase_of_three"])) for s in circuit["sources"]
    ]
    # A level is rated by the winding that feeds it, so the search spreads from the sources.
    windings: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for element in (element for element in series if "kvs" in element):
        own = [(bus, winding_kv(element, end)) for end, bus in enumerate(element["buses"])]
        for bus in element["buses"]:
            windings[levels.root(bus)] += own
    kv: dict[str, float] = {}
    for bus, voltage in rated:
        if (level := levels.root(bus)) not in kv and voltage > 0:
            base = max(bases[level], key=bases[level].__getitem__, default=voltage)
            near = 1 / _MOST_OFF_NOMINAL < base / voltage < _MOST_OFF_NOMINAL
            kv[level] = base if near else round(voltage, 9)
            rated += windings[level]
    buses = {bus for element in (*series, *circuit["sources"]) for bus in element["buses"]}
    return {bus: kv[levels.root(bus)] for bus in buses if levels.root(bus) in kv}
