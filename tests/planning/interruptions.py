"""What each fault of one layout does to each load, for trying every plan."""

import numpy as np
import pandas as pd

from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.kernel import network as kernel
from tests.reference import Reference, protective, rows


def by_fault(case, devices, load_factor=None):
    """Faults as (node, row), and [fault, interruptions or sustained ones or hours, load] a year.

    Planned work has an empty row, since it does not age. A `load_factor` turns transfer limits on.
    """
    if load_factor is not None:
        return _under_limits(case, devices, load_factor)
    column = {name: at for at, name in enumerate(case.loads["id"])}
    momentary_h = case.study.get("operation", {}).get("momentary_h", 5 / 60)
    faults, effects = {}, {}
    for node, row, load, rate, hours in _interruptions(case, devices):
        key = node, bool(row)
        if key not in faults:
            faults[key], effects[key] = (node, row), np.zeros((3, len(column)))
        effects[key][:, column[load["id"]]] += rate, rate * (hours > momentary_h), rate * hours
    return list(faults.values()), np.reshape(list(effects.values()), (-1, 3, len(column)))


def _interruptions(case, devices):
    as_breakers = [
        d | {"kind": "breaker", "again": 1} if d["kind"] == "recloser" else d for d in devices
    ]
    net = Reference(case, as_breakers)
    branches = net.branches
    net.branches = {
        name: {key: value for key, value in row.items() if not key.startswith(("temp", "plan"))}
        for name, row in branches.items()
    }
    for node, row, load, rate, chance, hours, *_ in net.pairs():
        yield node, row, load, rate * chance, hours
    for name, row in branches.items():
        node = "branch", name
        temporary, planned = (
            row.get(f"{cause}_rate", 0)
            + row.get(f"{cause}_rate_per_km", 0) * row.get("length_km", 0)
            for cause in ("temporary", "planned")
        )
        for load in net.loads:
            point = "bus", load["bus"]
            if node not in net.path or net.path[point][0] != net.path[node][0]:
                continue
            above, up, down = net.split(node, point)
            if temporary and not any(map(protective, up)):
                last = [{}, *filter(protective, above)][-1]
                by_hand = net.time(last, "open") + net.time(last, "close")
                yield (
                    node,
                    row,
                    load,
                    temporary,
                    (net.op.get("reclose_h", 0.001) if "again" in last else by_hand),
                )
            if planned and not up and not any(_fed_back(net, node, device) for device in down):
                yield node, {}, load, planned, row.get("planned_h", 0)


def _fed_back(net, work, device):
    return any(
        net.path[far][0] != net.path[work][0] or net.split(work, far)[1]
        for _, *ends in net.ties
        if all(end in net.path for end in ends)
        for near, far in (ends, ends[::-1])
        if ("device", device["id"]) in net.path[near]
    )


def _under_limits(case, devices, load_factor):
    loads = case.loads.assign(average_mw=case.loads["average_mw"] * load_factor)
    written = case.replace(devices=pd.DataFrame(devices), loads=loads)
    network, branches = kernel.network_of(written), rows(case.branches, case.study)
    outcomes = fault_outcomes(network, network.layout, np.eye(len(loads)))
    faults = []
    for fault in network.grid.faults[outcomes.fault]:
        if fault["origin"] == kernel.DEVICE:
            faults.append((("device", devices[fault["row"]]["id"]), devices[fault["row"]]))
        elif fault["origin"] == kernel.BRANCH and fault["cause"] != kernel.PLANNED:
            faults.append((("branch", branches[fault["row"]]["id"]), branches[fault["row"]]))
        else:
            faults.append((("other", None), {}))
    effects = np.stack([outcomes.interrupted, outcomes.sustained, outcomes.hours], axis=1)
    return faults, effects * (outcomes.rate * outcomes.chance)[:, None, None]
