"""What each method finds on the bundled cases, and how runs end."""

import random

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import placement
from placement.planning.methods.heuristic import choose_scheme, interval_of
from tests.networks import table
from tests.planning.brute_force import BruteForce
from tests.planning.problems import limited_problem

OPTIMUM = 762_003.76


@pytest.fixture(scope="module")
def city():
    return placement.load("city-feeder")


@pytest.fixture(scope="module")
def compared(city):
    return placement.compare(city)


def built(plan):
    return set(zip(plan.schedule.year, plan.schedule.site, strict=True))


def test_milp_proves_the_city_feeders_optimum(compared):
    plan = compared["milp"]
    assert (plan.status, plan.service_life) == ("optimal", 7)
    assert plan.cost == pytest.approx(OPTIMUM, abs=0.005)
    assert plan.cost * (1 - 1e-4) <= plan.bound <= plan.cost
    assert (plan.years.margin >= 0).all()


def test_heuristic_gives_the_designed_plan(compared):
    plan = compared["heuristic"]
    assert (plan.status, plan.service_life, plan.bound) == ("feasible", 8, None)
    assert plan.cost == pytest.approx(964_548.89, abs=0.005)
    assert built(plan) == {
        (2017, "CB1"),
        (2017, "TIE"),
        (2025, "CB2"),
        (2025, "CB3"),
        (2030, "CB4"),
    }
    assert plan.reasoning.intervals.interval.tolist() == [2, 3, 3]


def test_genetic_comes_within_one_per_cent(compared):
    assert compared["genetic"].status == "feasible"
    assert compared["genetic"].cost <= OPTIMUM * 1.01


def test_comparison_shows_gaps_and_differences(compared):
    assert compared.table.gap["heuristic"] == pytest.approx(1 - OPTIMUM / 964_548.89, abs=1e-4)
    assert "CB1" not in compared.differences.index
    assert compared.differences.loc["CB2", "milp"] == "nothing"
    assert compared.best is compared["milp"]


def test_heuristic_reasons_as_the_paper_does_from_its_table():
    flat = [[99.9918, 99.9930, 99.9941]] * 5
    young = [[99.9909, 99.9924, 99.9936], [99.9912, 99.9926, 99.9938]]
    old = [[99.9904, 99.9921, 99.9934], [99.9890, 99.9910, 99.9927], [99.9835, 99.9869, 99.9899]]
    asai = np.array(young + flat + old)
    assert choose_scheme(asai, 99.992, range(1, 11)) == (1, 8)
    assert [interval_of(asai, 8, target) + 1 for target in (99.992, 99.9925, 99.993)] == [2, 3, 3]


def test_heuristic_shortens_the_life_and_then_adds_devices(city):
    harder = city.with_study({"planning": {"asai": {2030: 0.999935}}})
    assert placement.plan(harder, "heuristic").service_life == 7
    bus6 = placement.plan(placement.load("rbts-bus6/planning"), "heuristic")
    assert bus6.status == "feasible"
    assert bus6.schedule.install.str.match("breaker|disconnector").any()


@pytest.mark.parametrize("method", ["genetic", "milp"])
def test_the_result_is_no_worse_than_its_start_even_with_no_time(compared, city, method):
    for start in (compared["heuristic"], compared["milp"].schedule):
        plan = placement.plan(city, method, start=start, time_limit_s=1e-6)
        cost = start.cost if isinstance(start, placement.Plan) else OPTIMUM
        assert plan.cost <= cost + 0.005


def test_a_start_that_misses_a_limit_is_repaired(city):
    start = pd.DataFrame({"year": [2030], "site": ["CB2"], "terminal": ["three_remote"]})
    plan = placement.plan(city, "genetic", start=start)
    assert plan.cost == pytest.approx(OPTIMUM, abs=0.005)
    assert "start misses" in plan.notes[0]


def test_a_gap_ends_the_run():
    plan = placement.plan(placement.load("rbts-bus6/planning"), gap="60%")
    assert (plan.status, "60%" in plan.notes[-1]) == ("feasible", True)
    assert 1e-3 < plan.added_gap <= 0.6


@pytest.mark.parametrize(
    "ask", ["plan", "compare", "frontier", "cost_by_life", "staging_saving"], ids=str
)
def test_strict_refuses_a_missing_price_before_searching(city, ask):
    unpriced = city.with_study({"costs": {"three_remote": None}})
    with pytest.raises(placement.InputError, match="three_remote"):
        getattr(placement, ask)(unpriced, strict=True, progress=pytest.fail)


def test_cautions_travel_with_plans_comparisons_and_tables(city):
    unpriced = city.with_study({"costs": {"three_remote": None}})
    lives = placement.cost_by_life(unpriced, method="heuristic")
    compared = placement.compare(unpriced, time_limit_s=1e-6)
    for cautions in (lives.attrs["cautions"], lives.plan[7].cautions, compared.cautions):
        assert sum("three_remote" in each for each in cautions) == 1


@pytest.mark.parametrize("seed", range(6))
def test_the_network_of_a_plans_year_evaluates_to_its_figures(seed):
    plan = placement.plan(
        limited_problem(seed + 100, sites=6, buses=10).with_study(
            {"planning": {"objective": "saidi", "asai": None, "saifi": None, "outage_h": None}}
        ),
        "heuristic",
    )
    assert len(plan.years)
    for row in plan.years.itertuples():
        when = {"age": row.age} if "age" in plan.years else {"year": row.year}
        system = placement.evaluate(plan.case_in(row.year), **when).system
        assert system.saidi == pytest.approx(row.saidi, rel=1e-10)


def test_a_seed_gives_one_plan_and_leaves_the_random_state():
    case = limited_problem(3, sites=12, buses=14)
    random.seed(1), np.random.seed(1)
    first, second = (placement.plan(case, "genetic", seed=5) for _ in range(2))
    assert random.random() == random.Random(1).random()
    assert np.random.random() == np.random.RandomState(1).random()
    assert len(first.schedule)
    pd.testing.assert_frame_equal(second.schedule, first.schedule)
    assert (second.cost, second.service_life) == (first.cost, first.service_life)


def test_an_unreachable_target_is_explained(city):
    plan = placement.plan(city.with_study({"planning": {"asai": {2025: 0.99999}}}))
    assert (plan.status, plan.cost, plan.bound) == ("infeasible", None, None)
    assert (plan.shortfall.year, plan.shortfall.proven) == (2025, True)
    everything = city.devices.assign(terminal="three_remote")
    best = placement.evaluate(city.replace(devices=everything), age=1).system.asai
    assert plan.shortfall.best == pytest.approx(best, abs=1e-10)
    assert "line" in plan.shortfall.causes[0]


def test_a_budget_that_holds_the_target_down_is_named(city):
    plan = placement.plan(city.with_study({"planning": {"stage_budget": {2017: 60_000}}}))
    assert (plan.status, plan.shortfall.year) == ("infeasible", 2017)
    assert "budget" in plan.shortfall.causes[0]


def test_a_cap_in_series_that_holds_an_areas_target_down_is_named():
    case = placement.Case(
        table("bus\nS"),
        table("id,from_bus,to_bus,kind,failure_rate,repair_h\nA,S,N1,line,0.1,5\nB,N1,N2,line,1,5"),
        table("id,branch,bus,kind,kind_options\nCB,A,S,breaker,\nD,B,N1,none,recloser"),
        table("id,bus,customers,average_mw,area\nP,N1,1,1,town\nQ,N2,1,1,"),
        {
            "costs": {"recloser": 100},
            "planning": {"max_in_series": 1, "areas": {"town": {"saidi": {2030: 1}}}},
        },
    )
    shortfall = placement.plan(case).shortfall
    assert (shortfall.index, shortfall.area, shortfall.target) == ("saidi", "town", 1)
    assert (shortfall.best, shortfall.proven) == (pytest.approx(5.5), True)
    assert "max_in_series" in shortfall.causes[0] and "0.5000 h" in shortfall.causes[0]


@pytest.mark.parametrize("method", ["heuristic", "genetic", "milp"])
def test_an_upstream_share_that_alone_is_too_much_is_named(city, method):
    plan = placement.plan(
        city.replace(sources=city.sources.assign(failure_rate=20, repair_h=2)), method
    )
    assert plan.status == "infeasible"
    assert "upstream supply alone" in plan.shortfall.causes[0]


@pytest.mark.parametrize("method", ["heuristic", "genetic"])
def test_a_search_that_proves_nothing_does_not_say_infeasible(city, method):
    plan = placement.plan(city.with_study({"planning": {"asai": {2025: 0.99999}}}), method)
    assert (plan.status, plan.shortfall.year, plan.shortfall.proven) == ("not_found", 2025, False)


@pytest.mark.parametrize("method", ["heuristic", "genetic", "milp"])
def test_a_run_that_has_no_time_is_not_found(compared, city, method):
    plan = placement.plan(city, method, time_limit_s=1e-6)
    assert (plan.status, plan.shortfall) == ("not_found", None)


@pytest.mark.parametrize("below", [0.0, 1e-13])
def test_a_plan_that_misses_by_the_solvers_tolerance_is_no_plan(city, compared, below):
    target = compared["milp"].years.asai.iloc[-1] + below
    plan = placement.plan(city.with_study({"planning": {"asai": {2030: target}}}), customise=id)
    assert plan.status == "optimal"
    assert (plan.years.margin >= 0).all()
    assert (plan.cost > OPTIMUM + 1) == bool(below)


def test_an_expert_adds_a_constraint():
    case = limited_problem(1, sites=3, options=2)
    free = placement.plan(case)
    year, site, kind, terminal = free.schedule.iloc[0, :4]

    def forbid(model):
        model.mine = pyo.Constraint(expr=model.choice[year, site, kind, terminal] == 0)

    brute, row = BruteForce(case), case.devices.id.tolist().index(site)
    allowed = [p for p in brute.plans() if p[brute.stages.index(year)][row] != (kind, terminal)]
    brute.plans = lambda: allowed
    assert placement.plan(case, customise=forbid).objective == pytest.approx(brute.best())


def test_an_expert_solves_the_pyomo_model(city):
    model = placement.milp_model(city, 7)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.life.objective) == pytest.approx(OPTIMUM, rel=1e-4)


@pytest.mark.parametrize("solver", ["appsi_highs", "highs", "cbc", "glpk"])
def test_another_solver(city, solver):
    if not pyo.SolverFactory(solver).available(exception_flag=False):
        pytest.skip(f"{solver} is not installed")
    plan = placement.plan(city, solver=solver, customise=id, time_limit_s=300)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(OPTIMUM, abs=0.005))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mlip"}, "did you mean 'milp'"),
        ({"time_limit_s": 0}, "time_limit_s"),
        ({"seed": -1}, "seed"),
        ({"gap": 5}, "such as 0.05 or 5%"),
        ({"gap": "much"}, "gap"),
        ({"start": "plan.json"}, "start: a str"),
        ({"start": pd.DataFrame(), "method": "heuristic"}, "use milp or genetic"),
        ({"start": pd.DataFrame(), "customise": id}, "leave out one"),
        ({"solver": "nonesuch"}, "no solver 'nonesuch'"),
        ({"method": "genetic", "solver": "cbc"}, "use milp"),
        ({"executor": 2}, "executor"),
        ({"customise": lambda model: model.life.objective.deactivate()}, "objective"),
    ],
)
def test_bad_arguments(city, options, message):
    with pytest.raises(placement.InputError, match=message):
        placement.plan(city, **options)


def test_a_study_with_no_planning_section_is_refused():
    with pytest.raises(placement.InputError, match="rbts-bus6/planning"):
        placement.plan(placement.load("rbts-bus6"))


@pytest.mark.parametrize("method", ["heuristic", "genetic", "milp"])
def test_a_case_with_no_sites_chooses_the_life(city, method):
    bare = city.replace(devices=city.devices.assign(terminal_options=None))
    plan = placement.plan(
        bare.with_study({"planning": {"asai": dict.fromkeys([2017, 2025, 2030], 0.9999)}}), method
    )
    assert (plan.service_life, len(plan.schedule), plan.investment) == (8, 0, 0)


def test_a_constraint_on_a_choice_that_is_not_offered_names_it():
    def mistaken(model):
        return model.choice[2017, "CB3", "breaker", "three_remote"]

    with pytest.raises(KeyError, match="CB3"):
        placement.plan(placement.load("city-feeder"), customise=mistaken)
