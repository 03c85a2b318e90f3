"""Three substation layouts above RBTS Bus 2: the indices, and the cost of the same targets."""

import pandas as pd
from matplotlib.figure import Figure

import placement
from studies._shared import options

LAYOUTS = ("double_bus", "sectionalised_single_bus", "inner_bridge")
GRID = {"failure_rate": 0.02, "repair_h": 1.5}
ALLOWANCE_H = 0.15  # by which the bundled targets, set for a perfect source, are eased


def eased(case, hours):
    """A case whose ASAI targets allow so many more hours of outage."""
    targets = case.study["planning"]["asai"]
    lower = {year: asai - hours / 8760 for year, asai in targets.items()}
    return case.with_study({"planning": {"asai": lower}})


def print_plans(rows):
    """Print and return a table whose rows each have a plan's cost and investment."""
    table = pd.DataFrame.from_dict(rows, "index").astype({"cost": float, "investment": float})
    money = dict.fromkeys(["cost", "investment"], "{:,.0f}".format)
    print(table.to_string(formatters=money, float_format="{:.4f}".format, na_rep="-"))
    return table


def main():
    arguments = options(__doc__)
    base = eased(placement.load("rbts-bus2/planning"), ALLOWANCE_H)
    cases = {"perfect source": base}
    for layout in LAYOUTS:
        station = {"sources": ["SP"], "layout": layout, "grid": GRID}
        cases[layout.replace("_", " ")] = base.with_study({"upstream": {"north": station}})
    rows = {}
    for name, case in cases.items():
        source = placement.upstream_supply(case).sources.loc["SP"]
        system = placement.evaluate(case).system
        plan = placement.plan(case, "heuristic" if arguments.quick else "milp", time_limit_s=120)
        rows[name] = {"source, /year": source.failure_rate, "source, h": source.outage_h}
        rows[name] |= {"SAIFI": system.saifi, "SAIDI, h": system.saidi, "ENS, MWh": system.ens_mwh}
        rows[name] |= {"status": plan.status, "cost": plan.cost, "investment": plan.investment}
    table = print_plans(rows)
    print("\nThe indices are today's, at base rates. The cost leaves out the substation's own.")
    print("The grid's and the components' data, the prices and the targets are illustrative.")

    figure = Figure((9, 3), layout="constrained")
    hours, costs = figure.subplots(1, 2, sharey=True)
    feeders = table["SAIDI, h"] - table["source, h"]
    hours.barh(table.index, feeders, label="feeders")
    hours.barh(table.index, table["source, h"], left=feeders, label="grid and substation")
    hours.set_xlabel("SAIDI today, h")
    hours.invert_yaxis()
    costs.barh(table.index, table["cost"] / 1e3, color="grey")
    costs.set_xlabel("Present cost of the plan, thousand CNY")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(arguments.out / "substation_layouts.png", dpi=150)


if __name__ == "__main__":
    main()
