"""Planning 1,000 generated feeders, all chained by ties, on two Dask workers."""

from distributed import Client, LocalCluster

import placement
from studies._shared import options
from studies.benchmarks._measure import PeakMemory, show
from studies.benchmarks.utility_networks import chained_utility

GAP = 0.05


def main():
    feeders, time_limit_s = (12, 20) if options(__doc__).quick else (1000, 1800)
    case = chained_utility(feeders)
    workers = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with PeakMemory() as peak, LocalCluster(host="127.0.0.1", **workers) as cluster:
        plan = placement.plan(
            case, time_limit_s=time_limit_s, gap=GAP, executor=Client(cluster), progress=print
        )
    figures = f"{plan.status}, {plan.seconds:.0f} s, {peak.gb:.2f} GB"
    if plan.added_gap is not None:
        figures += f", added cost {plan.added_cost:,.0f}, added gap {plan.added_gap:.2%}"
    met = plan.added_gap is not None and plan.added_gap <= GAP and peak.gb < 12
    show(f"{feeders} feeders", figures, met)


if __name__ == "__main__":
    main()
