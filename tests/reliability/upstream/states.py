"""A substation by enumeration of its states, with no paths, cut sets or formulas for them.

It shares no code with the package: it reads the public table of components only.
"""

import functools
import itertools
import math

import networkx as nx
import numpy as np
import scipy.sparse

YEAR = 8760


def all_states(components, bus):
    """(failures a year, hours a year) over all 2^n states of components that are up or down.

    Every switch is closed, and nothing trips.
    """
    parts = components.to_dict("records")
    up = {}
    for axis, part in enumerate(parts):
        up[part["id"]] = np.packbits(
            np.tile(np.repeat([1, 0], 2**axis).astype(bool), 2 ** (len(parts) - axis - 1))
        )
    always = ~np.zeros_like(up[parts[0]["id"]])
    busbars = {part["id"]: up[part["id"]] for part in parts if part["kind"] == "busbar"}
    links = [part for part in parts if part["kind"] != "busbar"]
    live, changed = {"grid": always}, True
    while changed:
        changed = False
        for part, ends in itertools.product(
            links, [("from_bus", "to_bus"), ("to_bus", "from_bus")]
        ):
            near, far = (part[end] for end in ends)
            before = live.get(far, ~always)
            live[far] = before | live.get(near, ~always) & up[part["id"]] & busbars.get(far, always)
            changed |= (live[far] != before).any()
    # Sum out one component at a time. A failed state is left at its repair rates less its
    # failure rates, summed over all of them, since a failure never restores supply.
    chance = np.unpackbits(~live[bus])[: 2 ** len(parts)]
    leaving = np.zeros_like(chance)
    for part in parts:
        fails, mends = part["failure_rate"], YEAR / part["repair_h"]
        down = fails / (fails + mends)
        leaving = leaving[0::2] * (1 - down) + leaving[1::2] * down
        leaving += chance[1::2] * (down * mends) - chance[0::2] * ((1 - down) * fails)
        chance = chance[0::2] * (1 - down) + chance[1::2] * down
    return leaving[0], chance[0] * YEAR


class Chain:
    """The Markov chain of every state with at most `most` components out, under all the rules.

    A state is a set of (component, phase, short circuit). A failure passes through the phases
    `tripped` (until the changeover), `waiting` (until it is isolated) and `repair`.
    """

    def __init__(self, components, outgoing, switching_h=1.0, changeover_h=0.03, most=2):
        self.parts = {part["id"]: part for part in components.to_dict("records")}
        self.outgoing, self.most = outgoing, most
        self.switching_h, self.changeover_h = switching_h, changeover_h
        self.links = {}
        for name, part in self.parts.items():
            if part["kind"] != "busbar":
                for near, far in itertools.permutations(self.ends(name)):
                    self.links.setdefault(near, []).append((name, far))
        self.open = frozenset(name for name, part in self.parts.items() if part["normally_open"])
        for method in ("reached", "in_use", "left_open", "supplies", "zone", "supplied"):
            setattr(self, method, functools.cache(getattr(self, method)))
        self.states, self.number, moves = [frozenset()], {frozenset(): 0}, []
        for here, state in enumerate(self.states):
            for following, rate in self.moves(state):
                if following not in self.number:
                    self.number[following] = len(self.states)
                    self.states.append(following)
                moves.append((here, self.number[following], rate))
        start, end, rate = zip(*moves, strict=True)
        self.rates = scipy.sparse.csr_array((rate, (start, end)))
        chance, leaving = np.zeros(len(self.states)), self.rates.sum(axis=1)
        for _ in range(60):
            chance[0] = 1
            chance = self.rates.T @ chance / leaving
        assert abs(chance[0] - 1) < 1e-9
        self.chance = chance / chance.sum()

    def indices(self, buses, surviving_share=1.0):
        """(how often, hours a year) that the load of all these buses is out."""
        total = np.zeros(2)
        for share, firm in ((surviving_share, True), (1 - surviving_share, False)):
            if share:
                out = np.array([not self.supplied(s, firm) & set(buses) for s in self.states])
                entering = (self.chance * ~out) @ self.rates @ out
                total += share * np.array([entering, self.chance[out].sum() * YEAR])
        return tuple(total)

    def ends(self, name):
        part = self.parts[name]
        return (name,) if part["kind"] == "busbar" else (part["from_bus"], part["to_bus"])

    def reached(self, gone, dead=frozenset()):
        found = ["grid"]
        for bus in found:
            for name, far in self.links[bus]:
                if name not in gone and far not in gone and far not in dead and far not in found:
                    found.append(far)
        return frozenset(found).intersection(self.outgoing)

    def in_use(self, gone):
        """The outgoing buses with supply, and the lines and transformers on a way to one."""
        graph = nx.Graph()
        graph.add_nodes_from(["grid", *self.outgoing])
        for name, part in self.parts.items():
            if part["kind"] != "busbar" and not gone & {name, *self.ends(name)}:
                nx.add_path(graph, [part["from_bus"], (name,), part["to_bus"]])
        used = set(self.reached(gone))
        for bus in self.reached(gone):
            graph.add_edge("grid", bus)
            ring = next(c for c in nx.biconnected_components(graph) if {"grid", bus} <= c)
            used |= {node[0] for node in ring if isinstance(node, tuple)}
            graph.remove_edge("grid", bus)
        supplies = {n for n, part in self.parts.items() if part["kind"] in ("line", "transformer")}
        return used & {*supplies, *self.outgoing}

    def left_open(self, out):
        """Operators close the fewest switches that put back all that can be put back."""
        wanted = self.in_use(self.open) & self.in_use(out)
        choices = [
            c
            for n in range(len(self.open) + 1)
            for c in itertools.combinations(sorted(self.open), n)
        ]
        choices.sort(key=lambda shut: sum(self.parts[n]["kind"] != "breaker" for n in shut))
        return next(
            self.open - set(shut)
            for shut in choices
            if wanted <= self.in_use(out | self.open - set(shut))
        )

    def supplies(self, gone, dead, kind):
        """The fewest components of a kind whose loss leaves every outgoing bus unsupplied."""
        names = [name for name, part in self.parts.items() if part["kind"] == kind]
        for size in range(len(names) + 1):
            for lost in itertools.combinations(names, size):
                if not self.reached(gone.union(lost), dead):
                    return size
        return math.inf

    def zone(self, name, side, refusing, out):
        """The buses that a short circuit puts out, and the breakers that clear it."""
        opened = self.left_open(out)
        found = [side] if name in opened else list(self.ends(name))
        found = [bus for bus in found if bus != "grid" and bus not in out]
        edge = {}
        for bus in found:
            for link, far in self.links[bus]:
                if link == name or link in opened | out:
                    continue
                if self.parts[link]["kind"] == "breaker" and link != refusing:
                    edge[link] = far
                elif far != "grid" and far not in out and far not in found:
                    found.append(far)
        return frozenset(found), [link for link, far in edge.items() if far not in found]

    @staticmethod
    def settled(state):
        return frozenset(name for name, phase, _ in state if phase in ("repair", "maintenance"))

    def supplied(self, state, firm):
        out, gone = self.settled(state), frozenset(name for name, _, _ in state)
        dead = frozenset().union(*(self.zone(n, *short, out)[0] for n, _, short in state if short))
        opened = self.left_open(out)
        phases = {phase for _, phase, _ in state}
        if "waiting" in phases and "tripped" not in phases:
            opened = {name for name in opened if self.parts[name]["kind"] != "breaker"}
        planned = frozenset(name for name, phase, _ in state if phase == "maintenance")
        for kind in () if firm else ("line", "transformer"):
            needed = min(self.supplies(lost, frozenset(), kind) for lost in (self.open, planned))
            if self.supplies(gone, dead, kind) < needed:
                return set()
        return self.reached(gone | opened, dead)

    def moves(self, state):
        for item in state:
            name, phase, short = item
            rest, part = state - {item}, self.parts[name]
            mean_h = part["maintenance_h" if phase == "maintenance" else "repair_h"]
            yield rest, YEAR / mean_h
            # Repair runs beside the switching; these rates keep the mean times as they are given.
            if phase == "tripped":
                yield rest | {(name, "waiting", short)}, YEAR / self.changeover_h - YEAR / mean_h
            if phase == "waiting":
                waiting_h = (self.switching_h - self.changeover_h) / (
                    1 - self.changeover_h / mean_h
                )
                yield rest | {(name, "repair", None)}, YEAR / waiting_h - YEAR / mean_h
        for name, part in self.parts.items() if len(state) < self.most else ():
            if any(name == other for other, _, _ in state):
                continue
            for short, share in self.failures(name, self.settled(state)):
                if share * part["failure_rate"]:
                    yield state | {(name, "tripped", short)}, share * part["failure_rate"]
            harmless = len(self.reached(frozenset([name]))) == len(self.outgoing)
            if not state and part["maintenance_rate"] and harmless:
                yield frozenset([(name, "maintenance", None)]), part["maintenance_rate"]

    def failures(self, name, out):
        part = self.parts[name]
        yield None, 1 - part["active_share"]
        sides = self.ends(name) if part["normally_open"] else [None]
        for side in sides:
            refusals = {n: self.parts[n]["refusal"] for n in self.zone(name, side, None, out)[1]}
            for refusing, chance in {None: 1 - sum(refusals.values()), **refusals}.items():
                yield (side, refusing), part["active_share"] * chance / len(sides)
