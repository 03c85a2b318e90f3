"""Seeded random planning problems.

`open_problem` and `limited_problem` offer the equipment of case format 1. `mixed_problem` mixes
every rule, and is small enough for trying every plan.
"""

import copy
import functools
import itertools
import math
import random

import numpy as np
import pandas as pd

import placement
from placement.planning.problem.choices import FOLLOWS
from placement.planning.problem.problem import SAIDI, SAIFI, Problem
from placement.planning.result import Plan
from placement.planning.verification import figures_of
from tests.networks import random_case
from tests.planning.brute_force import SWITCHES, TERMINALS, BruteForce, choices, histories
from tests.reference import Reference, rows


def open_problem(seed, sites, buses=8, options=4):
    """A case with `sites` sites of up to `options` options, random prices and no limits."""
    rng = random.Random(seed)
    case = random_case(seed, buses)
    devices = case.devices.astype({"kind_options": object, "terminal_options": object})
    places = [row for row in devices.index if devices.kind[row] != "fuse"]
    places.sort(key=lambda row: rng.random() - 0.4 * bool(devices.normally_open[row]))
    for row in places[:sites]:
        kinds = {"none": ["disconnector", "breaker"], "disconnector": ["breaker"], "breaker": []}
        offers = [*kinds.get(devices.kind[row], []), "two_remote", "three_remote"]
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


def result_of(problem, plan, life, **fields):
    """Any choices [stage, site] as a `Plan`, with no search."""
    return Plan(problem.case, "own", "feasible", **figures_of(problem, plan, life), **fields)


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

    capped = [measure.load for measure in problem.measures].index("PN0")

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
        limits["outage_h"]["PN0"] = near(worst[model, :, capped].max())
    if problem.planning.objective != "cost" or rng.random() < 0.2:
        limits["budget"] = near(tally.investment[model].sum())
    return case.with_study({"planning": limits})


@functools.cache
def _random_settings(seed):
    return random_case(seed, 2).study


def chained_feeders(seed, buses=8):
    """Two to four feeders with refusing breakers, and a tie from each one's end to the next."""
    rng, study = random.Random(seed), copy.deepcopy(_random_settings(seed % 12))
    roots = ["A", "B"][: rng.choice([1, 1, 2])]
    feeders = [[roots[i % len(roots)]] for i in range(rng.randint(2, max(2, min(4, buses // 2))))]
    branches, devices = [], []

    def add(name, start, end, kind, **device):
        branches.append(
            {"id": name, "from_bus": start, "to_bus": end, "kind": "line"}
            | {"length_km": rng.uniform(0.3, 3), "installed": rng.choice([None, 2018])}
        )
        if kind in SWITCHES:
            device["terminal"] = rng.choice(["none"] * 5 + TERMINALS)
            device["installed"] = rng.choice([None, 2020, 2025])
        devices.append({"id": f"D{name}", "branch": name, "bus": start, "kind": kind} | device)

    for i in range(buses):
        feeder = feeders[i % len(feeders)]
        if len(feeder) == 1:
            add(f"L{i}", feeder[0], f"N{i}", rng.choice(["breaker", "breaker", "recloser"]))
        else:
            kind = rng.choice(["none"] * 3 + ["disconnector"] * 3 + ["breaker", "fuse"])
            add(f"L{i}", rng.choice([feeder[-1], feeder[-1], *feeder[1:]]), f"N{i}", kind)
        feeder.append(f"N{i}")
    for i, (one, other) in enumerate(itertools.pairwise(feeders)):
        kind = rng.choice(["disconnector"] * 3 + ["breaker", "none"])
        add(f"K{i}", one[-1], rng.choice(other[1:][-2:]), kind, normally_open=True)
    sources = [{"bus": bus, "failure_rate": rng.choice([0, 0.02]), "repair_h": 2} for bus in roots]
    loads = [
        {"id": f"PN{i}", "bus": f"N{i}", "customers": rng.randint(1, 200)}
        | {"average_mw": rng.uniform(0.1, 1)}
        for i in range(buses)
    ]
    study["operation"]["refusal_order"] = rng.choice([1, 1, 2])
    tables = map(pd.DataFrame, (sources, branches, devices, loads))
    return placement.Case(*tables, study, name=f"feeders-{seed}")


def _offer(rng, device, options):
    """Give a device row up to so many options."""
    kind, terminal = device["kind"], device.get("terminal", "none")
    kinds = SWITCHES[SWITCHES.index(kind) + 1 :] if kind in SWITCHES else SWITCHES
    kinds = kinds + ["fuse"] * (kind == "none" and not device.get("normally_open"))
    terminals = TERMINALS[TERMINALS.index(terminal) + 1 :]
    offers = kinds + terminals + terminals[-1:]
    picked = set(rng.sample(offers, min(options, len(offers))))
    for column, names in (("kind_options", kinds), ("terminal_options", terminals)):
        device[column] = "|".join(name for name in names if name in picked)


def _ratings(rng, case, growth):
    """Branches and `[limits]` that carry the grown load before a fault, and not much more."""
    network, branches = Reference(case), rows(case.branches, {})
    ways = [(network.path["bus", load["bus"]], load["average_mw"]) for load in network.loads]
    drop = {}
    for branch in branches:
        node = "branch", branch["id"]
        mva = sum(mw for way, mw in ways if node in way) * max(growth, 1) / 0.9
        branch |= {"r_ohm": rng.uniform(0.02, 0.3), "x_ohm": rng.uniform(0, 0.3)}
        branch["rating_mva"] = mva * 1.1 + rng.uniform(0.1, 1.5)
        drop[node] = mva * math.hypot(branch["r_ohm"], branch["x_ohm"]) / 11**2
    limits = {"voltage_kv": 11, "power_factor": 0.9}
    if rng.random() < 0.4:
        limits["min_voltage_pu"] = 1 - 1.3 * max(sum(drop.get(n, 0) for n in w) for w, _ in ways)
    return pd.DataFrame(branches), limits


def mixed_study(seed, sites=3, buses=8, options=2, transfer_limits=False, most_plans=math.inf):
    """A case that offers any equipment and mixes every rule, with no target and no budget."""
    rng = random.Random(f"study {seed}")
    case = chained_feeders(seed, buses) if rng.random() < 0.65 else random_case(seed, buses)
    study, devices, loads = case.study, rows(case.devices, {}), rows(case.loads, {})
    switch = study["defaults"]["breaker"]
    study["defaults"]["recloser"] = switch | {"refusal": rng.choice([0, 0.05])}
    study["defaults"]["line"] |= {
        "temporary_rate_per_km": rng.choice([0, 0.1, 0.2]),
        "planned_rate_per_km": rng.choice([0, 0.02]),
        "planned_h": rng.choice([0.05, 4, 4]),
    }
    study["operation"] |= {"momentary_h": rng.choice([5 / 60, 5 / 60, 0.7])}
    study["operation"] |= {"reclose_h": rng.choice([0.001, 0.001, 0.1])}

    price = {"fuse": (2, 20), "disconnector": (5, 30), "breaker": (15, 50), "recloser": (20, 60)}
    price |= {"one_remote": (1, 6), "two_remote": (2, 15), "three_remote": (10, 50)}
    costs = {item: rng.uniform(*ends) for item, ends in price.items()}
    costs |= {"fibre_per_km": rng.uniform(0, 12), "fibre_rule": rng.choice(["route", "nearest"])}
    costs |= {"discount_rate": rng.choice([0, 0.08, 0.08]), "upkeep": rng.choice([0, 0.02])}
    costs |= {"outage_per_mwh": rng.choice([0, 0, 4]), "interruption_per_mw": rng.choice([0, 0, 3])}
    offering, slow_patrol = 0, random.Random(f"patrol {seed}").random() < 0.2
    if slow_patrol:
        study["operation"]["patrol_h_per_km"] = 1.0
    for device in sorted(devices, key=lambda d: rng.random() - 0.2 * bool(d.get("normally_open"))):
        if offering < sites and device["kind"] != "fuse":
            _offer(rng, device, options)
            if slow_patrol and device.get("terminal", "none") == "none":
                device["terminal_options"] = "one_remote"
            offering += len(choices(device)) > 1
        for item, (low, high) in price.items():
            if rng.random() < 0.15:
                device[f"{item}_price"] = rng.uniform(low / 2, high)
    own_costs = rng.random() < 0.3
    for load in loads:
        load["area"] = "town" if load["id"] == "PN0" else rng.choice(["town", "farms", None])
        for column in ("outage_per_mwh", "interruption_per_mw"):
            if own_costs and rng.random() < 0.4:
                load[column] = rng.choice([0, rng.uniform(1, 12)])

    stages = [2027, 2029, 2032][: rng.choice([1, 2, 2, 3])]
    while stages[1:] and math.prod(len(histories(d, len(stages))) for d in devices) > most_plans:
        stages.pop()
    planning = {
        "stages": stages,
        "end_year": stages[-1] + rng.choice([0, 2]),
        "service_life": sorted(rng.sample([2, 3, 4, 5], 2)),
        "ageing_rule": rng.choice(["calendar", "calendar", "life_cycle"]),
        "objective": rng.choice(["cost"] * 4 + ["investment"] * 2 + ["saidi", "ens"]),
        "load_growth": rng.choice([0, 0.06, 0.06, -0.02]),
    }
    if rng.random() < 0.5:
        planning["max_in_series"] = rng.choice([1, 2, 2])
    study |= {"costs": costs, "planning": planning}
    tables = {"devices": pd.DataFrame(devices), "loads": pd.DataFrame(loads)}
    if transfer_limits:
        growth = (1 + planning["load_growth"]) ** (planning["end_year"] - stages[0])
        tables["branches"], study["limits"] = _ratings(rng, case, growth)
    return case.replace(**tables, study=study)


def _targets(rng, brute, model, idle):
    """Limits that the `model` score meets, and where it is the better, the `idle` one does not."""
    limits, strict = {"areas": {"town": {}}}, 0.6 if rng.random() < 0.08 else 1

    def between(name, years):
        reached, untouched = (
            max(score["worst"][year - brute.years[0]][name] for year in years)
            for score in (model, idle)
        )
        return float(strict * reached * 1.001 + max(untouched - reached, 0) * rng.uniform(0, 0.7))

    def hold(tables, index, name, chance):
        if rng.random() < chance:
            held = {year: between(name, brute.years_of(k)) for k, year in enumerate(brute.stages)}
            tables[index] = {y: 1 - h / 8760 if index == "asai" else h for y, h in held.items()}

    first, second = rng.sample(["asai", "saidi"], 2)
    hold(limits, first, "saidi", 1)
    hold(limits, second, "saidi", 0.15)
    hold(limits, "saifi", "saifi", 0.2)
    hold(limits, "sustained_saifi", "sustained_saifi", 0.35)
    hold(limits["areas"]["town"], rng.choice(["asai", "saidi"]), "saidi town", 0.35)
    if not limits["areas"]["town"]:
        del limits["areas"]
    if rng.random() < 0.2:
        limits["outage_h"] = {"PN0": between("outage_h PN0", brute.years)}
    spent = dict(zip(brute.stages, model["investment"], strict=True))
    limits["stage_budget"] = {
        y: s * rng.uniform(1, 1.1) for y, s in spent.items() if rng.random() < 0.2
    }
    if brute.planning["objective"] in ("saidi", "ens") or rng.random() < 0.2:
        limits["budget"] = sum(spent.values()) * rng.uniform(1, 1.1)
    return limits


@functools.cache
def mixed_problem(seed, sites=3, buses=8, options=2, transfer_limits=None, most_plans=1000):
    """A `mixed_study` with limits that most often need a purchase.

    It has no more stages than keep it within `most_plans`. Unless it is told, every fourth
    seed has transfer limits. In every sixth, some plan has too many breakers in series.
    """
    limited = seed % 4 == 3 if transfer_limits is None else transfer_limits
    rng = random.Random(f"targets {seed}")
    for attempt in itertools.count(100 * seed):
        case = mixed_study(attempt, sites, buses, options, limited, most_plans)
        brute = BruteForce(case)
        fullest = [max(choices(d), key=lambda c: c[0] in SWITCHES[1:]) for d in brute.devices]
        if seed % 6 == 2 and brute.keeps_series_cap(tuple(fullest)):
            continue
        drawn = [tuple(zip(*map(rng.choice, brute.histories()), strict=True)) for _ in range(4)]
        plans = [plan for plan in drawn if brute.keeps_series_cap(plan[-1])]
        nothing, life = (brute.today,) * len(brute.stages), rng.choice(brute.lives)
        idle = max((brute.score(nothing, n) for n in brute.lives), key=lambda s: min(s["asai"]))
        scores = [brute.score(plan, life) for plan in plans]
        model = max(scores, key=lambda score: sum(score["asai"]), default=idle)
        if sum(1 - a for a in model["asai"]) < 0.97 * sum(1 - a for a in idle["asai"]):
            return case.with_study({"planning": _targets(rng, brute, model, idle)})


@functools.cache
def solved_problem(seed, **options):
    """A `mixed_problem`, its `BruteForce` and that one's `optimum`, found once for all tests."""
    brute = BruteForce(mixed_problem(seed, **options))
    return brute.case, brute, brute.optimum()


def open_everywhere(seed, **options):
    """Every device is a site with every option, far too many to try all plans."""
    case = mixed_study(seed, sites=99, buses=10, options=6, **options)
    limits = {"objective": "cost", "sustained_saifi": {case.study["planning"]["stages"][0]: 1e6}}
    limits["max_in_series"] = None
    costs = {"outage_per_mwh": 100, "interruption_per_mw": 30}
    return Problem(case.with_study({"costs": costs, "planning": limits}))
