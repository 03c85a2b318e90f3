import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import placement
from placement.reliability.explain.pairs import interruptions, switched_pairs
from placement.reliability.kernel.network import network_of
from placement.reliability.second_order.switched import Switched
from tests.networks import random_case, table
from tests.reliability.limit_cases import chain
from tests.reliability.mixed_cases import for_seeds, mixed_case

SWITCH_H = 0.5
# Failures a year and hours of repair: the load's own supply, the way on to the tie, and the
# neighbour's trunk and lateral.
DATA = {"A": (0.4, 20), "B": (0.3, 8), "C": (0.5, 12), "D": (0.6, 30)}


def network(failing, spare=False):
    """S -A- | N (the load) | -B- tie -- M -C- T, and a lateral D behind a disconnector at M."""
    branches = table("""
        id,from_bus,to_bus,kind
        A,S,N,line
        B,N,E,line
        C,T,M,line
        D,M,X,line
        K,E,M,link
        K2,N,U,link
    """)
    data = [DATA[name] if name in failing else (0, 0) for name in branches["id"]]
    branches[["failure_rate", "repair_h"]] = data
    devices = table(f"""
        id,branch,bus,kind,normally_open,close_h
        CBS,A,S,breaker,,
        DA,A,N,disconnector,,
        DB,B,N,disconnector,,
        CBT,C,T,breaker,,
        DD,D,M,disconnector,,
        TIE,K,M,disconnector,true,
        SPARE,K2,N,{"disconnector" if spare else "none"},true,1
    """)
    loads = table("id,bus,customers,average_mw\nP,N,1,1")
    study = {"operation": {"manual_open_h": SWITCH_H}}
    return placement.Case(table("bus\nS\nT\nU"), branches, devices, loads, study)


def markov(failing):
    """The load's interruptions and outage hours a year, from the exact stationary distribution.

    Each component is up, down and not yet isolated, or down and isolated.
    """
    up, found, isolated = range(3)
    states = list(itertools.product(range(3), repeat=len(failing)))
    rates = np.zeros((len(states), len(states)))
    for (i, state), (k, name) in itertools.product(enumerate(states), enumerate(failing)):
        rate, repair_h = DATA[name]
        after = states.index((*state[:k], (state[k] + 1) % 3, *state[k + 1 :]))
        rates[i, after] = [rate / 8760, 1 / SWITCH_H, 1 / (repair_h - SWITCH_H)][state[k]]
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(states))])
    chance = np.linalg.solve(balance, np.eye(len(states))[-1])

    def is_out(state):
        a, b, c, d = (dict(zip(failing, state, strict=True)).get(name, up) for name in "ABCD")
        return found in (a, b) or (a == isolated and (b != up or c != up or d == found))

    out = np.array([is_out(state) for state in states])
    return 8760 * np.array([chance[~out] @ rates[~out][:, out].sum(axis=1), chance[out].sum()])


def added(case):
    result = placement.evaluate(case, second_order=True)
    first = result.without_second_order
    assert first == placement.evaluate(case).system
    return np.array([result.system.saifi - first.saifi, result.system.saidi - first.saidi])


@pytest.mark.parametrize("failing", ["AC", "AD", "ACD"])
def test_a_failing_neighbour_agrees_with_the_markov_solution(failing):
    assert added(network(failing)) == pytest.approx(markov(failing) - markov("A"), rel=0.005)


def test_a_fault_on_the_way_to_the_tie_lengthens_an_outage_but_adds_none():
    exact = markov("AB") - markov("A") - markov("B")
    assert added(network("AB")) == pytest.approx([0, exact[1]], rel=0.005)


def test_the_whole_network_agrees_with_the_markov_solution():
    system = placement.evaluate(network("ABCD"), second_order=True).system
    assert [system.saifi, system.saidi] == pytest.approx(markov("ABCD"), rel=0.002)


def test_with_instant_switching_the_hours_are_those_of_the_textbook_pair():
    (rate_1, repair_1), (rate_2, repair_2) = DATA["A"], DATA["C"]
    rate = rate_1 * rate_2 * (repair_1 + repair_2) / 8760
    hours = repair_1 * repair_2 / (repair_1 + repair_2)
    counted = rate_1 * rate_2 * repair_2 / 8760  # A fails second: an interruption in any case
    case = network("AC").with_study({"operation": {"manual_open_h": 0}})
    assert added(case) == pytest.approx([rate - counted, rate * hours])


def test_a_second_tie_shortens_the_pair_to_a_switching():
    on_the_tie = 0.4 * (20 - SWITCH_H) / 8760
    assert added(network("AC", spare=True)) == pytest.approx(
        on_the_tie * 0.5 * np.array([1, SWITCH_H + 1])
    )


def test_a_load_that_is_shed_does_not_hang_on_the_tie():
    case = chain("K,N4,T,link,1.5").replace(sources=table("bus,failure_rate,repair_h\nS,,\nT,2,10"))
    result = placement.evaluate(case, second_order=True)
    gain = result.loads["outage_h"] - placement.evaluate(case).loads["outage_h"]
    assert gain.tolist() == pytest.approx(np.array([0, 0.5, 1]) * 4 / 8760 * 2 * 10)
    assert result.without_upstream.saidi == pytest.approx(3)


def test_an_outage_of_the_common_source_adds_nothing():
    case = placement.load("rbts-bus2")
    failing = case.replace(sources=case.sources.assign(failure_rate=1, repair_h=3))
    assert added(failing) == pytest.approx(added(case))


@for_seeds(6)
@pytest.mark.filterwarnings("ignore:.*leave out planned work")
def test_pairs_add_little_and_never_take_away(seed):
    case = mixed_case(seed, buses=12)
    first, both = (placement.evaluate(case, second_order=flag).loads for flag in (False, True))
    for column in ("failure_rate", "outage_h"):
        assert (both[column] - first[column]).between(0, 0.01 * first[column].max()).all()


@for_seeds(12)
def test_the_switched_network_is_the_case_with_its_devices_switched(seed):
    case = random_case(seed)
    case = case.replace(devices=case.devices.assign(failure_rate=0))
    whole, devices = network_of(case), case.devices
    device_of = whole.grid.sections["device"]
    pairs = pd.DataFrame(interruptions(whole)).query("tie >= 0 and layer == 1 and cut_off >= 0")
    pairs = pairs[device_of[pairs["cut_off"]] >= 0]
    for (cut_off, opened, tie), rows in list(pairs.groupby(["cut_off", "opened", "tie"]))[:2]:
        loads = rows["load"].unique()
        changed = devices.copy()
        cells = ["kind", "terminal", "normally_open"]
        changed.loc[device_of[[cut_off, opened]], cells] = "none", "none", True
        changed.loc[whole.grid.ties["device"][tie], "normally_open"] = False
        with warnings.catch_warnings(action="ignore"):  # of the part that is cut off
            by_tables = case.replace(devices=changed, loads=case.loads.iloc[loads])
        switched = Switched(whole, cut_off, opened, tie, loads=loads, further_ties=True).network
        found = placement.incidence_matrix(by_tables).load_indices()["outage_h"]
        then = switched_pairs(switched)
        hours = switched.grid.faults["rate"][then["fault"]] * then["chance"] * then["hours"]
        assert np.bincount(then["load"], hours) == pytest.approx(found.to_numpy())
