import numpy as np
import pytest

import placement
from placement.case.upgrade import in_newest_format
from studies.baran_wu import switch_like
from tests.reliability.limit_cases import baran_wu, chain, random_limited_case
from tests.reliability.limit_reference import nodal_flow
from tests.reliability.mixed_cases import for_seeds, with_every_rule

LINES = [f"L{number}" for number in range(1, 33)]


@pytest.fixture(scope="module")
def pandapower_flow():
    """Solves pandapower's own copy of the 33-bus feeder, switched and shed as a flow says."""
    pandapower = pytest.importorskip("pandapower")
    net = pytest.importorskip("pandapower.networks").case33bw()

    def solve(flow):
        switch_like(net, flow)
        pandapower.runpp(net, tolerance_mva=1e-10, max_iteration=30, numba=False)
        return net.res_bus.dropna().rename(lambda bus: str(bus + 1)), net.res_line

    return solve


def assert_same_voltages(flow, theirs):
    assert set(theirs.index) == set(flow.buses.index)
    ours = flow.buses.loc[theirs.index]
    np.testing.assert_allclose(ours["voltage_pu"], theirs["vm_pu"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours["angle_deg"], theirs["va_degree"], rtol=0, atol=1e-5)


def test_the_33_bus_feeder_before_any_fault(pandapower_flow):
    flow = placement.power_flow(baran_wu())
    buses, lines = pandapower_flow(flow)
    assert_same_voltages(flow, buses)
    np.testing.assert_allclose(flow.branches["mw"], lines["p_from_mw"][:32], atol=1e-6)
    np.testing.assert_allclose(flow.branches["loss_mw"], lines["pl_mw"][:32], atol=1e-6)


def test_the_33_bus_feeder_after_whole_transfers(pandapower_flow):
    case = baran_wu(None)
    for line in LINES[1:]:
        flow = placement.power_flow(case, fault=line)
        assert len(flow.closed) == 1 and (flow.loads["share"] == 1).all()
        assert_same_voltages(flow, pandapower_flow(flow)[0])


@pytest.mark.parametrize("least", [0.85, 0.91])
def test_after_shedding_the_lowest_voltage_is_at_the_limit(pandapower_flow, least):
    case, in_part = baran_wu(least), 0
    shed = placement.evaluate(case).shed
    for line in LINES[1:]:
        flow = placement.power_flow(case, fault=line)
        buses = pandapower_flow(flow)[0]
        assert_same_voltages(flow, buses)
        assert buses["vm_pu"].min() >= least
        shares = flow.loads["share"]
        if shares.between(0, 1, "neither").any():
            assert buses["vm_pu"].min() <= least * 1.003
            in_part += 1
        listed = shed[shed["fault"] == line].set_index("load")["share"]
        assert listed.to_dict() == pytest.approx((1 - shares[shares < 1]).to_dict())
    assert in_part >= 3


def test_after_shedding_the_worst_branch_is_at_its_rating(pandapower_flow):
    flow = placement.power_flow(baran_wu(None, [5] * 17 + [1.5] * 20), fault="L3")
    lines = pandapower_flow(flow)[1][17:]
    mva = [np.hypot(lines[f"p_{end}_mw"], lines[f"q_{end}_mvar"]).max() for end in ("from", "to")]
    assert max(mva) == pytest.approx(1.5, abs=1e-6)
    assert flow.branches["loading"].max() == pytest.approx(1)


@for_seeds(9)
def test_no_restoration_in_a_random_network_breaks_a_limit(seed):
    case = random_limited_case(seed)
    least = case.study["limits"].get("min_voltage_pu", 0)
    rating = case.branches.set_index("id")["rating_mva"]
    for fault in placement.evaluate(case).shed["fault"].unique()[:5]:
        flow = placement.power_flow(case, fault=fault)
        voltage, mva = nodal_flow(case, flow)
        assert flow.buses["voltage_pu"].to_dict() == pytest.approx(voltage.to_dict(), abs=1e-8)
        assert flow.branches["mva"].to_dict() == pytest.approx(mva.to_dict(), abs=1e-7)
        assert not (voltage < least - 1e-8).any() and not (mva / rating > 1 + 1e-6).any()


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@for_seeds(6)
def test_voltage_ratios_hold_in_both_directions_of_supply(seed):
    case = with_every_rule(random_limited_case(seed), seed)
    ratios = np.random.default_rng(seed).choice([1, 0.98, 1.03], len(case.branches))
    case = case.replace(branches=case.branches.assign(voltage_ratio=ratios))
    normal = placement.power_flow(case)
    moved = placement.incidence_matrix(case).entries().query("zone == 'transfer'")["fault"]
    for flow in (normal, *(placement.power_flow(case, fault=f) for f in moved.unique()[:3])):
        voltage, mva = nodal_flow(case, flow)
        assert flow.buses["voltage_pu"].to_dict() == pytest.approx(voltage.to_dict(), abs=1e-8)
        assert flow.branches["mva"].to_dict() == pytest.approx(mva.to_dict(), abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*outside the limits")
def test_a_transfer_against_a_ratio_is_shed_to_the_minimum_voltage():
    case = in_newest_format(chain("K,N4,T,link,", ohm=1.0, min_voltage_pu=0.93))
    case = case.replace(branches=case.branches.assign(voltage_ratio=[1, 1, 1, 1.03, 1.02]))
    flow = placement.power_flow(case, fault="L1")
    assert 0 < flow.loads["share"].min() < 1
    assert flow.buses["voltage_pu"].min() == pytest.approx(0.93)
    assert flow.buses["voltage_pu"]["N4"] == pytest.approx(1 / 1.02)


def test_a_fault_at_the_head_leaves_only_the_source():
    flow = placement.power_flow(baran_wu(), fault="L1")
    assert (flow.opened, flow.closed, list(flow.buses.index)) == (("CB1",), (), ["1"])
    assert flow.branches.empty and not flow.loads["share"].any()
