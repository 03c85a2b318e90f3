"""The statement of the problem against worked plans, and against the brute force."""

import functools
import json
import math

import numpy as np
import pandas as pd
import pytest

import placement
from placement.planning.methods.heuristic import Heuristic
from placement.planning.methods.search import Search
from placement.planning.problem.changes import tally_of_changes
from placement.planning.problem.choices import CHOICES
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan, plans_table
from placement.planning.verification import figures_of
from tests.networks import DATA, table
from tests.planning.brute_force import BruteForce, choices
from tests.planning.problems import (
    mixed_problem,
    mixed_study,
    random_plans,
    result_of,
    solved_problem,
)
from tests.reliability.mixed_cases import for_seeds

pytestmark = pytest.mark.filterwarnings("ignore::placement.errors.CaseWarning")


# The same seeds for several tests, so that each problem is built once.
WIDE_SEEDS = pytest.mark.parametrize("seed", range(12))


@functools.cache
def wide_problem(seed):
    """Every device is a site with many options, and some plans of it."""
    case = mixed_study(seed, sites=99, buses=9, options=5, transfer_limits=seed % 4 == 3)
    problem = Problem(case)
    return problem, random_plans(problem, np.random.default_rng(seed), 3)


def schedule_of(brute, plan):
    rows = [
        (year, device["id"], *new)
        for year, before, layout in zip(brute.stages, (brute.today, *plan), plan, strict=False)
        for device, old, new in zip(brute.devices, before, layout, strict=True)
        if old != new
    ]
    return pd.DataFrame(rows, columns=["year", "site", "kind", "terminal"])


def assert_scored_alike(brute, result):
    expected = brute.score_result(result)
    assert result.cost == pytest.approx(expected["cost"], rel=1e-9)
    assert result.objective == pytest.approx(expected["objective"], rel=1e-9)
    assert result.base_cost == pytest.approx(brute.base_cost(), rel=1e-9)
    assert result.stages.investment.tolist() == pytest.approx(expected["investment"])
    assert result.schedule.investment.sum() == pytest.approx(result.investment)
    worst = pd.DataFrame(expected["worst"])
    for name in worst.columns.intersection(result.years.columns):
        assert result.years[name].tolist() == pytest.approx(worst[name].tolist(), rel=1e-9)
    return expected


@pytest.mark.parametrize("number", range(6, 11))
def test_the_worked_plans_score_as_stated(number):
    folder = DATA / "worked" / f"plan-{number}"
    expected, case = json.loads((folder / "expected.json").read_text()), placement.load(folder)
    rows = [(int(y), site, *c) for y, at in expected["changes"].items() for site, c in at.items()]
    result = placement.score_plan(
        case, pd.DataFrame(rows, columns=["year", "site", "kind", "terminal"])
    )
    assert (result.status, result.service_life) == ("feasible", expected["service_life"])
    assert result.objective == pytest.approx(expected["objective"], abs=1e-4)
    assert result.years.asai.tolist() == pytest.approx(list(expected["asai"].values()), abs=1e-10)
    assert assert_scored_alike(BruteForce(case), result)["meets"]


def test_the_brute_force_finds_a_worked_optimum():
    folder = DATA / "worked" / "plan-9"
    expected = json.loads((folder / "expected.json").read_text())
    objective, life, _ = BruteForce(placement.load(folder)).optimum()
    assert (objective, life) == (pytest.approx(expected["objective"]), expected["service_life"])


def test_the_random_problems_mix_the_rules_and_most_buy_something():
    solved = [solved_problem(seed) for seed in range(24)]
    buying = [(brute, best[2]) for _, brute, best in solved if best and best[2][-1] != brute.today]
    assert 18 <= len(buying) < len(solved)
    bought = {item for brute, plan in buying for item in schedule_of(brute, plan).to_numpy().flat}
    assert bought >= {"disconnector", "breaker", "recloser", "one_remote", "three_remote"}
    plannings = [brute.planning for brute, _ in buying]
    assert {each["objective"] for each in plannings} == {"cost", "investment", "saidi", "ens"}
    assert {each["ageing_rule"] for each in plannings} == {"calendar", "life_cycle"}
    assert {brute.costs["fibre_rule"] for brute, _ in buying} == {"route", "nearest"}
    rules = ("asai", "saidi", "saifi", "sustained_saifi", "areas", "outage_h", "load_growth")
    for rule in (*rules, "max_in_series", "budget", "stage_budget"):
        assert any(each.get(rule) for each in plannings), rule
    capped = [not all(b.keeps_series_cap(plan[-1]) for plan in b.plans()) for b, _ in buying]
    assert sum(capped) >= 2
    biting = [
        brute.score(plan, brute.lives[0])["asai"]
        != pytest.approx(free.score(plan, brute.lives[0])["asai"], abs=1e-9)
        for brute, plan in buying
        if brute.limited
        for free in [BruteForce(brute.case.with_study({"limits": {"enabled": False}}))]
    ]
    assert sum(biting) >= 2


@pytest.mark.parametrize("seed", range(24))
def test_every_plan_scored_gives_the_brute_forces_optimum(seed):
    case, brute, optimum = solved_problem(seed)
    problem = Problem(case)
    plans = np.array([[list(map(CHOICES.index, layout)) for layout in p] for p in brute.plans()])
    tally = problem.tally(plans[:, :, problem.sites.rows])
    scores = [problem.score(tally, life) for life in problem.lives]
    least = min(each.objective[each.violation == 0].min(initial=math.inf) for each in scores)
    assert least == pytest.approx(optimum[0] if optimum else math.inf, rel=1e-9)
    for life, each in zip(problem.lives, scores, strict=True):
        assert problem.floor_at(life) <= each.objective.min() * (1 + 1e-12)


@WIDE_SEEDS
def test_any_plan_is_scored_as_the_brute_force_does(seed):
    problem, plans = wide_problem(seed)
    brute, life = BruteForce(problem.case), problem.lives[0]
    offered = [sorted(CHOICES[c] for c in np.flatnonzero(row)) for row in problem.sites.allowed]
    assert offered == [each for each in map(choices, brute.devices) if len(each) > 1]
    for plan in plans[:2]:
        assert problem.is_legal(plan)
        result = result_of(problem, plan, life)
        assert_scored_alike(brute, result)
        within = brute.keeps_series_cap(brute.plan_of(result)[-1])
        assert (problem.series.over(plan[None])[0] == 0) == within


@WIDE_SEEDS
def test_the_objectives_weights_give_its_value(seed):
    problem, plans = wide_problem(seed)
    tally, life = problem.tally(plans), problem.lives[-1]
    weights = problem.objective(life)
    pairs = [(tally.totals, weights.totals), (tally.assets, weights.assets)]
    pairs.append((tally.investment, weights.investment))
    value = sum(np.tensordot(figures, each, each.ndim) for figures, each in pairs)
    assert value == pytest.approx(problem.score(tally, life).objective, rel=1e-12)


@WIDE_SEEDS
def test_a_change_at_one_site_is_tallied_as_the_whole_plan_is(seed):
    problem, (plan, other, _) = wide_problem(seed)
    sites = np.arange(len(problem.sites))
    changed = np.tile(plan, (len(sites), 1, 1))
    changed[sites, :, sites] = other.T
    quick = tally_of_changes(problem, plan, sites, other.T)
    for part, expected in zip(quick, problem.tally(changed), strict=True):
        np.testing.assert_allclose(part, expected, atol=1e-9)


@WIDE_SEEDS
def test_a_feeders_faults_depend_on_its_listed_sites_alone(seed):
    problem, (plan, other, _) = wide_problem(seed)
    feeders = problem.scorer.feeders
    for feeder in range(feeders.count):
        kept = np.isin(problem.sites.rows, feeders.depends_on(feeder))
        alone = problem.with_faults(feeders.of_fault == feeder)
        totals = alone.tally(np.array([plan, np.where(kept, plan, other)])).totals
        np.testing.assert_allclose(*totals, atol=1e-12)


@for_seeds(5)
def test_the_fibre_on_the_map_is_what_is_paid_for(seed):
    case = mixed_study(seed, sites=99, buses=9, options=5)
    problem = Problem(case.with_study({"costs": {"fibre_rule": "route"}}))
    plan = random_plans(problem, np.random.default_rng(seed), 1)[0]
    result = result_of(problem, plan, problem.lives[0])
    new = result.fibre[~result.fibre.existing.astype(bool)]
    km = new.branch.map(case.branches.set_index("id").length_km).groupby(new.year).sum()
    expected = km.reindex(result.stages.year, fill_value=0).tolist()
    assert result.stages.fibre_km.tolist() == pytest.approx(expected)


def test_what_is_not_offered_or_is_taken_back_is_not_legal():
    problem = Problem(placement.load("city-feeder"))
    highest = problem.sites.allowed[0].nonzero()[0][-1]
    taken_back, unoffered, unknown = problem.nothing, problem.nothing, problem.nothing
    taken_back[0, 0], unoffered[:, 0], unknown[:, 0] = highest, len(CHOICES) - 1, -1
    assert problem.is_legal(problem.nothing)
    for plan in (taken_back, unoffered, unknown, problem.nothing[1:], problem.nothing * 1.0):
        assert not problem.is_legal(plan)


def line_of_breakers(**planning):
    """CB and B1 stand in series on the trunk. S2 lies beyond both, and S3 and S4 on a lateral."""
    return placement.Case(
        table("bus\nS"),
        table("id,from_bus,to_bus\nL0,S,A\nL1,A,B\nL2,B,C\nL3,A,D\nL4,D,E").assign(kind="line"),
        table("""
            id,branch,bus,kind,kind_options,recloser_price
            CB,L0,S,breaker,,
            B1,L1,A,breaker,recloser,400
            S2,L2,B,none,breaker,
            S3,L3,A,none,breaker,
            S4,L4,D,none,breaker,
        """),
        table("id,bus,customers,average_mw\nP,C,10,1\nQ,E,10,1\nR,A,10,1"),
        {
            "defaults": {"line": {"failure_rate": 0.1, "repair_h": 4}},
            "costs": {"breaker": 1000, "recloser": 2000, "discount_rate": 0},
            "planning": {"service_life": [5, 10], "end_year": 2031, "saidi": {2030: 9}} | planning,
        },
    )


def own(case, **kinds):
    schedule = pd.DataFrame({"year": 2030, "site": list(kinds), "kind": list(kinds.values())})
    return placement.score_plan(case, schedule)


def test_a_path_at_or_over_the_series_cap_gets_no_more():
    two, one = line_of_breakers(max_in_series=2), line_of_breakers(max_in_series=1)
    assert own(two, S3="breaker").status == own(one, B1="recloser").status == "feasible"
    assert own(one, S3="breaker").status == own(two, S2="breaker").status == "misses_limits"
    assert own(two, B1="recloser", S3="breaker", S4="breaker").notes == (
        "With S3, S4, it has more breakers and reclosers in series than max_in_series allows (2).",
    )


def test_added_cost_and_gap_worked_by_hand():
    # Two years of two breakers at 1,000 / 10 a year stand today; a third adds 200.
    problem = Problem(line_of_breakers())
    plan = problem.nothing
    plan[:, problem.sites.ids.index("S3")] = CHOICES.index(("breaker", "none"))
    figures = figures_of(problem, plan, 10) | {"cost_floor": 400.0}
    results = [Plan(problem.case, "milp", "feasible", bound=b, **figures) for b in (550, 0, None)]
    assert (results[0].base_cost, results[0].added_cost) == pytest.approx((400, 200))
    assert [each.added_gap for each in results] == [pytest.approx(0.25), 1, None]
    assert results[0].most_saving == pytest.approx(50)
    assert (
        results[0].to_dict()["added_gap"] == plans_table(results, "n", list("abc")).added_gap["a"]
    )
    assert result_of(problem, problem.nothing, 10, bound=0).added_gap == 0


def test_an_upgrade_that_is_cheaper_than_what_stands_is_no_false_proof():
    # The recloser at B1 costs 600 less than its breaker, so a plan can cost 120 less than the base.
    problem = Problem(line_of_breakers())
    assert (problem.base_cost, problem.floor) == pytest.approx((400, 280))
    assert own(problem.case, B1="recloser").added_cost == pytest.approx(-120)
    assert result_of(problem, problem.nothing, 10, bound=0).most_saving == pytest.approx(120)


def test_only_a_bound_on_cost_has_an_added_gap():
    problem = Problem(line_of_breakers(objective="saidi"))
    result = result_of(problem, problem.nothing, 5, bound=0.1)
    assert (result.added_cost, result.added_gap) == (pytest.approx(400), None)


def test_a_target_is_met_exactly_when_the_printed_asai_meets_it():
    asai = own(line_of_breakers()).years.asai[0]
    for target, status in ((asai, "feasible"), (np.nextafter(asai, 1), "misses_limits")):
        assert own(line_of_breakers(asai={2030: float(target)})).status == status


def test_the_heuristic_gives_plans_that_meet_every_rule():
    feasible = [each for each in map(solved_problem, range(24)) if each[2]]
    found = 0
    for case, brute, optimum in feasible:
        search = Search(Problem(case))
        Heuristic(search).run()
        assert search.defect is None
        if search.best:
            result = result_of(search.problem, search.best.plan, search.best.life)
            assert assert_scored_alike(brute, result)["meets"]
            assert result.objective >= optimum[0] * (1 - 1e-9)
            found += 1
    assert found > len(feasible) / 2


def test_the_heuristic_finds_the_worked_plans_feasible():
    for number in (7, 9, 10):
        case = placement.load(DATA / "worked" / f"plan-{number}")
        assert BruteForce(case).score_result(placement.plan(case, "heuristic"))["meets"]


@pytest.mark.parametrize("seed", range(8))
def test_the_layout_scorer_follows_every_rule(seed):
    brute, scorer = BruteForce(mixed_problem(seed)), placement.LayoutScorer(mixed_problem(seed))
    last = {site: offered[-1] for site, offered in scorer.choices.items()}
    layout = tuple(
        last.get(d["id"], now) for d, now in zip(brute.devices, brute.today, strict=True)
    )
    plan, life = (layout,) * len(brute.stages), brute.lives[0]
    years = [year for stage in brute.by_stage(plan, life) for year in stage["years"]]
    expected = pd.DataFrame([year["worst"] | {"ens_mwh": year["ens"]} for year in years])
    scored = scorer.score([[len(offered) - 1 for offered in scorer.choices.values()]], life)
    for name in scored.keys() - {"asai"}:
        assert scored[name][0] == pytest.approx(expected[name].tolist(), rel=1e-9)
