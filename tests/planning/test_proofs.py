"""What the search state and other solvers may claim."""

import builtins
import math
import subprocess
import time
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, TerminationCondition

import placement
from placement.planning.analyses import comparison
from placement.planning.methods import registry
from placement.planning.methods.milp.solver.other_solver import solve_with
from placement.planning.methods.search import Search
from placement.planning.problem.problem import Problem
from placement.planning.schedule import start_of

OPTIMUM = 762_003.76


@pytest.fixture(scope="module")
def city():
    return placement.load("city-feeder")


@pytest.fixture(scope="module")
def best(city):
    return placement.plan(city, "genetic")


def search_at(case, result, gap=0.0):
    search = Search(Problem(case), gap=gap)
    search.offer(*start_of(search.problem, result))
    return search


def test_optimal_needs_the_gap_on_the_added_cost_too(city, best):
    dear = city.with_study({"costs": {"breaker": 1e9}, "planning": {"service_life": [7]}})
    search = search_at(dear, best)
    cost, added = search.best.objective, search.best.objective - search.problem.base_cost
    assert added < 1e-3 * cost
    search.raise_bound(cost - 1.1e-3 * added)
    assert search.status == "feasible"
    search.raise_bound(cost - 0.9e-3 * added)
    assert search.status == "optimal"


def test_a_gap_ends_the_run_but_proves_no_optimum(city, best):
    search = search_at(city, best, gap=0.05)
    assert not search.settles(best.cost - 0.051 * best.added_cost)
    search.raise_bound(best.cost - 0.049 * best.added_cost)
    assert (search.settles(search.bound), search.status) == (True, "feasible")


@pytest.mark.parametrize("flaw", ["taken back", "not offered", "life"])
def test_an_illegal_plan_is_never_the_best(city, best, flaw):
    search = search_at(city, best)
    plan, life = search.best.plan.copy(), 99 if flaw == "life" else 7
    if flaw == "taken back":
        plan[-1] = search.problem.nothing[-1]
    elif flaw == "not offered":
        plan[:] = 0
    search.offer(plan, life)
    search.raise_bound(best.cost)
    assert search.best.objective == best.cost
    assert (search.status, search.bound) == ("feasible", None)


@pytest.mark.parametrize("bound", [OPTIMUM * 1.001, math.inf])
@pytest.mark.parametrize("bound_first", [False, True])
def test_a_bound_above_a_plan_is_a_defect(monkeypatch, city, best, bound, bound_first):
    def mistaken(search, *_):
        steps = [
            lambda: search.offer(*start_of(search.problem, best)),
            lambda: search.raise_bound(bound),
        ]
        for step in steps[:: -1 if bound_first else 1]:
            step()

    monkeypatch.setitem(registry.METHODS, "milp", registry.METHODS["milp"]._replace(run=mistaken))
    plan = placement.plan(city)
    assert (plan.status, plan.bound, plan.cost) == ("feasible", None, best.cost)
    assert "defect" in plan.notes[-1]


def test_a_comparison_withdraws_a_proof_that_another_method_refutes(monkeypatch, city, best):
    dearer = placement.plan(city, "heuristic")
    claim = replace(dearer, method="milp", status="optimal", bound=dearer.cost)
    plans = {"heuristic": dearer, "genetic": best, "milp": claim}
    monkeypatch.setattr(comparison, "plan", lambda case, method, **_: plans[method])
    compared = placement.compare(city)
    assert (compared["milp"].status, compared.bound) == ("feasible", None)


class Scripted:
    """A solver that ends as it is told to, or raises."""

    def __init__(self, name, *endings, lower=None, takes_s=0.0, options=None):
        self.name, self.endings, self.lower, self.takes_s = name, list(endings), lower, takes_s
        self.options, self.calls = options or {}, []

    def solve(self, model, **arguments):
        self.calls.append(arguments)
        time.sleep(self.takes_s)
        ending = self.endings.pop(0) if len(self.endings) > 1 else self.endings[0]
        if isinstance(ending, Exception):
            raise ending
        results = SolverResults()
        results.solver.termination_condition = ending
        results.problem.lower_bound = self.lower
        return results


def outcome_of(solver, seconds=60):
    return solve_with(solver, pyo.ConcreteModel(), [], seconds)[1]


@pytest.mark.parametrize("ending", list(TerminationCondition))
def test_an_ending_without_a_solution_proves_only_infeasibility(ending):
    proves = str(ending) in ("infeasible", "infeasibleOrUnbounded")
    bound = outcome_of(Scripted("mine", ending, lower=5.0)).bound
    assert bound == (math.inf if proves else -math.inf)


def test_infeasible_proves_nothing_at_a_time_limit_or_from_cbcs_preprocessing():
    infeasible, stopped = TerminationCondition.infeasible, TerminationCondition.maxTimeLimit
    late = Scripted("glpk", infeasible, takes_s=0.05, options={"tmlim": 0.05})
    assert outcome_of(late)[:2] == ("stopped", -math.inf)
    assert outcome_of(Scripted("cbc", infeasible, stopped))[:2] == ("stopped", -math.inf)
    assert outcome_of(Scripted("cbc", infeasible))[:2] == ("solved", math.inf)


@pytest.mark.parametrize(
    ("name", "option"),
    [("gurobi", "TimeLimit"), ("Gurobi 11.0", "TimeLimit"), ("cplex_direct", "timelimit")],
)
def test_a_solver_gets_its_own_time_option(name, option):
    solver = Scripted(name, TerminationCondition.maxTimeLimit)
    outcome_of(solver, 30)
    assert solver.calls[0]["options"] == {option: 30}


@pytest.mark.parametrize(
    "error", [RuntimeError("licence expired"), subprocess.TimeoutExpired("solver", 1)]
)
def test_a_solver_that_raises_leaves_the_plan_so_far(city, error):
    plan = placement.plan(city, solver=Scripted("mine", error))
    assert plan.status == "feasible"
    assert isinstance(error, subprocess.TimeoutExpired) or "licence expired" in " ".join(plan.notes)


def test_a_missing_solver_package_gets_an_install_hint(monkeypatch, city):
    real = builtins.__import__

    def lacking(name, *others):
        if ".milp." in name:
            raise ModuleNotFoundError(name="highspy")
        return real(name, *others)

    monkeypatch.setattr(builtins, "__import__", lacking)
    with pytest.raises(placement.InputError, match="pip install highspy"):
        placement.plan(city)
