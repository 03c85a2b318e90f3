"""What a study may say about the supply above its sources."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.case.fields import fields_of
from placement.case.upstream import SECTIONS
from tests.reliability.upstream.stations import block, feeders, part, ready

LINE = block("grid", "A", 0.1, 5)
READY = {"layout": "double_bus"}


def parts(**components):
    return {"components": {"L": LINE} | components}


@pytest.mark.parametrize(
    ("station", "message"),
    [
        ({"layout": "double"}, "did you mean 'double_bus'"),
        (READY | {"surviving_share": 40}, "surviving_share: '40' is not allowed"),
        (READY | {"switch_h": 1}, "did you mean 'switching_h'"),
        (READY | {"sources": ["Z"]}, "no source 'Z'"),
        (READY | {"sources": []}, "list of sources is empty"),
        (READY | {"sources": ["A", "A"]}, "'A' is already listed"),
        (READY | {"buses": ["MV1", "MV2"]}, "give one bus for each source"),
        (READY | {"buses": ["MV3"]}, "no component ends at the outgoing bus 'MV3'"),
        (READY | {"standby_incomer": True, "hv_coupler_open": True}, "'MV2' is normally open"),
        (READY | {"components": {"T_1": {"repair_h": 5}}}, "did you mean 'T1'"),
        (READY | {"defaults": {"trafo": {}}}, "no kind 'trafo'"),
        (READY | {"defaults": {"line": {"failure_rate_per_km": 0.01}}}, "give length_km"),
        (READY | {"grid": {"failure_rate": 1}}, "add repair_h or outage_h"),
        (READY | {"grid": {"outage_h": 1}}, "needs a frequency"),
        (READY | {"grid": {"failure_rate": 1, "repair_h": 1, "outage_h": 1}}, "keep one"),
        (READY | {"grid": {"shared_with": "north"}}, "no other substation"),
        (READY | {"grid": {"shared_with": "south", "repair_h": 1}}, "keep one"),
        ({}, "nothing stands above the sources"),
        (parts() | {"standby_incomer": True}, "only a ready layout has standby_incomer"),
        (parts(L=block("infeed", "A", 0.1, 5)), "no component starts at the delivery point"),
        (parts(L=block("grid", "x", 1, 5), T=block("y", "A", 1, 5)), "no path leads .* to 'A'"),
        (parts(M=block("x", "y", 0.1, 5)), "no path leads from 'grid' to M"),
        (parts(M=block("grid", "AA", 0.1, 5)), "'M' ends at 'AA'.*did you mean 'A'"),
        (parts(M=block("A", "A", 0.1, 5)), "both ends are the same"),
        (parts(M={"kind": "breaker", "from_bus": "A"}), "an end is missing"),
        (parts(A=part("busbar", "grid", "A")), "a busbar has no ends"),
        (parts(grid={"kind": "busbar"}), "rename the busbar"),
        (parts(L=LINE | {"normally_open": True}), "a line cannot be normally open"),
        (parts(L=LINE | {"refusal": 0.1}), "cannot refuse"),
        (parts(L=LINE | {"maintenance_h": 8}), "go together"),
        (parts(L=LINE | {"repair_h": None}), "no repair time"),
        (parts(L=LINE | {"failure_rate": None}), "no failure data"),
        (parts(L=LINE | {"kind": "other"}) | {"surviving_share": 0.4}, "needs lines"),
        (parts(**{f"M{n}": LINE for n in range(150)}), "151 components are too many"),
    ],
)
def test_a_bad_substation_is_refused_on_loading(station, message):
    with pytest.raises(placement.InputError, match=rf"study \[upstream.*{message}"):
        feeders({"north": {"sources": ["A"]} | station})


def test_settings_without_a_substations_name():
    with pytest.raises(
        placement.InputError, match=r"layout, sources must stand under a substation"
    ):
        feeders({"layout": "double_bus", "sources": ["A"]})


def test_every_problem_is_listed_once():
    station = {"layout": "double_buss", "order": 0, "components": {"T1": {"repair_h": 5}}}
    with pytest.raises(placement.InputError) as raised:
        feeders({"north": station})
    assert len(raised.value.problems) == 3


def test_a_components_data_go_before_the_defaults_and_those_before_the_illustrative():
    defaults = {"transformer": {"repair_h": 50}, "line": {"failure_rate_per_km": 0.01}}
    own = {"T1": {"repair_h": 10}, "L1": {"length_km": 4}, "L2": {"length_km": 7}}
    case = ready("inner_bridge", defaults=defaults, components=own)
    found = placement.upstream_supply(case).components.set_index("id")
    assert found.loc[["T1", "T2"], "repair_h"].tolist() == [10, 50]
    assert found.loc[["L1", "L2", "T1"], "failure_rate"].tolist() == [0.04, 0.07, 0.02]


def test_sources_take_the_two_busbars_in_turn_unless_they_are_told():
    def buses(**more):
        case = feeders({"north": {"layout": "Double bus", "sources": list("ABC")} | more}, "ABC")
        return placement.upstream_supply(case).sources["bus"].tolist()

    assert buses() == ["MV1", "MV2", "MV1"]
    assert buses(buses=["MV2", "MV2", "HV1"]) == ["MV2", "MV2", "HV1"]


def test_a_ready_layouts_data_are_a_caution_until_they_are_stated():
    kinds = ["line", "transformer", "busbar", "breaker", "disconnector"]
    defaults = {kind: {"failure_rate": 0.01, "repair_h": 5} for kind in kinds}
    stated = ready("double_bus", defaults=defaults)
    assert placement.upstream_supply(stated, strict=True).cautions == ()
    case = ready("double_bus", defaults=defaults | {"line": {"failure_rate": 0.01}})
    (caution,) = placement.upstream_supply(case).cautions
    assert "illustrative for the kinds line; give failure_rate and repair_h" in caution
    with pytest.raises(placement.InputError, match="illustrative"):
        placement.upstream_supply(case, strict=True)


def test_a_grid_that_is_out_for_weeks_is_a_caution():
    case = feeders({"north": {"sources": ["A"], "grid": {"failure_rate": 5, "repair_h": 120}}})
    assert "the grid would be out for over 5%" in placement.upstream_supply(case).cautions[0]


KEYS = [(heading, key) for heading, section in SECTIONS.items() for key in fields_of(section)]
VALUES = [0, 1, -1, 0.5, 1e6, 1e300, True, "", "grid", "MV1", "busbar", [], ["MV2"], {}]


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
def test_any_value_ends_in_figures_or_in_our_own_error():
    accepted = []

    @settings(max_examples=60, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(KEYS), st.sampled_from(VALUES))
    def check(place, value):
        table = station = {"layout": "inner_bridge", "sources": ["A"], "order": 2}
        for step in place[0].split(".")[2:]:
            table = table.setdefault({"<kind>": "breaker", "<id>": "T1"}.get(step, step), {})
        table[place[1]] = value
        try:
            sources = placement.upstream_supply(feeders({"north": station})).sources
        except placement.InputError as error:
            assert all(problem.startswith("study [upstream") for problem in error.problems)
        else:
            assert 0 < sources["failure_rate"]["A"] < float("inf")
            accepted.append(place)

    check()
    assert len(accepted) >= 10
