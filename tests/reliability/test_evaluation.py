import json

import numpy as np
import pandas as pd
import pytest

import placement
from tests.networks import DATA, random_case, table
from tests.reference import Reference
from tests.reliability.mixed_cases import for_seeds, mixed_case


def assert_loads(result, expected):
    actual = result.loads.loc[list(expected), ["failure_rate", "outage_h"]]
    np.testing.assert_allclose(actual, list(expected.values()), rtol=0, atol=1e-8)


@pytest.mark.parametrize("folder", sorted(DATA.glob("worked/evaluate-*")), ids=lambda p: p.name)
def test_worked_cases(folder):
    expected = json.loads((folder / "expected.json").read_text())
    case = placement.load(folder)
    result = placement.evaluate(case)
    for name, value in expected["system"].items():
        assert getattr(result.system, name) == pytest.approx(value, abs=1e-8)
    if "area_saidi" in expected:
        assert result.areas["saidi"].to_dict() == pytest.approx(expected["area_saidi"], abs=1e-8)
    loads = {load["id"]: [load["failure_rate"], load["outage_h"]] for load in expected["loads"]}
    assert_loads(result, loads)
    for name, indices in Reference(case).load_indices().items():
        assert indices == pytest.approx(loads[name], abs=1e-8)


@for_seeds(50)
def test_random_networks_agree_with_the_pair_by_pair_reference(seed):
    case = mixed_case(seed) if seed % 3 else random_case(seed)
    assert_loads(placement.evaluate(case), Reference(case).load_indices())


@for_seeds(4)
def test_ageing_agrees_with_the_integrated_curves(seed):
    case = mixed_case(seed, buses=8)
    for age in (1, 2, 4, 9):
        expected = Reference(case).load_indices(lambda _, age=age: age)
        assert_loads(placement.evaluate(case, age=age), expected)
    for study, blank in (({}, 2029), ({"planning": {"stages": [2027]}}, 2027)):
        expected = Reference(case).load_indices(lambda row, b=blank: 2030 - row.get("installed", b))
        assert_loads(placement.evaluate(case.with_study(study), year=2029), expected)


@for_seeds(10)
def test_momentary_and_planned_parts_and_areas_agree_with_the_reference(seed):
    case = mixed_case(seed)
    momentary_h, result = case.study["operation"]["momentary_h"], placement.evaluate(case)
    pairs = pd.DataFrame(
        (load.get("area"), rate * chance * load["customers"], hours, zone)
        for _, _, load, rate, chance, hours, zone, _ in Reference(case).pairs()
    ).set_axis(["area", "often", "hours", "zone"], axis=1)
    customers = case.loads.groupby("area")["customers"].sum()
    groups = [(result.system, pairs, case.loads["customers"].sum())]
    groups += [(result.areas.loc[a], pairs[pairs["area"] == a], n) for a, n in customers.items()]
    for indices, own, count in groups:
        often, brief, planned = (
            own["often"] / count,
            own["hours"] <= momentary_h,
            own["zone"] == "planned",
        )
        assert indices.maifi == pytest.approx(often[brief].sum(), abs=1e-10)
        assert indices.sustained_saifi == pytest.approx(often[~brief].sum(), abs=1e-10)
        assert indices.planned_saifi == pytest.approx(often[planned].sum(), abs=1e-10)
        assert indices.planned_saidi == pytest.approx((often * own["hours"])[planned].sum())
        assert indices.asui == pytest.approx(1 - indices.asai)
        assert indices.aens_mwh * count == pytest.approx(indices.ens_mwh)


@for_seeds(4)
def test_row_order_and_branch_direction_carry_no_meaning(seed):
    case = mixed_case(seed)
    turned = case.branches.rename(columns={"from_bus": "to_bus", "to_bus": "from_bus"})
    other = case.replace(
        branches=turned[::-1],
        loads=case.loads[::-1],
        sources=case.sources[::-1],
        devices=case.devices.sort_values("branch", ascending=False, kind="stable"),
    )
    pd.testing.assert_frame_equal(
        placement.evaluate(other).loads[::-1], placement.evaluate(case).loads
    )


def test_feeders_add_up_to_the_system():
    result = placement.evaluate(placement.load("rbts-bus2"))
    feeders = result.feeders
    assert list(feeders.index) == ["L1", "L12", "L16", "L26"]
    assert list(feeders["customers"]) == [652, 2, 632, 622]
    assert feeders["ens_mwh"].sum() == pytest.approx(result.system.ens_mwh)
    mean = np.average(feeders["saidi"], weights=feeders["customers"])
    assert mean == pytest.approx(result.system.saidi)


def test_a_failing_source_is_reported_apart():
    case = placement.Case(
        table("bus,failure_rate,repair_h\nS,0.5,2"),
        table("id,from_bus,to_bus,kind,failure_rate,repair_h\nL,S,N,line,0.25,4"),
        None,
        table("id,bus,customers,average_mw\nP,N,10,2"),
    )
    result = placement.evaluate(case)
    assert (result.system.saidi, result.without_upstream.saidi) == (2, 1)
    assert result.upstream_deviation["saifi"] == 2
    assert placement.evaluate(placement.load("rbts-bus2")).without_upstream is None


def test_a_deep_chain_needs_no_recursion():
    count = 20_000
    buses = [f"N{i}" for i in range(count + 1)]
    branches = pd.DataFrame(
        {"id": buses[1:], "from_bus": buses[:-1], "to_bus": buses[1:], "kind": "line"}
        | {"failure_rate": 1 / count, "repair_h": 5}
    )
    devices = branches[["id"]].assign(branch=buses[1:], bus=buses[:-1], kind="disconnector")
    loads = table(f"id,bus,customers,average_mw\nmiddle,N{count // 2},1,1")
    result = placement.evaluate(placement.Case(table("bus\nN0"), branches, devices, loads))
    assert result.system.saidi == pytest.approx(0.5 * 5 + 0.5 * 1)


@pytest.mark.parametrize("arguments", [{"age": 0}, {"age": 1.5}, {"age": 1, "year": 2030}])
def test_bad_ages_are_refused(arguments):
    with pytest.raises(placement.InputError, match="age"):
        placement.evaluate(placement.load("city-feeder"), **arguments)


def test_a_year_before_installation_is_not_passed_over_in_silence():
    case = placement.load("city-feeder")
    with pytest.warns(placement.CaseWarning, match="installed after 2010"):
        early = placement.evaluate(case, year=2010)
    assert early.system == placement.evaluate(case, age=1).system
