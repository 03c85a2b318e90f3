"""Each way to write an element, against OpenDSS's own solution of the same script."""

import numpy as np
import pytest

import placement

dss = pytest.importorskip("opendssdirect").dss
pytestmark = pytest.mark.filterwarnings("error::placement.CaseWarning")

# A stiff source and no charging, so that the two power flows are of the same circuit.
START = """\
clear
new circuit.c basekv=12.47 bus1=s pu=1.02 r1=0 x1=1e-6 r0=0 x0=1e-6
new linecode.km r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=0 c0=0 units=km
new linecode.bare r1=0.3 x1=0.4 c1=0 c0=0
new linecode.matrix units=mi rmatrix=[.5|.1 .5|.1 .1 .5]
~ xmatrix=[1|.4 1|.4 .4 1] cmatrix=[0|0 0|0 0 0]
new wiredata.w rac=0.3 runits=mi gmrac=0.0244 gmrunits=ft diam=0.721 radunits=in normamps=530
new linespacing.sp nconds=4 nphases=3 units=ft x=[-2 0 2 0] h=[28 31.46 28 18]
new linegeometry.g nconds=4 nphases=3 spacing=sp wires=[w w w w] reduce=yes
new linegeometry.neutral nconds=4 nphases=4 units=ft
~ cond=1 wire=w x=-2 h=28 cond=2 wire=w x=0 h=31.46 cond=3 wire=w x=2 h=28 cond=4 wire=w x=0 h=18
new cndata.cn k=13 diastrand=0.064 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06 diacable=1.16
~ rac=0.0767 gmrac=0.2057 diam=0.573 runits=kft radunits=in gmrunits=in
new linegeometry.buried nconds=3 nphases=3 units=ft
~ cond=1 cncable=cn x=-.5 h=-4 cond=2 cncable=cn x=0 h=-4.866 cond=3 cncable=cn x=.5 h=-4
new xfmrcode.code windings=2 kvs=[12.47 4.16] kvas=[3000 3000] xhl=6 %loadloss=1
"""
LINE = "new line.a bus1=s bus2=b linecode=km length=2 units=km\n"
END = "set voltagebases=[12.47 4.16 0.48 0.208]\ncalcvoltagebases\nset tolerance=1e-9\nsolve\n"


def load(kv=12.47, power="kw=1500 kvar=600", bus="b"):
    return f"new load.p bus1={bus} kv={kv} vminpu=0.5 vmaxpu=1.5 {power}\n"


def solution(text):
    """OpenDSS's mean voltage at each bus, and the MW that its loads draw."""
    engine = dss.NewContext()
    engine.Text.Commands(text)
    assert engine.Solution.Converged()
    voltages = {}
    for name in engine.Circuit.AllBusNames():
        engine.Circuit.SetActiveBus(name)
        nodes = zip(engine.Bus.Nodes(), engine.Bus.puVmagAngle()[::2], strict=True)
        voltages[name] = np.mean([pu for node, pu in nodes if node <= 3] or [np.nan])
    mw = sum(sum(engine.CktElement.Powers()[::2]) for _ in engine.Loads) / 1000
    return voltages, mw


def assert_solves_alike(case, text):
    theirs, mw = solution(text)
    ours = placement.power_flow(case).buses["voltage_pu"]
    shared = [bus for bus in ours.index if bus in theirs]
    assert "b" in shared
    assert ours[shared].tolist() == pytest.approx([theirs[bus] for bus in shared], abs=2e-5)
    assert case.loads["average_mw"].sum() == pytest.approx(mw, rel=1e-4)


Z = "r1=0.2 x1=0.3 c1=0 c0=0"


@pytest.mark.parametrize(
    ("written", "km"),
    [
        ("linecode=km length=2 units=mi", 3.218688),
        ("linecode=km length=2", 2),
        ("units=kft length=5 linecode=km", 1.524),
        ("km 3", 3),
        ("linec=km len=1500 unit=meter", 1.5),
        ("linecode = km, length = (3 2 /) units='km' ! length=9", 1.5),
        ("linecode=km\n~ length=80000\nmore units=in", 2.032),
        ("linecode=km length=250000 units=cm // units=m", 2.5),
        ("linecode=km length=1 units=km\nline.a.length=4", 4),
        ("linecode=km length=1 units=km\nbatchedit line..* length=3", 3),
        ("linecode=km units=km\nvar @long=2.5\nselect line.a\n~ length=@long", 2.5),
        ("linecode=bare length=2 units=km", 2),
        ("linecode=matrix length=5280 units=ft", 1.609344),
        (f"{Z} length=2 units=mi", 3.218688),
        (f"length=2 units=mi {Z}", 3.218688),
        (f"length=2 units=km {Z}\nedit line.a x1=0.5", 2),
        ("linecode=km length=2 c1=0 c0=0", 2),
        ("length=2 units=kft rmatrix=[.5|.1 .5|.1 .1 .5] xmatrix=[1|.4 1|.4 .4 1]", 0.6096),
        ("geometry=g length=2 units=km", 2),
        ("length=6000 units=ft geometry=g", 1.8288),
        ("geometry=g length=2000", 2),
        ("spacing=sp wires=[w w w w] length=2 units=km", 2),
        ("geometry=neutral bus1=s.1.2.3.0 bus2=b.1.2.3.0 length=2 units=km", 2),
        ("geometry=buried length=0.5 units=km", 0.5),
        ("switch=yes linecode=km length=2 units=km", 2),
    ],
)
def test_lines(imported, written, km):
    text = f"{START}new line.a s b {written}\n{load()}{END}"
    case = imported(text)
    assert case.branches["length_km"].tolist() == pytest.approx([km])
    assert case.branches["kind"].tolist() == ["cable" if "buried" in written else "line"]
    assert_solves_alike(case, text)


def test_a_line_like_another_has_its_unit_and_rate(imported):
    text = START + LINE.replace("bus2=b", "bus2=m faultrate=0.3 pctperm=100")
    text += "new line.next like=a bus1=m bus2=b\n" + load() + END
    case = imported(text)
    assert case.branches["length_km"].tolist() == [2, 2]
    assert placement.evaluate(case).system.saifi == pytest.approx(1.2)
    assert_solves_alike(case, text)


@pytest.mark.parametrize(
    "written",
    [
        "new reactor.x s b r=0.5 x=2",
        "new reactor.x s b z=[0.5 2]",
        "new reactor.x s b lmh=6",
        "new reactor.x s b kv=12.47 kvar=80000",
        "new reactor.x s b x=2 rp=5",
        "new reactor.x s b z1=[0.5 2] z0=[2 7]",
        "new reactor.x s b rmatrix=[.5|.1 .5|.1 .1 .5] xmatrix=[2|.4 2|.4 .4 2]",
        "new reactor.x s b parallel=yes rmatrix=[5|0 5|0 0 5] xmatrix=[2|0 2|0 0 2]",
        "new capacitor.x s b kv=12.47 kvar=80000",
        "new line.x s b switch=yes",
        "new line.x s b switch=yes r1=200 x1=300",
        "new line.x s b length=2 units=km switch=yes",
        "\n".join(f"new reactor.x{n} s.{n} b.{n} phases=1 r=0.5 x=2" for n in "123"),
    ],
)
def test_reactors_series_capacitors_and_switches(imported, written):
    text = f"{START}{written}\n{load()}{END}"
    case = imported(text)
    assert case.branches["kind"].tolist() == ["link"]
    assert placement.evaluate(case).system.saifi == 0
    assert_solves_alike(case, text)


SIZE = "kvas=[3000 3000] xhl=6 %loadloss=1"


@pytest.mark.parametrize(
    "written",
    [
        f"new transformer.t buses=[s b] kvs=[12.47 4.16] {SIZE}",
        f"new transformer.t buses=[s b] kvs=[12.47 4.16] conns=[delta wye] {SIZE}",
        f"new transformer.t buses=[s b] kvs=[13.2 4.3] {SIZE}",
        f"new transformer.t buses=[s b] kvs=[12.47 4.16] taps=[0.975 1.05] {SIZE}",
        f"new transformer.t buses=[b s] kvs=[4.3 12.47] taps=[1.02 1.05] {SIZE}",
        "new transformer.t x12=5\n~ wdg=1 bus=s kv=12.47 kva=3000 %r=.4\n"
        "~ wdg=2 bus=b kv=4.16 kva=3000 %r=.7 tap=1.03",
        "new transformer.t xfmrcode=code buses=[s b]",
        "new transformer.o xfmrcode=code buses=[s o]\nnew transformer.t like=o buses=[s b]",
        "new transformer.t windings=3 buses=[s b c] kvs=[12.47 4.3 .48] kvas=[5000 3000 1000] "
        "xhl=7 xht=9 xlt=4 %rs=[.3 .5 .8] taps=[1.02 1 .98]\n"
        "new load.c bus1=c kv=.48 kw=500 vminpu=.5",
        "new transformer.t windings=4 buses=[s c d b] kvs=[12.47 .48 .48 4.16] "
        "kvas=[5000 5000 5000 5000] xscarray=[7 8 9 5 6 7]",
        "\n".join(
            f"new transformer.t{n} phases=1 buses=[s.{n} b.{n}] kvs=[7.2 2.5] kvas=[999 999] xhl=5"
            for n in "123"
        ),
        "\n".join(
            f"new transformer.t{n} phases=1 buses=[s.{n}.{n % 3 + 1} b.{n}] conns=[delta wye] "
            "kvs=[12.47 2.4] kvas=[999 999] xhl=5"
            for n in (1, 2, 3)
        ),
        "new autotrans.t buses=[s b] kvs=[12.47 4.3] kvas=[3000 3000] xhx=6 %loadloss=1",
        f"new transformer.t buses=[s b] kvs=[12.47 4.16] {SIZE}\n"
        "new regcontrol.r transformer=t winding=2 vreg=125 band=1 ptratio=20",
    ],
)
def test_transformers(imported, written):
    text = f"{START}{written}\n{load(4.16)}{END}"
    assert_solves_alike(imported(text), text)


def test_a_house_on_a_centre_tapped_transformer(imported):
    text = f"""{START}\
new line.spur s.2 m.2 phases=1 rmatrix=[9] xmatrix=[7] cmatrix=[0] length=3 units=km
new transformer.t phases=1 windings=3 buses=[m.2 x.1.0 x.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
~ %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
new line.drop x.1.2 b.1.2 phases=2 rmatrix=[.4|.1 .4] xmatrix=[.17|.13 .17] cmatrix=[0|0 0]
~ length=0.1 units=kft
new load.p phases=2 bus1=b.1.2 kv=.208 kw=20 pf=.95 vminpu=.5
{END}"""
    assert_solves_alike(imported(text), text)


def test_voltages_follow_from_the_windings_where_the_script_sets_no_bases(imported):
    text = f"{START}{LINE}new transformer.t xfmrcode=code buses=[b c]\n{load(4.16, bus='c')}"
    assert imported(text).branches["voltage_kv"].tolist() == [12.47, 4.16]
    assert_solves_alike(imported(text), text + END)


def test_a_source_is_in_per_unit_of_its_own_voltage(imported):
    text = f"{START}vsource.source.basekv=13.2\n{LINE}{load()}{END}"
    assert_solves_alike(imported(text), text)


def test_a_circuit_of_one_phase_that_stands_for_three(imported):
    text = f"""\
clear
new circuit.c phases=1 basekv=7.19956 bus1=s r1=0 x1=1e-6 r0=0 x0=1e-6
set cktmodel=positive
new line.a s m phases=1 {Z} length=2 units=km
new transformer.t phases=1 buses=[m b] kvs=[7.19956 2.40178] kvas=[1000 1000] xhl=6
{load(2.4, "phases=1 kw=500")}{END}"""
    case = imported(text)
    assert case.loads["average_mw"].tolist() == [1.5]
    assert_solves_alike(case, text)


@pytest.mark.parametrize(
    "power",
    [
        "kw=900 pf=0.9",
        "kw=900 kvar=300",
        "kvar=300 kw=900",
        "kva=1000 pf=0.8",
        "xfkva=2000 allocationfactor=0.4 pf=0.9",
        "xfkva=2000\nset allocationfactors=0.7",
        "kwh=72000 kw=700",
        "kw=900 conn=delta",
        "kw=900\nset loadmult=0.6",
        "kw=900\nsolve loadmult=1.3",
        "kw=900 status=fixed\nset loadmult=0.6",
        "kw=900 status=exempt\nset loadmult=0.6",
        "kw=900\nset %growth=4 year=6",
        "kw=900\nnew load.q like=p bus1=b",
        "kw=900\nbatchedit load.p kw=400",
    ],
)
def test_loads(imported, power):
    text = START + LINE + load(power=power) + END
    assert_solves_alike(imported(text), text)


@pytest.mark.parametrize(
    ("power", "average_mw"),
    [
        ("kwh=72000", 0.1),
        ("kwh=876000 kwhdays=365 cfactor=2", 0.1),
        ("kwh=36e3\nset cfactors=3", 0.05),
    ],
)
def test_billed_energy_is_the_average_and_opendss_solves_the_peak(imported, power, average_mw):
    text = START + LINE + load(power=power) + END
    loads = imported(text).loads
    assert loads["average_mw"].tolist() == pytest.approx([average_mw])
    assert loads["peak_mw"].tolist() == pytest.approx([solution(text)[1]])


@pytest.mark.parametrize(
    "tie",
    [
        "b c enabled=no",
        "b c\ndisable line.t",
        "b c switch=yes\nopen line.t term=2",
        "b c\nopen line.t 1 1\nopen line.t 1 2\nopen line.t 1 3",
        "b c.4.5.6 switch=yes",
        "b.11.12.13 c",
        "b c\nnew swtcontrol.k line.t 1 state=open",
        "b c\nnew swtcontrol.k switchedobj=line.t normal=open state=open lock=yes",
        "b c\nnew swtcontrol.k switchedobj=line.t normal=closed state=open",
        "b c\nnew relay.k monitoredobj=line.a switchedobj=line.t switchedterm=2 state=open",
        "b c\nnew recloser.k line.t 1 action=open",
        "b c\nnew fuse.k line.t 1 state=[open open open]",
    ],
)
def test_ties(imported, tie):
    text = f"{START}{LINE}new line.c s c km 1\nnew line.t {tie}\nset controlmode=off\n{load()}{END}"
    case = imported(text)
    assert case.devices.query("normally_open == True")["branch"].tolist() == ["t"]
    assert_solves_alike(case, text)


def test_nodes_that_several_elements_share_are_a_bus_of_their_own(imported):
    text = f"{START}new line.a s m km 2\nnew line.inside m m.4.5.6 switch=yes\n"
    text += f"new line.on m.4.5.6 b km 1\nnew reactor.earth b.7 b.0 phases=1 r=5\n{load()}{END}"
    case = imported(text)
    assert case.devices["branch"].tolist() == ["inside"]
    assert_solves_alike(case, text)


def test_a_line_without_impedance_has_none(imported):
    case = imported(f"{START}{LINE}new line.z b c r1=0 x1=0 r0=0 x0=0\n{load(bus='c')}{END}")
    assert case.branches[["r_ohm", "x_ohm"]].to_numpy().tolist() == [[0.6, 0.8], [0, 0]]


def test_a_regulator_in_open_delta_is_one_transformer(imported):
    text = f"""{START}\
new line.jumper s.2 b.2 phases=1 r1=1e-3 r0=1e-3 x1=0 x0=0
new transformer.a phases=1 buses=[s.1.2 b.1.2] kvs=[12.47 12.47] taps=[1 1.05]
new transformer.c like=a buses=[s.3.2 b.3.2]
{load()}"""
    assert imported(text).branches[["kind", "voltage_ratio"]].to_numpy().tolist() == [
        ["transformer", 1.05]
    ]


def test_lines_that_are_reconductored_and_loads_that_are_allocated(imported):
    text = f"{START}{LINE}{load(power='xfkva=500')}"
    text += f"new energymeter.m line.a peakcurrent=[60 60 60]\n{END}"
    text += "reconductor line1=a line2=a linecode=matrix\nallocateloads\nsolve\n"
    assert_solves_alike(imported(text), text)
