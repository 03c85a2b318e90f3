"""A utility's feeders modelled apart: how they divide the faults that a breaker refuses."""

import math

import numpy as np
import pytest

import placement
from placement.planning.methods.milp.formulation.guide import Guide
from placement.planning.methods.milp.formulation.outages import outages_of
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.totals import totals_at
from placement.planning.methods.milp.solver.separation import totals_of
from placement.planning.problem.choices import CHOICES
from placement.planning.problem.problem import Problem
from tests.networks import table
from tests.planning.problems import open_everywhere, random_plans
from tests.planning.routes import model_totals, true_totals
from tests.reliability.mixed_cases import for_seeds

pytestmark = pytest.mark.filterwarnings("ignore::placement.CaseWarning")


def parts_of(problem, guide):
    sections, totals = Sections(problem), totals_at(problem, problem.lives[0])
    guide = Guide(sections, guide)
    return [outages_of(sections, part, totals, guide=guide) for part in sections.split(0)[0]]


@for_seeds(20)
def test_no_guide_makes_the_parts_count_more_than_the_evaluator(seed):
    problem = open_everywhere(seed, transfer_limits=seed % 5 == 0)
    plans = random_plans(problem, np.random.default_rng(seed), 10)
    parts = parts_of(problem, plans[0])
    by_part = np.array([model_totals(problem, part, plans) for part in parts])
    true = true_totals(problem, parts[0].totals, plans)
    assert (by_part.sum(axis=0) <= true * (1 + 1e-8) + 1e-12).all()
    assert np.array([totals_of(part, plans[1]) for part in parts]) == pytest.approx(by_part[:, 1])


@pytest.fixture(scope="module")
def two_feeders():
    """A's breaker refuses one fault in ten, which puts out B's one load until it is opened.

    That takes 1 h, and a transfer of the load 0.25 h once its own breaker is remote. A breaker at
    D would keep the faults of A2, half of all, from A's.
    """
    case = placement.Case(
        table("bus\nS\nT"),
        table("""
            id,from_bus,to_bus,kind,failure_rate
            A1,S,N1,line,1
            A2,N1,N2,line,1
            B1,S,M,line,0
            K,M,T,link,
        """),
        table("""
            id,branch,bus,kind,refusal,normally_open,kind_options,terminal_options
            CBA,A1,S,breaker,0.1,,,
            D,A2,N1,disconnector,,,breaker,
            CBB,B1,S,breaker,0,,,three_remote
            TIE,K,M,disconnector,,true,,
        """),
        table("id,bus,customers,average_mw\nP,M,1,1"),
        {
            "operation": {"manual_open_h": 0.75, "manual_close_h": 0.25, "remote_open_h": 0},
            "defaults": {"line": {"repair_h": 5}},
            "planning": {"saidi": {2030: 9}},
        },
    )
    return Problem(case)


def plan_with(problem, names):
    plan = problem.nothing
    for name in names:
        choice = ("breaker", "none" if name == "D" else "three_remote")
        plan[:, list(problem.sites.ids).index(name)] = CHOICES.index(choice)
    return plan


@pytest.mark.parametrize(
    ("guide", "bought", "modelled", "true"),
    [
        ([], [], 0.2, 0.2),
        ([], ["D"], 0.1, 0.1),
        ([], ["CBB"], 0.05, 0.05),
        ([], ["D", "CBB"], 0.1 - 0.2 * 0.75, 0.025),
        # With this guide, only a third of the faults of A2 count for B, on both sides.
        (["D"], ["D", "CBB"], 0.1 - 0.1 * (1 + 1 / 3) * 0.75, 0.025),
        (["D"], [], 0.1 * (1 + 1 / 3), 0.2),
    ],
)
def test_a_refusal_is_divided_as_worked_out_by_hand(two_feeders, guide, bought, modelled, true):
    parts, plan = (
        parts_of(two_feeders, plan_with(two_feeders, guide)),
        plan_with(two_feeders, bought),
    )
    assert true_totals(two_feeders, parts[0].totals, plan[None]).item() == pytest.approx(true)
    total = math.fsum(model_totals(two_feeders, part, plan[None]).item() for part in parts)
    assert total == pytest.approx(modelled, abs=1e-9)
