"""The default method on studies of hundreds of sites: its plan at 20 s, and its proven gap."""

import re
import time
from pathlib import Path

import placement
from studies._shared import options
from studies.benchmarks._measure import PeakMemory, show

SHARED = Path(__file__).parents[3] / "shared"
# Each study's added cost to beat at 20 s, its time limit, and the added gap to prove in that time.
STUDIES = {
    "outside/real/oberrhein": (50_528, 120, 0.05),
    "outside/real/oberrhein/hard.toml": (1_743_656, 120, 0.05),
    "outside/real/oberrhein/limits.toml": (1_690_133, 120, 0.15),
    "outside/real/simbench-rural": (877_624, 120, 0.05),
    "outside/real/ieee-8500": (68_709, 120, 0.05),
    "cases/utility-100": (19_047_932, 300, 0.03),
}
EARLY_S = 20


def run(name, case, to_beat, time_limit_s, most_gap):
    placement.plan(case, "genetic", time_limit_s=0.1)  # so that no figure holds compiling
    started, early, within = time.time(), [], []

    def watch(line):
        seconds = time.time() - started
        if seconds <= EARLY_S and (cost := re.search(r"added cost ([\d,]+)", line)):
            early.append(float(cost[1].replace(",", "")))
        if (gap := re.search(r"added gap ([\d.]+)%", line)) and float(gap[1]) <= 100 * most_gap:
            within.append(seconds)

    with PeakMemory() as peak:
        plan = placement.plan(case, time_limit_s=time_limit_s, progress=watch)
    first = plan.added_cost if plan.seconds <= EARLY_S else min(early, default=float("inf"))
    show(f"{name}, at {EARLY_S} s", f"added cost {first:,.0f}", round(first) <= to_beat)
    figures = f"{plan.status}, added cost {plan.added_cost:,.0f}, added gap {plan.added_gap:.2%}"
    figures += f", {plan.seconds:.0f} s, {peak.gb:.2f} GB"
    if within:
        figures += f", within {most_gap:.0%} after {within[0]:.0f} s"
    show(f"  with a limit of {time_limit_s} s", figures, plan.added_gap <= most_gap and peak.gb < 4)


def main():
    if options(__doc__).quick:
        return run("city-feeder", placement.load("city-feeder"), 1e6, 20, 0.05)
    for name, targets in STUDIES.items():
        if (SHARED / name).exists():
            run(name.split("/", 1)[1], placement.load(SHARED / name), *targets)
        else:
            print(f"skipped {name}: it is not in ../shared")


if __name__ == "__main__":
    main()
