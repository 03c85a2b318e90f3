import openpyxl
import pytest

import placement
from studies.published_cases import zhao_scheme
from tests.networks import table
from tests.reliability.limit_cases import baran_wu, chain


@pytest.fixture(scope="module")
def refusing(tmp_path_factory):
    return placement.save(zhao_scheme(2), tmp_path_factory.mktemp("cases") / "refusing")


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    return placement.save(baran_wu(0.9, 5), tmp_path_factory.mktemp("cases") / "limited")


def words(run):
    assert run.status == 0
    return " ".join(run.out.split())


def test_a_load(cli, refusing):
    zones = cli("explain", refusing, "--load", "LP23", "--json").json()["zones"]
    assert list(zones) == ["repair", "isolate", "transfer"]
    assert zones["repair"]["outage_h"] == pytest.approx(10.1316, abs=0.00015)
    assert zones["transfer"]["failure_rate"] == 0
    text = words(cli("explain", refusing, "--load", "LP23"))
    assert "55.65% 92.10%" in text and "Zones by layer" in text and "T23 branch 1" in text


def test_a_fault(cli, refusing):
    text = words(cli("explain", refusing, "--fault", "T3"))
    assert "FU6 trips. If that refuses (chance 0.1, layer 2), CB1 trips." in text
    assert "transfer DS7 TIE1" in text and "transfer LP4, LP5, LP6" in text
    steps = cli("explain", refusing, "--fault", "T3", "--json").json()["steps"]
    assert [step["opened"] for step in steps] == [None, "DS5", "DS7"]


def test_a_fault_under_limits(cli, limited):
    assert "voltage P18, P24 (94.9%), P25" in words(cli("explain", limited, "--fault", "L2"))
    steps = cli("explain", limited, "--fault", "L2", "--json").json()["steps"]
    assert [step["lowest_voltage_pu"] for step in steps] == [None, pytest.approx(0.9), None]


def test_the_system(cli):
    text = words(cli("explain", "rbts-bus6", "--top", 2))
    assert "The 2 that cost the most, of 102" in text
    ranked = cli("explain", "city-feeder", "--age", 9, "--json").json()["sections"]
    saidi = placement.evaluate(placement.load("city-feeder"), age=9).system.saidi
    assert sum(section["saidi"] for section in ranked) == pytest.approx(saidi)


def test_the_matrix(cli, refusing, tmp_path):
    book = tmp_path / "matrix.xlsx"
    assert "L5 0.0488 LP3 LP4, LP5, LP6 LP1, LP2" in words(
        cli("matrix", refusing, "--workbook", book)
    )
    sheets = openpyxl.load_workbook(book)
    assert sheets.sheetnames == ["entries", "faults", "zone", "hours", "chance"]
    assert sheets["entries"].max_row == 1 + len(cli("matrix", refusing, "--json").json()["entries"])
    assert "--overwrite" in cli("matrix", refusing, "--workbook", book).err
    assert cli("matrix", refusing, "--workbook", tmp_path / "matrix.csv").status == 2


def test_equivalents(cli, refusing, tmp_path):
    found = cli("equivalent", refusing, "CB50", "--json").json()
    assert found["upward"]["failure_rate"] == pytest.approx(8.5 * 0.065 * 0.1)
    whole = placement.evaluate(zhao_scheme(2)).loads["outage_h"]
    for keep, loads in (("above", 37), ("below", 3)):
        run = cli("equivalent", refusing, "CB50", "--keep", keep, "--reduced", tmp_path / keep)
        assert "Upward" in words(run)
        hours = placement.evaluate(placement.load(tmp_path / keep)).loads["outage_h"]
        assert len(hours) == loads
        assert hours.to_dict() == pytest.approx(whole[hours.index].to_dict())


def test_the_power_flow(cli, limited):
    assert "The lowest voltage is 0.9131 p.u., at bus 18" in words(cli("flow", limited))
    assert "Opened: A5, B5. Closed: TIE37." in words(cli("flow", limited, "--fault", "L5"))
    assert "Without supply" in words(cli("flow", limited, "--fault", "L1"))
    flow = cli("flow", limited, "--fault", "L5", "--json").json()
    assert min(bus["voltage_pu"] for bus in flow["buses"]) == pytest.approx(0.9)


def test_evaluate_lists_what_is_shed(cli, limited, tmp_path):
    text = words(cli("evaluate", limited))
    assert "Without transfer limits" in text and "L2 P25 100.00% 0.420 voltage repair" in text
    result = cli("evaluate", limited, "--json").json()
    assert result["without_limits"]["saidi"] < result["system"]["saidi"]
    assert {"fault", "load", "share", "limit"} <= set(result["shed"][0])
    wide = placement.save(chain("K,N4,T,link,9"), tmp_path / "wide")
    assert "no load is shed" in words(cli("evaluate", wide))


def test_evaluate_with_second_order_outages(cli):
    assert "second-order" in words(cli("evaluate", "rbts-bus4", "--second-order"))
    both = cli("evaluate", "rbts-bus4", "--second-order", "--json").json()
    assert both["without_second_order"] == cli("evaluate", "rbts-bus4", "--json").json()["system"]
    assert both["system"]["saidi"] > both["without_second_order"]["saidi"]


@pytest.fixture
def odd_names(tmp_path):
    case = placement.Case(
        table("bus,failure_rate,repair_h\nS,0.5,2"),
        table("id,from_bus,to_bus,kind,failure_rate,repair_h\n[red]{0},S,N,line,0.25,4"),
        None,
        table("id,bus,customers,average_mw\n=1+1,N,10,2"),
    )
    return placement.save(case, tmp_path / "odd")


def test_evaluate_shows_the_upstream_share(cli, odd_names):
    text = words(cli("evaluate", odd_names))
    assert "Without upstream 0.2500 0.2500 1.0000" in text
    assert "Deviation +200.00% +200.00% +100.00%" in text
    assert cli("evaluate", odd_names, "--json").json()["loads"][0]["system_h"] == 2


def test_names_stay_text_in_a_case_without_devices(cli, odd_names, tmp_path):
    assert "source S trips" in words(cli("explain", odd_names, "--fault", "[red]{0}"))
    assert "Nothing trips" in words(cli("explain", odd_names, "--fault", "S"))
    assert "[red]{0}" in words(cli("explain", odd_names, "--load", "=1+1"))
    assert "=1+1" in words(cli("matrix", odd_names, "--workbook", tmp_path / "m.xlsx"))
    heading = openpyxl.load_workbook(tmp_path / "m.xlsx")["zone"]["B1"]
    assert (heading.value, heading.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "arguments",
    [("explain", "--load", "x"), ("explain", "--fault", "x"), ("equivalent", "TIE1"), ("flow",)],
)
def test_bad_input_ends_with_a_message(cli, arguments):
    run = cli(arguments[0], "rbts-bus6", *arguments[1:], "--json")
    assert (run.status, run.out) == (2, "") and run.err.startswith("error: ")
