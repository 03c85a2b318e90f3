"""A user's program, written against release 0.1.0. Every later release must run it unchanged.

It uses the public API and the command line only. `python release_program.py FOLDER`, run with that
release, wrote the cases, results and `figures.json` in data/release-0.1.0.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import math
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import placement
from placement.cli import main

# Wording, timing and how far a proof went are no figures: only their names must stay.
FREE = {"notes", "steps", "causes", "seconds", "solver", "bound", "gap", "version"}
PARTS = {}


def part(function):
    """A part takes the folder of saved files, and may write in the working folder."""
    PARTS[function.__name__] = function
    return function


def plain(value):
    """A result as JSON values: each field of a record, and each column of a table."""
    if isinstance(value, placement.Case):
        tables = ("sources", "branches", "devices", "sites", "loads", "buses")
        return {name: plain(getattr(value, name)) for name in tables}
    if isinstance(value, pd.Series):
        value = value.to_frame("value")
    if isinstance(value, pd.DataFrame):
        columns = {"index": value.index.tolist()} | {str(c): value[c].tolist() for c in value}
        return plain(columns)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return plain({name: getattr(value, name) for name in names if name != "case"})
    if isinstance(value, dict):
        return {str(key): None if key in FREE else plain(item) for key, item in value.items()}
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value


def feeder():
    """Two feeders with a tie, old and new switches, empty sites, and priced outages."""

    def table(text):
        return pd.read_csv(io.StringIO(text), skipinitialspace=True)

    branches = """id,from_bus,to_bus,kind,length_km,installed
        L1,SUB,A,cable,1.5,2010
        L2,A,B,line,3,2001
        L3,B,C,line,2,
        L4,B,D,line,1.2,
        M1,SUB,E,line,2.5,
        K,C,E,line,0.5,"""
    devices = """id,branch,bus,kind,terminal,normally_open,installed,kind_options,terminal_options
        CB,L1,SUB,breaker,two_remote,,2021,,three_remote
        S2,L2,A,disconnector,,,2015,breaker,three_remote
        S3,L3,B,none,,,,disconnector,two_remote
        F4,L4,B,fuse,,,,,
        CM,M1,SUB,breaker,,,2028,,
        TIE,K,E,disconnector,,true,,,three_remote"""
    loads = """id,bus,customers,average_mw,peak_mw
        PA,A,300,0.6,0.9
        PB,B,220,0.45,0.8
        PC,C,180,0.4,0.7
        PD,D,60,0.1,0.2
        PE,E,240,1.5,2.4"""
    wires = {"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.35, "rating_mva": 2.3}
    switch = {"repair_h": 4, "ageing": "switch"}
    study = {
        "operation": {"manual_open_h": 0.8, "manual_close_h": 0.4, "patrol_h_per_km": 0.15},
        "defaults": {
            "line": wires | {"failure_rate_per_km": 0.07, "repair_h": 5, "ageing": "line"},
            "cable": wires | {"failure_rate_per_km": 0.04, "repair_h": 8},
            "breaker": switch | {"failure_rate": 0.006, "refusal": 0.05},
            "disconnector": switch | {"failure_rate": 0.003},
            "fuse": {"refusal": 0.02},
        },
        "ageing": {
            "line": {"factors": [1.1, 1, 1, 1.05]},
            "switch": {"wear_in_until": 2, "wear_in_shape": 0.9}
            | {"wear_out_from": 6, "wear_out_shape": 4},
        },
        "costs": {"currency": "EUR", "discount_rate": 0.06, "upkeep": 0.01, "fuse": 300}
        | {"disconnector": 4000, "breaker": 12000, "two_remote": 1500, "three_remote": 6000}
        | {"fibre_per_km": 1000, "outage_per_mwh": 500},
        "limits": {"enabled": False, "voltage_kv": 11, "power_factor": 0.95},
        "planning": {"end_year": 2034, "service_life": [6, 9]}
        | {"asai": {2030: 0.99980, 2033: 0.99985}},
    }
    sources = pd.DataFrame({"bus": ["SUB"], "failure_rate": 0.02, "repair_h": 1.5})
    return placement.Case(sources, table(branches), table(devices), table(loads), study, name="two")


def limited():
    return feeder().with_study({"limits": {"enabled": True, "min_voltage_pu": 0.95}})


def with_substation():
    north = {"sources": ["SUB"], "layout": "inner_bridge"}
    north["grid"] = {"failure_rate": 0.02, "repair_h": 1.5}
    case = feeder().replace(sources=pd.DataFrame({"bus": ["SUB"]}))
    return case.with_study({"upstream": {"north": north}})


def schedule():
    rows = [(2030, "S3", "disconnector", None), (2030, "CM", None, "two_remote")]
    rows += [(2033, "S2", "breaker", "three_remote"), (2033, "TIE", None, "three_remote")]
    return pd.DataFrame(rows, columns=["year", "site", "kind", "terminal"])


def failures():
    counts = [46, 27, 21, 18, 22, 19, 20, 24, 41, 66, 98, 151]
    return pd.DataFrame({"age": range(1, 13), "failures": counts, "exposure": 4000})


def headline(plan):
    names = ("method", "status", "objective", "cost", "investment", "service_life", "cost_parts")
    return {name: getattr(plan, name) for name in names}


def rounded(table, *columns):
    """Columns of a table of plans. The plans may be proven to another gap, but cost the same."""
    return {"columns": dict.fromkeys(table.columns), "figures": table[list(columns)]}


def command(line):
    """The exit status of a command, and the JSON that it prints."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        status = main(line.split())
    return {"status": status, "json": json.loads(out.getvalue()) if "--json" in line else None}


@part
def interface(_):
    """Each public callable's parameters, each record's fields and each command's flags."""

    def parameters(function):
        listed = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
        order = [p.name for p in listed if p.kind is p.POSITIONAL_OR_KEYWORD]
        simple = (int, float, str, type(None))
        defaults = {
            f"{p.name}=": repr(p.default) if isinstance(p.default, simple) else p.default is p.empty
            for p in listed
            if p.kind is not p.VAR_KEYWORD
        }
        required = [p for p in listed if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
        return {"order": dict(enumerate(order)), "defaults": defaults, "required": len(required)}

    found = {}
    for module in (placement, placement.plots):
        for name in module.__all__:
            value = getattr(module, name)
            label = f"{module.__name__}.{name}"
            found[label] = None if value is placement.CaseWarning else parameters(value)
            for member, of_class in vars(value).items() if isinstance(value, type) else ():
                if member[0] != "_":
                    is_method = inspect.isfunction(of_class)
                    found[f"{label}.{member}"] = parameters(of_class) if is_method else None

    parsers, parse = [], argparse.ArgumentParser.parse_args
    argparse.ArgumentParser.parse_args = lambda self, *a: parsers.append(self) or parse(self, *a)
    try:
        command("--version")
    finally:
        argparse.ArgumentParser.parse_args = parse
    for name, parser in parsers[0]._subparsers._group_actions[0].choices.items():
        flags = {flag: action.nargs for action in parser._actions for flag in action.option_strings}
        found[name] = flags | {"required": sum(action.required for action in parser._actions)}
    return found


@part
def bundled_cases(_):
    names = ("city-feeder", "rbts-bus2", "rbts-bus4", "rbts-bus6", "rbts-bus6/planning")
    results = {name: placement.evaluate(placement.load(name), age=8) for name in names}
    city = placement.plan(placement.load("city-feeder"), "heuristic")
    return {name: (r.system, r.feeders) for name, r in results.items()} | {
        "city plan": (headline(city), city.schedule, city.reasoning.intervals)
    }


@part
def evaluating(_):
    case = feeder()
    result = placement.evaluate(case, year=2032)
    longer = case.replace(branches=case.branches.assign(length_km=3))
    try:
        case.replace(loads=case.loads.assign(bus="nowhere"))
    except placement.InputError as error:
        problems = len(error.problems)
    return {
        "case": case,
        "study": case.study,
        "result": (result, result.to_dict(), result.upstream_deviation),
        "in order": dataclasses.astuple(result.system)[:7],
        "age": placement.evaluate(case, age=9).system,
        "second order": placement.evaluate(case, second_order=True).to_dict(),
        "longer": placement.evaluate(longer).system,
        "by position": placement.Indices(1, 2, 3, 4, 5, 6, 7).sustained_saifi,
        "problems": problems,
    }


@part
def explaining(_):
    case = feeder()
    devices = case.devices.set_index("id")
    devices.loc["S3", "kind"] = "disconnector"
    matrix = placement.incidence_matrix(case, age=3)
    explanations = [placement.explain(case, **kw) for kw in ({}, {"load": "PC"}, {"fault": "L2"})]
    return {
        "explain": [(each, each.to_dict()) for each in explanations],
        "zones": placement.zone_changes(
            case, case.replace(devices=devices.reset_index()), load="PB"
        ),
        "matrix": (matrix, matrix.to_frame(), matrix.load_indices(), matrix.customer_hours()),
        "entries": matrix.entries(),
        "equivalent": placement.equivalent(case, "F4"),
        "reduced": placement.evaluate(placement.reduce_network(case, "F4")).system,
        "below": placement.evaluate(placement.reduce_network(case, "F4", keep="below")).loads,
    }


@part
def transfer_limits(_):
    flow = placement.power_flow(limited(), fault="L1")
    return placement.evaluate(limited()), flow, flow.to_dict(), placement.power_flow(limited())


@part
def substations(_):
    supply = placement.upstream_supply(with_substation())
    return supply.sources, supply.cut_sets.head(3), placement.evaluate(with_substation()).system


@part
def fitting(_):
    fit = placement.fit_bathtub(failures())
    return {key: float(f"{value:.4g}") for key, value in fit.curve.items()}, list(fit.to_dict())[:3]


@part
def scoring(_):
    case = feeder()
    own = placement.score_plan(case, schedule(), 9)
    cycle = case.with_study({"planning": {"ageing_rule": "life_cycle"}})
    scorer = placement.LayoutScorer(case)
    layouts = np.random.default_rng(0).integers(
        [len(c) for c in scorer.choices.values()], size=(4, 4)
    )
    return {
        "own": (own, own.to_dict(), own.investment),
        "life cycle": placement.score_plan(cycle, schedule()).years,
        "in a year": (own.case_in(2034).devices, placement.evaluate(own.case_in(2034), year=2034)),
        "layouts": (scorer.choices, scorer.years, scorer.score(layouts, 6, threads=2)),
        "risk": placement.risk(own, samples=2000, seed=3, rate_change=0.3),
    }


@part
def planning(_):
    import pyomo.environ as pyo

    def no_remote_tie(model):
        remote = model.choice[2033, "TIE", "disconnector", "three_remote"]
        model.mine = pyo.Constraint(expr=remote == 0)

    case = feeder()
    best = placement.plan(case, "milp", time_limit_s=120, seed=1, progress=lambda line: None)
    hard = placement.plan(case.with_study({"planning": {"asai": {2033: 0.99999}}}))
    capped = case.with_study({"planning": {"objective": "saidi", "budget": 30_000}})
    model = placement.milp_model(case, service_life=9)
    return {
        "milp": (headline(best), best.schedule, best.years, best.stages, best.lives),
        "heuristic": placement.plan(case, "heuristic"),
        "genetic": placement.plan(case, "genetic", seed=7).cost,
        "no plan": (hard.status, hard.cost, hard.shortfall),
        "saidi": headline(placement.plan(capped)),
        "customised": headline(placement.plan(case, customise=no_remote_tie)),
        "model": sorted(model.choice),
    }


@part
def questions(_):
    case = feeder()
    comparison = placement.compare(case)
    return {
        "compare": rounded(comparison.table, "cost", "service_life"),
        "best": (comparison.best.cost, comparison["heuristic"].cost, len(comparison)),
        "frontier": rounded(placement.frontier(case, [0.9998, 0.99985]), "status", "cost"),
        "lives": rounded(placement.cost_by_life(case), "status", "cost"),
        "staging": rounded(placement.staging_saving(case), "cost", "saving"),
    }


@part
def commands(saved):
    placement.save(placement.load(saved / "folder"), "two")
    schedule().to_csv("mine.csv", index=False)
    failures().to_csv("failures.csv", index=False)
    lines = [
        "convert two two.xlsx --overwrite",
        "evaluate two.xlsx --year 2031 --json",
        "explain two --load PB --age 2 --top 3 --json",
        "matrix two --workbook matrix.xlsx",
        "equivalent two F4 --reduced below --keep below --json",
        "flow two --json",
        "score two mine.csv --life 6 --json",
        "plan two --method heuristic --time-limit 60 --seed 2 --out planned --json",
        "risk planned --samples 500 --seed 1 --rate-change 30% --json",
        "fit failures.csv --name worn --toml",
        "new starter",
        "evaluate nowhere",
    ]
    results = {line: command(line) for line in lines}
    results["files"] = dict.fromkeys(os.listdir("planned"))
    starter = command("evaluate starter --json")["json"]
    return results | {"starter": dict.fromkeys(starter["system"])}


@part
def saved_cases(saved):
    found = {}
    for name in ("folder", "workbook.xlsx", "own-columns"):
        case = placement.load(saved / name)
        placement.save(case, f"again-{name}")
        for label, each in ((name, case), (f"{name} again", placement.load(f"again-{name}"))):
            own = placement.score_plan(each, schedule(), 6)
            found[label] = (placement.evaluate(each, year=2031).system, headline(own))
        found[f"{name} whole"] = (case, case.study)
    return found


@part
def saved_results(saved):
    found = {}
    for name in ("evaluation", "plan", "comparison"):
        result = placement.load_result(saved / f"{name}.json")
        found[name] = (result.to_dict(), placement.evaluate(result.case).system)
    plan = placement.load_result(saved / "plan.json")
    again = placement.score_plan(plan.case, plan.schedule, plan.service_life)
    return found | {
        "whole": (plan, plan.case),
        "scored again": (again.cost, again.years),
        "risk": placement.risk(plan, samples=500)["chance"],
    }


def save_files(folder):
    case = feeder()
    # Columns of the user's own, whose names later formats give a meaning.
    own = case.replace(
        branches=case.branches.assign(temporary_rate=3, planned_rate=2, planned_h=6),
        devices=case.devices.assign(breaker_price=1, disconnector_price="ask"),
        loads=case.loads.assign(area=12.5, outage_per_mwh=9e4),
    )
    for name, each in (("folder", case), ("workbook.xlsx", limited()), ("own-columns", own)):
        placement.save(each, folder / name, overwrite=True)
    results = {
        "evaluation": placement.evaluate(with_substation(), year=2031),
        "plan": placement.plan(own),
        "comparison": placement.compare(case.with_study({"costs": {"fibre_rule": "nearest"}})),
    }
    for name, result in results.items():
        page = placement.write_report(result, name)
        (folder / f"{name}.json").write_bytes(page.with_name("result.json").read_bytes())


def run(name, saved):
    """One part's figures."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", placement.CaseWarning)
        return json.loads(json.dumps(plain(PARTS[name](saved))))


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        save_files(folder)
        lines = [f'"{name}":{json.dumps(run(name, folder), separators=",:")}' for name in PARTS]
    (folder / "figures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
