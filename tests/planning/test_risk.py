"""Sampled years against closed forms, and against the evaluator's means."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import placement
from placement.planning.problem.problem import Problem
from placement.report.tables.risk import risk_table
from tests.networks import table
from tests.planning.problems import mixed_study, random_plans, result_of
from tests.report import samples

pytestmark = pytest.mark.filterwarnings("ignore::placement.errors.CaseWarning")


@functools.cache
def feeder_plan():
    return placement.plan(samples.feeder(), "heuristic")


def as_it_stands(sources, branches, devices, buses, allowed_h, **study):
    """The plan that builds nothing, for one customer at each of some buses."""
    loads = pd.DataFrame({"id": list(buses), "bus": list(buses), "customers": 1, "average_mw": 1})
    study["planning"] = {"service_life": [5], "asai": {2030: 1 - allowed_h / 8760}}
    branches = table("id,from_bus,to_bus,failure_rate,repair_h\n" + branches).assign(kind="link")
    devices = devices and table("id,branch,bus,kind,refusal,isolates_after_refusal\n" + devices)
    case = placement.Case(pd.DataFrame({"bus": list(sources)}), branches, devices, loads, study)
    return placement.plan(case, "heuristic")


@pytest.mark.parametrize(("rate", "faults_allowed"), [(0.3, 0), (1.4, 1), (6.2, 6)])
def test_one_line_follows_the_poisson_law(rate, faults_allowed):
    plan = as_it_stands("S", f"L,S,A,{rate},4", None, "A", allowed_h=4 * faults_allowed + 3)
    year = placement.risk(plan, samples=200_000).loc[2030]
    assert year["chance"] == pytest.approx(poisson.cdf(faults_allowed, rate), abs=0.004)
    assert year["saidi_p90"] == pytest.approx(4 * poisson.ppf(0.9, rate))


def test_a_refusal_is_sampled_and_not_averaged():
    # A fault costs 2 h of SAIDI if the fuse clears it and 4 h if not; the mean, 2.6 h, would pass.
    lines, fuse = "M,S,A,0,0\nL,A,B,0.8,4", "F,L,A,fuse,0.3,false"
    plan = as_it_stands("S", lines, fuse, "AB", allowed_h=3)
    expected = poisson.pmf(0, 0.8 * 0.3) * poisson.cdf(1, 0.8 * 0.7)
    assert placement.risk(plan)["chance"][2030] == pytest.approx(expected, abs=0.008)


def test_an_outage_that_two_sources_share_is_one_event():
    def chance(*stations):
        grid = {"failure_rate": 0.5, "repair_h": 4}
        upstream = {name: {"sources": list(name), "grid": grid} for name in stations}
        plan = as_it_stands("ST", "L,S,A,0,0\nM,T,B,0,0", None, "AB", 3, upstream=upstream)
        return placement.risk(plan)["chance"][2030]

    assert chance("ST") == pytest.approx(poisson.pmf(0, 0.5), abs=0.008)
    assert chance("S", "T") == pytest.approx(poisson.cdf(1, 1.0), abs=0.008)


@pytest.mark.parametrize("seed", range(6))
def test_the_sampled_mean_converges_on_the_analytic_one(seed):
    problem = Problem(mixed_study(seed, sites=5, transfer_limits=seed % 2))
    choices = random_plans(problem, np.random.default_rng(seed), 1)[0]
    plan = result_of(problem, choices, problem.lives[0])

    def error(count):
        risk = placement.risk(plan, samples=count, seed=seed)
        return np.abs(risk["saidi_sampled"] / plan.years["saidi"].to_numpy() - 1).max()

    assert error(400_000) < min(0.006, error(200))


def test_shed_load_is_counted():
    case = samples.full_evaluation().case.with_study({"planning": {"asai": {2030: 0.9, 2032: 0.9}}})
    risk = placement.risk(placement.plan(case, "heuristic"), samples=400_000).loc[2031]
    limited = placement.evaluate(case, year=2031)
    assert limited.system.saidi > 1.05 * limited.without_limits.saidi
    assert risk["saidi_sampled"] == pytest.approx(limited.system.saidi, rel=0.008)


def test_the_margins_are_those_of_a_network_with_other_rates():
    plan = feeder_plan()
    risk = placement.risk(plan, samples=100).loc[2033]
    for column, factor in (("margin_lower_rates", 0.8), ("margin_higher_rates", 1.2)):
        rates = {"line": {"failure_rate_per_km": 0.1 * factor}}
        rates["disconnector"] = {"failure_rate": 0.002 * factor}
        asai = placement.evaluate(plan.case_in(2033).with_study({"defaults": rates}), year=2033)
        assert risk[column] == pytest.approx(asai.system.asai - 0.99983, abs=1e-12)


def test_planned_work_is_sampled_but_is_no_failure_rate():
    work = {"link": {"planned_rate": 0.5, "planned_h": 2}}
    plan = as_it_stands("S", "L,S,A,0.25,4", None, "A", allowed_h=3, defaults=work)
    year = placement.risk(plan, rate_change=0.5).loc[2030]
    expected = poisson.pmf(0, 0.25) * poisson.cdf(1, 0.5)
    assert year["chance"] == pytest.approx(expected, abs=0.008)
    assert year["margin_higher_rates"] * 8760 == pytest.approx(3 - (1 + 1.5))


def test_each_target_has_its_chance_and_all_have_one_together():
    # Each line cuts off its own customer for 4 h, and A's blinks as well.
    case = as_it_stands("ST", "L,S,A,0.3,4\nM,T,B,0.6,4", None, "AB", allowed_h=5).case
    targets = {"sustained_saifi": {2030: 0.7}, "areas": {"north": {"saidi": {2030: 3}}}}
    case = case.replace(
        loads=case.loads.assign(area=["north", None]),
        branches=case.branches.assign(temporary_rate=[3, 0]),
    ).with_study({"planning": targets, "operation": {"manual_open_h": 0.001}})
    plan = placement.plan(case, "heuristic")
    risk = placement.risk(plan)
    expected = {
        "chance": poisson.cdf(2, 0.9),
        "chance sustained_saifi": poisson.cdf(1, 0.9),
        "chance saidi north": poisson.pmf(0, 0.3),
        "chance_all": poisson.pmf(0, 0.3) * poisson.cdf(1, 0.6),
    }
    assert risk.loc[2030, list(expected)].to_dict() == pytest.approx(expected, abs=0.008)
    shown = risk_table(plan, risk, 50_000, 0, 0.2)
    assert shown.frame["Margin, min"][0] == pytest.approx((5 - 1.8015) * 60)
    assert "SAIDI of north 74%" in shown.note


def test_the_seed_decides_the_sample():
    plan = feeder_plan()
    first, again, other = (placement.risk(plan, samples=1000, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_year_with_no_target_has_no_chance():
    plan = placement.plan(samples.feeder(stages=[2028, 2030, 2032]), "heuristic")
    risk = placement.risk(plan, samples=100)
    assert risk["chance"].isna().tolist() == [True] * 2 + [False] * 4
    assert risk["saidi_p90"].notna().all()


@pytest.mark.parametrize("option", [{"samples": 5}, {"seed": -1}, {"rate_change": 20}])
def test_bad_options_are_named(option):
    with pytest.raises(placement.InputError, match=f"^{next(iter(option))}: "):
        placement.risk(feeder_plan(), **option)


def test_only_a_plan_has_a_risk():
    with pytest.raises(placement.InputError, match="such as its `best`"):
        placement.risk([feeder_plan()])
    with pytest.raises(placement.InputError, match="the status is infeasible"):
        placement.risk(placement.Plan(samples.feeder(), "milp", "infeasible"))
