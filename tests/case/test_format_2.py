import itertools
import shutil

import pandas as pd
import pytest

import placement
from placement.case import equipment
from placement.case.checked import checked
from placement.case.upgrade import upgrade
from tests.formats.samples import assert_same
from tests.networks import DATA, table

RURAL = placement.load("rural-feeder")
OLD = placement.load(DATA / "format-1" / "folder")
either_form = pytest.mark.parametrize("form", ["folder", "book.xlsx"])


def test_what_may_follow_what():
    kinds = {
        (a, b) for a, b in itertools.permutations(equipment.KINDS, 2) if equipment.may_become(a, b)
    }
    assert kinds == {("none", kind) for kind in ("fuse", "disconnector", "breaker", "recloser")} | {
        ("disconnector", "breaker"),
        ("disconnector", "recloser"),
        ("breaker", "recloser"),
    }
    order = ["none", "one_remote", "two_remote", "three_remote"]
    for a, b in itertools.product(order, repeat=2):
        assert equipment.terminal_may_become(a, b) == (order.index(a) <= order.index(b))
    assert equipment.may_follow(("none", "one_remote"), ("recloser", "three_remote"))
    assert not equipment.may_follow(("none", "one_remote"), ("fuse", "one_remote"))
    assert not equipment.may_follow(("none", "one_remote"), ("none", "two_remote"))


def test_a_blank_price_or_outage_cost_is_the_studys():
    view = checked(RURAL)
    prices = view.devices.set_index("id")["recloser_price"]
    assert prices[["CB", "S3", "site T4"]].tolist() == [9000, 18000, 18000]
    costs = view.loads.set_index("id")[["outage_per_mwh", "interruption_per_mw"]]
    assert costs.loc[["Dairy", "School"]].to_numpy().tolist() == [[3000, 1000], [600, 100]]


def test_the_stages_are_the_years_of_all_asai_and_saidi_targets():
    planning = {
        "asai": {2030: 0.999},
        "saidi": {2028: 5},
        "sustained_saifi": {2040: 1},
        "areas": {"village": {"asai": {2033: "99.97%"}}, "country": {"saidi": {2035: 9}}},
    }
    read = checked(RURAL.replace(study=RURAL.study | {"planning": planning})).study.planning
    assert (read.stages, read.end_year) == ((2028, 2030, 2033, 2035), 2040)
    assert read.areas["village"].asai == {2033: 0.9997}


@pytest.mark.parametrize(
    ("planning", "message"),
    [
        ({"areas": {"vilage": {"saidi": {2030: 2}}}}, "no load of loads.csv .* mean 'village'"),
        ({"areas": {"village": {"saifi": {2030: 2}}}}, "unknown setting 'saifi'"),
        ({"areas": {"town": {}}}, r"\[planning.areas.town\]: the area has no target"),
        ({"areas": {"village": {"saidi": {2050: 2}}}}, "2036 is before the stage or target"),
        ({"areas": {"village": {"saidi": 2}}}, r"village.saidi\]: 2 is not a table"),
        ({"saidi": {2030: -1}}, r"study.toml \[planning.saidi\] 2030: '-1' is not allowed"),
        ({"max_in_series": 0}, "max_in_series: '0' is not allowed"),
        ({"load_growth": 2}, "such as 0.02 for 2 %"),
    ],
)
def test_bad_settings_are_named(planning, message):
    with pytest.raises(placement.InputError, match=message):
        RURAL.with_study({"planning": planning})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("fuse,one_remote,,", "a terminal cannot stand on kind 'fuse'"),
        ("none,two_remote,,", "a terminal cannot stand on kind 'none'"),
        ("fuse,,one_remote,", "terminal_options need a breaker or disconnector or recloser"),
        ("recloser,,,-5", "recloser_price '-5' is not allowed"),
        ("switch,,,", "write disconnector for a switch that does not clear faults"),
        ("Sectionaliser,,,", "the nearest is a disconnector with a three_remote terminal"),
        ("fault indicator,,,", "write one_remote as the terminal"),
        ("一遥,,,", "it is a terminal"),
    ],
)
def test_bad_devices_are_named(row, message):
    rows = f"id,branch,bus,kind,terminal,terminal_options,recloser_price\nD,T2,P1,{row}"
    with pytest.raises(placement.InputError, match=rf"row 0 \(D\): .*{message}"):
        RURAL.replace(devices=table(rows))


def test_an_area_without_customers_takes_no_target():
    loads = RURAL.loads
    loads.loc[loads["area"] == "village", "customers"] = 0
    with pytest.raises(placement.InputError, match="the area has no customers"):
        RURAL.replace(loads=loads)


@pytest.mark.parametrize(
    "study",
    [
        {"operation": {"reclose_h": 0.01}},
        {"costs": {"recloser": 1}},
        {"defaults": {"line": {"temporary_rate": 1}}},
        {"defaults": {"breaker": {"terminal": "一遥"}}},
        {"defaults": {"recloser": {"refusal": 0.1}}},
        {"planning": {"objective": "investment"}},
        {"planning": {"sustained_saifi": {2030: 1}}},
        {"candidates": {"trunk": {"kind_options": ["recloser"]}}},
        {"planning": {"saidi": {2030: 1}}},
    ],
)
def test_format_1_refuses_a_new_setting_and_says_how_to_have_it(study):
    with pytest.raises(placement.InputError, match="`format = 2`"):
        OLD.with_study(study)
    assert OLD.with_study(study | {"format": 2}).study["format"] == 2


def test_format_1_refuses_new_equipment():
    devices = OLD.devices.replace({"breaker": "recloser"})
    with pytest.raises(placement.InputError, match=r"\(CB\): kind 'recloser' is not in format 1"):
        OLD.replace(devices=devices)


@pytest.fixture
def old_with_new_names(tmp_path):
    """A case of format 1 whose own columns, and one kind of branch, bear names of format 2."""
    folder = shutil.copytree(DATA / "format-1" / "folder", tmp_path / "old")
    branches = OLD.branches.assign(temporary_rate="1,234", planned_h="often")
    branches.loc[1, "kind"] = "recloser"
    branches.to_csv(folder / "branches.csv", index=False)
    OLD.loads.assign(Area="north").to_csv(folder / "loads.csv", index=False)
    OLD.devices.assign(breaker_price="ask").to_csv(folder / "devices.csv", index=False)
    with (folder / "study.toml").open("a", encoding="utf-8") as study:
        study.write("\n[defaults.recloser]\nfailure_rate_per_km = 0.7\nrepair_h = 3\n")
    return folder


def test_format_1_keeps_a_column_of_a_new_name_unused(old_with_new_names):
    with pytest.warns(placement.CaseWarning, match="write `format = 2` there to use it") as raised:
        case = placement.load(old_with_new_names)
    assert len(raised) == 4
    assert set(case.loads["Area"]) == {"north"}
    assert set(case.branches["temporary_rate"]) == {"1,234"}
    assert case.sites["breaker_price"][0] == "ask"
    view = checked(case)
    assert view.loads["area"].isna().all()
    assert (view.branches["temporary_rate"] == 0).all()
    assert (view.devices["breaker_price"] == OLD.study["costs"]["breaker"]).all()


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@either_form
def test_saving_keeps_format_1_and_convert_brings_it_forward(
    cli, old_with_new_names, tmp_path, form
):
    old = placement.load(old_with_new_names)
    assert_same(placement.load(placement.save(old, tmp_path / "saved" / form)), old)
    assert cli("convert", old_with_new_names, tmp_path / "kept" / form, "--keep-format").status == 0
    assert_same(placement.load(tmp_path / "kept" / form), old)

    said = cli("convert", old_with_new_names, tmp_path / form).err
    assert "column 'temporary_rate' is now 'own_temporary_rate'" in said
    assert "kind 'recloser' is now 'own_recloser'" in said
    new = placement.load(tmp_path / form)
    assert new.study["format"] == 2
    assert set(new.loads["own_Area"]) == {"north"}
    assert not any("is not used" in text or "not known" in text for text in new.cautions)
    assert placement.evaluate(new).system == placement.evaluate(old).system
    pd.testing.assert_frame_equal(checked(new).devices, checked(old).devices)


def test_a_study_that_states_no_format_is_of_the_newest():
    case = RURAL.with_study({"format": None})
    assert checked(case).branches["temporary_rate_per_km"].max() == 0.15
    assert upgrade(case) == (case, [])
