"""The model's account of what ties can carry: never above the evaluator's, and close to it."""

import random

import numpy as np
import pandas as pd
import pytest

import placement
from placement.planning.methods.milp.formulation.outages import outages_of
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.totals import totals_at
from placement.planning.problem.problem import Problem
from tests.networks import table
from tests.planning.problems import mixed_study, random_plans
from tests.planning.routes import model_totals, true_totals
from tests.reliability.limit_cases import chain
from tests.reliability.mixed_cases import for_seeds

pytestmark = pytest.mark.filterwarnings("ignore::placement.CaseWarning")


def both_totals(case, seed=0, count=12):
    """[plan, total] by the whole model, by the sum of its parts, and by the evaluator."""
    problem = Problem(case)
    sections, totals = Sections(problem), totals_at(problem, problem.lives[0])
    plans = random_plans(problem, np.random.default_rng(seed), count)
    whole, *parts = (
        model_totals(problem, outages_of(sections, part, totals), plans)
        for part in (sections.whole(), *sections.split(0)[0])
    )
    return whole, sum(parts), true_totals(problem, totals, plans)


def with_more_ties(seed):
    """A study with tight ratings, and further ties between any of its buses or to a neighbour."""
    rng = random.Random(seed)
    case = mixed_study(seed, sites=6, buses=10, options=4, transfer_limits=True)
    buses, branches, devices = sorted(set(case.loads["bus"])), [], []
    line = {"kind": "link", "r_ohm": 0.2, "x_ohm": 0.1}
    branches.append(line | {"id": "W", "from_bus": "Y", "to_bus": "Z", "rating_mva": 0.9})
    for i in range(4):
        near, far = rng.sample(buses, 2)
        ends = {"id": f"X{i}", "from_bus": near, "to_bus": rng.choice([far, "Z"])}
        branches.append(line | ends | {"rating_mva": rng.uniform(0.3, 2)})
        branches[-1]["voltage_ratio"] = rng.choice([1, 1, 1.01])
        tie = {"id": f"TX{i}", "branch": f"X{i}", "bus": near, "kind": "disconnector"}
        devices.append(tie | {"normally_open": True, "terminal_options": "three_remote"})
    loads = case.loads.assign(power_factor=[rng.choice([0.8, 0.9, 1]) for _ in case.loads.index])
    more = {"sources": [{"bus": "Y"}], "branches": branches, "devices": devices}
    tables = {
        name: pd.concat([getattr(case, name), pd.DataFrame(rows)], ignore_index=True)
        for name, rows in more.items()
    }
    planning = {"objective": "cost", "sustained_saifi": {2027: 1e6}, "saidi": {2027: 1e3}}
    changes = {"costs": {"outage_per_mwh": 100, "interruption_per_mw": 30}, "planning": planning}
    return case.replace(loads=loads, **tables).with_study(changes)


@for_seeds(10)
def test_the_model_never_counts_more_than_the_evaluator_where_ratings_bite(seed):
    whole, parts, true = both_totals(with_more_ties(seed), seed)
    assert (whole <= true * (1 + 1e-8) + 1e-12).all()
    assert (parts <= true * (1 + 1e-8) + 1e-12).all()


def test_a_second_tie_counts_only_where_a_faster_switch_splits_the_transfer():
    case = chain("K3,N3,T,link,1 K4,N4,U,link,1")
    splitter = table("id,branch,bus,kind,terminal_options\nD4,L4,N3,disconnector,three_remote")
    case = case.replace(devices=pd.concat([case.devices, splitter], ignore_index=True))
    whole, _, true = both_totals(case.with_study({"planning": {"asai": {2030: 0.99}}}))
    # One tie takes 1 of the 3 MW. If D4 opens first, each takes 1.
    assert sorted(set(true.round(6).ravel())) == pytest.approx([6.03 / 3, 11 / 3])
    assert (whole <= true * (1 + 1e-8)).all()
    assert whole[true > 3] == pytest.approx(11 / 3, rel=1e-4)


def test_two_ties_to_one_transformer_share_its_room():
    case = placement.Case(
        table("bus\nS\nT"),
        table("""
            id,from_bus,to_bus,kind,failure_rate,rating_mva
            L1,S,N1,line,1,9
            L2,N1,N2,line,0,9
            L3,N2,N3,line,0,9
            L4,N3,N4,line,0,9
            WEAK,T,M,link,,2.5
            K3,N3,M,link,,9
            K4,N4,M,link,,9
        """),
        table("""
            id,branch,bus,kind,normally_open,terminal_options
            CB,L1,S,breaker,,
            D2,L2,N1,disconnector,,three_remote
            D4,L4,N3,disconnector,,
            T3,K3,N3,disconnector,true,
            T4,K4,N4,disconnector,true,
        """),
        table("id,bus,customers,average_mw\nP2,N2,10,1\nP3,N3,10,1\nP4,N4,10,1\nQ,M,10,1"),
        {
            "defaults": {"line": {"repair_h": 5, "r_ohm": 0, "x_ohm": 0}},
            "limits": {"voltage_kv": 10, "power_factor": 1},
            "planning": {"saidi": {2030: 9}},
        },
    )
    whole, _, true = both_totals(case)
    # Of 3 MW, 1.5 are transferred after 1 h or by remote control, and the rest wait for 5 h.
    assert sorted(set(true.round(9).ravel())) == pytest.approx([(0.045 + 7.5) / 4, (1.5 + 7.5) / 4])
    assert whole == pytest.approx(true, rel=1e-4)
