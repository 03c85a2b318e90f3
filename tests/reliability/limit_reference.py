"""Power flows that share no code with the package, for a switching state that it reports."""

import math

import networkx as nx
import numpy as np
import pandas as pd


def nodal_flow(case, flow):
    """Voltages by bus and apparent power by branch, from the admittance matrix.

    It takes from `flow` only which devices were operated and the share of each load.
    """
    devices, limits = case.devices.set_index("id"), case.study["limits"]
    is_open = devices["normally_open"].eq(True) & ~devices.index.isin(flow.closed)
    out = devices["branch"][is_open | devices.index.isin(flow.opened)]
    graph = nx.MultiGraph()
    graph.add_nodes_from(case.sources["bus"])
    for row in case.branches[~case.branches["id"].isin(out)].itertuples():
        admittance = limits["voltage_kv"] ** 2 / complex(row.r_ohm, row.x_ohm)
        ratio = 1 if pd.isna(getattr(row, "voltage_ratio", None)) else row.voltage_ratio
        # The current through the impedance is y × Σ gain × voltage, over the branch's two buses.
        gain = {row.from_bus: ratio, row.to_bus: -1}
        graph.add_edge(row.from_bus, row.to_bus, row.id, y=admittance, gain=gain)
    graph = graph.subgraph(flow.buses.index)
    assert nx.is_forest(graph)
    buses = pd.Index(graph)
    held = buses.isin(case.sources["bus"])
    assert held.sum() == nx.number_connected_components(graph)
    matrix = np.zeros((len(buses), len(buses)), complex)
    for *_, edge in graph.edges(data=True):
        at, gain = buses.get_indexer(list(edge["gain"])), list(edge["gain"].values())
        matrix[np.ix_(at, at)] += edge["y"] * np.outer(gain, gain)
    power = np.zeros(len(buses), complex)
    for load, share in zip(case.loads.itertuples(), flow.loads["share"], strict=True):
        if share:
            factor = limits["power_factor"]
            mva = share * load.average_mw / factor
            power[buses.get_loc(load.bus)] += mva * complex(factor, math.sqrt(1 - factor**2))
    voltage, inverse = np.ones(len(buses), complex), np.linalg.inv(matrix[~held][:, ~held])
    fed = matrix[~held][:, held].sum(axis=1)
    for _ in range(300):
        voltage[~held] = -inverse @ (fed + (power / voltage).conj()[~held])
    voltage, mva = pd.Series(voltage, buses), {}
    for *_, name, edge in graph.edges(keys=True, data=True):
        ends = np.array([gain * voltage[bus] for bus, gain in edge["gain"].items()])
        mva[name] = abs(ends.sum() * edge["y"]) * abs(ends).max()
    return voltage.abs(), pd.Series(mva, dtype=float)
