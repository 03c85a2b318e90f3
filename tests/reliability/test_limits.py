import warnings

import numpy as np
import pandas as pd
import pytest

import placement
from tests.networks import random_case, table
from tests.reliability.limit_cases import (
    baran_wu,
    chain,
    random_limited_case,
    weak_tie_planning,
    without_limits,
)
from tests.reliability.mixed_cases import for_seeds, with_every_rule

outside_before_any_fault = pytest.mark.filterwarnings("ignore:.*before any fault")


def hours(case):
    return placement.evaluate(case).loads["outage_h"].tolist()


def with_rows(case, **tables):
    joined = {
        name: pd.concat([getattr(case, name), table(rows)], ignore_index=True)
        for name, rows in tables.items()
    }
    return case.replace(**joined)


def remote(case, *names):
    devices = case.devices
    devices.loc[devices["id"].isin(names), "terminal"] = "three_remote"
    return case.replace(devices=devices)


def test_capacity_sheds_from_the_far_end_and_the_last_load_in_part():
    result = placement.evaluate(chain("K,N4,T,link,1.5"))
    assert result.loads["outage_h"].tolist() == pytest.approx([5, 3, 1])
    assert result.loads["failure_rate"].tolist() == [1, 1, 1]
    assert result.without_limits.saidi == 1
    assert result.shed[["fault", "load", "limit", "zone"]].values.tolist() == [
        ["L1", "P2", "capacity", "repair"],
        ["L1", "P3", "capacity", "repair"],
    ]
    np.testing.assert_allclose(
        result.shed[["share", "shed_mw", "added_h"]], [[1, 1, 4], [0.5, 0.5, 2]]
    )


def test_a_tie_that_carries_exactly_its_rating_sheds_nothing():
    assert placement.evaluate(chain("K,N4,T,link,3")).shed.empty
    assert placement.evaluate(chain("K,N4,T,link,2")).shed["share"].tolist() == [1]


def test_limits_are_off_unless_asked_for():
    for case in (chain("K,N4,T,link,"), without_limits(chain())):
        result = placement.evaluate(case)
        assert (result.system.saidi, result.shed, result.without_limits) == (1, None, None)


def test_the_peak_load_and_the_power_factor_count():
    case = chain("K,N4,T,link,3")
    assert hours(case.with_study({"limits": {"power_factor": 0.75}})) == pytest.approx([4, 1, 1])
    peak = case.replace(loads=case.loads.assign(peak_mw=2)).with_study({"limits": {"load": "peak"}})
    result = placement.evaluate(peak)
    assert result.loads["ens_mwh"].tolist() == pytest.approx([5, 3, 1])
    assert result.shed["shed_mw"].tolist() == pytest.approx([2, 1])


@outside_before_any_fault
def test_voltage_shedding_is_close_to_the_papers_estimate():
    """With K = 2 Ω a section, P3 adds 2 and P2 adds 4 to the drop; P4 is at the tie."""
    lowest = placement.power_flow(chain("K,N4,T,link,", 1.0), fault="L1").buses["voltage_pu"].min()
    may_stay = (1 - 0.98) / (1 - lowest) * (2 + 4)
    (shed,) = placement.evaluate(chain("K,N4,T,link,", 1.0, min_voltage_pu=0.98)).shed.itertuples()
    assert (shed.load, shed.limit) == ("P2", "voltage")
    assert 1 - shed.share == pytest.approx((may_stay - 2) / 4, abs=0.02)


def test_an_overload_within_the_part_sheds_only_behind_it():
    case = with_rows(
        chain("K,N4,T,link,9"),
        branches="id,from_bus,to_bus,kind,failure_rate,rating_mva\nX,N4,NX,line,0,0.5",
        loads="id,bus,customers,average_mw\nPX,NX,10,1",
    )
    with pytest.warns(placement.CaseWarning, match="feeder L1 is outside.*X carries 200.0%"):
        assert hours(case) == pytest.approx([1, 1, 1, 3])


def test_the_best_tie_is_used_alone():
    case = chain("A,N2,T,link,1 B,N4,U,link,2 C,N3,V,link,1.5")
    assert hours(case) == pytest.approx([5, 1, 1])
    assert placement.explain(case, fault="L1").steps["closed"].dropna().tolist() == ["TIEB"]


@pytest.mark.parametrize(("close_h", "expected"), [(1, [2, 2, 2]), (3.5, [5, 5, 1])])
def test_a_slower_tie_is_used_if_it_saves_more(close_h, expected):
    case = chain("A,N4,T,link,1 B,N4,U,link,3")
    case = case.replace(devices=case.devices.assign(close_h=[None, None, 0, close_h]))
    assert hours(case) == pytest.approx(expected)
    assert set(placement.evaluate(case).shed["limit"]) == {"capacity"}


def neighbour(mw):
    """The tie leads to a feeder rated 4 MVA, which has a load of its own."""
    case = chain("K,N4,M,link,9").replace(sources=table("bus\nS\nM"))
    branch = table("id,from_bus,to_bus,kind,failure_rate,rating_mva\nF,T,M,line,0,4")
    load = table(f"id,bus,customers,average_mw\nPM,M,10,{mw}")
    return case.replace(
        sources=table("bus\nS\nT"),
        branches=pd.concat([case.branches, branch], ignore_index=True),
        loads=pd.concat([case.loads, load], ignore_index=True),
    )


def test_the_neighbours_own_load_takes_room_and_is_never_shed():
    assert hours(neighbour(2.5)) == pytest.approx([5, 3, 1, 0])
    with pytest.warns(placement.CaseWarning, match="feeder F is outside the limits: branch F"):
        assert hours(neighbour(5)) == [5, 5, 5, 0]


def test_two_transfers_share_one_neighbour():
    case = with_rows(
        neighbour(0.5),
        branches="id,from_bus,to_bus,kind,failure_rate\nX,N1,NX,line,0\nKX,NX,M,link,",
        devices="id,branch,bus,kind,normally_open\nDX,X,N1,disconnector,\nTX,KX,M,disconnector,true",
        loads="id,bus,customers,average_mw\nPX,NX,10,1",
    )
    assert hours(case) == pytest.approx([1, 1, 1, 0, 3])


def staged(ties):
    case = with_rows(chain(ties), devices="id,branch,bus,kind\nD4,L4,N3,disconnector")
    return remote(case, "D4", "TIEA")


def test_a_quick_transfer_is_widened_later():
    assert hours(staged("A,N4,T,link,1.5")) == pytest.approx([5, 3, 0.03])


def test_a_strong_tie_later_takes_in_what_a_quick_weak_one_left():
    case = staged("A,N4,T,link,0.5 B,N2,U,link,3")
    assert hours(case) == pytest.approx([1, 1, 0.5 * 0.03 + 0.5 * 1])
    assert placement.power_flow(case, fault="L1").closed == ("TIEB",)
    system = placement.evaluate(case).system
    assert (system.saifi, system.maifi) == pytest.approx((1, 0.5 / 3))


def test_a_quick_transfer_keeps_its_own_tie_where_that_relieves_the_other():
    case = staged("A,N4,T,link,1 B,N2,U,link,2")
    assert hours(case) == pytest.approx([1, 1, 0.03])
    assert placement.power_flow(case, fault="L1").closed == ("TIEA", "TIEB")


def test_what_is_shed_above_the_fault_waits_only_for_isolation():
    case = with_rows(
        chain(),
        branches="id,from_bus,to_bus,kind,failure_rate\nX,N1,NX,line,1",
        devices="id,branch,bus,kind\nDX,X,N1,disconnector",
    )
    case = remote(case, "D2", "TIEK")
    waits = placement.explain(case, fault="X").loads.query("load == 'P2'")
    assert waits["zone"].tolist() == ["transfer", "isolate"]
    np.testing.assert_allclose(waits[["share", "duration_h"]], [[0.5, 0.03], [0.5, 1]])


@for_seeds(15)
def test_limits_only_add_hours_and_none_where_they_are_wide(seed):
    case = random_limited_case(seed)
    free = placement.evaluate(random_case(seed)).loads
    result = placement.evaluate(case)
    added = result.shed.groupby("load")["added_h"].sum().reindex(free.index, fill_value=0)
    assert (result.shed["added_h"] > 0).all() and result.shed["limit"].notna().all()
    np.testing.assert_allclose(result.loads["outage_h"], free["outage_h"] + added)
    np.testing.assert_allclose(result.loads["failure_rate"], free["failure_rate"])
    wide = case.replace(branches=case.branches.assign(rating_mva=1000))
    wide = wide.with_study({"limits": {"voltage_kv": 110, "min_voltage_pu": 0.5}})
    pd.testing.assert_frame_equal(placement.evaluate(wide).loads, free)


@for_seeds(5)
def test_row_order_carries_no_meaning(seed):
    case = with_every_rule(random_limited_case(seed), seed)
    other = case.replace(
        branches=case.branches.rename(columns={"from_bus": "to_bus", "to_bus": "from_bus"})[::-1],
        sources=case.sources[::-1],
        devices=case.devices.sort_values("branch", ascending=False, kind="stable"),
    )
    assert hours(other) == pytest.approx(hours(case))


@outside_before_any_fault
def test_a_higher_minimum_voltage_only_raises_saidi_and_ens():
    systems = [placement.evaluate(baran_wu(v)).system for v in np.arange(0.7, 0.99, 0.02)]
    for index in ("saidi", "ens_mwh"):
        steps = np.diff([getattr(system, index) for system in systems])
        assert (steps >= 0).all() and steps.sum() > 1


def test_the_weak_tie_meets_its_target_only_without_limits():
    case = weak_tie_planning()
    devices = case.devices
    devices.loc[devices["id"].isin(["S2", "WEAK"]), "kind"] = "disconnector"
    result = placement.evaluate(case.replace(devices=devices))
    assert (result.without_limits.saidi, result.system.saidi) == pytest.approx((1.2, 1.68), 1e-4)


def test_missing_data_are_all_named():
    case = placement.load("rbts-bus2").with_study({"limits": {"min_voltage_pu": 0.9}})
    with pytest.raises(placement.InputError) as caught:
        placement.evaluate(case.replace(branches=case.branches.assign(r_ohm=[None] + [1] * 57)))
    resistance, reactance, voltage, factor = caught.value.problems
    assert "(L1): no resistance for the power flow; give r_ohm" in resistance
    assert "(L1): no reactance for the power flow (nor in L2, " in reactance
    assert "(L2): no voltage" in voltage
    assert "loads LP1, " in factor and "enabled = false" in factor
    with pytest.raises(placement.InputError, match="P2, P3, P4 have no peak_mw"):
        placement.evaluate(chain(load="peak"))


def test_a_branch_without_a_rating_among_rated_ones_is_named():
    with pytest.warns(placement.CaseWarning, match="branches L37 have no rating"):
        placement.evaluate(baran_wu(rating_mva=[5] * 36 + [None]))
    with warnings.catch_warnings(action="error"):
        placement.evaluate(baran_wu())


def test_a_flow_that_does_not_converge_names_the_branch_or_the_fault():
    with pytest.raises(placement.InputError, match=r"\(L4\): the power flow before any fault"):
        placement.evaluate(chain(ohm=30))
    case = chain("K,N4,T,link,", min_voltage_pu=0.9)
    case = case.replace(branches=case.branches.assign(r_ohm=[0, 0, 0, 0, 20]))
    with pytest.warns(placement.CaseWarning, match="after a fault on L1, the power flow does not"):
        # 0.9 p.u. behind 0.2 p.u. of resistance leaves 0.45 MW.
        assert hours(case) == pytest.approx([5, 5, 5 - 0.45 * 4])
