"""Each way to write an element, against pandapower's own power flow."""

import copy

import pandas as pd
import pytest

import placement

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "error::placement.CaseWarning"
)


@pytest.fixture(scope="module")
def empty():
    net = pp.create_empty_network()
    for name, kv in {"H": 110, "A": 10, "B": 10, "T": 20}.items():
        pp.create_bus(net, kv, name=name)
    pp.create_ext_grid(net, 0, vm_pu=1.01)
    pp.create_load(net, 2, 4, 1.5)
    return net


@pytest.fixture
def net(empty):
    """A grid at H and a load at B. The test joins H to A, and A to B."""
    return copy.deepcopy(empty)


# No charging and no magnetising current, which the case's power flow does not have.
def add_transformer(net, hv=110, lv=10, **more):
    pp.create_transformer_from_parameters(net, 0, 1, 16, hv, lv, 0.5, 12, 0, 0, **more)


def add_line(net, **more):
    pp.create_line_from_parameters(net, 1, 2, 3, 0.2, 0.1, 0, 0.4, **more)


def assert_solves_alike(net):
    case = placement.from_pandapower(net)
    pp.runpp(net, numba=False)
    theirs = net.res_bus["vm_pu"].set_axis(net.bus["name"]).dropna()
    ours = placement.power_flow(case).buses["voltage_pu"]
    shared = ours.index.intersection(theirs.index)
    assert "B" in shared
    assert ours[shared].tolist() == pytest.approx(theirs[shared].tolist(), abs=1e-6)
    assert case.loads["average_mw"].sum() == pytest.approx(
        net.res_bus["p_mw"].iloc[1:].sum(), rel=1e-6
    )
    return case


TAP = {"tap_neutral": 1, "tap_pos": -2, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}


@pytest.mark.parametrize(
    "written",
    [
        {},
        {"lv": 10.5},
        {"hv": 115, "lv": 11, "shift_degree": 150},
        TAP | {"tap_side": "hv"},
        TAP | {"tap_side": "lv", "lv": 10.5},
        TAP | {"tap_side": "hv", "tap_step_degree": 60},
        TAP | {"tap_side": "lv", "tap_changer_type": "Symmetrical", "tap_step_degree": 90},
        TAP | {"tap_side": "hv", "tap_changer_type": "Ideal"},
        TAP | {"tap_side": "hv", "tap_changer_type": None},
        TAP
        | {"tap_side": "hv", "tap2_side": "lv", "tap2_step_degree": 0}
        | {f"tap2{k[3:]}": v for k, v in TAP.items()},
    ],
)
def test_transformers(net, written):
    add_transformer(net, **written)
    add_line(net)
    assert_solves_alike(net)


def test_a_transformer_fed_from_its_low_side(net):
    add_transformer(net, lv=10.5, **TAP, tap_side="hv")
    pp.create_transformer_from_parameters(net, 3, 1, 10, 21, 10, 0.5, 8, 0, 0)
    net.bus.loc[2, "vn_kv"] = 20
    pp.create_switch(net, 3, 2, "b")
    assert_solves_alike(net)


def test_taps_from_a_characteristic_table(net):
    add_transformer(net, **TAP, tap_side="hv", tap_dependency_table=True, id_characteristic_table=0)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [-2, 1], "voltage_ratio": [0.93, 1], "angle_deg": 0.0}
        | {"vk_percent": [14.0, 12.0], "vkr_percent": [0.9, 0.5]}
    )
    add_line(net)
    assert_solves_alike(net)


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star", [False, True])
def test_three_windings(net, side, at_star):
    pp.create_transformer3w_from_parameters(
        *(net, 0, 3, 1, 112, 21, 10.5, 40, 25, 15, 10, 7, 12, 0.3, 0.4, 0.5, 0, 0),
        **TAP | {"tap_side": side, "tap_at_star_point": at_star, "tap_step_degree": 0},
    )
    add_line(net)
    pp.create_load(net, 3, 9, 2)
    assert_solves_alike(net)


def test_parallel_transformers_become_a_source_at_their_busbars_voltage(net):
    add_transformer(net, lv=10.5, parallel=2)
    pp.create_switch(net, 1, 2, "b")
    assert assert_solves_alike(net).sources["bus"].tolist() == ["A"]


@pytest.mark.parametrize(
    "join",
    [
        lambda net: add_line(net, parallel=3, df=0.8),
        lambda net: (add_line(net), pp.create_line_from_parameters(net, 2, 1, 2, 0.1, 0.4, 0, 1)),
        lambda net: (add_line(net), pp.create_switch(net, 1, 0, "l", z_ohm=2)),
        lambda net: pp.create_switch(net, 1, 2, "b"),
        lambda net: pp.create_switch(net, 1, 2, "b", z_ohm=2),
        lambda net: pp.create_impedance(net, 1, 2, 0.01, 0.05, 10),
        lambda net: pp.create_series_reactor_as_impedance(net, 1, 2, 0.1, 1.2, 10),
    ],
)
def test_lines_switches_and_reactors(net, join):
    add_transformer(net)
    join(net)
    assert_solves_alike(net)


@pytest.mark.parametrize(
    "add",
    [
        lambda net: pp.create_load(net, 2, 2, 0.5, scaling=0.4),
        lambda net: pp.create_load_from_cosphi(net, 2, 1, 0.9, "underexcited"),
        lambda net: pp.create_motor(net, 2, 0.9, 0.8, 90, loading_percent=70, scaling=0.5),
        lambda net: pp.create_ward(net, 2, 0.5, 0.2, 0, 0),
        lambda net: pp.create_asymmetric_load(net, 2, 0.1, 0.2, 0.3, 0.1, scaling=2),
    ],
)
def test_loads(net, add):
    add_transformer(net)
    add_line(net)
    add(net)
    case = placement.from_pandapower(net)
    pp.runpp(net, numba=False)
    ours = placement.power_flow(case).buses["voltage_pu"]["B"]
    assert ours == pytest.approx(net.res_bus["vm_pu"][2], abs=1e-6)
    assert case.loads["average_mw"].sum() == pytest.approx(-net.res_line["p_to_mw"][0])


def test_a_net_converted_from_per_unit_data(net):
    pp.create_impedance(net, 0, 1, 0.001, 0.05, 10)
    pp.create_line_from_parameters(net, 1, 2, 1, 0.2, 0.1, 0, 99999)
    case = assert_solves_alike(net)
    assert case.branches["kind"].tolist() == ["line", "transformer"]
    assert placement.evaluate(case).system.saifi == pytest.approx(0.065 + 0.015)
    assert any("exactly 1 km long" in text for text in case.cautions)
    net.line["length_km"] = 1.2
    assert not any("1 km" in text for text in placement.from_pandapower(net).cautions)
