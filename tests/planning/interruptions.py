"""What each fault of one layout does to each load, for trying every plan."""

import numpy as np
import pandas as pd

from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.kernel import network as kernel
from tests.reference import Reference, rows


def by_fault(case, devices, load_factor=None):
    """Faults as (node, row), and [fault, interruptions or sustained ones or hours, load] a year.

    The row of planned work has no `ageing`. A `load_factor` turns transfer limits on.
    """
    if load_factor is not None:
        return _under_limits(case, devices, load_factor)
    column = {name: at for at, name in enumerate(case.loads["id"])}
    momentary_h = case.study.get("operation", {}).get("momentary_h", 5 / 60)
    faults, effects = {}, {}
    for node, row, load, rate, chance, hours, zone, _ in Reference(case, devices).pairs():
        key, often = (node, zone == "planned"), rate * chance
        if key not in faults:
            faults[key], effects[key] = (node, row), np.zeros((3, len(column)))
        effects[key][:, column[load["id"]]] += often * np.array([1, hours > momentary_h, hours])
    return list(faults.values()), np.reshape(list(effects.values()), (-1, 3, len(column)))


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
