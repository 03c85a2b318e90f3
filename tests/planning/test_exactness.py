"""The methods against worked cases and against trying every plan."""

import json

import numpy as np
import pytest

import placement
from placement.planning.methods.milp.formulation.model import Formulation
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.program import MatrixBuilder
from placement.planning.problem.problem import Problem
from tests.networks import DATA
from tests.planning.brute_force import BruteForce
from tests.planning.problems import limited_problem, open_problem, random_plans

WORKED = sorted((DATA / "worked").glob("plan-*"))


def unaided(case, **options):
    """The MILP with no starting plan, which could hide an error in the model."""
    return placement.plan(case, customise=lambda model: None, **options)


@pytest.mark.parametrize("folder", WORKED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("solve", [placement.plan, unaided], ids=["started", "unaided"])
def test_milp_matches_the_worked_plans(folder, solve):
    expected = json.loads((folder / "expected.json").read_text())
    plan = solve(placement.load(folder))
    assert plan.status == expected["status"]
    if plan.status == "optimal":
        assert plan.cost == pytest.approx(expected["cost"], abs=1e-4)
        assert plan.service_life == expected["service_life"]
        assert plan.years.asai.tolist() == pytest.approx(list(expected["asai"].values()), abs=1e-10)
        for year, changes in expected["changes"].items():
            built = plan.schedule[plan.schedule.year <= int(year)]
            assert {r.site: [r.kind, r.terminal] for r in built.itertuples()} == changes


@pytest.mark.parametrize("seed", range(30))
def test_methods_against_trying_every_plan(seed):
    case = limited_problem(seed, sites=3, options=2)
    brute = BruteForce(case)
    best = brute.best()
    exact = unaided(case)
    assert exact.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert exact.objective == pytest.approx(best, rel=1e-6)
        assert exact.bound <= best * (1 + 1e-9)
    for plan in (exact, placement.plan(case, "heuristic")):
        if plan.cost is not None:
            score = brute.score_result(plan)
            assert score["meets"]
            assert plan.cost == pytest.approx(score["cost"], rel=1e-9)
            assert plan.objective == pytest.approx(score["objective"], rel=1e-9)
            assert plan.years.asai.tolist() == pytest.approx(score["asai"], abs=1e-12)
            assert plan.stages.investment.tolist() == pytest.approx(score["investment"])
            assert plan.schedule.investment.sum() == pytest.approx(plan.investment)


@pytest.mark.parametrize("seed", range(40))
def test_the_model_scores_any_plan_as_the_evaluator_does(seed):
    """Every device is a site with every option, far too many to try all plans."""
    case = open_problem(seed, sites=99, buses=10, options=5)
    problem = Problem(case.with_study({"costs": {"outage_per_mwh": 100}}))
    formulation, life = Formulation(problem, lambda: None), problem.lives[0]
    formulation.set_life(life)
    model, choices = formulation.model, formulation.choices
    program = MatrixBuilder(choices.binaries, formulation.shared_rows(), lambda: None).program(
        model.life
    )
    plans = random_plans(problem, np.random.default_rng(seed), 4)
    for plan, expected in zip(
        plans, problem.score(problem.tally(plans), life).objective, strict=True
    ):
        lower, upper, values = program.lower.copy(), program.upper.copy(), choices.values_of(plan)
        lower[: values.size] = upper[: values.size] = values.ravel()
        outcome = highs.solve(highs.Job(program._replace(lower=lower, upper=upper), np.inf))
        assert outcome.bound == pytest.approx(expected, rel=2e-6)
        assert (choices.plan_of(outcome.values) == plan).all()
