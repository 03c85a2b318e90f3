"""The cut-set figures against enumeration of the states."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.reliability.upstream import supply_outages
from tests.reliability.upstream.states import Chain, all_states
from tests.reliability.upstream.stations import LAYOUTS, random_station, ready

MODES = [
    {},
    {"standby_incomer": True, "surviving_share": 0.4},
    {"hv_coupler_open": True, "parallel_transformers": True},
]


def assert_agrees(case, outgoing, most):
    """Each source's rate and hours, and the hours that they share, as the evaluator gets them."""
    result, outages = placement.upstream_supply(case), supply_outages(case)
    share = case.study["upstream"]["north"].get("surviving_share", 1)
    chain = Chain(result.components, outgoing, most=most)
    hours = []
    for row, bus in enumerate(outgoing):
        exact = pytest.approx(chain.indices([bus], share), rel=0.01)
        assert tuple(result.sources[["failure_rate", "outage_h"]].iloc[row]) == exact
        own = [outage for outage in outages if row in outage.sources]
        hours.append(sum(outage.rate * outage.hours for outage in own))
        assert (sum(outage.rate for outage in own), hours[-1]) == exact
    # Two outages that merely coincide are no shared outage, hence the absolute tolerance.
    shared = sum(o.rate * o.hours for o in outages if len(o.sources) == 2)
    exact = chain.indices(outgoing, share)[1]
    assert shared == pytest.approx(exact, rel=0.01, abs=0.002 * min(hours))


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: "+".join(mode) or "usual")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_ready_layout_agrees_with_its_markov_chain(layout, mode):
    assert_agrees(ready(layout, **mode), ["MV1", "MV2"], most=2)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.randoms(use_true_random=True))
def test_a_random_graph_agrees_with_its_markov_chain(rng):
    assert_agrees(random_station(rng), ["A", "B"], most=2)


def test_a_graph_agrees_with_a_chain_of_three_components_out():
    assert_agrees(random_station(random.Random(0)), ["A", "B"], most=3)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_cut_sets_of_a_ready_layout_agree_with_all_its_states(layout):
    plain = {"active_share": 0, "maintenance_rate": 0, "maintenance_h": 0}
    defaults = dict.fromkeys(["line", "transformer", "busbar", "breaker", "disconnector"], plain)
    # A busbar that never fails leaves the overlapping outages, which it would hide, to be compared.
    case = ready(layout, defaults=defaults, components={"MV1": {"failure_rate": 0}})
    result = placement.upstream_supply(case)
    found = result.cut_sets.query("source == 'A' and restored_by == 'repair'")
    exact = all_states(result.components, "MV1")
    assert (found["failure_rate"].sum(), found["outage_h"].sum()) == pytest.approx(exact, rel=0.01)
