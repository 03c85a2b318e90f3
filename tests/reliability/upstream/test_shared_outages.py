"""From a substation's events to the loads' indices, through ties that may be out too."""

import itertools
import pickle
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.reliability.upstream import supply_outages
from placement.reliability.upstream.outages import SupplyOutage, as_outages, pooled
from tests.reference import Reference
from tests.reliability.upstream.stations import (
    LAYOUTS,
    block,
    feeders,
    own,
    part,
    random_station,
    ready,
)

GRID = {"failure_rate": 0.1, "repair_h": 4}


def hours(case):
    return placement.evaluate(case).loads["outage_h"].tolist()


def test_a_tie_does_not_escape_an_outage_of_both_its_sources():
    shared = feeders({"north": {"sources": ["A", "B"], "grid": GRID}}, ties=["AB"])
    apart = feeders({s: {"sources": [s], "grid": GRID} for s in "AB"}, ties=["AB"])
    assert hours(shared) == pytest.approx([0.4, 0.4])
    assert hours(apart) == pytest.approx([0.025, 0.025])


def test_two_substations_at_one_delivery_point_share_its_outages_only():
    stations = {s: {"sources": [s], "components": {"L": block("grid", s, 0.5, 10)}} for s in "AB"}
    stations["A"]["grid"], stations["B"]["grid"] = GRID, {"shared_with": "A"}
    assert hours(feeders(stations, ties=["AB"])) == pytest.approx([0.4 + 0.5 * 0.25] * 2)


def test_a_partly_shared_outage_is_escaped_only_towards_a_source_that_is_live():
    parts = {
        "L": block("grid", "x", 0.5, 10),
        "TA": block("x", "A", 0.02, 100),
        "TB": block("x", "B", 0, 0),
        "LC": block("grid", "C", 0, 0),
    }
    assert hours(own(parts, "ABC", ["AB"])) == pytest.approx([5 + 0.02 * 0.25, 5, 0])
    assert hours(own(parts, "ABC", ["AB", "AC"])) == pytest.approx([0.52 * 0.25, 5, 0])
    shared = placement.upstream_supply(own(parts, "ABC")).shared
    assert shared.to_dict("records") == [
        {"sources": ["A", "B"], "failure_rate": 0.5, "repair_h": 10, "outage_h": 5}
    ]


def test_a_source_that_is_back_sooner_helps_only_from_then():
    parts = {
        "L": block("grid", "B", 0, 0),
        "D": part("disconnector", "B", "A"),
        "A": {"kind": "busbar", "failure_rate": 0.1, "repair_h": 8},
    }
    assert hours(own(parts, "AB")) == pytest.approx([0.8, 0.1])
    loads = placement.evaluate(own(parts, "AB", ["AB"])).loads
    assert loads["failure_rate"].tolist() == pytest.approx([0.1, 0.1])
    assert loads["outage_h"]["PB"] == pytest.approx(0.1)
    # A waits the hour until B is back, and at most one transfer more.
    assert 0.1 <= loads["outage_h"]["PA"] <= 0.1 * 1.25


def test_shed_load_is_not_moved_to_the_other_busbar():
    def shed(case):
        return hours(case)[0] - hours(case.with_study({"upstream": {"north": firm}}))[0]

    firm = {"surviving_share": 1}
    only = {kind: {"failure_rate": 0} for kind in ("line", "busbar", "breaker", "disconnector")}
    case = ready("double_bus", ["AB"], surviving_share=0.4, defaults=only)
    assert shed(case) == pytest.approx(0.6 * 2 * 0.02 * 100, rel=0.002)


@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(st.randoms(use_true_random=True))
def test_loads_have_their_sources_figures_and_keep_the_shared_hours(rng):
    result = placement.upstream_supply(random_station(rng))
    alone = placement.evaluate(result.case).loads
    for column in ("failure_rate", "outage_h"):
        assert alone[column].tolist() == pytest.approx(result.sources[column].tolist(), rel=1e-9)
    tied = feeders(result.case.study["upstream"], ties=["AB"], tie_h=0)
    assert hours(tied) == pytest.approx([result.shared["outage_h"].sum()] * 2, rel=1e-9)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries(dict.fromkeys(range(4), st.sampled_from([0, 0.03, 1, 8, 100]))))
def test_unequal_waits_keep_each_rate_and_the_hours_of_every_group(waits):
    outages = list(as_outages(0.5, waits))
    for row in waits:
        assert sum(o.rate for o in outages if row in o.sources) == pytest.approx(0.5)
    for group in itertools.combinations_with_replacement(waits, 4):
        together = sum(o.rate * o.hours for o in outages if set(group) <= set(o.sources))
        assert together == pytest.approx(0.5 * min(waits[row] for row in group))


def test_only_rare_outages_of_like_duration_are_pooled():
    rare = [(1e-6, 0.07), (1e-6, 0.1), (1e-6, 10), (3e-6, 14), (1e-6, 200)]
    outages = [SupplyOutage((0,), *pair) for pair in [(0.1, 9), (0.2, 9), (0.1, 11), *rare]]
    assert [outage[1:] for outage in pooled(outages, 5 / 60)] == [
        pytest.approx(pair) for pair in [*rare[:2], rare[4], (4e-6, 13), (0.1, 11), (0.3, 9)]
    ]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_pooling_changes_no_index_that_is_shown(layout, monkeypatch):
    def evaluated():
        case = ready(layout, ["AB"]).with_study({"operation": {"manual_open_h": 1.5}})
        return len(supply_outages(case)), vars(placement.evaluate(case).system)

    few, indices = evaluated()
    monkeypatch.setattr("placement.reliability.upstream.outages._RARE", 0)
    many, exact = evaluated()
    assert few < many
    assert indices == pytest.approx(exact, abs=1e-5)


def test_evaluate_reports_the_indices_with_and_without_the_upstream_grid():
    bare = placement.load("rbts-bus2")
    station = {"layout": "inner_bridge", "sources": ["SP"], "grid": GRID}
    case = bare.with_study({"upstream": {"north": station}})
    source = placement.upstream_supply(case).sources.loc["SP"]
    result, without = placement.evaluate(case), placement.evaluate(bare)
    assert without.without_upstream is None
    assert vars(result.without_upstream) == pytest.approx(vars(without.system))
    assert result.system.saifi == pytest.approx(without.system.saifi + source["failure_rate"])
    assert result.upstream_deviation["saidi"] == pytest.approx(
        source["outage_h"] / without.system.saidi
    )
    power = case.loads.set_index("id")["average_mw"]
    for load, (_, own_h) in Reference(bare).load_indices().items():
        row, outage_h = result.loads.loc[load], own_h + source["outage_h"]
        assert row["asai"] == pytest.approx(1 - outage_h / 8760, abs=1e-12)
        assert row["ens_mwh"] == pytest.approx(outage_h * power[load])
        assert row["system_h"] == pytest.approx(outage_h * power[load] / power.sum())


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_substation_survives_saving_and_pickling(tmp_path, name):
    case = random_station(random.Random(3))
    placement.save(case, tmp_path / name)
    assert supply_outages(placement.load(tmp_path / name)) == supply_outages(case)
    assert supply_outages(pickle.loads(pickle.dumps(case))) == supply_outages(case)
