"""Generated utilities: one of feeders tied in pairs, and one whose ties chain them all."""

import random

import pandas as pd

import placement

TERMINALS = {"terminal_options": "two_remote|three_remote"}


def _tie(branches, devices, feeder, bus, far):
    branches.append({"id": f"K{feeder}", "from_bus": bus, "to_bus": far, "kind": "link"})
    tie = {"id": f"T{feeder}", "branch": f"K{feeder}", "bus": bus, "kind": "disconnector"}
    devices.append(tie | {"normally_open": True} | TERMINALS)


def utility(feeders, stages=1, seed=0, sections=10):
    """A planning case whose targets cut today's SAIDI by 35 % at the last stage.

    Each section has a site. Rates, times and prices are those of `rbts-bus6/planning`. The feeder
    breakers do not refuse, so each pair of tied feeders shares no fault with the others.
    """
    rng = random.Random(seed)
    branches, devices, loads = [], [], []
    sources = [f"S{feeder // 8 * 2 + feeder % 2}" for feeder in range(feeders)]
    for feeder, bus in enumerate(sources):
        size = rng.uniform(0.5, 1.5)
        for section in range(sections):
            name = f"{feeder}.{section}"
            line = {"id": f"L{name}", "from_bus": bus, "to_bus": f"N{name}", "kind": "line"}
            branches.append(line | {"length_km": round(size * rng.uniform(0.3, 1.6), 2)})
            site = {"id": f"D{name}", "branch": f"L{name}", "bus": bus} | TERMINALS
            if section == 0:
                devices.append(site | {"kind": "breaker", "refusal": 0})
            elif section % 3 == 0:
                devices.append(site | {"kind": "disconnector", "kind_options": "breaker"})
            else:
                devices.append(site | {"kind": "none", "kind_options": "disconnector"})
            bus, customers = f"N{name}", rng.randint(20, 300)
            loads.append({"id": f"P{name}", "bus": bus, "customers": customers})
            loads[-1]["average_mw"] = customers / 500
        if feeder % 2:
            _tie(branches, devices, feeder, bus, f"N{feeder - 1}.{sections - 1}")
    study = placement.load("rbts-bus6/planning").study
    years = [2027, 2032, 2037][:stages]
    study["planning"] = {"stages": years, "end_year": years[-1] + 4, "service_life": [8, 9, 10]}
    tables = [
        pd.DataFrame({"bus": sorted(set(sources))}),
        *map(pd.DataFrame, (branches, devices, loads)),
    ]
    case = placement.Case(*tables, study, name=f"{feeders} feeders")
    today = placement.evaluate(case).system.saidi
    targets = {y: 1 - today * (1 - 0.35 * n / stages) / 8760 for n, y in enumerate(years, 1)}
    return case.with_study({"planning": {"asai": targets}})


def chained_utility(feeders, seed=0):
    """Forked feeders of 21 sites, each tied to the next, six to a source, whose breakers refuse.

    Its three targets cut today's SAIDI by 32, 43 and 55 %.
    """
    rng = random.Random(seed)
    branches, devices, loads = [], [], []
    sources = [f"S{feeder // 12 * 2 + feeder % 2}" for feeder in range(feeders)]
    for feeder, source in enumerate(sources):
        size = rng.uniform(0.5, 1.5)
        for section in range(20):
            name, customers = f"{feeder}.{section}", rng.randint(10, 200)
            bus = f"N{feeder}.{5 if section == 14 else section - 1}" if section else source
            line = {"id": f"L{name}", "from_bus": bus, "to_bus": f"N{name}", "kind": "line"}
            branches.append(line | {"length_km": round(size * rng.uniform(0.2, 0.9), 2)})
            site = {"id": f"D{name}", "branch": f"L{name}", "bus": bus} | TERMINALS
            if section == 0:
                devices.append(site | {"kind": "breaker", "refusal": 0.02})
            elif section % 4 == 2:
                devices.append(site | {"kind": "disconnector", "kind_options": "breaker"})
            else:
                devices.append(site | {"kind": "none", "kind_options": "disconnector"})
            loads.append({"id": f"P{name}", "bus": f"N{name}", "customers": customers})
            loads[-1]["average_mw"] = customers / 500
        if feeder:
            _tie(branches, devices, feeder, f"N{feeder}.19", f"N{feeder - 1}.13")
    study = placement.load("rbts-bus6/planning").study
    del study["planning"]["asai"], study["defaults"]["transformer"], study["defaults"]["fuse"]
    study["planning"]["stages"] = [2027, 2032, 2037]
    tables = [
        pd.DataFrame({"bus": sorted(set(sources))}),
        *map(pd.DataFrame, (branches, devices, loads)),
    ]
    case = placement.Case(*tables, study, name=f"{feeders} chained feeders")
    today = placement.evaluate(case).system.saidi
    cuts = {2027: 0.32, 2032: 0.43, 2037: 0.55}
    targets = {year: 1 - today * (1 - cut) / 8760 for year, cut in cuts.items()}
    return case.with_study({"planning": {"asai": targets}})
