"""Seeded random plans, on cases that mix old and new rules, with targets that they just meet."""

import random

import pandas as pd

import placement
from placement.case.equipment import KINDS, TERMINALS, may_follow
from tests.networks import random_case

STAGES = [2027, 2029, 2032]


def random_plan(seed, sites=4):
    """A planner's own plan, with work at a few sites."""
    rng = random.Random(seed)
    case = _priced(random_case(seed, buses=10), rng)
    standing = case.devices.fillna({"terminal": "none"}).set_index("id")
    work = []
    for site in rng.sample(list(standing.index), min(sites, len(standing))):
        now = tuple(standing.loc[site, ["kind", "terminal"]])
        for year in sorted(rng.sample(STAGES, rng.choice([1, 2]))):
            choices = [(kind, terminal) for kind in KINDS for terminal in TERMINALS]
            choices = [each for each in choices if each != now and may_follow(now, each)]
            if standing.loc[site, "normally_open"]:
                choices = [each for each in choices if each[0] != "fuse"]
            if choices:
                now = rng.choice(choices)
                work.append((year, site, *now))
    schedule = pd.DataFrame(work, columns=["year", "site", "kind", "terminal"])
    years = placement.score_plan(case, schedule).years.set_index("year")
    targets = {
        index: {year: years[index].loc[year:].max() * rng.uniform(1.001, 1.05) for year in STAGES}
        for index in ("saidi", "saifi")
    }
    return placement.score_plan(case.with_study({"planning": targets}), schedule)


def _priced(case, rng):
    def column(frame, *values):
        return [rng.choice(values) for _ in range(len(frame))]

    loads, devices, study = case.loads, case.devices, case.study
    loads["area"] = ["north", *column(loads[1:], "north", "south", None)]
    loads["outage_per_mwh"] = column(loads, None, None, 9000)
    devices["three_remote_price"] = column(devices, None, 4200)
    devices["recloser_price"] = column(devices, None, 21_000)
    study["defaults"]["line"] |= {"temporary_rate_per_km": rng.choice([0, 0.1])}
    study["defaults"]["line"] |= {"planned_rate": rng.choice([0, 0.02]), "planned_h": 3}
    study["defaults"]["recloser"] = study["defaults"]["breaker"] | {"refusal": 0.05}
    study["costs"] = {
        "discount_rate": 0.07,
        "upkeep": 0.02,
        "fibre_per_km": 800,
        "fibre_rule": rng.choice(["route", "nearest"]),
        "outage_per_mwh": 2000,
        "interruption_per_mw": rng.choice([0, 300]),
        "terminal_life": 4,
    } | dict(zip((*KINDS[1:], *TERMINALS[1:]), range(1000, 100_000, 1500), strict=False))
    study["planning"] = {
        "stages": STAGES,
        "end_year": 2034,
        "service_life": [rng.choice([3, 5])],
        "ageing_rule": rng.choice(["calendar", "calendar", "life_cycle"]),
        "load_growth": rng.choice([0, 0.03]),
    }
    return case.replace(loads=loads, devices=devices, study=study)
