"""Seeded random planning problems that mix every rule."""

import random

import numpy as np

from placement.planning.problem.problem import FIRST_LOAD, SAIDI, SAIFI, Problem
from placement.planning.problem.sites import FOLLOWS
from tests.networks import random_case


def open_problem(seed, sites, buses=8, options=4):
    """A case with `sites` sites of up to `options` options, random prices and no limits."""
    rng = random.Random(seed)
    case = random_case(seed, buses)
    devices = case.devices.astype({"kind_options": object, "terminal_options": object})
    rows = [row for row in devices.index if devices.kind[row] != "fuse"]
    rows.sort(key=lambda row: rng.random() - 0.4 * bool(devices.normally_open[row]))
    for row in rows[:sites]:
        kinds = {"none": ["disconnector", "breaker"], "disconnector": ["breaker"], "breaker": []}
        offers = kinds[devices.kind[row]] + ["two_remote", "three_remote"]
        offers += ["fuse"] * (devices.kind[row] == "none" and not devices.normally_open[row])
        picked = rng.sample(offers, min(options, len(offers)))
        if devices.kind[row] == "none" and not {"disconnector", "breaker"} & set(picked):
            picked[0] = "disconnector"
        devices.at[row, "kind_options"] = "|".join(p for p in picked if "remote" not in p)
        devices.at[row, "terminal_options"] = "|".join(p for p in picked if "remote" in p)
    stages = [2027, 2029, 2032][: rng.choice([1, 2, 2, 3])]
    costs = {name: rng.uniform(5, 50) for name in ("fuse", "disconnector", "breaker")}
    costs |= {"two_remote": rng.uniform(2, 15), "three_remote": rng.uniform(10, 50)}
    costs |= {"fibre_per_km": rng.uniform(0, 20), "fibre_rule": rng.choice(["route", "nearest"])}
    costs |= {"discount_rate": rng.choice([0, 0.08]), "upkeep": rng.choice([0, 0.02])}
    planning = {
        "stages": stages,
        "end_year": stages[-1] + 2,
        "service_life": sorted(rng.sample([2, 3, 4, 5], 2)),
        "ageing_rule": rng.choice(["calendar", "calendar", "life_cycle"]),
        "objective": rng.choice(["cost", "cost", "cost", "saidi", "ens"]),
    }
    costs["outage_per_mwh"] = rng.choice([0, 0, 10])
    return case.replace(devices=devices, study=case.study | {"costs": costs, "planning": planning})


def random_plans(problem, rng, count):
    """Legal plans [plan, stage, site]."""
    plans = np.tile(problem.nothing, (count, 1, 1))
    for plan in plans:
        eager = rng.random()
        for site, now in enumerate(problem.sites.existing):
            for stage in range(len(plan)):
                if rng.random() < eager:
                    now = rng.choice(np.flatnonzero(problem.sites.allowed[site] & FOLLOWS[now]))
                plan[stage, site] = now
    return plans


def limited_problem(seed, sites, buses=8, options=4):
    """An open problem with limits near what a good random plan achieves; some cannot be met."""
    case, rng = open_problem(seed, sites, buses, options), np.random.default_rng(seed)
    case = case.with_study({"planning": {"outage_h": {"PN0": 1e6}}})
    problem = Problem(case)
    tally = problem.tally(random_plans(problem, rng, 8))
    worst = problem.score(tally, problem.lives[0]).worst
    model = worst[:, :, SAIDI].sum(axis=1).argmin()

    def near(value):
        return float(value * rng.uniform(0.99, 1.08))

    limits = {"asai": {}, "saifi": {}, "stage_budget": {}, "outage_h": {"PN0": None}}
    for stage, year in enumerate(problem.horizon.stages):
        then = worst[model, problem.horizon.stage_of == stage].max(axis=0)
        limits["asai"][year] = 1 - near(then[SAIDI]) / 8760
        if rng.random() < 0.25:
            limits["saifi"][year] = near(then[SAIFI])
        if rng.random() < 0.25:
            limits["stage_budget"][year] = near(tally.investment[model, stage])
    if rng.random() < 0.3:
        limits["outage_h"]["PN0"] = near(worst[model, :, FIRST_LOAD].max())
    if problem.planning.objective != "cost" or rng.random() < 0.2:
        limits["budget"] = near(tally.investment[model].sum())
    return case.with_study({"planning": limits})
