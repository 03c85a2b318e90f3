"""Every bound that the MILP claims on its way must be true, as any may be the last."""

import math
import sys
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import placement
from placement.parallel import Channel
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.program import Program
from studies.benchmarks.utility_networks import utility
from tests.networks import DATA
from tests.planning.routes import ROUTES, plan_by

CITY_OPTIMUM = 762_003.76


@pytest.fixture(scope="module")
def city():
    return placement.load("city-feeder")


def test_the_routes_agree_on_tied_feeders_too_large_to_try_every_plan(monkeypatch):
    case = utility(4, 2, sections=4).with_study({"planning": {"service_life": [9]}})
    runs = [plan_by(route, case, monkeypatch) for route in ROUTES]
    least = min(plan.cost for plan, _ in runs)
    for plan, bounds in runs:
        assert plan.status == "optimal"
        assert least * (1 - 1e-4) <= max(bounds) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_completing_a_start_reports_no_bound_of_its_own(seed):
    """HiGHS completes a partial start by another MIP, whose bound does not hold for ours."""
    rng, count = np.random.default_rng(seed), 30
    cost = np.append(10_000, rng.uniform(50, 100, count - 1))
    covers = rng.uniform(10, 100, (5, count))
    ones, needs = np.ones(count), covers.sum(axis=1) / 2
    program = Program(
        cost, 0.0, sparse.csr_array(covers), needs, needs + np.inf, 0 * ones, ones, ones > 0
    )
    channel = Channel()
    last = highs.solve(highs.Job(program, math.inf, cost.sum(), np.ones(1), progress=True), channel)
    assert last.bound == pytest.approx(cost @ last.values) and last.values[0] == 0
    while not channel.progress.empty():
        assert channel.progress.get().bound <= last.bound


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("changes", [{}, {"costs": {"fuse": 1e9}}], ids=["as given", "1e9"])
def test_the_price_of_what_no_site_offers_changes_nothing(monkeypatch, route, changes):
    case = placement.load(DATA / "faults" / "dear-fuse").with_study(changes)
    plan = plan_by(route, case, monkeypatch)[0]
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(1.391892, abs=1e-6))


@pytest.mark.parametrize("route", ["cuts", "all rows"])
@pytest.mark.parametrize("factor", [1e-9, 1e6])
def test_the_currency_changes_nothing(monkeypatch, city, route, factor):
    names = ("breaker", "disconnector", "two_remote", "three_remote", "fibre_per_km")
    prices = {name: city.study["costs"].get(name, 0) * factor for name in names}
    plan = plan_by(route, city.with_study({"costs": prices}), monkeypatch)[0]
    assert (plan.status, plan.cost / factor) == ("optimal", pytest.approx(CITY_OPTIMUM))


def test_prices_far_apart_give_a_true_proof_or_none(monkeypatch, city):
    case = city.with_study({"costs": {"three_remote": 1e-4}})
    proven, unproven = (plan_by(route, case, monkeypatch)[0] for route in ("cuts", "all rows"))
    assert proven.status == "optimal"
    assert proven.cost <= placement.plan(case, "genetic").cost * (1 + 1e-9)
    assert unproven.status == "feasible" and "tolerances" in " ".join(unproven.notes)


@pytest.mark.parametrize("lie", ["kInfeasible", "kObjectiveBound", "kSolveError"])
def test_a_bound_does_not_rest_on_the_solvers_word(monkeypatch, city, lie):
    status = getattr(highspy.HighsModelStatus, lie)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: status)
    plan = placement.plan(city)
    assert plan.status == "feasible" and plan.bound <= CITY_OPTIMUM


def remote_at_cb3(model):
    return model.choice[2017, "CB3", "disconnector", "three_remote"]


def in_the_life_block(model):
    model.life.mine = pyo.Constraint(expr=remote_at_cb3(model) == 0)


def among_the_targets(model):
    model.life.targets.add(remote_at_cb3(model) == 0)


def by_fixing(model):
    model.at_least[2017, "CB3", "disconnector", "three_remote"].fix(0)


@pytest.mark.parametrize("customise", [in_the_life_block, among_the_targets, by_fixing])
def test_a_constraint_holds_at_every_life_wherever_it_is_put(city, customise):
    plan = placement.plan(city, customise=customise)
    first = plan.devices.query("year == 2017 and id == 'CB3'")
    assert plan.status == "optimal" and plan.cost > CITY_OPTIMUM + 1
    assert first.terminal.item() != "three_remote"


@pytest.mark.parametrize("rule", ["route", "nearest"])
def test_a_least_investment_is_really_invested(city, rule):
    def spend(model):
        model.mine = pyo.Constraint(expr=model.investment[2025] >= 100_000)

    case = city.with_study({"costs": {"fibre_rule": rule}, "planning": {"service_life": [7]}})
    plan = placement.plan(case, customise=spend)
    assert plan.status == "optimal"
    assert plan.stages.set_index("year").investment[2025] >= 100_000


def maximise(model):
    model.life.objective.sense = pyo.maximize


def add_to_the_objective(model):
    model.life.objective.expr += 1000 * remote_at_cb3(model)


def add_an_sos(model):
    model.mine = pyo.Var([1, 2], bounds=(0, 1))
    model.one = pyo.SOSConstraint(var=model.mine, sos=1)


def add_a_stepped_variable(model):
    model.mine = pyo.Var(domain=pyo.Set(initialize=[0, 5]))


@pytest.mark.parametrize(
    ("customise", "message"),
    [
        (maximise, "objective was changed"),
        (add_to_the_objective, "objective was changed"),
        (add_an_sos, "cannot take the SOSConstraint one"),
        (add_a_stepped_variable, "cannot take the domain of mine"),
    ],
)
def test_an_edit_that_the_proof_would_ignore_is_refused(city, customise, message):
    with pytest.raises(placement.InputError, match=message):
        placement.plan(city, customise=customise)


def test_the_solvers_process_starts_with_a_path_object_in_sys_path(monkeypatch, city, tmp_path):
    highs._close_idle()
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    assert placement.plan(city, customise=lambda model: None).status == "optimal"


@pytest.mark.parametrize("route", ["cuts", "parts"])
def test_a_program_that_has_used_highs_itself_still_gets_its_proof(monkeypatch, city, route):
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 3)
    other.minimize(other.addVariable(1, 2))
    assert plan_by(route, city, monkeypatch)[0].status == "optimal"
