"""Scripts as people keep them, and what their failure data, controls and customers mean."""

import pytest

import placement
from tests.networks import DATA

pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("error::placement.CaseWarning")

FAULTS = DATA / "faults" / "opendss"
FEEDER = """\
new circuit.c basekv=12.47 bus1=s
new line.a bus1=s bus2=a length=2 units=km faultrate=0.1 pctperm=100 repair=4
new load.p bus1=a kw=100 kv=12.47
"""


def figures(case):
    system = placement.evaluate(case).system
    return {
        "saifi": system.saifi,
        "saidi": system.saidi,
        "customers": case.loads["customers"].sum(),
        "mw": case.loads["average_mw"].sum(),
        "km": case.branches["length_km"].sum(),
        "ties": case.devices["normally_open"].sum(),
    }


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("feet", {"saifi": 50 * 0.065}),
        ("line-code", {"saifi": 1, "saidi": 6}),
        ("stated-unit", {"km": 3.218688 + 0.5}),
        ("half-loads", {"customers": 2, "saifi": 0.3}),
        ("billed-energy", {"mw": 0.1}),
        ("normal-state", {"customers": 2, "ties": 0}),
        ("blown-fuse", {"customers": 40, "ties": 0}),
        ("spare-nodes", {"ties": 1, "saifi": 0.2}),
        ("inverter", {"mw": 0.1}),
        ("shape", {"mw": 0.1}),
        ("letters", {"mw": 0.1, "saifi": 0.2}),
    ],
)
def test_scripts_that_are_easily_misread(in_process, name, right):
    found = figures(placement.from_opendss(FAULTS / f"{name}.dss"))
    assert {key: found[key] for key in right} == pytest.approx(right)


def test_placeholders_follow_the_defaults_and_a_flag_keeps_the_engines_rates(
    cli, tmp_path, in_process
):
    assert cli("import", FAULTS / "feet.dss", tmp_path / "own", "--strict").status == 2
    assert cli("import", FAULTS / "feet.dss", tmp_path / "own").status == 0
    case = placement.load(tmp_path / "own")
    changed = case.with_study({"defaults": {"line": {"failure_rate_per_km": 0.01, "repair_h": 2}}})
    assert (figures(changed)["saifi"], figures(changed)["saidi"]) == pytest.approx((0.5, 1))
    made = cli("import", FAULTS / "feet.dss", tmp_path / "engine", "--engine-rates", "--json")
    assert any("only to compare with Relcalc" in text for text in made.json()["cautions"])
    assert figures(placement.load(tmp_path / "engine"))["saifi"] == pytest.approx(3280.84)


@pytest.mark.parametrize(
    ("code", "line", "permanent", "temporary", "repair_h"),
    [
        ("", "length=2 units=km faultrate=0.5 pctperm=30 repair=6", 0.3, 0.7, 6),
        ("", "length=2 units=km faultrate=0.1", 0.04, 0.16, 3),
        ("", "length=2 units=km repair=9", 0.13, 0, 9),
        ("", "length=2 units=km pctperm=0", 0, 0, 0),
        ("", "length=2000 units=m faultrate=0.1 pctperm=20 repair=3", 0.13, 0, 5),
        ("", "length=3 faultrate=0.2 pctperm=50", 0.3, 0.3, 3),
        ("units=km faultrate=0.1 pctperm=20 repair=3", "linecode=k length=2", 0.13, 0, 5),
        ("", "length=3", 0.0065, 0, 5),
        (
            "units=km faultrate=0.5 pctperm=40 repair=6",
            "linecode=k length=500 units=m",
            0.1,
            0.15,
            6,
        ),
        ("units=km faultrate=0.5 pctperm=100", "linecode=k length=2 r1=1 repair=7", 1, 0, 7),
        ("faultrate=0.5 pctperm=100", "faultrate=0.1 linecode=k length=2 units=mi", 0.2, 0, 3),
    ],
)
def test_failure_data(imported, code, line, permanent, temporary, repair_h):
    text = f"new circuit.c bus1=s\nnew linecode.k {code}\nnew line.a s a {line}\nnew load.p bus1=a"
    case = imported(text)
    row = case.branches.fillna(0).iloc[0]
    assert row.temporary_rate + row.temporary_rate_per_km * row.length_km == pytest.approx(
        temporary
    )
    rates = {"temporary_rate": 0, "temporary_rate_per_km": 0}
    found = figures(case.replace(branches=case.branches.assign(**rates)))
    assert (found["saifi"], found["saidi"]) == pytest.approx((permanent, permanent * repair_h))


@pytest.mark.parametrize(
    ("controls", "kinds"),
    [
        ("new recloser.r line.a", ["recloser"]),
        ("new recloser.r line.a shots=1", ["breaker"]),
        ("new relay.r line.a", ["breaker"]),
        ("new relay.r line.a shots=3", ["recloser"]),
        ("new relay.r line.a recloseintervals=(2 15)", ["recloser"]),
        ("new swtcontrol.s line.a\nnew relay.r line.a\nnew recloser.q line.a", ["recloser"]),
        (
            "new fuse.f line.a fusecurve=unknown curvemultiplier=2\nnew relay.r line.a",
            ["fuse", "breaker"],
        ),
        ("new recloser.r line.a\ndisable recloser.*", []),
    ],
)
def test_kinds_of_control(imported, controls, kinds):
    assert imported(FEEDER + controls).devices["kind"].tolist() == kinds


def test_a_recloser_makes_the_temporary_faults_momentary(imported):
    text = FEEDER + "line.a.pctperm=25\nnew recloser.r line.a\n"
    system = placement.evaluate(imported(text)).system
    assert (system.sustained_saifi, system.maifi) == pytest.approx((0.05, 0.15))


@pytest.mark.parametrize(
    ("first", "second", "customers"),
    [
        ("634a bus1=a.1", "634b bus1=a.2", 1),
        ("shop_ab bus1=a.1.2", "shop_bc bus1=a.2.3", 1),
        ("smith bus1=a.1", "jones bus1=a.2", 2),
        ("flat1 bus1=a.1", "flat2 bus1=a.1", 2),
        ("street_1 bus1=a.1 numcust=4", "street_2 bus1=a.2 numcust=5", 9),
    ],
)
def test_one_customer_on_several_phases(imported, first, second, customers):
    text = f"{FEEDER}new load.{first} phases=1\nnew load.{second} phases=1\n"
    assert figures(imported(text))["customers"] == 1 + customers


@pytest.mark.parametrize(
    ("part", "named"),
    [
        ("new pvsystem.pv bus1=a nonsense=1\n~ more=2\nnew invcontrol.i x=y", "1 invcontrol"),
        ("new windgen.w bus1=a", "1 windgen"),
        ("new loadshape.y mult=(file=gone.csv)\nedit load.p yearly=y kw=100", "1 loadshape"),
        ("new fault.f bus1=a\nnew fuse.f line.a\nsolve mode=faultstudy", "1 fault"),
        ("new monitor.m line.gone\nexport monitor m\nplot profile\nset nonsense=1", "1 monitor"),
        ("new energymeter.m line.gone", "energymeter.m"),
        ("new regcontrol.r transformer=gone", "regcontrol.r"),
        ("new capacitor.c bus1=a nonsense=1", "capacitor.c"),
        ("new linecode.spare nonsense=1", "linecode.spare"),
        ("buscoords gone.csv", "buscoords (master.dss, line 4)"),
    ],
)
def test_parts_that_are_not_used_never_stop_an_import(imported, part, named):
    case = imported(FEEDER + part)
    assert (figures(case)["mw"], figures(case)["saifi"]) == pytest.approx((0.1, 0.2))
    assert named in "\n".join(case.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FEEDER + "redirect Gone.dss", r"line 4: there is no file 'Gone\.dss'.*put the file there"),
        (FEEDER + "redirect master.dss", "line 4: 'master.dss' calls itself"),
        (FEEDER + "new line.x bus1=3 bus2=4 lenght=1", "line 4: .*lenght"),
        (FEEDER + "new lien.x bus1=3 bus2=4", "line 4: .*did you mean 'line'"),
        (FEEDER + "nwe line.x bus1=3 bus2=4", "line 4: 'nwe' is no OpenDSS command"),
        (FEEDER + "edit line.b length=3", "line 4: there is no line.b"),
        (FEEDER + "new linecode.k r9=1\nline.a.linecode=k", "line 4: .*r9"),
        (FEEDER + "new reactor.x a b nonsense=1", "line 4: .*nonsense"),
        ("new line.x bus1=3 bus2=4", "give the master file"),
        ("! nothing", "give the master file"),
    ],
)
def test_a_mistake_in_what_is_used_is_explained(imported, text, message):
    with pytest.raises(placement.InputError, match=message):
        imported(text)


def test_files_are_found_as_on_windows(tmp_path, imported):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "Feeder.DSS").write_text(FEEDER + "/* new line.x\n*/\n\x1a")
    (tmp_path / "Parts" / "XY.csv").write_text("S, 1, 2\nA, 3, 4\n")
    text = 'cd "C:\\gone"\nvar @folder=parts\ncompile (.\\PARTS\\feeder)\nbuscoords xy.CSV\n'
    assert imported(text).buses.to_numpy().tolist() == [["s", 1, 2], ["a", 3, 4]]


@pytest.mark.parametrize(("line", "km"), [("units=feet", 0.1524), ("units=m c1=0", 0.5)])
def test_a_unit_that_opendss_passes_over_holds_and_earns_a_caution(imported, line, km):
    case = imported(f"{FEEDER}new linecode.k units=km\nnew line.b a b k 500 {line}")
    assert case.branches["length_km"][1] == pytest.approx(km)
    assert "solves with: b;" in case.study["cautions"]["line_impedances"]


def test_an_element_that_is_defined_twice(imported):
    again = "new load.p bus1=a kw=50\n"
    assert figures(imported(FEEDER + again))["mw"] == pytest.approx(0.05)
    assert figures(imported(FEEDER + "set allowduplicates=y\n" + again))["mw"] == pytest.approx(
        0.15
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, in_process, recwarn, encoding):
    text = FEEDER.replace("bus2=a", "bus2=MÜHLE").replace("bus1=a", "bus1=Mühle")
    text = text.replace("line.a", "line.Süd") + "new fuse.Öl line.SÜD\n"
    (tmp_path / "master.dss").write_text(text, encoding=encoding, newline="\r\n")
    case = placement.from_opendss(tmp_path / "master.dss")
    assert case.devices[["id", "branch"]].to_numpy().tolist() == [["fuse.öl", "süd"]]
    assert case.loads["bus"].tolist() == ["mühle"]
    guessed = encoding == "cp1252"
    assert any("read as Windows-1252" in text for text in case.cautions) == guessed
    assert any("read as Windows-1252" in str(warning.message) for warning in recwarn) == guessed


def test_the_encoding_of_comments_does_not_matter(tmp_path, in_process):
    (tmp_path / "master.dss").write_bytes(("! Подстанция\n" + FEEDER).encode("cp1251"))
    assert figures(placement.from_opendss(tmp_path / "master.dss"))["mw"] == 0.1
