"""A grid's result as the delivery point of a study."""

import json
import shutil

import pytest

import placement
from tests.bulk.grids import triangle, two_buses
from tests.reliability.upstream.stations import feeders

LINK = '[upstream.north]\nsources = ["A"]\n[upstream.north.grid]\nresult = "{}"\nbus = "B"\n'


@pytest.fixture(scope="module")
def result():
    return placement.simulate_grid(two_buses(2, 10), years=200)


def write(result, file):
    file.parent.mkdir(exist_ok=True)
    file.write_text(json.dumps(result.to_dict()))
    return str(file)


@pytest.fixture
def folder(result, tmp_path):
    """A case that links a result by a path from its own folder."""
    folder = placement.save(feeders({}, "A"), tmp_path / "case")
    (folder / "study.toml").write_text(LINK.format("../grid/result.json"))
    write(result, tmp_path / "grid" / "result.json")
    return folder


def figures(case):
    return tuple(placement.evaluate(case).loads[["failure_rate", "outage_h"]].iloc[0])


def of_a_customer(result, times=1):
    row = result.buses.loc["B"]
    return pytest.approx((times * row["customer_rate"], times * row["customer_outage_h"]))


def linked(file, bus="B", **more):
    return feeders({"north": {"sources": ["A"], "grid": {"result": file, "bus": bus} | more}}, "A")


def test_a_load_gets_a_customers_figures_and_not_the_buss(folder, result):
    case = placement.load(folder)
    assert figures(case) == of_a_customer(result)
    assert figures(case)[1] < 0.5 * result.buses["lole_h"]["B"]
    assert not [text for text in case.cautions if "upstream" in text]


@pytest.mark.parametrize("name", ["elsewhere/deeper", "book.xlsx"])
def test_the_case_stays_whole_without_the_result_file(folder, result, tmp_path, cli, name):
    case = placement.load(folder)
    assert cli("convert", folder, tmp_path / name).status == 0
    placement.write_report(placement.evaluate(case), tmp_path / "report")
    shutil.rmtree(tmp_path / "grid")
    for other in (placement.load(tmp_path / name), placement.load_result(tmp_path / "report").case):
        assert figures(other) == figures(case.replace(name="copy")) == of_a_customer(result)
        assert other.study["upstream"] == case.study["upstream"]


def test_a_new_simulation_is_read_and_a_saved_copy_that_it_outdates_is_named(folder, tmp_path):
    placement.save(placement.load(folder), tmp_path / "saved")
    again = placement.simulate_grid(two_buses(4, 10), years=200)
    write(again, tmp_path / "grid" / "result.json")
    for place, outdated in ((folder, False), (tmp_path / "saved", True)):
        case = placement.load(place)
        assert figures(case) == of_a_customer(again)
        assert any("has changed since" in text for text in case.cautions) == outdated


def test_a_copy_does_not_stand_in_for_another_file(folder):
    with pytest.raises(placement.InputError, match=r"other\.json is not there"):
        placement.load(folder).with_study(
            {"upstream": {"north": {"grid": {"result": "other.json"}}}}
        )


def test_substations_at_one_bus_of_a_result_share_its_outages(result, tmp_path):
    link = {"result": write(result, tmp_path / "result.json"), "bus": "B"}
    tied = feeders({s: {"sources": [s], "grid": link} for s in "AB"}, ties=["AB"])
    assert figures(tied) == of_a_customer(result)


def test_a_short_shape_is_scaled_to_a_year_and_the_results_cautions_travel(tmp_path):
    short = placement.simulate_grid(triangle(), years=4)
    case = linked(write(short, tmp_path / "result.json"))
    assert figures(case) == of_a_customer(short, 8760 / 6)
    cautions = " ".join(placement.upstream_supply(case).to_dict()["cautions"])
    assert all(text in cautions for text in (*short.cautions, "simulate more years"))
    with pytest.raises(placement.InputError, match="standard errors are rough"):
        placement.upstream_supply(case, strict=True)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"bus": "C"}, "has no demand at bus 'C'; use one of B"),
        ({"bus": None}, "result and bus go together"),
        ({"failure_rate": 0.1}, "both result and figures are given"),
    ],
)
def test_bad_links(result, tmp_path, more, message):
    with pytest.raises(placement.InputError, match=message):
        linked(write(result, tmp_path / "result.json"), **more)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:200],
        lambda text: "[]",
        lambda text: text.replace('"hours": 8760', '"hours": 0'),
        lambda text: text.replace('"customer_rate": ', '"customer_rate": -'),
    ],
)
def test_a_damaged_result(folder, damage):
    file = folder.parent / "grid" / "result.json"
    file.write_text(damage(file.read_text()))
    with pytest.raises(placement.InputError, match=r"north.grid\] result: .*damaged.*--out DIR"):
        placement.load(folder)
