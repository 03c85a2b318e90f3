"""The time and size of the reports for `mv_oberrhein` and for a utility of 100 feeders.

Each network is planned once, briefly, and a later run reads the saved plan.
"""

import warnings

import placement
from studies._shared import options
from studies.benchmarks._measure import seconds, show
from studies.benchmarks.utility_networks import chained_utility


def oberrhein():
    """Every switch may get a terminal, and the targets halve today's SAIDI in three stages."""
    import pandapower.networks

    case = placement.from_pandapower(pandapower.networks.mv_oberrhein())
    example = placement.load("rbts-bus6/planning").study
    case = case.with_study({name: example[name] for name in ("operation", "costs")})
    today = placement.evaluate(case).system.saidi
    targets = {2027: 0.8 * today, 2032: 0.65 * today, 2037: 0.5 * today}
    planning = {"end_year": 2041, "service_life": [6, 7, 8, 9, 10], "saidi": targets}
    offer = {"terminal_options": ["two_remote", "three_remote"]}
    return case.with_study({"candidates": {"switches": offer}, "planning": planning})


# By name: the case, and the targets in seconds and megabytes.
NETWORKS = {
    "mv_oberrhein": (oberrhein, 10, 2),
    "utility-100": (lambda: chained_utility(100), 30, 10),
}
QUICK = {"utility-4": (lambda: chained_utility(4), 10, 2)}


def measure(name, make_case, target_s, target_mb, arguments):
    folder = arguments.out / f"report-{name}"
    if not (folder / "result.json").exists():
        limit = 1 if arguments.quick else 20
        placement.write_report(placement.plan(make_case(), "genetic", time_limit_s=limit), folder)
    plan = placement.load_result(folder)
    if plan.cost is None:
        show(name, f"no plan to report on; delete {folder} and run again", False)
        return
    taken = seconds(lambda: placement.write_report(plan, folder))
    page_mb = (folder / "report.html").stat().st_size / 1e6
    all_mb = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
    show(
        f"{name}, {plan.schedule['site'].nunique()} sites with work",
        f"{taken:5.1f} s, page {page_mb:.2f} MB, all files {all_mb:.2f} MB",
        taken < target_s and all_mb < target_mb,
    )


def main():
    arguments = options(__doc__)
    warnings.simplefilter("ignore", placement.CaseWarning)
    for name, network in (QUICK if arguments.quick else NETWORKS).items():
        measure(name, *network, arguments)


if __name__ == "__main__":
    main()
