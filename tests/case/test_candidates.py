import pandas as pd
import pytest
from hypothesis import given, settings, strategies

import placement
from tests.networks import random_case, table

#  S -T- M -L1- A -L2- B -L3- C -K- (tie) N     side: A -X1- D -X2- E,  B -Y(fuse)- F,  B -Z- G
BRANCHES = """
    id,from_bus,to_bus,kind,length_km
    T,S,M,transformer,
    L1,M,A,line,1
    L2,B,A,line,1
    L3,B,C,line,1
    K,C,N,line,1
    X1,A,D,line,2
    X2,D,E,line,2
    Y,B,F,line,3
    Z,B,G,line,0.5
"""
DEVICES = """
    id,branch,bus,kind,terminal,normally_open,terminal_options
    CB,L1,M,breaker,two_remote,,
    D3,L3,B,disconnector,,,two_remote
    TIE,K,N,disconnector,,true,
    F,Y,B,fuse,,,
"""
LOADS = "id,bus,customers,average_mw\nC,C,10,1\nE,E,50,1\nF,F,20,1\nG,G,300,1"
FAILS = {"failure_rate": 0.1, "repair_h": 4}
SWITCH = {"kind_options": ["disconnector"]}


def build(rules, devices=DEVICES, sources="bus\nS\nN"):
    study = {"defaults": {"line": FAILS, "transformer": FAILS}, "candidates": rules}
    return placement.Case(*map(table, (sources, BRANCHES, devices, LOADS)), study)


def offered(case, column):
    return case.sites.set_index("id")[column].dropna().to_dict()


def new_sites(case):
    sites = case.sites[len(case.devices) :]
    return dict(zip(sites["branch"], sites["bus"], strict=True))


@pytest.mark.parametrize(
    ("rules", "sites"),
    [
        ({"trunk": SWITCH}, {"L2": "A", "K": "C"}),
        ({"trunk": SWITCH | {"spacing_km": 3}}, {"K": "C"}),
        ({"trunk": SWITCH | {"min_customers": 100}}, {"L2": "A"}),
        ({"laterals": SWITCH}, {"X1": "A", "Z": "B"}),
        ({"laterals": SWITCH | {"min_length_km": 4}}, {"X1": "A"}),
        ({"big": SWITCH | {"where": "laterals", "min_customers": 100}}, {"Z": "B"}),
    ],
)
def test_new_sites_stand_at_the_source_end(rules, sites):
    assert new_sites(build(rules)) == sites


def test_without_a_tie_the_trunk_leads_to_most_customers():
    devices = DEVICES.replace("disconnector,,true", "disconnector,,")
    assert list(new_sites(build({"trunk": SWITCH}, devices, "bus\nS"))) == ["L2", "Z"]


@pytest.mark.parametrize(
    ("where", "added"),
    [
        ("switches", {"CB": "three_remote", "TIE": "two_remote|three_remote"}),
        ("breakers", {"CB": "three_remote"}),
        ("ties", {"TIE": "two_remote|three_remote"}),
    ],
)
def test_existing_switches_are_offered_what_they_lack_unless_their_row_says(where, added):
    case = build({where: {"terminal_options": ["two_remote", "three_remote"]}})
    assert offered(case, "terminal_options") == added | {"D3": "two_remote"}


def test_rules_add_up_and_nothing_is_taken_back():
    case = build({"trunk": SWITCH, "more": {"where": "trunk", "kind_options": ["breaker"]}})
    both = "disconnector|breaker"
    assert offered(case, "kind_options") == {"D3": "breaker", "site K": both, "site L2": both}


def test_rules_are_saved_as_rules_and_not_as_rows(tmp_path):
    case = build({"trunk": SWITCH})
    again = placement.load(placement.save(case, tmp_path))
    pd.testing.assert_frame_equal(again.sites, case.sites)
    assert len(again.with_study({"candidates": None}).sites) == 4


def test_a_rule_plans_as_its_rows_do():
    planning = {"planning": {"asai": {2030: 0.9998}}, "costs": {"disconnector": 100}}
    by_rule = build({"trunk": SWITCH, "laterals": SWITCH}).with_study(planning)
    by_row = by_rule.with_study({"candidates": None}).replace(devices=by_rule.sites)
    plan = placement.plan(by_rule, method="milp")
    assert plan.status == "optimal"
    assert len(plan.schedule) > 0
    assert plan.cost == pytest.approx(placement.plan(by_row, method="milp").cost)


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(strategies.integers(0, 10**6))
def test_sites_change_no_figure_and_do_not_depend_on_branch_order(seed):
    plain = random_case(seed)
    case = plain.with_study(
        {"candidates": {"trunk": SWITCH | {"spacing_km": 1}, "laterals": SWITCH}}
    )
    saidi = placement.evaluate(plain).system.saidi
    assert placement.evaluate(case).system.saidi == pytest.approx(saidi)
    turned = case.branches[::-1].rename(columns={"from_bus": "to_bus", "to_bus": "from_bus"})
    pd.testing.assert_frame_equal(case.replace(branches=turned).sites, case.sites)


@pytest.mark.parametrize(
    ("rules", "message"),
    [({"lateral": SWITCH}, "did you mean 'laterals'"), ({"trunk": {}}, "nothing is offered")],
)
def test_bad_rules_are_named(rules, message):
    with pytest.raises(placement.InputError, match=message):
        build(rules)


def test_a_rule_that_finds_nothing_earns_a_warning():
    with pytest.warns(placement.CaseWarning, match="finds no site"):
        build({"laterals": SWITCH | {"min_length_km": 99}})


def test_an_indicator_needs_no_switch_and_stands_on_no_fuse():
    case = build({"laterals": {"terminal_options": ["one_remote", "three_remote"]}})
    indicators = {"site X1": "one_remote", "site Z": "one_remote"}
    assert offered(case, "terminal_options") == indicators | {"D3": "two_remote"}


def test_breakers_may_become_reclosers_and_reclosers_are_among_the_breakers():
    rule = {"kind_options": ["recloser"], "terminal_options": ["three_remote"]}
    case = build({"breakers": rule}, DEVICES.replace("B,fuse", "B,recloser"))
    assert offered(case, "kind_options") == {"CB": "recloser"}
    assert offered(case, "terminal_options")["F"] == "three_remote"


@pytest.mark.parametrize(
    ("limits", "sites", "doubted"),
    [
        ({}, ["X1", "Z"], True),
        ({"min_voltage_kv": 0}, ["X1", "Z"], False),
        ({"min_voltage_kv": 1}, ["X1"], False),
        ({"max_voltage_kv": 1}, ["Z"], False),
    ],
)
def test_rules_keep_to_their_voltages(limits, sites, doubted):
    """X1 is a transformer to low voltage, so its site is on the side that L1 feeds."""
    plain = build({})
    branches = plain.branches.set_index("id")
    branches.loc[["L1", "X1", "Z"], "voltage_kv"] = [20, 0.4, 0.4]
    branches.loc["X1", "kind"] = "transformer"
    case = plain.replace(branches=branches.reset_index())
    case = case.with_study({"candidates": {"laterals": SWITCH | limits}})
    assert list(new_sites(case)) == sites
    assert any("1 of its 2 sites are at low voltage" in text for text in case.cautions) == doubted


def test_a_voltage_limit_without_voltages_is_doubted():
    case = build({"laterals": SWITCH | {"min_voltage_kv": 1}})
    assert any("X1, Z have no voltage" in text for text in case.cautions)
