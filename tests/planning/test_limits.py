"""Planning under transfer limits, which the model takes optimistically and the evaluator checks."""

import itertools

import numpy as np
import pytest

import placement
from placement.planning.problem.problem import Problem
from tests.planning.problems import open_problem
from tests.reliability.limit_cases import random_limited_case, weak_tie_planning, without_limits


def least_by_trying_every_plan(case):
    """For a study of one stage, by the evaluator."""
    problem = Problem(case)
    plans = np.array(list(itertools.product(*map(np.flatnonzero, problem.sites.allowed))), np.int8)
    scores = [problem.score(problem.tally(plans[:, None]), life) for life in problem.lives]
    return min(each.objective[each.violation == 0].min(initial=np.inf) for each in scores)


@pytest.mark.parametrize("method", ["heuristic", "genetic", "milp"])
def test_the_cheaper_plan_that_overloads_its_tie_is_not_chosen(method):
    case = weak_tie_planning()
    careless = placement.plan(without_limits(case))
    assert placement.score_plan(case, careless.schedule).status == "misses_limits"
    plan = placement.plan(case, method)
    assert "STRONG" in plan.schedule.site.tolist()
    assert plan.cost > careless.cost
    assert placement.evaluate(plan.case_in(2030)).system.saidi <= 1.3
    if method != "heuristic":
        assert plan.cost == pytest.approx(least_by_trying_every_plan(case))


@pytest.mark.parametrize("seed", range(12))
def test_the_milp_stays_exact_under_limits(seed):
    limited, planned = random_limited_case(seed, 10), open_problem(seed, 4, buses=10, options=3)
    changes = {"stages": [2027], "end_year": 2029, "objective": "cost"}
    case = planned.replace(branches=limited.branches, study=limited.study | planned.study)
    case = case.with_study({"planning": changes, "costs": {"outage_per_mwh": 30}})
    plan, least = placement.plan(case, customise=id), least_by_trying_every_plan(case)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(least, rel=1e-4)
    assert plan.bound <= least * (1 + 1e-9)


def test_an_unreachable_target_is_explained_under_limits():
    plan = placement.plan(weak_tie_planning().with_study({"planning": {"asai": {2030: 0.99999}}}))
    assert (plan.status, plan.shortfall.year) == ("infeasible", 2030)
    assert "100%" in plan.shortfall.causes[0]
