import os

import pytest

import placement
from studies.benchmarks.relcalc_networks import (
    SLOWER_THAN_REPAIR,
    circuit,
    network,
    relcalc,
    script,
)
from tests.networks import outside

pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("error::placement.CaseWarning")

FEEDER = """\
new circuit.test bus1=s basekv=12.47
new line.a bus1=s bus2=1 length=2 units=km faultrate=0.1 pctperm=100 repair=4
new line.b bus1=1 bus2=2 length=1 units=mi faultrate=0.5 pctperm=50 repair=5
new line.c bus1=s bus2=3 length=500 units=m faultrate=0
new relay.head line.a 1
new load.p bus1=2 kw=300 numcust=30
new load.q bus1=3 kw=100 numcust=10
"""


def indices(case):
    system = placement.evaluate(case.with_study(SLOWER_THAN_REPAIR)).system
    return pytest.approx((system.saifi, system.saidi), abs=1e-6)


@pytest.mark.parametrize(
    ("file", "loads", "mw", "ties"),
    [
        ("13Bus/IEEE13Nodeckt.dss", 15, 3.466, 0),
        ("123Bus/IEEE123Master.dss", 91, 3.49, 0),
        ("123Bus/IEEE123Switches.dss", 91, 3.49, 2),
        ("8500-Node/Master.dss", 1177, 10.77317, 5),
    ],
)
def test_ieee_feeders(cli, tmp_path, in_process, file, loads, mw, ties):
    made = cli("import", outside("opendss") / file, tmp_path, "--json").json()
    assert (made["loads"], made["average_mw"], made["ties"]) == (loads, pytest.approx(mw), ties)
    assert (tmp_path / "buses.csv").exists() or "123" in file
    evaluated = cli("evaluate", tmp_path, "--json")
    assert evaluated.err == ""
    case = placement.load(tmp_path)
    km = case.branches.query("kind == 'line'")["length_km"].sum()
    saifi = evaluated.json()["system"]["saifi"]
    assert 0.9 * 0.065 * km < saifi <= 0.065 * km * (1 + 1e-9)  # they have next to no protection
    halved = case.with_study({"defaults": {"line": {"failure_rate_per_km": 0.0325}}})
    assert placement.evaluate(halved).system.saifi == pytest.approx(saifi / 2)


def test_the_8500_node_feeder_equals_relcalc(imported):
    folder = outside("opendss/8500-Node")
    files = ("Master.dss", "TplxFaultrate.dss", "Fuses.DSS")
    text = "".join(f'redirect "{folder / file}"\n' for file in files)
    text += "new energymeter.m line.ln5815900-1 1\nnew relay.r line.ln5815900-1 1\nmakebuslist\n"
    ours = indices(imported(text, engine_rates=True))
    assert relcalc(circuit(text)) == ours
    assert ours == (2.001473, 6.004419)


@pytest.mark.parametrize(("branches", "feeder_size"), [(2, 100), (60, 12), (1500, 100)])
def test_generated_circuits_equal_relcalc(imported, branches, feeder_size):
    case = network(branches, seed=branches, feeder_size=feeder_size)
    theirs = relcalc(circuit(case))
    assert theirs == indices(case)
    assert theirs == indices(imported(script(case)))


def test_the_cineldi_grid():
    result = placement.evaluate(placement.load(outside("cineldi")))
    assert result.system.ens_mwh == pytest.approx(4.166481, abs=5e-7)


def test_ties_in_every_form(imported):
    forms = {
        "disabled": "enabled=no",
        "switch": "switch=yes enabled=no",
        "opened": "\nopen line.opened 2",
        "control": "\nnew swtcontrol.k switchedobj=line.control switchedterm=1 action=open",
        "recloser": "\nnew recloser.k line.recloser 1 normal=open",
    }
    text = "".join(f"new line.{n} bus1=3 bus2=2 faultrate=0 {how}\n" for n, how in forms.items())
    text += "new line.half1 bus1=2 bus2=x enabled=no\nnew line.half2 bus1=x bus2=3 enabled=no\n"
    text += (
        "new line.spare bus1=2 bus2=y enabled=no\nnew line.s bus1=1 bus2=z switch=yes faultrate=0\n"
    )
    case = imported(FEEDER + text)
    ties = case.devices.query("normally_open == True")
    assert ties["branch"].tolist() == [*forms, "half2"]
    assert ties["kind"].tolist() == ["disconnector"] * 4 + ["recloser", "disconnector"]
    assert placement.evaluate(case).loads["failure_rate"].tolist() == pytest.approx([0.7, 0])
    assert "Dropped dead branches that join no live parts: spare." in case.notes
    assert any("lead to nothing" in note and note.endswith(": s.") for note in case.notes)


UNITS = """\
new linecode.code r1=0.3 x1=0.6 units=kft faultrate=9
new line.coded bus1=3 bus2=4 linecode=code length=2
new line.own bus1=4 bus2=5 length=700 units=m r1=0.001 x1=0.002
"""


def test_lengths_rates_and_impedances(imported):
    case = imported(FEEDER + UNITS, engine_rates=True)
    branches = case.branches.set_index("id")
    assert branches["length_km"][:4].tolist() == pytest.approx([2, 1.609344, 0.5, 0.6096])
    by_length = (branches["failure_rate_per_km"] * branches["length_km"]).fillna(0)
    rates = by_length + branches["failure_rate"].fillna(0)
    assert rates.tolist() == pytest.approx([0.2, 0.25, 0, 0.04, 14])
    assert branches["r_ohm"][3:].tolist() == pytest.approx([0.6, 0.7])
    assert branches["x_ohm"][3:].tolist() == pytest.approx([1.2, 1.4])
    assert (branches["voltage_kv"] == 12.47).all()
    assert branches["length_km"]["own"] == 0.7


def test_lines_without_a_unit_of_length(imported):
    text = FEEDER + "new line.bare bus1=3 bus2=4 length=700\n"
    case = imported(text)
    assert case.branches["length_km"].isna().tolist() == [False, False, False, True]
    assert any("placeholder of 0.1 km: bare; import again" in text for text in case.cautions)
    case = imported(text, length_unit="m")
    assert case.branches["length_km"][3] == 0.7
    assert not any("0.1 km" in text for text in case.cautions)


def test_banks_parallels_and_other_branches(imported):
    text = "".join(
        f"new line.ph{n} phases=1 bus1=3.{n} bus2=4.{n} r1=1 x1=1 length=1 units=km\n"
        "~ faultrate=0.02 pctperm=100\n"
        f"new fuse.f{n} line.ph{n}\n"
        for n in (1, 2, 3)
    )
    text += """\
new reactor.series bus1=4 bus2=5 x=1
new capacitor.shunt bus1=5
new transformer.t1 buses=[5 6] kvs=[12.47 0.48] kvas=[500 500] xhl=4 pctperm=100 repair=10
new transformer.t2 buses=[5 6] kvs=[12.47 0.48] kvas=[500 500] xhl=4 pctperm=100 repair=20
new transformer.split phases=1 windings=3 buses=[5.1 7.1.0 7.0.2] kvs=[7.2 0.12 0.12]
new transformer.three windings=3 buses=[5 8 9] kvs=[12.47 4.16 0.48]
new autotrans.auto buses=[5 10] kvs=[12.47 7.2]
"""
    text += "".join(f"new load.at{bus} bus1={bus} kw=10\n" for bus in range(6, 11))
    with pytest.warns(placement.CaseWarning, match="0.05 MW of load that is disabled or open: off"):
        case = imported(FEEDER + text + "new load.off bus1=5 kw=50 enabled=no\n")
    branches = case.branches.set_index("id")
    assert branches.loc["ph1", ["failure_rate_per_km", "r_ohm"]].tolist() == pytest.approx(
        [0.06, 1]
    )
    pair = branches.loc["transformer.t1", ["failure_rate", "repair_h", "x_ohm", "rating_mva"]]
    assert pair.tolist() == pytest.approx([0.014, 15, 0.04 * 0.48**2, 1])
    assert case.devices["id"].tolist() == ["relay.head", "fuse.f1"]
    assert case.loads["average_mw"].sum() == pytest.approx(0.45)


def test_a_loop_is_named_and_can_be_opened(imported):
    text = FEEDER + "new line.Ring bus1=2 bus2=3\n"
    with pytest.raises(placement.InputError, match=r"ring.* form a loop; say where to open"):
        imported(text)
    devices = imported(text, open_at=["Line.Ring"]).devices
    assert devices.query("normally_open == True")["branch"].tolist() == ["ring"]


def test_the_script_touches_neither_our_directory_nor_its_own(tmp_path):
    folder = tmp_path / "a 'b' (馈线)"
    (folder / "parts").mkdir(parents=True)
    (folder / "parts" / "feeder.dss").write_text(FEEDER)
    (folder / "run.dss").write_text(
        "redirect parts/feeder.dss\nsolve\nshow voltages\nexport powers\n"
    )
    before = os.getcwd()
    assert len(placement.from_opendss(os.path.relpath(folder / "run.dss")).loads) == 2
    assert os.getcwd() == before
    assert sorted(os.listdir(folder)) == ["parts", "run.dss"]
