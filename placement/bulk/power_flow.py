"""The DC power flow of a grid with some of its lines in service."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csgraph

from placement.bulk.system import System


class PowerFlow:
    """`islands` is [island, bus], 1 for its buses. `ptdf` is [line in service, bus]: the flow that
    each injection causes, provided that every island balances.
    """

    def __init__(self, system: System, in_service: np.ndarray) -> None:
        self.system, self.rating_mw = system, system.rating_mw[in_service]
        ends, size = system.line_ends[in_service], len(system.buses)
        graph = coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(size, size))
        count, self.island_of = csgraph.connected_components(graph, directed=False)
        self.islands = (self.island_of == np.arange(count)[:, None]).astype(float)
        incidence = np.zeros((len(ends), size))
        incidence[np.arange(len(ends))[:, None], ends] = 1, -1
        flow_by_angle = incidence / system.x_pu[in_service, None]
        susceptance = incidence.T @ flow_by_angle
        # Tying one bus of each island to earth fixes the angles, and changes no balanced flow.
        slack = self.islands.argmax(axis=1)
        susceptance[slack, slack] += susceptance[slack, slack] + (susceptance[slack, slack] == 0)
        self.ptdf = np.linalg.solve(susceptance, flow_by_angle.T).T

    def safe_factor(self, capacity_mw: np.ndarray) -> np.ndarray:
        """For each state's capacities by bus, a load factor up to which nothing need be shed.

        It is what can be served if each island loads its generators in proportion to their
        capacity. Another dispatch may serve more.
        """
        peak = np.bincount(self.system.demand_bus, self.system.peak_mw, len(self.island_of))
        island_peak, island_capacity = self.islands @ peak, capacity_mw @ self.islands.T
        loading = island_peak / np.where(island_capacity > 0, island_capacity, np.inf)
        flows = (capacity_mw * loading[:, self.island_of] - peak) @ self.ptdf.T
        worst = np.max(np.abs(flows) / self.rating_mw, axis=1, initial=0.0)
        worst = np.maximum(worst, loading.max(axis=1))
        unsupplied = ((island_capacity == 0) & (island_peak > 0)).any(axis=1)
        return 1 / np.where(unsupplied, np.inf, worst)
