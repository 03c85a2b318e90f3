"""Every bound that the solver reports on its way must be true, as any may be the last."""

import math

import numpy as np
import pytest
from scipy import sparse

import placement
from placement.planning.methods.genetic.evolution import Evolution
from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.program import Program
from placement.planning.methods.milp.solver.solving import MilpSolver
from placement.planning.methods.parallel import Channel
from studies.benchmarks.utility_networks import utility


@pytest.mark.parametrize("name", ["city-feeder", "rbts-bus2/planning", "utility"])
def test_no_bound_passes_the_optimum_after_a_poor_start(monkeypatch, name):
    case = utility(4, 2, sections=5) if name == "utility" else placement.load(name)
    case = case.with_study({"planning": {"service_life": [8]}})
    bounds, hear = [], MilpSolver._hear

    def listen(self, life, outcome):
        bounds.append(outcome.bound)
        hear(self, life, outcome)

    monkeypatch.setattr(Evolution, "run", lambda self, rounds: None)
    monkeypatch.setattr(MilpSolver, "_hear", listen)
    plan = placement.plan(case)
    assert plan.cost < placement.plan(case, "heuristic").cost
    assert max(bounds) == pytest.approx(plan.cost, rel=1e-4)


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
    line = Channel()
    job = highs.Job(program, math.inf, cost.sum(), np.ones(1), news=True)
    last = highs.solve(job, line)
    assert last.bound == pytest.approx(cost @ last.values) and last.values[0] == 0
    while not line.news.empty():
        assert line.news.get().bound <= last.bound
