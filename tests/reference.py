"""The model by its definition, one fault and one load at a time.

It shares no code with the package: it reads a case's public tables and settings only.
"""

import itertools
import math

import networkx as nx
import pandas as pd
from scipy.integrate import quad

OPERATION = {
    "manual_open_h": 1.0,
    "manual_close_h": 0.0,
    "remote_open_h": 0.03,
    "remote_close_h": 0.03,
    "patrol_h_per_km": 0.0,
    "refusal_order": 1,
    "reclose_h": 0.001,
}


def rows(frame, study):
    """Each row as a dict of its filled cells, over the defaults of its kind."""
    given = [{k: v for k, v in row.items() if not pd.isna(v)} for row in frame.to_dict("records")]
    return [study.get("defaults", {}).get(row.get("kind"), {}) | row for row in given]


def factor(curve, age):
    """The mean of an ageing curve over one year of life, by numerical integration."""
    if "factors" in curve:
        return curve["factors"][min(int(age), len(curve["factors"])) - 1]

    def hazard(t):
        if t < curve["wear_in_until"]:
            return (t / curve["wear_in_until"]) ** (curve["wear_in_shape"] - 1)
        return max(t / curve["wear_out_from"], 1) ** (curve["wear_out_shape"] - 1)

    joints = [t for t in (curve["wear_in_until"], curve["wear_out_from"]) if age - 1 < t < age]
    return quad(hazard, age - 1, age, points=joints or None, epsabs=1e-12, epsrel=1e-12)[0]


def protective(device):
    return device["kind"] in ("fuse", "breaker", "recloser")


def indicator(device):
    return protective(device) or device.get("terminal", "none") != "none"


class Reference:
    """Every bus, branch and device is a node; a tie hangs on its bus's side."""

    def __init__(self, case, devices=None):
        self.study = case.study
        self.op = OPERATION | self.study.get("operation", {})
        self.branches = {row["id"]: row for row in rows(case.branches, self.study)}
        self.devices = {row["id"]: row for row in devices or rows(case.devices, self.study)}
        self.sources = rows(case.sources, {})
        self.loads = rows(case.loads, {})
        self.graph, self.ties = nx.Graph(), []
        self.graph.add_nodes_from(("bus", source["bus"]) for source in self.sources)
        for name, branch in self.branches.items():
            for bus in (branch["from_bus"], branch["to_bus"]):
                here = [d for d in self.devices.values() if (d["branch"], d["bus"]) == (name, bus)]
                chain = [("bus", bus)]
                for device in here:
                    chain += [("device", device["id"]), ("joint", device["id"])]
                nx.add_path(self.graph, [*chain, ("branch", name)])
                for i, device in enumerate(here):
                    if device.get("normally_open"):
                        self.graph.remove_edge(chain[2 * i + 1], chain[2 * i + 2])
                        if device["kind"] != "none":
                            self.ties.append((device, chain[2 * i], chain[2 * i + 2]))
        self.path = {}
        for source in self.sources:
            self.path |= nx.single_source_shortest_path(self.graph, ("bus", source["bus"]))

    def faults(self):
        """(node, row, rate, repair hours) of everything that can fail."""
        for name, row in self.branches.items():
            km = row.get("length_km", 0)
            rate = row.get("failure_rate", 0) + row.get("failure_rate_per_km", 0) * km
            repair = row.get("repair_h", 0) + row.get("repair_h_per_km", 0) * km
            yield ("branch", name), row, rate, repair
        for name, row in self.devices.items():
            if row["kind"] != "none":
                yield ("device", name), row, row.get("failure_rate", 0), row.get("repair_h", 0)
        for row in self.sources:
            yield ("bus", row["bus"]), row, row.get("failure_rate", 0), row.get("repair_h", 0)

    def patrol(self, fault):
        if fault[0] != "branch":
            return 0.0
        stops = [("device", name) for name, d in self.devices.items() if indicator(d)]
        zone = nx.node_connected_component(nx.restricted_view(self.graph, stops, []), fault)
        km = sum(self.branches[n].get("length_km", 0) for kind, n in zone if kind == "branch")
        return self.op["patrol_h_per_km"] * km

    def time(self, device, action, by_hand=False):
        manual = device.get(f"{action}_h", self.op[f"manual_{action}_h"])
        if device.get("terminal") == "three_remote" and not by_hand:
            return min(manual, self.op[f"remote_{action}_h"])
        return manual

    def split(self, fault, point):
        """The devices above J, in up, and in down."""
        to_fault, to_point = self.path[fault], self.path[point]
        same = itertools.takewhile(lambda p: p[0] == p[1], zip(to_fault, to_point, strict=False))
        shared = len(list(same))
        return [
            [
                self.devices[name]
                for kind, name in nodes
                if kind == "device" and (kind, name) != fault
                if self.devices[name]["kind"] != "none"
            ]
            for nodes in (to_fault[:shared], to_fault[shared:], to_point[shared:])
        ]

    def isolate(self, fault, point, patrol):
        above, up, _ = self.split(fault, point)
        ready = [
            self.time(d, "open", by_hand=protective(d)) + (0 if indicator(d) else patrol)
            for d in up
            if not protective(d) or d.get("isolates_after_refusal", True)
        ]
        protecting = [d for d in above if protective(d)]
        close = self.time(protecting[-1], "close") if protecting else self.op["manual_close_h"]
        return min(ready, default=math.inf) + close

    def transfer(self, fault, point, patrol):
        _, up, down = self.split(fault, point)
        best = math.inf
        for device, (tie, *ends) in itertools.product(down, self.ties):
            if fault == ("device", tie["id"]) or any(end not in self.path for end in ends):
                continue
            for near, far in (ends, ends[::-1]):
                if ("device", device["id"]) not in self.path[near]:
                    continue
                live = 0.0
                if self.path[far][0] == self.path[fault][0]:
                    far_up = self.split(fault, far)[1]
                    if sum(map(protective, far_up)) <= sum(map(protective, up)):
                        live = self.isolate(fault, far, patrol)
                ready = self.time(device, "open") + (0 if indicator(device) else patrol)
                best = min(best, max(ready, live) + self.time(tie, "close"))
        return best

    def pairs(self):
        """Each interruption: (fault node, its row, load, rate, chance, hours, zone, layer).

        The zone of a temporary fault is `temporary`, and that of planned work `planned`.
        """
        yield from self.permanent_pairs()
        yield from self.temporary_pairs()
        yield from self.planned_pairs()

    def outages_of_branches(self, cause):
        """(node, row, rate, load, the load's node) for each load on the tree of each branch."""
        for name, row in self.branches.items():
            node, km = ("branch", name), row.get("length_km", 0)
            rate = row.get(f"{cause}_rate", 0) + row.get(f"{cause}_rate_per_km", 0) * km
            for load in self.loads if rate and node in self.path else ():
                if self.path["bus", load["bus"]][0] == self.path[node][0]:
                    yield node, row, rate, load, ("bus", load["bus"])

    def temporary_pairs(self):
        for fault, row, rate, load, point in self.outages_of_branches("temporary"):
            above, up, _ = self.split(fault, point)
            if any(map(protective, up)):
                continue
            clearing = ([{"kind": "breaker"}] + [d for d in above if protective(d)])[-1]
            hours = self.time(clearing, "open") + self.time(clearing, "close")
            if clearing["kind"] == "recloser":
                hours = self.op["reclose_h"]
            yield fault, row, load, rate, 1.0, hours, "temporary", 1

    def planned_pairs(self):
        for work, row, rate, load, point in self.outages_of_branches("planned"):
            _, up, down = self.split(work, point)
            fed_otherwise = any(
                ("device", device["id"]) in self.path[near]
                and (self.path[far][0] != self.path[work][0] or self.split(work, far)[1])
                for device, (_, *ends) in itertools.product(down, self.ties)
                if all(end in self.path for end in ends)
                for near, far in (ends, ends[::-1])
            )
            if not up and not fed_otherwise:
                ageless = {key: value for key, value in row.items() if key != "ageing"}
                yield work, ageless, load, rate, 1.0, row.get("planned_h", 0), "planned", 1

    def permanent_pairs(self):
        for fault, row, rate, repair in self.faults():
            if not rate or fault not in self.path:
                continue
            patrol = self.patrol(fault)
            for load in self.loads:
                point = ("bus", load["bus"])
                if self.path[point][0] != self.path[fault][0]:
                    continue
                refusing = [d for d in self.split(fault, point)[1] if protective(d)]
                chance = math.prod(d.get("refusal", 0) for d in refusing)
                if len(refusing) > self.op["refusal_order"] or not chance:
                    continue
                waits = {
                    "isolate": self.isolate(fault, point, patrol),
                    "transfer": self.transfer(fault, point, patrol),
                    "repair": patrol + repair,
                }
                zone = min(waits, key=waits.get)
                yield fault, row, load, rate, chance, waits[zone], zone, len(refusing) + 1

    def load_indices(self, age_of=None):
        """{load id: [failure rate, outage hours]}. `age_of(row)` gives a component's age."""
        indices = {load["id"]: [0.0, 0.0] for load in self.loads}
        for _, row, load, rate, chance, hours, _, _ in self.pairs():
            if age_of and "ageing" in row:
                rate *= factor(self.study["ageing"][row["ageing"]], age_of(row))
            indices[load["id"]][0] += rate * chance
            indices[load["id"]][1] += rate * chance * hours
        return indices
