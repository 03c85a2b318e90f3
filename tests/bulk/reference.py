"""A grid's indices the slow way: a linear program in bus angles, for every state and hour."""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import linprog


def shed_mw(grid, out, factor):
    """By demand, with the components whose ids are `out`: least in all, then by `shed_order`."""
    if not factor:
        return np.zeros(len(grid.demands))
    generators, lines = (t[~t["id"].isin(out)] for t in (grid.generators, grid.lines))
    demands = grid.demands
    buses = sorted({*grid.lines["from_bus"], *grid.lines["to_bus"], *demands["bus"]})

    def at(names):
        return np.array([[name == bus for name in names] for bus in buses], float)

    leaving = at(lines["from_bus"]) - at(lines["to_bus"])
    flow = leaving.T / lines["x_pu"].to_numpy()[:, None]
    load = demands["peak_mw"].to_numpy() * factor
    balance = np.hstack([at(demands["bus"]), at(generators["bus"]), -leaving @ flow])
    flows = np.hstack([np.zeros((len(lines), len(load) + len(generators))), flow])
    bounds = [(0, mw) for mw in (*load, *generators["capacity_mw"])] + [(None, None)] * len(buses)
    rows, limits = [*flows, *-flows], [*lines["rating_mw"]] * 2
    for weights in (np.ones(len(load)), demands["shed_order"].rank(method="dense")):
        cost = np.append(weights, np.zeros(len(bounds) - len(load)))
        found = linprog(
            cost, rows or None, limits or None, balance, at(demands["bus"]) @ load, bounds
        )
        rows, limits = [*rows, cost], [*limits, found.fun + 1e-9]
    return found.x[: len(load)]


def enumerated(grid, shed=shed_mw):
    """The exact indices, but the customer's rate, of the system and each bus."""
    parts = pd.concat([grid.generators, grid.lines])
    fail, repair = parts["failure_rate"].to_numpy() / 8760, 1 / parts["repair_h"].to_numpy()
    factors, peaks = grid.shape["factor"].to_numpy(), grid.demands["peak_mw"].to_numpy()
    states = list(itertools.product([False, True], repeat=len(parts)))
    mw = {}
    for state in states:
        by_bus = np.array([shed(grid, parts["id"][list(state)], f) for f in factors])
        mw[state] = np.column_stack([by_bus.sum(axis=1), by_bus])
    load = np.outer(factors, [peaks.sum(), *peaks])
    sums = dict.fromkeys(["lole_h", "eens_mwh", "lolf", "customer_outage_h"], 0.0)
    for state in states:
        chance, lost = np.prod(np.where(state, fail, repair) / (fail + repair)), mw[state] > 1e-6
        starts = (lost & ~np.roll(lost, 1, axis=0)).astype(float)
        for n, is_out in enumerate(state):
            other = (*state[:n], not is_out, *state[n + 1 :])
            starts += (repair if is_out else fail)[n] * (~lost & (mw[other] > 1e-6))
        share = mw[state] / np.where(load > 0, load, 1)
        for name, by_hour in zip(sums, (lost, mw[state], starts, share), strict=True):
            sums[name] += chance * by_hour.sum(axis=0)
    return pd.DataFrame(sums, ["system", *grid.demands["bus"]])
