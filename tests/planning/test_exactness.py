"""Every route to a bound, against worked cases and against trying every plan."""

import json

import numpy as np
import pytest

import placement
from placement.planning.methods.milp.formulation.model import whole_model
from placement.planning.methods.milp.formulation.outages import outages_of
from placement.planning.methods.milp.formulation.parts import Sections
from placement.planning.methods.milp.formulation.rows import Placed
from placement.planning.methods.milp.formulation.totals import totals_at
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.exclusion import Binaries
from placement.planning.methods.milp.solver.program import MatrixBuilder
from placement.planning.methods.milp.solver.separation import least_values
from placement.planning.problem.problem import Problem
from tests.networks import DATA
from tests.planning.problems import open_everywhere, random_plans, solved_problem
from tests.planning.routes import ROUTES, holds, model_totals, plan_by, true_totals
from tests.reliability.mixed_cases import for_seeds

WORKED = sorted((DATA / "worked").glob("plan-*"))
SEEDS = range(24)


@pytest.mark.parametrize("folder", WORKED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("route", ["default", "cuts", "all rows"])
def test_milp_matches_the_worked_plans(monkeypatch, folder, route):
    expected = json.loads((folder / "expected.json").read_text())
    plan = plan_by(route, placement.load(folder), monkeypatch)[0]
    assert plan.status == expected["status"]
    if plan.status == "optimal":
        name = "cost" if "cost" in expected else "objective"
        assert getattr(plan, name) == pytest.approx(expected[name], abs=1e-4)
        assert plan.service_life == expected["service_life"]
        assert plan.years.asai.tolist() == pytest.approx(list(expected["asai"].values()), abs=1e-10)
        for year, changes in expected["changes"].items():
            built = plan.schedule[plan.schedule.year <= int(year)]
            assert {r.site: [r.kind, r.terminal] for r in built.itertuples()} == changes


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_stays_under_the_optimum_and_reaches_it(monkeypatch, seed):
    case, brute, optimum = solved_problem(seed)
    for route in ROUTES:
        plan, bounds = plan_by(route, case, monkeypatch)
        assert plan.status == ("infeasible" if optimum is None else "optimal"), route
        if optimum is None:
            continue
        assert plan.objective == pytest.approx(optimum[0], rel=1e-6), route
        assert max(bounds) <= optimum[0] * (1 + 1e-9), route
        score = brute.score_result(plan)
        assert score["meets"]
        assert plan.cost == pytest.approx(score["cost"], rel=1e-9)
        assert plan.objective == pytest.approx(score["objective"], rel=1e-9)
        assert plan.years.asai.tolist() == pytest.approx(score["asai"], abs=1e-12)
        assert plan.stages.investment.tolist() == pytest.approx(score["investment"])
        assert plan.schedule.investment.sum() == pytest.approx(plan.investment)


@for_seeds(15)
def test_the_rows_score_any_plan_as_the_evaluator_does(seed):
    problem = open_everywhere(seed)
    sections, life = Sections(problem), problem.lives[0]
    outages = outages_of(sections, sections.whole(), totals_at(problem, life))
    formulation = whole_model(problem, outages, life)
    choices = formulation.choices
    program = MatrixBuilder(formulation.model, choices.binaries, lambda: None).program()
    binaries = Binaries(choices.site, choices.choice)
    plans = random_plans(problem, np.random.default_rng(seed), 3)
    for plan, expected in zip(
        plans, problem.score(problem.tally(plans), life).objective, strict=True
    ):
        lower, upper, values = program.lower.copy(), program.upper.copy(), binaries.of_plan(plan)
        lower[: values.size] = upper[: values.size] = values.ravel()
        outcome = highs.solve(highs.Job(program._replace(lower=lower, upper=upper), np.inf))
        assert outcome.bound == pytest.approx(expected, rel=2e-6)
        assert (binaries.plan_of(problem, outcome.values) == plan).all()


@for_seeds(30)
def test_the_whole_has_the_evaluators_totals_and_its_parts_have_no_more(seed):
    limited = seed % 4 == 0
    problem = open_everywhere(seed, transfer_limits=limited)
    sections, totals = Sections(problem), totals_at(problem, problem.lives[0])
    plans = random_plans(problem, np.random.default_rng(seed), 20)
    true = true_totals(problem, totals, plans)
    whole = model_totals(problem, outages_of(sections, sections.whole(), totals), plans)
    parts = sum(
        model_totals(problem, outages_of(sections, part, totals), plans)
        for part in sections.split(0)[0]
    )
    assert (whole <= true * (1 + 1e-8) + 1e-12).all()
    assert (parts <= true * (1 + 1e-8) + 1e-12).all()
    # Where the patrol decides whether an outage is momentary, the model takes it to be.
    exact = [problem.measures[total.measure].index != "sustained_saifi" for total in totals]
    if not limited:
        assert whole[:, exact] == pytest.approx(true[:, exact], rel=1e-7)


def test_a_share_of_a_new_device_bears_that_share_of_its_failures():
    """Or else the relaxation would have the use of several halves, and the faults of none."""
    problem = Problem(placement.load("rbts-bus4/planning"))
    sections, totals = Sections(problem), totals_at(problem, problem.lives[0])[:1]
    outages = outages_of(sections, sections.whole(), totals)
    plan = random_plans(problem, np.random.default_rng(0), 1)[0]
    inputs = np.array([holds(each, plan[0], 0 * plan[0]) for each in outages.inputs], float)
    is_device = np.array([isinstance(each, Placed) for each in outages.inputs])
    none, half, whole = (
        outages.coefficients(0) @ least_values(outages, np.where(is_device, share, 1) * inputs)
        for share in (0, 0.5, 1)
    )
    assert whole == pytest.approx(true_totals(problem, totals, plan[None]).item())
    assert whole > 1.01 * none and half == pytest.approx((none + whole) / 2)
