"""From the RBTS grid, through a substation, to a plan for the feeders of its Bus 6."""

import pandas as pd
from matplotlib.figure import Figure

import placement
from studies._shared import options
from studies.substation_layouts import eased, print_plans

SOURCES = ["SP11", "SP33"]
ALLOWANCE_H = 0.3  # by which the bundled targets, set for a perfect source, are eased


def main():
    arguments = options(__doc__)
    rbts = placement.load_grid("rbts-grid")
    # Bus 6 hangs on the one line L9, whose outages no switch on a feeder can shorten.
    twin = rbts.lines.query("id == 'L9'").assign(id="L10")
    grids = {
        "RBTS": rbts,
        "RBTS, second line": rbts.replace(lines=pd.concat([rbts.lines, twin], ignore_index=True)),
    }
    base = eased(placement.load("rbts-bus6/planning"), ALLOWANCE_H)
    cases = {"perfect source": base}
    for number, (name, grid) in enumerate(grids.items(), 1):
        result = placement.simulate_grid(grid, years=2_000 if arguments.quick else 50_000)
        folder = placement.write_report(result, arguments.out / f"grid_{number}").parent
        link = {"result": str(folder / "result.json"), "bus": "6"}
        station = {"sources": SOURCES, "layout": "sectionalised_single_bus", "grid": link}
        cases[name] = base.with_study({"upstream": {"bus6": station}})

    rows = {}
    for name, case in cases.items():
        cut_sets = placement.upstream_supply(case).cut_sets.query(f"source == '{SOURCES[0]}'")
        hours = cut_sets.groupby("level")["outage_h"].sum()
        plan = placement.plan(case, "heuristic" if arguments.quick else "milp", time_limit_s=120)
        rows[name] = {f"{level}, h": hours.get(level, 0.0) for level in ("grid", "substation")}
        rows[name] |= {"SAIDI, h": placement.evaluate(case).system.saidi, "status": plan.status}
        rows[name] |= {"cost": plan.cost, "investment": plan.investment}
        if plan.cost is None:
            print(f"{name}:", *plan.notes, "", sep="\n")
    table = print_plans(rows)
    print("\nThe hours are a customer's today. The cost leaves out the line and the substation.")
    print("The substation's data, the prices and the targets are illustrative.")

    figure = Figure((8, 3), layout="constrained")
    axes = figure.subplots()
    above = table["grid, h"] + table["substation, h"]
    axes.barh(table.index, table["grid, h"], label="grid")
    axes.barh(table.index, table["substation, h"], left=table["grid, h"], label="substation")
    axes.barh(table.index, table["SAIDI, h"] - above, left=above, label="feeders")
    strictest = max(base.study["planning"]["asai"].values())
    axes.axvline(8760 * (1 - strictest), color="black", linestyle=":", label="last target")
    axes.set_xlabel("SAIDI today, h")
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(arguments.out / "grid_to_feeders.png", dpi=150)


if __name__ == "__main__":
    main()
