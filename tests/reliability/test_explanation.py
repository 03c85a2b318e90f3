from collections import defaultdict

import pytest

import placement
from studies.published_cases import published, zhao_scheme
from tests.networks import table
from tests.reference import Reference
from tests.reliability.mixed_cases import for_seeds, mixed_case


@pytest.mark.parametrize("scheme", range(1, 7))
def test_zhaos_zones(scheme):
    case, figures = zhao_scheme(scheme), published("bus6-zones").query("scheme == @scheme")
    assert figures.shape == (6, 2 + 6)  # six schemes of these make 216 figures
    for paper in figures.to_dict("records"):
        for zone in placement.explain(case, load=paper["load"]).zones.itertuples():
            assert zone.failure_rate == pytest.approx(paper[f"{zone.Index}_rate"], abs=0.00015)
            assert zone.outage_h == pytest.approx(paper[f"{zone.Index}_h"], abs=0.00015)


def test_zhaos_impact_factors():
    repair = placement.explain(zhao_scheme(2), load="LP23").zones.loc["repair"]
    assert [repair["rate_share"], repair["hours_share"]] == pytest.approx([0.5565, 0.921], abs=5e-5)


@for_seeds(9)
def test_zones_layers_and_rankings_agree_with_the_reference(seed):
    case = mixed_case(seed, buses=12)
    by_load, by_fault, lost = defaultdict(dict), defaultdict(dict), defaultdict(float)
    for fault, _, load, rate, chance, hours, zone, layer in Reference(case).pairs():
        by_load[load["id"]][fault[1], zone, layer] = rate * chance * hours
        about = fault[1], zone if zone in ("temporary", "planned") else "permanent"
        by_fault[about][load["id"], zone, layer] = chance * hours
        lost[about] += rate * chance * hours * load["customers"]
    for load in list(by_load)[::3]:
        rows = placement.explain(case, load=load).components.itertuples()
        assert {(r.component, r.zone, r.layer): r.outage_h for r in rows} == pytest.approx(
            by_load[load]
        )
    for fault in list(by_fault)[::7]:
        found = placement.explain(case, fault=fault[0], cause=fault[1])
        waits = {
            (r.load, r.zone, r.layer): r.chance * r.duration_h for r in found.loads.itertuples()
        }
        assert waits == pytest.approx(by_fault[fault])
        assert found.customer_h == pytest.approx(lost[fault])
    system = placement.explain(case)
    ranked = system.components.set_index(["component", "cause"])["customer_h"]
    assert ranked[ranked > 1e-9].to_dict() == pytest.approx(dict(lost))
    assert ranked.is_monotonic_decreasing
    assert system.sections["saidi"].sum() == pytest.approx(placement.evaluate(case).system.saidi)


def test_ageing_is_that_of_evaluate():
    case = placement.load("city-feeder")
    result = placement.evaluate(case, age=10)
    load = result.loads.index[3]
    found = placement.explain(case, load=load, age=10)
    assert found.outage_h == pytest.approx(result.loads.loc[load, "outage_h"])
    assert found.layers["hours_share"].sum() == pytest.approx(1)
    ranked = placement.explain(case, age=10).components
    assert ranked["ens_mwh"].sum() == pytest.approx(result.system.ens_mwh)


def steps_of(found):
    return (
        found.steps[["layer", "zone", "duration_h", "opened", "closed"]].fillna("").values.tolist()
    )


def test_the_course_of_a_fault_on_a_trunk():
    found = placement.explain(zhao_scheme(1), fault="L5")
    assert found.trips.values.tolist() == [[1, "CB1", 1]]
    assert steps_of(found) == [
        [1, "isolate", 1, "DS5", "CB1"],
        [1, "transfer", 1.2, "DS7", "TIE1"],
        [1, "repair", 5, "", ""],
    ]
    waiting = found.loads.groupby("zone")["load"].agg(list).to_dict()
    assert waiting == {
        "isolate": ["LP1", "LP2"],
        "repair": ["LP3"],
        "transfer": ["LP4", "LP5", "LP6"],
    }


def test_the_backup_trips_when_a_fuse_refuses():
    found = placement.explain(zhao_scheme(2), fault="T3")
    assert found.trips.values.tolist() == [[1, "FU6", 1], [2, "CB1", 0.1]]
    assert steps_of(found) == [
        [1, "repair", 200, "", ""],
        [2, "isolate", 1, "DS5", "CB1"],
        [2, "transfer", 1.2, "DS7", "TIE1"],
    ]


def test_sections_are_named_after_their_device_and_pass_over_empty_sites():
    found = placement.explain(placement.load("rbts-bus6"))
    section = found.components.set_index("component")["section"]
    assert section[["L35", "L44", "L45", "T23"]].tolist() == ["CB35", "CB35", "DS45", "FU41"]


def test_a_new_disconnector_moves_components_from_repair_to_isolate():
    changes = placement.zone_changes(zhao_scheme(2), zhao_scheme(3), load="LP23")
    assert "L44" in set(changes["component"])
    assert set(changes["zone_before"]) == {"repair"} and set(changes["zone_after"]) == {"isolate"}
    # The sums of the paper's zone table, before and after.
    gain = (9.4069 + 1.0139) - (10.1316 + 0.8690)
    assert changes["outage_h_change"].sum() == pytest.approx(gain, abs=0.0003)


def test_zone_changes_of_all_loads_add_up_to_the_change_in_saidi():
    before, after = zhao_scheme(2), zhao_scheme(4)
    changes = placement.zone_changes(before, after)
    gain = placement.evaluate(after).system.saidi - placement.evaluate(before).system.saidi
    assert changes["customer_h_change"].sum() / before.loads["customers"].sum() == pytest.approx(
        gain
    )
    assert "untouched" in set(changes["zone_after"])
    assert placement.zone_changes(before, before).empty
    with pytest.raises(placement.InputError, match="LP1 are in only one"):
        placement.zone_changes(before, before.replace(loads=before.loads[1:]))


def one_line(rate):
    return placement.Case(
        table("bus\nS"),
        table(f"id,from_bus,to_bus,kind,failure_rate,repair_h\n1,S,N,line,{rate},4"),
        table(f"id,branch,bus,kind,failure_rate,repair_h\n1,1,S,breaker,{rate},2"),
        table("id,bus,customers,average_mw\n7,N,10,2"),
    )


def test_an_id_that_two_tables_share_takes_a_prefix():
    with pytest.raises(placement.InputError, match="'branch:1' or 'device:1'"):
        placement.explain(one_line(1), fault=1)
    assert placement.explain(one_line(1), fault="device:1").trips["device"].tolist() == ["source S"]
    assert placement.explain(one_line(1), fault="branch:1").customer_h == 40


def test_a_network_that_never_fails_has_nothing_to_explain():
    case = one_line(0)
    assert placement.explain(case, load=7).to_dict()["zones"]["repair"]["hours_share"] == 0
    assert placement.explain(case).components.empty
    assert placement.zone_changes(case, one_line(1))["zone_before"].tolist() == ["untouched"] * 2
    assert placement.incidence_matrix(case).load_indices().values.tolist() == [[0, 0]]
    assert placement.evaluate(case, second_order=True).system.saidi == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"load": "LP99"}, "'LP99' is not in loads.csv; did you mean"),
        ({"fault": "L555"}, "no branch, device or source is called 'L555'; did you mean 'L55'"),
        ({"fault": "CB1"}, "device 'CB1' never fails"),
        ({"fault": "L1", "load": "LP1"}, "give one of them"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(placement.InputError, match=message):
        placement.explain(placement.load("rbts-bus6"), **options)
