import copy
import json
import random
import sys

import openpyxl
import pandas as pd
import pytest

import placement
from placement.case.checked import checked
from tests.formats.samples import assert_same
from tests.networks import DATA

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
topology = pytest.importorskip("pandapower.topology")

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "error::placement.CaseWarning"
)
CABLE, TRANSFORMER = "NA2XS2Y 1x185 RM/25 12/20 kV", "25 MVA 110/20 kV"


@pytest.fixture(scope="module")
def originals():
    net = pp.create_empty_network()
    for index, kv in enumerate([110, 20, 20, 20, 20]):
        pp.create_bus(net, kv, name="HABCD"[index])
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, TRANSFORMER, name="T1")
    for bus in (2, 3, 4):
        pp.create_line(net, bus - 1, bus, bus, CABLE, name=f"L{bus}")
        pp.create_load(net, bus, 0.1 * bus, name=f"P{bus}")
    pp.create_switch(net, 1, 0, "l", type="CB", name="CB")
    with pytest.MonkeyPatch.context() as patch:  # its power flow would take seconds to compile
        module = sys.modules[networks.mv_oberrhein.__module__]
        patch.setattr(module, "runpp", lambda *_, **__: None, raising=False)
        oberrhein = networks.mv_oberrhein()
    return {
        "chain": net,
        "mv_oberrhein": oberrhein,
        "case33bw": networks.case33bw(),
        "cigre": networks.create_cigre_network_mv(),
    }


@pytest.fixture
def net(originals):
    """H -T1- A -L2- B -L3- C -L4- D, with a breaker at A and loads at B, C and D."""
    return copy.deepcopy(originals["chain"])


def said(case):
    return "\n".join(case.notes)


def ties(case):
    return case.devices.query("normally_open == True")


@pytest.mark.parametrize(
    ("name", "sources", "branches", "open_devices", "mw"),
    [
        ("mv_oberrhein", 2, 183, 6, 37.116),
        ("case33bw", 1, 37, 5, 3.715),
        ("cigre", 1, 17, 3, 44.74215),
    ],
)
def test_public_networks(cli, tmp_path, originals, name, sources, branches, open_devices, mw):
    net, before = originals[name], copy.deepcopy(originals[name])
    case = placement.from_pandapower(net)
    assert pp.toolbox.nets_equal(net, before)
    assert (len(case.sources), len(case.branches), len(ties(case))) == (
        sources,
        branches,
        open_devices,
    )
    assert (len(case.loads), len(case.buses)) == (len(net.load), len(net.bus))
    assert case.loads["average_mw"].sum() == pytest.approx(mw)
    assert case.branches[["r_ohm", "x_ohm", "voltage_kv"]].notna().all().all()
    assert case.study["limits"] == {"enabled": False}

    pp.to_json(net, str(tmp_path / "net.json"))
    imported = cli("import", tmp_path / "net.json", tmp_path / "case")
    assert (imported.status, imported.err) == (0, "")
    assert all(note in imported.out for note in case.notes)
    assert "placeholders" in (tmp_path / "case" / "study.toml").read_text("utf-8")
    saidi = cli("evaluate", tmp_path / "case", "--json").json()["system"]["saidi"]
    assert saidi == pytest.approx(placement.evaluate(case).system.saidi)
    assert cli("import", tmp_path / "net.json", tmp_path / "case").status == 2


def test_a_real_network_has_pandapowers_voltages_but_for_charging(originals):
    net = copy.deepcopy(originals["mv_oberrhein"])
    ours = placement.power_flow(placement.from_pandapower(net)).buses["voltage_pu"]
    pp.runpp(net, numba=False)
    assert net.res_bus["vm_pu"].min() - ours.min() == pytest.approx(0.009, abs=5e-4)
    net.line["c_nf_per_km"] = net.trafo["i0_percent"] = net.trafo["pfe_kw"] = 0.0
    pp.runpp(net, numba=False)
    assert sorted(ours) == pytest.approx(sorted(net.res_bus["vm_pu"]), abs=1e-6)


def test_a_chain_gives_the_figures_worked_by_hand(net):
    pp.create_switch(net, 3, 2, "l", name="S")
    case = placement.from_pandapower(net, customers_per_mw=100)
    assert case.loads["customers"].tolist() == [20, 30, 40]
    near, far = 0.015 * 10 + 5 * 0.04 * 8, 4 * 0.04
    outages = placement.evaluate(case).loads["outage_h"].tolist()
    assert outages == pytest.approx([near + far, near + far, near + far * 8])
    assert "no known type are disconnectors: S" in said(case)
    transformer = case.branches.set_index("id").loc["T1"]
    assert abs(complex(transformer.r_ohm, transformer.x_ohm)) == pytest.approx(0.12 * 20**2 / 25)


def test_own_columns_go_before_assumptions(net):
    net.load["customers"] = [7, 8, None]
    net.line["failure_rate"] = [0.5, None, None]
    case = placement.from_pandapower(net)
    assert case.loads["customers"].tolist() == [7, 8, 200]
    assert placement.evaluate(case).system.saifi == pytest.approx(0.015 + 0.5 + 7 * 0.04)


def test_a_loop_is_named_and_can_be_opened(cli, tmp_path, net):
    pp.create_line(net, 4, 2, 1, CABLE, name="back")
    pp.create_switch(net, 4, 2, "l", name="S4")
    pp.to_json(net, str(tmp_path / "net.json"))
    refused = cli("import", tmp_path / "net.json", tmp_path / "out")
    assert refused.status == 2
    assert all(word in refused.err for word in ("L3", "L4", "back", "form a loop", "--open"))
    assert (
        cli("import", tmp_path / "net.json", tmp_path / "out", "--open", "back", "--json").json()[
            "ties"
        ]
        == 1
    )
    assert ties(placement.from_pandapower(net, open_at="S4"))["id"].tolist() == ["S4"]
    assert ties(placement.from_pandapower(net, open_at=["L4"]))["id"].tolist() == ["S4"]
    with pytest.raises(placement.InputError, match="did you mean 'back'"):
        placement.from_pandapower(net, open_at=["bak"])


@pytest.mark.parametrize("supply", ["coupler", "two grids", "same bus", "parallel", "lines"])
def test_parallel_substation_transformers_are_one_source(net, supply):
    high = pp.create_bus(net, 110) if supply in ("two grids", "lines") else 0
    low = 1 if supply in ("same bus", "parallel") else pp.create_bus(net, 20)
    if supply == "parallel":
        net.trafo["parallel"] = 2
    else:
        pp.create_transformer(net, high, low, TRANSFORMER)
    if supply == "two grids":
        pp.create_ext_grid(net, high)
    if supply == "lines":
        pp.create_line(net, 0, high, 5, "149-AL1/24-ST1A 110.0")
    if low != 1:
        pp.create_switch(net, 1, low, "b", type="CB")
    pp.create_load(net, low, 1.0)
    case = placement.from_pandapower(net)
    assert case.sources["bus"].tolist() == ["A"]
    assert case.branches["id"].tolist() == ["L2", "L3", "L4"]
    assert case.loads["average_mw"].sum() == pytest.approx(1.9)
    assert "Merged the parallel supply of A" in said(case)


def test_a_single_line_above_parallel_transformers_still_fails(net):
    net.ext_grid["bus"] = grid = pp.create_bus(net, 110)
    pp.create_line(net, grid, 0, 10, "149-AL1/24-ST1A 110.0")
    pp.create_transformer(net, 0, 1, TRANSFORMER)
    saifi = placement.evaluate(placement.from_pandapower(net)).system.saifi
    assert saifi == pytest.approx(10 * 0.065 + 9 * 0.04)


def test_an_open_coupler_is_a_tie_between_two_transformers(net):
    pp.create_transformer(net, 0, low := pp.create_bus(net, 20), TRANSFORMER)
    pp.create_switch(net, 1, low, "b", closed=False, name="coupler")
    case = placement.from_pandapower(net)
    assert ties(case)["id"].tolist() == ["coupler"]
    assert (case.branches["kind"] == "transformer").sum() == 2


def test_parallel_cables_fail_twice_as_often_and_have_half_the_impedance(net):
    single = placement.from_pandapower(net).branches.set_index("id")
    net.line.loc[0, "parallel"] = 2
    pp.create_line(net, 3, 2, 3, CABLE)
    case = placement.from_pandapower(net)
    ratios = case.branches.set_index("id")["r_ohm"] / single["r_ohm"]
    assert ratios[["L2", "L3", "L4"]].tolist() == pytest.approx([0.5, 0.5, 1])
    assert placement.evaluate(case).system.saifi == pytest.approx(0.015 + 14 * 0.04)
    assert "2 × L2, L3 + line 3" in said(case)
    assert "does not change: L2, L3" in case.study["cautions"]["parallel_rates"]


def test_line_and_transformer_switches_with_the_same_numbers(net):
    pp.create_switch(net, 1, 0, "t", type="CB", name="incomer")
    devices = placement.from_pandapower(net).devices
    assert dict(zip(devices["id"], devices["branch"], strict=True)) == {"CB": "L2", "incomer": "T1"}


def test_three_windings_make_a_star(net):
    net.trafo = net.trafo.iloc[:0]
    low = pp.create_bus(net, 10, name="E")
    pp.create_transformer3w(net, 0, 1, low, "63/25/38 MVA 110/20/10 kV", name="T")
    pp.create_switch(net, low, 0, "t3", type="CB")
    pp.create_motor(net, low, 0.9, 0.8, efficiency_percent=90, name="M")
    case = placement.from_pandapower(net)
    assert case.loads["average_mw"].sum() == pytest.approx(1.9)
    assert placement.evaluate(case).loads["failure_rate"]["M"] == pytest.approx(0.015)


@pytest.mark.parametrize(
    ("table", "row", "column", "value"),
    [
        ("load", 2, "in_service", False),
        ("bus", 4, "in_service", False),
        ("line", 2, "in_service", False),
        ("load", 2, "p_mw", -0.4),
    ],
)
def test_no_load_is_dropped_silently(net, table, row, column, value):
    net[table].loc[row, column] = value
    with pytest.warns(placement.CaseWarning, match=r"0\.4 MW of load .*: P4"):
        case = placement.from_pandapower(net)
    assert case.loads["id"].tolist() == ["P2", "P3"]
    assert "0.4 MW" in said(case)


def test_a_line_open_at_both_ends_is_one_tie(net):
    line = pp.create_line(net, 1, 4, 1, CABLE)
    for bus in (1, 4):
        pp.create_switch(net, bus, line, "l", closed=False)
    case = placement.from_pandapower(net)
    assert len(ties(case)) == 1
    assert placement.evaluate(case).system.saifi == pytest.approx(0.015 + 9 * 0.04)


def test_repeated_and_missing_names_get_distinct_ids(net):
    net.bus["name"] = ["x", "x", None, "2", " "]
    net.line["name"] = ["T1", "same", "same"]
    case = placement.from_pandapower(net)
    assert len({*case.branches["from_bus"], *case.branches["to_bus"]}) == 5
    assert case.branches["id"].is_unique


def test_coordinates_as_version_2_keeps_them(net):
    net.bus = net.bus.drop(columns="geo")
    net["bus_geodata"] = pd.DataFrame({"x": [1.0, None], "y": [2.0, 3.0]}, index=[3, 4])
    assert placement.from_pandapower(net).buses.to_numpy().tolist() == [["C", 1.0, 2.0]]


def test_a_file_with_its_authors_own_classes_imports(tmp_path, net):
    plain = placement.from_pandapower(net)
    pp.control.ConstControl(net, "load", "p_mw", [0])
    text = pp.to_json(net).replace("pandapower.control.controller.const_control", "their_module")
    assert "their_module" in text
    (tmp_path / "net.json").write_text(text)
    assert_same(placement.from_pandapower(tmp_path / "net.json"), plain)


def test_a_damaged_table_that_is_not_used_does_not_stop_an_import(tmp_path, net):
    saved = json.loads(pp.to_json(net))
    saved["_object"]["measurement"]["_object"] = "{"
    (tmp_path / "net.json").write_text(json.dumps(saved))
    assert len(placement.from_pandapower(tmp_path / "net.json").loads) == 3


def test_files_that_are_easily_misread():
    converted = placement.from_pandapower(DATA / "faults/pandapower/converted.json")
    assert converted.branches["kind"].tolist() == ["line", "line", "transformer"]
    assert any("exactly 1 km long" in text for text in converted.cautions)
    book = placement.from_pandapower(DATA / "faults/pandapower/net.xlsx")
    assert book.branches[["kind", "length_km"]].to_numpy().tolist() == [["cable", 2]]


def test_a_net_saved_as_a_workbook(cli, tmp_path, net):
    net.bus["geo"] = [f'{{"coordinates": [{x}, 1], "type": "Point"}}' for x in range(5)]
    net.bus.loc[4, "name"] = "NA"
    with pd.ExcelWriter(tmp_path / "net.xlsx") as writer:  # as to_excel, which needs xlsxwriter
        for name, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)
    assert cli("import", tmp_path / "net.xlsx", tmp_path / "case.xlsx").status == 0
    ours, direct = placement.load(tmp_path / "case.xlsx"), placement.from_pandapower(net)
    for table in ("branches", "devices", "loads", "buses"):
        pd.testing.assert_frame_equal(getattr(ours, table), getattr(direct, table))
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    for cell in book["line"][1][1:]:
        cell.value = cell.value.replace("_", " ").title()
    book["line"].insert_rows(3)
    book.save(tmp_path / "net.xlsx")
    edited = placement.from_pandapower(tmp_path / "net.xlsx")
    pd.testing.assert_frame_equal(edited.branches, direct.branches)
    book["bus"].insert_rows(1, 2)
    book["bus"]["A1"] = "Buses"
    book.save(tmp_path / "net.xlsx")
    assert "heading once in row 1" in cli("import", tmp_path / "net.xlsx", tmp_path / "no").err
    assert "is a case already" in cli("import", tmp_path / "case.xlsx", tmp_path / "again").err
    assert "pandapower.to_json" in cli("import", tmp_path / "net.p", tmp_path / "again").err


@pytest.mark.parametrize("place", ["case", "case.xlsx"])
def test_placeholders_stay_with_the_case_until_they_are_removed(tmp_path, net, place):
    made = placement.from_pandapower(net)
    case = placement.load(placement.save(made, tmp_path / place))
    assert case.notes == made.notes != ()
    assert list(case.study["cautions"]) == ["customers", "failure_data", "switching_times"]
    assert len(case.cautions) == 3
    assert all("placeholders" in text for text in case.cautions)
    assert case.with_study({"cautions": None}).cautions == ()
    assert case.study["operation"]["manual_close_h"] == 0.5


def test_feeder_breakers(cli, tmp_path, net):
    net.switch = net.switch.iloc[:0]
    pp.create_line(net, far := pp.create_bus(net, 20), 1, 9, CABLE, name="other")
    pp.create_load(net, far, 0.9)
    pp.to_json(net, str(file := tmp_path / "net.json"))
    bare = placement.from_pandapower(net)
    assert any("--feeder-breakers" in text for text in bare.cautions)
    assert "no breaker" not in cli("import", file, tmp_path / "with", "--feeder-breakers").out
    protected = placement.load(tmp_path / "with")
    assert protected.devices[["branch", "bus"]].to_numpy().tolist() == [["L2", "A"], ["other", "A"]]
    assert placement.evaluate(bare).system.saifi == pytest.approx(0.015 + 18 * 0.04)
    assert placement.evaluate(protected).system.saifi == pytest.approx(0.015 + 9 * 0.04)


def test_a_single_feeder_gets_a_breaker_only_if_it_has_none(net):
    assert placement.from_pandapower(net, feeder_breakers=True).devices["id"].tolist() == ["CB"]
    net.switch["type"] = "LBS"
    devices = placement.from_pandapower(net, feeder_breakers=True).devices
    assert devices["kind"].tolist() == ["breaker", "disconnector"]


@pytest.mark.parametrize("text", ["", "[]", "{}", json.dumps({"_object": {"bus": 1}})])
def test_other_json_is_refused(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(placement.InputError, match=r"net\.json"):
        placement.from_pandapower(tmp_path / "net.json")


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "bus", 99, "load 0: bus 99 is not among the buses"),
        ("load", "p_mw", None, "load 0: p_mw is blank"),
        ("switch", "element", 2, "switch 0: there is no line 2 with an end at bus 1"),
        ("line", "length_km", -1, r"\(L2\): length_km '-1' is not allowed"),
        ("ext_grid", "in_service", False, "no source is in service"),
    ],
)
def test_bad_cells_are_named(net, table, column, value, message):
    net[table].loc[0, column] = value
    with pytest.raises(placement.InputError, match=message):
        placement.from_pandapower(net)


@pytest.mark.parametrize("seed", range(5))
def test_the_loads_kept_are_those_that_pandapower_supplies(originals, seed):
    rng, net = random.Random(seed), copy.deepcopy(originals["mv_oberrhein"])
    net.switch.loc[rng.sample(list(net.switch.index), 4), "closed"] = False
    net.line.loc[rng.sample(list(net.line.index), 3), "in_service"] = False
    supplied = net.load[~net.load["bus"].isin(topology.unsupplied_buses(net))]
    with pytest.warns(placement.CaseWarning, match="that no source reaches"):
        case = placement.from_pandapower(net)
    assert set(case.loads["id"]) == set(supplied["name"])
    assert checked(case).topology.supplied[checked(case).topology.branch_point].all()
