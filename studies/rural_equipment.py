"""What fault indicators, reclosers and remote control each buy on the rural feeder."""

import pandas as pd
from matplotlib.figure import Figure

import placement
from studies._shared import options

BASIC = {"fuse", "disconnector"}
EXTRAS = {"indicators": "one_remote", "reclosers": "recloser", "remote control": "three_remote"}
NO_TARGETS = {"asai": None, "saidi": None, "sustained_saifi": None, "areas": None}
ILLUSTRATIVE = "The rural feeder and all its data are illustrative."


def offering(case, items):
    """The case with only these kinds and terminals on offer."""

    def kept(cell):
        return "|".join(item for item in cell.split("|") if item in items) or None

    sites = case.sites
    for column in ("kind_options", "terminal_options"):
        sites[column] = sites[column].map(kept, na_action="ignore")
    study = {key: value for key, value in case.study.items() if key != "candidates"}
    return case.replace(devices=sites, study=study)


def figures(plan):
    """A plan's money, and its indices in the last year."""
    if plan.cost is None:
        return {"status": plan.status}
    change = plan.before_and_after
    system = change.system.iloc[0]
    return {
        "status": plan.status,
        "sites": plan.schedule["site"].nunique(),
        "investment": plan.investment,
        "net present value": plan.net_present_value,
        "SAIDI, min": system["saidi_min_after"],
        "worst served, min": change.worst_served["saidi_min_after"].iloc[0],
        "Sustained SAIFI": system["sustained_saifi_after"],
        "Total SAIFI": system["saifi_after"],
    }


def table(case, offers, quick):
    """The best plan for each offer, or with `quick` the best of a short search."""
    how = {"method": "genetic", "time_limit_s": 0.5} if quick else {"time_limit_s": 120}
    plans = {name: placement.plan(offering(case, items), **how) for name, items in offers.items()}
    return pd.DataFrame([figures(plan) for plan in plans.values()], list(plans))


def chart(alone):
    figure = Figure(figsize=(10, 3), layout="constrained")
    columns = ["investment", "net present value", "SAIDI, min", "Sustained SAIFI"]
    alone = alone.reindex(columns=columns)
    for axes, column in zip(figure.subplots(1, 4, sharey=True), columns, strict=True):
        axes.barh(alone.index[::-1], alone[column][::-1])
        axes.set_title(column, size=10)
        axes.locator_params(axis="x", nbins=3)
    figure.supxlabel(f"Money in EUR; indices in the last year. {ILLUSTRATIVE}", size=8)
    return figure


def main():
    arguments = options(__doc__)
    case = placement.load("rural-feeder")
    everything = BASIC | set(EXTRAS.values())
    stages = sorted(map(int, case.study["planning"]["saidi"]))
    free = case.with_study({"planning": NO_TARGETS | {"stages": stages}})

    offers = {"nothing": set(), "fuses and disconnectors": BASIC}
    offers |= {f"those and {name}": BASIC | {item} for name, item in EXTRAS.items()}
    alone = table(free, offers | {"everything": everything}, arguments.quick)
    offers = {f"all but {name}": everything - {item} for name, item in EXTRAS.items()}
    needed = table(case, {"everything": everything} | offers, arguments.quick)

    for title, frame in (
        ("With no targets, each buys what repays its cost in avoided outages", alone),
        ("With the study's targets, what it costs to do without each", needed),
    ):
        formats = dict.fromkeys(("sites", "investment", "net present value"), "{:,.0f}".format)
        text = frame.to_string(formatters=formats, float_format="{:.2f}".format, na_rep="–")
        print(title, text, "", sep="\n")
    print(f"Money is in EUR, and the indices are those of the last year. {ILLUSTRATIVE}")
    chart(alone).savefig(arguments.out / "rural_equipment.png", dpi=150)


if __name__ == "__main__":
    main()
