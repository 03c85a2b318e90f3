"""The least shedding in a state, against a linear program in bus angles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.bulk.grid import system_in
from placement.bulk.power_flow import PowerFlow
from placement.bulk.shedding import least_shedding
from tests.bulk.grids import grid, meshes
from tests.bulk.reference import shed_mw


def ours(grid, lines_out, states):
    """The MW shed in each (generators out, factor), by demand, and each state's safe factor."""
    system = system_in(grid)
    flow = PowerFlow(system, ~np.isin(sorted(grid.lines["id"]), lines_out))
    in_service = np.array([~np.isin(sorted(grid.generators["id"]), out) for out, _ in states])
    capacity = system.capacity_by_bus(in_service)
    shed = least_shedding(flow, capacity, np.array([factor for _, factor in states], float))
    buses = sorted(grid.demands["bus"])
    return shed[:, [buses.index(bus) for bus in grid.demands["bus"]]], flow.safe_factor(capacity)


def assert_least(grid, lines_out, states):
    """Returns how many of the states shed."""
    shed, safe = ours(grid, lines_out, states)
    rank = grid.demands["shed_order"].rank(method="dense").to_numpy()
    for (out, factor), found, limit in zip(states, shed, safe, strict=True):
        slow = shed_mw(grid, [*out, *lines_out], factor)
        assert found.sum() == pytest.approx(slow.sum(), abs=1e-5)
        if len(set(rank)) == len(rank):
            assert found @ rank == pytest.approx(slow @ rank, abs=1e-4)
        assert (found <= factor * grid.demands["peak_mw"] + 1e-6).all()
        assert factor > limit or slow.sum() < 1e-6
    return shed.any(axis=1).sum()


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(mesh=meshes(), data=st.data())
def test_small_meshes(mesh, data):
    lines_out = data.draw(st.lists(st.sampled_from(list(mesh.lines["id"])), max_size=2))
    out = st.lists(st.sampled_from(list(mesh.generators["id"])), min_size=1, max_size=4)
    states = st.lists(st.tuples(out, st.sampled_from([1, 0.9, 0.6])), min_size=4, max_size=4)
    assert_least(mesh, lines_out, data.draw(states))


@pytest.mark.parametrize("lines_out", [[], ["L11"], ["L23", "L28"]], ids=str)
def test_a_basis_that_serves_many_states_of_rts79(lines_out):
    rts, random = placement.load_grid("rts79-grid"), np.random.default_rng(1)
    large = list(rts.generators.query("capacity_mw >= 100")["id"])
    states = [(random.choice(large, 4, False), random.uniform(0.8, 1)) for _ in range(20)]
    assert assert_least(rts, lines_out, states) >= 10


def test_the_least_in_all_goes_before_the_order():
    # With C's generator out, A to B would carry 2/3 of B's load and 1/3 of C's: 60 MW, of 50.
    loop = grid(
        [("A", 200, 0, 0), ("C", 60, 1, 9)],
        [("A", "B", 0.1, 50, 0, 0), ("B", "C", 0.1, 99, 0, 0), ("A", "C", 0.1, 99, 0, 0)],
        [("B", 60, 2), ("C", 60, 1)],
    )
    assert ours(loop, [], [(["G2"], 1)])[0][0] == pytest.approx([15, 0])


def test_equal_orders_shed_in_proportion_within_each_island():
    chain = grid(
        [("A", 45, 1, 9), ("A", 100, 1, 9), ("C", 8, 1, 9)],
        [("A", "B", 0.1, 99, 1, 9), ("B", "C", 0.1, 99, 1, 9)],
        [("A", 20, 1), ("B", 40, 1), ("C", 10, 1)],
    )
    assert ours(chain, [], [(["G2", "G3"], 1)])[0][0] == pytest.approx([50 / 7, 100 / 7, 25 / 7])
    assert ours(chain, ["L2"], [(["G2"], 1)])[0][0] == pytest.approx([5, 10, 2])
