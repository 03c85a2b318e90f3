"""The evaluator against OpenDSS, in batches, on a million branches and on one long chain."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import placement
from studies._shared import options
from studies.benchmarks._measure import PeakMemory, seconds, show
from studies.benchmarks.relcalc_networks import circuit, network, relcalc
from tests.reference import Reference


def first_evaluation_s(case, repeats=7):
    """On a case just loaded, so with the work of compiling it to arrays."""
    return min(seconds(partial(placement.evaluate, case.replace())) for _ in range(repeats))


def against_opendss(branches):
    case = network(branches)
    engine = circuit(case)
    theirs, first = seconds(lambda: relcalc(engine), 7), first_evaluation_s(case)
    system = placement.evaluate(case).system
    np.testing.assert_allclose([system.saifi, system.saidi], relcalc(engine), rtol=1e-6)
    again = seconds(lambda: placement.evaluate(case), 7)
    for name, ours in (("first call", first), ("later calls", again)):
        figures = f"{ours * 1e3:.1f} ms; Relcalc {theirs * 1e3:.1f} ms; {theirs / ours:.1f} times"
        show(f"evaluate {branches:,} branches, {name}", figures, theirs / ours >= 3)


def with_every_rule(case):
    """The study with temporary faults, planned work, reclosers, indicators and further targets."""
    study, devices, loads = case.study, case.devices, case.loads
    study["defaults"]["line"] |= {"temporary_rate_per_km": 0.2, "planned_rate_per_km": 0.02}
    study["defaults"]["line"] |= {"planned_h": 4}
    study["defaults"]["recloser"] = study["defaults"]["breaker"]
    study["costs"] |= {"recloser": 70_000, "one_remote": 2_000, "interruption_per_mw": 500}
    year = min(study["planning"]["asai"])
    study["planning"] |= {"sustained_saifi": {year: 3}, "load_growth": 0.02, "max_in_series": 3}
    study["planning"]["areas"] = {name: {"saidi": {year: 9}} for name in ("town", "country")}
    for column, more in (("kind_options", "recloser"), ("terminal_options", "one_remote")):
        devices[column] = devices[column].map(f"{{}}|{more}".format, na_action="ignore")
    loads["area"] = np.resize(["town", "country"], len(loads))
    return case.replace(devices=devices, loads=loads, study=study)


def layout_scoring(case, count):
    """A function of the number of threads that scores some random layouts."""
    scorer, rng = placement.LayoutScorer(case), np.random.default_rng(0)
    choices = [len(each) for each in scorer.choices.values()]
    # From nearly bare to fully equipped, as in a search.
    built = rng.random((count, len(choices))) < rng.random((count, 1))
    layouts = rng.integers(choices, size=built.shape) * built
    scorer.score(layouts[:10], 8)
    return lambda threads: scorer.score(layouts, 8, threads=threads)


def batches(count):
    case = placement.load("rbts-bus6/planning")
    score = layout_scoring(case, count)
    one, two = (count / seconds(partial(score, threads), 3) for threads in (1, 2))
    mixed = count / seconds(partial(layout_scoring(with_every_rule(case), count), 1), 3)
    reference = 1 / seconds(Reference(case).load_indices, 3)
    show("layouts of rbts-bus6/planning, one core", f"{one:,.0f} a second", one >= 50_000)
    show("  two cores", f"{two:,.0f} a second, {two / one:.2f} times", two / one >= 1.6)
    slower = f"{mixed:,.0f} a second; {one / mixed:.2f} times as long"
    show("  with every kind, cause and target", slower, one / mixed <= 3)
    show("  the pair-by-pair reference", f"{reference:.1f} a second; {one / reference:,.0f} times")


def build_and_evaluate(branches):
    placement.evaluate(network(100))
    with PeakMemory() as idle:
        pass
    with PeakMemory() as peak:
        cases = []
        building = seconds(lambda: cases.append(network(branches)))
        evaluating = seconds(lambda: placement.evaluate(cases[0]))
    return building, evaluating, peak.gb - idle.gb, peak.gb


def growth(branches):
    figures = []
    for size in (branches, 10 * branches):
        runs = []
        for _ in range(3):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                runs.append(fresh.submit(build_and_evaluate, size).result())
        figures.append(np.min(runs, axis=0))
    small, large = figures
    print(f"from {branches:,} to {10 * branches:,} branches")
    for i, name in enumerate(("s to generate and check", "s to evaluate", "GB above idle")):
        ratio = large[i] / max(small[i], 1e-9)
        met = ratio <= 12 if i else None  # generating is not the evaluator's work
        show(f"  {name}", f"{small[i]:.3f} to {large[i]:.3f}, {ratio:.1f} times", met)
    show("  GB in all", f"{large[3]:.2f}", large[3] < 2)


def chain(branches):
    buses = [f"n{i}" for i in range(branches + 1)] + ["far"]
    ids = [f"l{i}" for i in range(branches + 1)]
    lines = {"id": ids, "from_bus": buses[:-1], "to_bus": buses[1:], "kind": "line"}
    lines |= {"length_km": 0.01, "failure_rate_per_km": 0.05, "repair_h": 5}
    at = [*range(0, branches, 100), branches]
    devices = pd.DataFrame(
        [(f"d{i}", ids[i], buses[i]) for i in at], columns=["id", "branch", "bus"]
    )
    devices["kind"] = ["breaker"] + ["disconnector"] * (len(at) - 1)
    devices["terminal"] = np.resize(["three_remote", "none", "two_remote", "none"], len(at))
    devices["normally_open"] = np.array(at) == branches
    loads = {"id": buses[1:-1], "bus": buses[1:-1], "customers": 1, "average_mw": 0.001}
    tables = map(pd.DataFrame, ({"bus": ["n0", "far"]}, lines, devices, loads))
    taken = first_evaluation_s(placement.Case(*tables, {"operation": {"patrol_h_per_km": 0.1}}))
    show(f"a chain of {branches:,} with {len(at) - 1:,} switches", f"{taken:.3f} s", taken < 1)


def command(arguments, target_s):
    words = [sys.executable, "-m", "placement", *arguments.split()]
    taken = seconds(lambda: subprocess.run(words, capture_output=True, check=True), 2)
    show(f"placement {arguments}", f"{taken:.2f} s", taken < target_s)


def main():
    quick = options(__doc__).quick
    placement.evaluate(network(100))
    for branches in (1_000,) if quick else (10_000, 100_000):
        against_opendss(branches)
    batches(2_000 if quick else 200_000)
    chain(2_000 if quick else 100_000)
    command("--help", 0.5)
    if not quick:
        command("compare city-feeder", 15)
        growth(100_000)


if __name__ == "__main__":
    main()
