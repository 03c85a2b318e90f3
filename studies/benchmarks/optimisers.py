"""The MILP and the genetic search on the bundled studies and the published switch benchmark."""

import statistics
from pathlib import Path

import pandas as pd

import placement
from studies._shared import options
from studies.benchmarks._measure import PeakMemory, show

SWITCHES = Path(__file__).parents[3] / "shared/outside/switch-benchmark"


def genetic(case, best, seeds, floor=0.0):
    plans = [placement.plan(case, "genetic", seed=n, time_limit_s=10) for n in range(seeds)]
    best = min(best, *(plan.objective for plan in plans))
    median = statistics.median(plan.objective for plan in plans)
    above, taken = (median - best) / (best - floor), statistics.median(p.seconds for p in plans)
    show(f"  genetic, median of {seeds} seeds", f"{above:.2%} above the best found, {taken:.1f} s")


def bundled(name, seeds):
    case = placement.load(name)
    with PeakMemory() as peak:
        plan = placement.plan(case, time_limit_s=60)
    figures = f"{plan.status}, added cost {plan.added_cost:,.0f}, added gap {plan.added_gap:.2%}"
    show(name, f"{figures}, {plan.seconds:.1f} s, {peak.gb:.2f} GB", plan.status == "optimal")
    genetic(case, plan.cost, seeds, plan.base_cost)


def switches(network, count, seeds):
    case = placement.load(SWITCHES / network).with_study({"planning": {"budget": count}})
    published = pd.read_csv(SWITCHES / "optima.csv", index_col=[0, 1]).ens_kwh[network, count]
    plan = placement.plan(case, time_limit_s=30)
    ours = plan.objective * 1000
    figures = f"{plan.status}, {ours:.2f} kWh (published {published:.2f}), {plan.seconds:.1f} s"
    agrees = f"{ours:.6g}" == f"{published:.6g}"  # they publish six digits
    show(f"{network}, {count} switches", figures, plan.status == "optimal" and agrees)
    genetic(case, plan.objective, seeds)


def main():
    quick = options(__doc__).quick
    placement.compare(placement.load("city-feeder"))  # so that no figure holds compiling
    seeds = 1 if quick else 3
    bundled("rbts-bus2/planning", seeds)
    for name in () if quick else ("rural-feeder", "rbts-bus4/planning", "rbts-bus6/planning"):
        bundled(name, seeds)
    if not SWITCHES.exists():
        return print("skipped the switch benchmark: it is not in ../shared/outside")
    for network in ("R3",) if quick else ("R3", "R4", "R6"):
        for count in (5,) if quick else (1, 5, 10, 20, 30):
            switches(network, count, 1)


if __name__ == "__main__":
    main()
