import re

import pytest

import placement
from placement.case.cautions import planning_cautions
from placement.errors import ILLUSTRATIVE, refuse_if_strict
from placement.formats.loading import bundled
from tests.formats.samples import FILES, write_folder
from tests.networks import DATA, table

FAULTS = DATA / "faults"
SOUND = placement.Case(
    table("bus\nS"),
    table("id,from_bus,to_bus,kind,length_km\nL1,S,A,line,2\nL2,A,B,line,3"),
    table(
        """
        id,branch,bus,kind,kind_options,terminal_options
        CB,L1,S,breaker,,three_remote
        X,L2,A,none,disconnector,two_remote
        """
    ),
    table("id,bus,customers,average_mw\nP,A,100,0.2\nQ,B,1,4"),
    {
        "operation": {"manual_close_h": 0.2, "patrol_h_per_km": 0.1},
        "defaults": {"line": {"failure_rate_per_km": 0.1, "repair_h": 4}},
        "costs": {"discount_rate": 0.05, "fibre_per_km": 0}
        | {"disconnector": 4000, "two_remote": 1000, "three_remote": 5000},
        "planning": {"end_year": 2035, "service_life": [20], "saidi": {"2030": 2}},
    },
)


def cautions(case):
    return case.cautions + planning_cautions(case)


def assert_only(case, pattern):
    (caution,) = cautions(case)
    assert re.search(pattern, caution), caution


def with_columns(name, case=SOUND, **columns):
    return case.replace(**{name: getattr(case, name).assign(**columns)})


def nested(path, value):
    for key in reversed(path.split(".")):
        value = {key: value}
    return value


def test_a_sound_case_has_none():
    assert cautions(SOUND) == ()


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_case_has_none_but_its_note(name):
    case = placement.load(name)
    if "planning" in case.study:
        assert refuse_if_strict(cautions(case), strict=True) == (ILLUSTRATIVE,)
    else:
        assert case.cautions == ()


def test_strict_lists_every_caution_but_the_note():
    assert refuse_if_strict(["a", ILLUSTRATIVE, "a"], strict=False) == ("a", ILLUSTRATIVE)
    with pytest.raises(placement.InputError) as caught:
        refuse_if_strict(["a", ILLUSTRATIVE, "b"], strict=True)
    assert caught.value.problems == ["a", "b"]


def test_each_item_offered_without_a_price_is_named_and_a_typed_zero_is_free():
    case = placement.load(FAULTS / "no-price")
    fuse, breaker = cautions(case)
    assert "study.toml [costs]: fuse has no price, so it is free at FS2, FS3;" in fuse
    assert "breaker has no price, so it is free at ABS25, X48, ABS70, X92, FS3;" in breaker
    assert cautions(case.with_study({"costs": {"fuse": 0, "breaker": 0}})) == ()


def test_a_price_at_the_site_is_a_price():
    case = SOUND.with_study({"costs": {"disconnector": None}})
    assert cautions(with_columns("devices", case, disconnector_price=[None, 0])) == ()
    assert_only(with_columns("devices", case, disconnector_price=[5, None]), "free at X;")


def test_metres_are_named_by_row_also_in_a_changed_case():
    case = placement.load(FAULTS / "metres")
    assert_only(case, r"^branches.csv, rows 2 \(L1\), 3 \(L2\): length_km is up to 15000.*metres")
    assert case.with_study({"operation": {"manual_open_h": 2}}).cautions == case.cautions


@pytest.mark.parametrize(
    ("name", "columns", "pattern"),
    [
        ("branches", {"repair_h": [None, 240]}, r"row 1 \(L2\): repair_h is 240.*not minutes"),
        ("branches", {"failure_rate_per_km": [6.5, None]}, r"\(L1\).*not on 100 km"),
        ("branches", {"temporary_rate_per_km": [None, 15]}, r"\(L2\).*not on 100 km"),
        ("branches", {"planned_rate": 0.1, "planned_h": 180}, "planned_h is up to 180"),
        (
            "branches",
            {"planned_rate": [0.1, 0]},
            r"\(L1\): planned work is given without planned_h",
        ),
        ("branches", {"voltage_kv": 11000}, "not volts"),
        ("branches", {"voltage_kv": 11, "rating_mva": [6, 400]}, r"\(L2\).*not kVA or amperes"),
        ("branches", {"length_km": 90, "failure_rate_per_km": 1.5}, r"\(L1\).*270 faults a year"),
        ("loads", {"average_mw": [0.2, 4000]}, r"\(Q\): average_mw is 4000.*not kW"),
        ("loads", {"average_mw": [40, 4]}, r"\(P\): average_mw is 40.*not kW"),
        ("loads", {"peak_mw": [0.1, 5]}, r"\(P\): peak_mw is below average_mw"),
        ("loads", {"outage_per_mwh": [None, 8]}, r"\(Q\).*not a kWh"),
        ("devices", {"open_h": [30, None]}, r"\(CB\): open_h is 30"),
        (
            "devices",
            {"close_h": [0.01, 0.01]},
            r"row 0 \(CB\): close_h is less than remote_close_h",
        ),
        ("devices", {"failure_rate": [None, 0.01]}, "without repair_h"),
        ("devices", {"refusal": [0.02, None]}, r"no \[defaults.disconnector\].*never fails"),
        ("sources", {"failure_rate": 0.5, "repair_h": 90}, "repair_h is 90"),
        ("sources", {"failure_rate": 0.5}, "without repair_h"),
    ],
)
def test_a_slip_in_a_table_is_named(name, columns, pattern):
    assert_only(with_columns(name, **columns), pattern)


def test_slips_that_only_a_feeders_total_shows():
    rows = "".join(f"\nL{i + 1},N{i},N{i + 1},line,80" for i in range(10))
    loads = "".join(f"\nP{i},N{i + 1},1,30" for i in range(10))
    case = placement.Case(
        table("bus\nN0"),
        table("id,from_bus,to_bus,kind,length_km" + rows),
        None,
        table("id,bus,customers,average_mw" + loads),
        {"defaults": SOUND.study["defaults"]},
    )
    reach, load = case.cautions
    assert "(L1): a feeder that starts here reaches 800 km" in reach
    assert "carries 300 MW" in load


@pytest.mark.parametrize(
    ("path", "value", "pattern"),
    [
        ("defaults.line.repair_h", 240, r"^study \[defaults.line\]: repair_h is 240"),
        ("operation.manual_open_h", 45, "manual_open_h is 45.*not minutes"),
        ("operation.momentary_h", 5, "momentary_h is 5"),
        ("operation.manual_close_h", 0, r"manual_close_h \(0 h\) is less than remote.* at CB;"),
        ("operation.manual_close_h", None, r"manual_close_h \(0 h\) is less than remote"),
        ("operation.manual_open_h", 0.01, "manual_open_h .* is less than remote_open_h"),
        ("costs.upkeep", 1, "upkeep is 1.*0.01 for 1 %"),
        ("costs.outage_per_mwh", 12, r"\[costs\]: outage_per_mwh .*not a kWh"),
        ("planning.load_growth", 0.5, "load_growth is 0.5"),
        ("planning.saidi.2030", 120, r"\[planning.saidi\]: the limit of 2030.*not minutes"),
        ("defaults.overhead.repair_h", 3, r"\[defaults.overhead\]: nothing is of that kind"),
        ("defaults.recloser.refusal", 0.1, r"\[defaults.recloser\]: nothing is of that kind"),
        ("defaults.disconnector.two_remote_price", 9, "not where one is bought"),
    ],
)
def test_a_slip_in_the_study_is_named(path, value, pattern):
    assert_only(SOUND.with_study(nested(path, value)), pattern)


@pytest.mark.parametrize(
    ("path", "default"),
    [
        ("costs.discount_rate", 0),
        ("costs.fibre_per_km", 0),
        ("operation.patrol_h_per_km", 0),
        ("planning.service_life", list(range(1, 11))),
        ("planning.end_year", 2030),
    ],
)
def test_a_default_that_decides_the_plan_is_named_until_it_is_stated(path, default):
    assert_only(SOUND.with_study(nested(path, None)), f"{path.split('.')[1]} is not given")
    assert cautions(SOUND.with_study(nested(path, default))) == ()


def test_feeders_that_trip_together_are_named():
    case = placement.load(FAULTS / "no-feeder-breakers")
    assert_only(case, r"rows 2 \(L1\), 3 \(L2\): a feeder starts here with no breaker")
    assert placement.evaluate(case).system.saifi == pytest.approx(0.3)
    one = "id,branch,bus,kind\nB1,L1,S,breaker"
    assert_only(case.replace(devices=table(one)), r"row 3 \(L2\)")
    both = case.replace(devices=table(one + "\nB2,L2,S,recloser"))
    assert both.cautions == ()
    assert placement.evaluate(both).system.saifi == pytest.approx(0.15)


@pytest.mark.parametrize(
    ("above", "devices", "doubted"),
    [
        ("T,G,S,transformer,0", "B,T,S,breaker", True),
        ("T,G,S,link,0", "B,T,G,breaker", False),
        ("T,G,S,link,0", "B,T,G,disconnector", True),
    ],
)
def test_a_breaker_on_a_link_is_the_feeders_own_but_not_a_transformers(above, devices, doubted):
    case = placement.load(FAULTS / "no-feeder-breakers").replace(
        sources=table("bus\nG"),
        branches=table(f"id,from_bus,to_bus,kind,length_km\n{above}\nL1,S,A,line,2\nL2,S,B,line,1"),
        devices=table(f"id,branch,bus,kind\n{devices}"),
        _warn=False,
    )
    assert any("no breaker" in text for text in case.cautions) == doubted


def test_a_lone_feeder_is_cleared_by_its_source():
    assert SOUND.replace(devices=None).cautions == ()


def test_every_load_warning_is_a_caution(tmp_path):
    loads = FILES["loads.csv"].replace("P1", "Café").replace("_mw", "_mw,peak_kw").encode("cp1252")
    (write_folder(tmp_path, loads=loads) / "study.toml").unlink()
    with pytest.warns(placement.CaseWarning) as raised:
        case = placement.load(tmp_path)
    assert len(raised) == 4
    assert {str(warning.message) for warning in raised} <= set(case.cautions)
    with pytest.warns(placement.CaseWarning):
        changed = case.with_study({"defaults": SOUND.study["defaults"]})
    assert any("Windows-1252" in text for text in changed.cautions)
    assert not any("there is no study.toml" in text for text in changed.cautions)


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_notes_and_cautions_stay_with_a_saved_case_until_they_are_removed(tmp_path, form):
    notes = {str(n): f'[Merged] "a|b", c; {n}.' for n in range(1, 12)}
    case = SOUND.with_study({"notes": notes, "cautions": {"Rates": "Rates are placeholders."}})
    again = placement.load(placement.save(case, tmp_path / form))
    assert again.notes == tuple(notes.values())
    assert_only(again, r"^Rates are placeholders\..*remove 'Rates' from \[cautions\]")
    cleared = again.with_study({"notes": None, "cautions": {"Rates": None}})
    assert (cleared.notes, cleared.cautions) == ((), ())


@pytest.mark.parametrize("typed", ["Village", "village.", "ｖｉｌｌａｇｅ", "vilage"])
def test_an_area_spelt_two_ways_is_named(typed):
    case = with_columns("loads", area=["village", typed])
    case = case.with_study({"planning": {"areas": {"village": {"saidi": {2030: 1}}}}})
    assert_only(case, rf"\(Q\): the area '{typed}' is counted apart from 'village'")
    assert cautions(with_columns("loads", area=["A", "A+"])) == ()
