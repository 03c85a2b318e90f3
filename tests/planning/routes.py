"""Forcing each of the MILP's routes to a bound, and reading its outage rows at a given plan."""

import contextlib
from threading import Event

import numpy as np

import placement
from placement.planning.methods.milp.formulation.rows import Lacks, LacksFibre
from placement.planning.methods.milp.solver import by_cuts, column_generation, solving
from placement.planning.methods.milp.solver.separation import least_values
from placement.planning.methods.search import Search
from placement.planning.problem.choices import KIND

ROUTES = ("cuts", "two threads", "parts", "all rows")


def plan_by(route, case, monkeypatch, **options):
    """A plan, and every bound claimed on the way.

    But for the "default" route there is no local search, whose plans could hide an error.
    """
    bounds, raise_bound = [], Search.raise_bound

    def listen(self, value):
        if self.problem.focus is None:
            bounds.append(value)
        raise_bound(self, value)

    with monkeypatch.context() as patch:
        patch.setattr(Search, "raise_bound", listen)
        if route != "default":
            patch.setattr(solving, "_searching", lambda *_, **__: contextlib.nullcontext(Event()))
            for module in (by_cuts, column_generation):
                patch.setattr(
                    module, "polish", lambda search, plan, life, *_: search.offer(plan, life)
                )
        if route == "two threads":
            patch.setattr(solving, "cores", lambda: 3)
            patch.setattr(by_cuts, "_ALONE_S", 0)
            patch.setattr(by_cuts, "_WAIT_S", 1e-3)
        if route == "parts":
            patch.setattr(column_generation, "_SAMPLE", 1)
            patch.setattr(solving, "FEWEST_PARTS", 1)
            patch.setattr(solving, "SITES_A_PART", 1)
        if route == "all rows":
            options["customise"] = lambda model: None
        return placement.plan(case, **options), bounds


def true_totals(problem, totals, plans):
    """[plan, total], by the evaluator."""
    tallied = problem.tally(plans).totals
    return np.column_stack([tallied[:, t.stage, :, t.measure] @ t.factors for t in totals])


def model_totals(problem, outages, plans):
    """[plan, total], the least that the outage rows allow."""
    coefficients = [outages.coefficients(n) for n in range(len(outages.totals))]
    result = np.zeros((len(plans), len(coefficients)))
    for row, plan in zip(result, plans, strict=True):
        placed = problem.sites.placed_in(plan)
        for number, total in enumerate(outages.totals):
            inputs = [
                holds(each, plan[total.stage], placed[total.stage]) for each in outages.inputs
            ]
            row[number] = coefficients[number] @ least_values(outages, np.array(inputs, float))
    return result


def holds(statement, choices, placed):
    """An input of the outage rows in one stage. Fibre is taken to reach every site."""
    if isinstance(statement, LacksFibre):
        return False
    if isinstance(statement, Lacks):
        return choices[statement.site] not in statement.choices
    site, kind, stage = statement
    return KIND[choices[site]] == kind and stage in (-1, placed[site])
