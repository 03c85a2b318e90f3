import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume

import placement
from tests.networks import table
from tests.reference import Reference
from tests.reliability.limit_cases import baran_wu
from tests.reliability.mixed_cases import for_seeds, mixed_case


def feeder_4():
    """RBTS Bus 6 with the data of the paper on equivalents."""
    case = placement.load("rbts-bus6")
    devices = case.devices
    devices.loc[devices["id"].isin(["CB50", "CB53", "CB59"]), "refusal"] = 0.2
    return case.replace(devices=devices).with_study(
        {"operation": {"manual_open_h": 1 / 3}, "defaults": {"line": {"failure_rate_per_km": 0.05}}}
    )


@pytest.mark.parametrize(("device", "rate"), [("CB53", 0.133), ("CB50", 0.085), ("CB59", 0.129)])
def test_the_published_sub_feeders(device, rate):
    upward = placement.equivalent(feeder_4(), device).upward
    assert upward.failure_rate == pytest.approx(rate, abs=0.0005)
    assert upward.duration_h == pytest.approx(0.333, abs=0.0005)
    assert upward.outage_h == pytest.approx(upward.failure_rate * upward.duration_h)

    branches = placement.reduce_network(feeder_4(), device).branches
    (stub,) = branches[branches["failure_rate"] > 0].itertuples()
    assert stub.failure_rate * 0.2 == pytest.approx(upward.failure_rate)


@for_seeds(5)
def test_equivalents_are_what_a_load_beside_the_device_suffers(seed):
    case = mixed_case(seed)
    devices = case.devices
    first_at_bus = devices.drop_duplicates(["branch", "bus"])
    path = Reference(case).path
    for device in first_at_bus[~first_at_bus["normally_open"].astype(bool)][:4].itertuples():
        node = ("device", device.id)
        probe = table(f"id,bus,customers,average_mw\nprobe,{device.bus},1,1")
        bus_is_below = node in path[("bus", device.bus)]
        expected = np.zeros(2)
        for fault, _, _, rate, chance, hours, _, _ in Reference(case.replace(loads=probe)).pairs():
            if (node in path[fault][:-1]) != bus_is_below:
                expected += rate * chance, rate * chance * hours
        found = placement.equivalent(case, device.id)
        side = found.downward if bus_is_below else found.upward
        assert [side.failure_rate, side.outage_h] == pytest.approx(expected, abs=1e-10)


def reductions(case):
    devices = case.devices
    for device in devices["id"][devices["kind"].isin(["fuse", "breaker", "recloser"])]:
        for keep in ("above", "below"):
            try:
                yield placement.reduce_network(case, device, keep=keep)
            except placement.InputError as error:
                assert any(
                    reason in str(error)
                    for reason in ("no tie behind it", "no customers", "normally open")
                )


@for_seeds(10)
def test_a_reduced_network_gives_its_loads_the_indices_of_the_whole(seed):
    case = mixed_case(seed)
    when = [{}, {"age": 5}, {"year": 2029}][seed % 3]
    whole = placement.evaluate(case, **when).loads[["failure_rate", "outage_h"]]
    checked = 0
    for reduced in itertools.islice(reductions(case), 4):
        loads = placement.evaluate(reduced, **when).loads[list(whole)]
        pd.testing.assert_frame_equal(loads, whole.loc[loads.index], rtol=1e-9, obj=reduced.name)
        checked += 1
    assume(checked)


def test_the_two_sides_hold_every_load_and_reductions_can_be_chained():
    case = feeder_4()
    whole = placement.evaluate(case).loads["outage_h"]
    parts = []
    for device in ("CB53", "CB50", "CB59"):
        parts.append(placement.reduce_network(case, device, keep="below"))
        case = placement.reduce_network(case, device)
    hours = pd.concat(placement.evaluate(part).loads["outage_h"] for part in [*parts, case])
    pd.testing.assert_series_equal(hours.sort_index(), whole.sort_index())
    assert len(case.branches) < len(feeder_4().branches) - 20


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("CB5", {}, "did you mean 'CB5[039]'"),
        ("TIE1", {}, "normally open"),
        ("DS45", {}, "no protective device"),
        ("CB1", {}, "joined to the rest by TIE1"),
        ("CB50", {"keep": "both"}, "keep: 'both' is not known"),
    ],
)
def test_what_cannot_be_reduced_is_refused(device, options, message):
    with pytest.raises(placement.InputError, match=message):
        placement.reduce_network(placement.load("rbts-bus6"), device, **options)


def test_transfer_limits_are_not_dropped_in_silence():
    with pytest.warns(placement.CaseWarning, match="switching rules alone"):
        placement.equivalent(baran_wu(), "A18")
    with pytest.raises(placement.InputError, match="enabled = false"):
        placement.reduce_network(baran_wu(), "CB1", keep="below")
