"""Frontiers, lives, staging, a planner's own plan and batches of layouts."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import placement
from placement.planning.analyses import comparison, questions
from tests.networks import DATA, table
from tests.planning.brute_force import BruteForce
from tests.planning.problems import open_problem, solved_problem


@pytest.fixture(scope="module")
def city():
    return placement.load("city-feeder")


@pytest.fixture(scope="module")
def small():
    return placement.load(DATA / "worked" / "plan-1")


def test_frontier_is_the_least_cost_of_each_target():
    case = open_problem(1, sites=3, options=2).with_study({"planning": {"objective": "cost"}})
    frontier = placement.frontier(case, points=4)
    assert frontier.cost.is_monotonic_increasing and frontier.cost.nunique() > 1
    for target, row in frontier.iterrows():
        best = BruteForce(case.with_study({"planning": {"asai": {2027: target}}})).best()
        assert row.cost == pytest.approx(best, rel=1e-4)
        assert row.asai >= target


def test_frontier_takes_targets_in_per_cent(city):
    frontier = placement.frontier(city, ["99.992%", 0.99999], method="heuristic")
    assert frontier.index.tolist() == pytest.approx([0.99992, 0.99999])
    assert frontier.status.tolist() == ["feasible", "not_found"]


def test_cost_by_life(city):
    lives = placement.cost_by_life(city)
    assert lives.status.tolist() == ["optimal"] * 4 + ["infeasible"] * 2
    assert (lives.cost.idxmin(), round(lives.cost.min(), 2)) == (7, 762_003.76)


@pytest.mark.parametrize("ask", ["cost_by_life", "frontier"])
def test_ctrl_c_keeps_the_plans_that_are_finished(city, ask):
    def press_ctrl_c(text):
        if text.startswith("1 of"):
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as one:
        answer = getattr(placement, ask)(
            city, method="genetic", progress=press_ctrl_c, executor=one
        )
    assert len(answer) == 6
    assert (answer.status.iloc[0], answer.plan.iloc[0].interrupted) == ("feasible", False)
    assert (answer.status.iloc[-1], answer.plan.iloc[-1].interrupted) == ("not_found", True)


def test_ctrl_c_keeps_the_first_plan_of_staging_and_of_a_comparison(city, monkeypatch):
    first = placement.plan(city, "heuristic")

    def once(*_, **__):
        if calls:
            raise KeyboardInterrupt
        calls.append(1)
        return first

    for module in (questions, comparison):
        monkeypatch.setattr(module, "plan", once)
    calls = []
    staging = placement.staging_saving(city)
    assert (staging.cost["together"], staging.plan["in turn"].interrupted) == (first.cost, True)
    calls.clear()
    assert placement.compare(city).plans == (first,)


def test_a_short_view_can_spend_the_budget_that_a_later_stage_needs():
    """A disconnector is the cheapest way to the first target, but the second needs a breaker."""
    case = placement.Case(
        table("bus\nS"),
        table("id,from_bus,to_bus,kind,failure_rate,repair_h\nA,S,N1,line,0.1,5\nB,N1,N2,line,1,5"),
        table("id,branch,bus,kind,kind_options\nD,B,N1,none,disconnector|breaker"),
        table("id,bus,customers,average_mw\nP,N1,1,1"),
        {
            "costs": {"disconnector": 60, "breaker": 100},
            "planning": {"service_life": [10], "asai": {2030: 1 - 2 / 8760, 2031: 1 - 1 / 8760}}
            | {"budget": 150},
        },
    )
    answer = placement.staging_saving(case)
    assert answer.status.tolist() == ["optimal", "not_found"]
    assert "2031" in answer.plan["in turn"].notes[0]


def test_planning_together_saves_what_a_short_view_wastes():
    """The fuse is the cheapest way to the first target, but the breaker alone meets both."""
    case = placement.Case(
        table("bus\nS"),
        table("id,from_bus,to_bus,kind,failure_rate,repair_h\nA,S,N1,line,1,1\nB,S,N2,line,3,1"),
        table("id,branch,bus,kind,kind_options\nF,A,S,none,fuse\nCB,B,S,none,breaker"),
        table("id,bus,customers,average_mw\nP,S,1,1"),
        {
            "costs": {"fuse": 60, "breaker": 100},
            "planning": {"service_life": [10], "end_year": 2039}
            | {"asai": {2030: 1 - 3.1 / 8760, 2031: 1 - 1.1 / 8760}},
        },
    )
    answer = placement.staging_saving(case)
    assert answer.cost.tolist() == pytest.approx([10 * 10, 10 * 6 + 9 * 10])
    assert answer.saving["together"] == pytest.approx(50)


def test_staging_against_trying_every_plan():
    planned_in_turn = 0
    for case, brute, optimum in filter(lambda each: each[2], map(solved_problem, range(8))):
        answer = placement.staging_saving(case)
        assert answer.objective["together"] == pytest.approx(optimum[0], rel=1e-4)
        if answer.status["in turn"] == "feasible":
            in_turn = brute.score_result(answer.plan["in turn"])
            assert in_turn["meets"]
            assert answer.objective["in turn"] == pytest.approx(in_turn["objective"])
            planned_in_turn += 1
    assert planned_in_turn >= 4


def test_a_plans_schedule_scores_as_the_plan(small):
    plan = placement.plan(small)
    own = placement.score_plan(small, plan.schedule)
    assert (own.status, own.service_life) == ("feasible", plan.service_life)
    assert own.cost == pytest.approx(plan.cost)
    pd.testing.assert_frame_equal(own.years, plan.years)


def test_an_own_plan_that_misses_says_where(city):
    own = placement.score_plan(city, table("year,site,terminal\n2017,CB1,三遥"), service_life=7)
    assert own.status == "misses_limits"
    assert (own.years.margin < 0).all()
    assert "2017, 2018" in own.notes[0]


def test_an_own_plan_may_go_beyond_the_options(small):
    site = small.devices.query("kind == 'disconnector'").id.iloc[0]
    own = placement.score_plan(
        small, pd.DataFrame([{"year": 2030, "site": site, "kind": "breaker"}])
    )
    assert own.cost == pytest.approx(BruteForce(small).score_result(own)["cost"])


def test_every_problem_of_an_own_plan_is_listed(city):
    schedule = table("""
        year,site,kind,terminal
        2018,CB1,,three_remote
        2017,CB1a,,three_remote
        2017,CB1,disconnector,
        2017,CB3,,
    """)
    with pytest.raises(placement.InputError) as error:
        placement.score_plan(city, schedule)
    for words in ("2018 is no stage", "did you mean 'CB1'", "cannot become", "installs nothing"):
        assert sum(words in problem for problem in error.value.problems) == 1


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_layout_scorer_against_the_reference(seed):
    case = open_problem(seed, sites=2, options=3)
    scorer, brute = placement.LayoutScorer(case), BruteForce(case)
    layouts = list(itertools.product(*(range(len(each)) for each in scorer.choices.values())))
    asai = scorer.score(layouts, 4, threads=2)["asai"]
    for layout, by_year in zip(layouts, asai, strict=True):
        chosen = {
            site: each[i] for (site, each), i in zip(scorer.choices.items(), layout, strict=True)
        }
        whole = tuple(
            chosen.get(d["id"], old) for d, old in zip(brute.devices, brute.today, strict=True)
        )
        assert by_year == pytest.approx(
            brute.score([whole] * len(brute.stages), 4)["asai"], abs=1e-12
        )


@pytest.mark.parametrize("layouts", [[[0]], [[0] * 6 + [2]], np.zeros((1, 7)), [[0], [0, 1]]])
def test_layout_scorer_refuses_bad_layouts(city, layouts):
    with pytest.raises(placement.InputError, match="layouts"):
        placement.LayoutScorer(city).score(layouts, 7)
