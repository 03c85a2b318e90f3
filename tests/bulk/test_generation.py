"""The exact indices of generation alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.bulk.generation import generation_only
from placement.bulk.grid import system_in
from tests.bulk.grids import grid
from tests.bulk.reference import enumerated


@pytest.mark.parametrize(
    ("name", "figures"),
    [("rbts-grid", (1.091560, 9.86135, 0.228207)), ("rts79-grid", (9.394175, 1176.298, 2.019675))],
)
def test_the_test_systems(name, figures):
    exact = placement.generation_adequacy(placement.load_grid(name), strict=True)
    assert (exact.lole_h, exact.eens_mwh, exact.lolf) == pytest.approx(figures, rel=1e-5)
    assert (exact.rounded_to_mw, exact.cautions) == (None, ())


def test_capacity_that_equals_the_load_is_no_loss():
    # In floating point, 0.1 + 0.2 is above 0.3.
    units = [("A", 0.3, 0, 0), ("A", 0.5, 10, 100)]
    even = grid(units, [("A", "B", 0.1, 9, 0, 0)], [("A", 0.1, 1), ("B", 0.2, 2)])
    assert placement.generation_adequacy(even).lole_h == 0
    assert placement.simulate_grid(even, years=5).system["lole_h"] == 0


def test_capacities_with_many_digits_are_rounded_and_it_is_said():
    units = [("A", 100 / 3, 10, 87.6), ("A", 200 / 7, 0, 0)]
    exact = placement.generation_adequacy(grid(units, [], [("A", 50, 1)]))
    assert exact.rounded_to_mw == pytest.approx(1e-4)
    assert exact.eens_mwh == pytest.approx(8760 / 11 * (50 - 200 / 7), rel=1e-5)


def in_order(grid, out, factor):
    """What the demands shed where the lines carry anything."""
    generators, demands = grid.generators, grid.demands
    load, order = factor * demands["peak_mw"].to_numpy(), demands["shed_order"].to_numpy()
    short = load.sum() - generators["capacity_mw"][~generators["id"].isin(out)].sum()
    shed = np.zeros(len(load))
    for alike in (order == place for place in sorted(set(order))):
        if short > 0:
            shed[alike] = load[alike] * min(short / load[alike].sum(), 1)
            short -= shed[alike].sum()
    return shed


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    units=st.lists(st.tuples(st.integers(1, 9), st.integers(1, 30)), min_size=2, max_size=3),
    orders=st.tuples(st.integers(1, 2), st.integers(1, 2)),
    factors=st.lists(st.sampled_from([0, 0.25, 0.5, 0.8]), max_size=3),
)
def test_every_place_agrees_with_enumeration(units, orders, factors):
    total = sum(mw for mw, _ in units)
    small = grid(
        [("A", mw, rate, 70) for mw, rate in units],
        [("A", "B", 0.1, 99, 0, 1)],
        [("A", 0.25 * total, orders[0]), ("B", 0.5 * total, orders[1])],
        factors=[1, *factors],
    )
    exact = generation_only(system_in(small)).indices[:, :4]
    assert exact == pytest.approx(enumerated(small, in_order).to_numpy(), rel=1e-9, abs=1e-14)
