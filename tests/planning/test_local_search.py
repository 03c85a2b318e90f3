"""The local and genetic search, against the evaluator and against trying every plan."""

import math
import threading

import numpy as np
import pytest

import placement
from placement.planning.methods.genetic.evolution import Evolution
from placement.planning.methods.local_search import drop_needless, polish
from placement.planning.methods.local_search.annealer import Annealer, Schedule
from placement.planning.methods.local_search.annealing import DONOR, REGIONS, WHOLE
from placement.planning.methods.local_search.strategy import _SKETCH_ERROR, LocalSearch
from placement.planning.methods.search import Candidate, Search, verified
from placement.planning.problem.problem import SAIDI, Problem
from placement.planning.verification import figures_of
from studies.benchmarks.utility_networks import utility
from tests.networks import table
from tests.planning.problems import mixed_problem, mixed_study, random_plans, solved_problem
from tests.reliability.mixed_cases import for_seeds


@for_seeds(12)
def test_the_walks_own_sums_are_the_evaluators(seed):
    """Thousands of moves of every sort, each scored on the feeders that it touches."""
    case = mixed_study(seed, 99, 12, 6, transfer_limits=seed % 4 == 3)
    targets = {"saidi": {2027: 0.5}, "saifi": {2027: 0.2}, "budget": 100}
    problem, random = Problem(case.with_study({"planning": targets})), np.random.default_rng(seed)
    (plan, donor), life = random_plans(problem, random, 2), problem.lives[0]
    annealer = Annealer(problem)
    annealer.start(plan, life, seed)
    homes = np.unique(annealer.options.ends)
    for mode in (WHOLE, REGIONS, DONOR):
        how = (mode, None if mode == WHOLE else homes, donor)
        annealer.run(Schedule(20, 100, 1), lambda: None, *how)
        here = annealer.here
        assert problem.is_legal(here.plan)
        exact = verified(problem, here.plan, life)
        assert here.objective == pytest.approx(exact.objective, rel=1e-9)
        fresh = Annealer(problem)
        fresh.start(here.plan, life, seed)
        assert annealer.excess == pytest.approx(fresh.excess, abs=1e-9)
        scores = problem.score(problem.tally(here.plan[None]), life)
        limits = scores.excess[0, : -1 if problem.series.caps else None]
        assert annealer.excess.max() == pytest.approx(limits.max(), abs=1e-9)
    assert annealer.records > 0


@pytest.mark.parametrize("seed", range(16))
def test_genetic_finds_the_optimum_of_trying_every_plan(seed):
    case, brute, optimum = solved_problem(seed)
    plan = placement.plan(case, "genetic")
    if optimum is None:
        assert plan.cost is None
        return
    scored = brute.score_result(plan)
    assert scored["meets"]
    assert scored["objective"] == pytest.approx(optimum[0], rel=1e-9)


def without_each_purchase(schedule):
    """A schedule less each row, less each row's kind or terminal, and less each site."""
    bought = schedule[["year", "site", "kind", "terminal"]]
    for row in bought.index:
        yield bought.drop(row)
        yield bought[bought.site != bought.site[row]]
        for column in ("kind", "terminal"):
            same = (bought.site == bought.site[row]) & (bought[column] == bought[column][row])
            yield bought.assign(**{column: bought[column].mask(same, None)})


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_no_purchase_can_be_dropped_from_a_run_that_had_no_time(seed):
    """The start buys at random, and with an index as the objective much of that does nothing."""
    study = {"objective": "saidi" if seed % 2 else "cost", "max_in_series": None}
    case = mixed_study(seed, 6, 10, 6).with_study({"planning": study | {"saifi": {2027: 99}}})
    problem = Problem(case)
    search = Search(problem)
    lavish = max(random_plans(problem, np.random.default_rng(seed), 5), key=np.sum)
    before = search.offer(lavish, problem.lives[0])
    drop_needless(search)
    assert search.best.objective <= before.objective * (1 + 1e-12)
    assert search.best.plan.sum() < lavish.sum()
    lean = figures_of(problem, search.best.plan, before.life)
    for schedule in without_each_purchase(lean["schedule"]):
        try:
            less = placement.score_plan(case, schedule, before.life)
        except placement.InputError:  # what is left cannot stand
            continue
        if not less.devices.equals(lean["devices"]):
            assert less.status != "feasible" or less.objective > lean["objective"]


def test_what_pays_only_together_is_found():
    """No one remote switch or tie shortens any outage, as the other end still waits for a crew."""
    case = placement.Case(
        table("bus\nS\nT"),
        table("""
            id,from_bus,to_bus,kind,length_km,failure_rate,repair_h
            A,S,N1,line,5,1,8
            B,N1,N2,line,5,0,8
            C,N2,T,line,5,0,8
        """),
        table("""
            id,branch,bus,kind,normally_open,terminal_options
            CB,A,S,breaker,,three_remote
            SW,B,N1,disconnector,,three_remote
            TIE,C,N2,disconnector,true,three_remote
        """),
        table("id,bus,customers,average_mw\nP,N2,1,1"),
        {
            "operation": {"manual_open_h": 1, "manual_close_h": 1},
            "costs": {"three_remote": 10, "fibre_per_km": 20, "outage_per_mwh": 30},
            "planning": {"service_life": [10], "stages": [2030], "end_year": 2030},
        },
    )
    assert set(placement.plan(case, "genetic").schedule.site) == {"SW", "TIE"}


def test_polish_repairs_a_plan_that_breaks_the_cap_in_series():
    cases = (mixed_study(seed, 99, 12, 6) for seed in range(9))
    study = {"planning": {"max_in_series": 1, "objective": "saidi"}}
    problem = next(p for case in cases if (p := Problem(case.with_study(study))).series.caps)
    plans = random_plans(problem, np.random.default_rng(0), 20)
    over = problem.series.over(plans)
    assert over.max() > 0
    assert polish(Search(problem), plans[over.argmax()], problem.lives[0]).violation == 0


def test_a_focused_problem_is_searched_by_its_worst_condition():
    case = placement.load("city-feeder")
    focused = Problem(case).focused(0, SAIDI)
    everything = case.replace(devices=case.devices.assign(terminal="three_remote"))
    least = placement.evaluate(everything, age=1).system.saidi
    assert polish(Search(focused), focused.nothing, 7).objective == pytest.approx(least)


def test_improving_beside_another_method_ends_when_told_and_takes_up_its_plan(monkeypatch):
    problem = Problem(utility(4, sections=4))
    search, stop, started_from = Search(problem), threading.Event(), []
    other = Search(problem)
    Evolution(other, 0).run()
    start = Annealer.start

    def noting(self, plan, life, seed):
        started_from.append(plan)
        if len(started_from) == 2:
            search.offer(other.best.plan, other.best.life)
        if len(started_from) == 30:
            stop.set()
        start(self, plan, life, seed)

    monkeypatch.setattr(Annealer, "start", noting)
    Evolution(search, 1, stop).improve()
    assert len(started_from) == 30
    assert search.best.objective <= other.best.objective * (1 + 1e-12)
    assert any((plan == other.best.plan).all() for plan in started_from)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_genetic_is_within_one_per_cent_of_what_the_milp_proves(seed):
    case = mixed_problem(seed, 7, 10, 4, transfer_limits=False, most_plans=math.inf)
    exact, genetic = placement.plan(case, customise=id), placement.plan(case, "genetic")
    assert exact.status == "optimal"
    assert genetic.objective == pytest.approx(exact.objective, rel=0.01)


def test_a_sketch_that_is_a_tenth_dearer_stays_a_rival_however_large_the_network():
    """Sketches of a utility are that far off, so the best life may be the dearer at first."""
    problem = Problem(utility(100))
    everything = np.array([[np.flatnonzero(choices)[-1] for choices in problem.sites.allowed]])
    best, near, far = (
        Candidate(0.0, problem.floor + added, problem.lives[0], everything)
        for added in (1e6, 1.1e6, 1.5e6)
    )
    local = LocalSearch(Search(problem), 0, lambda: None)
    assert local.is_rival(near, best, _SKETCH_ERROR)
    assert not local.is_rival(far, best, _SKETCH_ERROR)
