"""Plans and comparisons as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.case.checked import checked
from placement.errors import listing
from placement.planning import business_case
from placement.planning.analyses.comparison import Comparison
from placement.planning.result import Plan, Reasoning
from placement.reliability.indices import HOURS_A_YEAR
from placement.report.provenance import provenance
from placement.report.tables.business_case import (
    benefits_table,
    group_change_table,
    payments_table,
    system_change_table,
)
from placement.report.tables.table import ASAI, INDEX, MONEY, SHARE, Table, table_of

STATUS = {
    "optimal": "proven optimal",
    "feasible": "meets every target; not proven best",
    "infeasible": "it is proven that no plan meets the targets",
    "not_found": "this method found no plan",
    "misses_limits": "does not meet every limit",
}
OBJECTIVE = {
    "cost": ("Cost", MONEY),
    "saidi": ("Mean SAIDI, h", INDEX),
    "ens": ("Mean ENS, MWh", ",.4f"),
    "investment": ("Discounted investment", MONEY),
}
MINUTES = "+,.2f"
_MOST_ROWS = 20


def describe_plan(plan: Plan) -> Iterator[str | Table]:
    """What `placement plan` prints."""
    yield from summary(plan)
    if plan.reasoning:
        yield from reasoning_tables(plan.reasoning)
    if plan.cost is not None:
        yield schedule_table(plan) if len(plan.schedule) else "Nothing needs to be installed."
        yield years_table(plan)
        yield cost_table(plan)
        yield from _business_case(plan)
    yield from provenance(plan.case)


def _business_case(plan: Plan) -> Iterator[Table]:
    """What is paid when, what changes for customers, and what each site's work brings."""
    yield payments_table(plan)
    if len(plan.schedule) and (change := business_case.before_and_after(plan)):
        yield system_change_table(change)
        for frame, group in ((change.feeders, "feeder"), (change.areas, "area")):
            if len(frame) > (group == "feeder"):  # one feeder is the system
                yield group_change_table(frame, group, change.year, _MOST_ROWS)
        yield benefits_table(plan, "Why each item", _MOST_ROWS)


def describe_comparison(comparison: Comparison) -> Iterator[str | Table]:
    """What `placement compare` prints."""
    yield comparison.case.name
    yield methods_table(comparison)
    yield from (f"{each.method}: {note}" for each in comparison for note in each.notes)
    if best := comparison.best:
        differ = len(comparison.differences)
        yield differences_table(comparison) if differ else "The plans install the same things."
        if len(best.schedule):
            yield schedule_table(best, f"Schedule of the best plan ({best.method})")
        yield years_table(best)
    yield from provenance(comparison.case)


def money(plan: Plan, amount: float) -> str:
    """An amount with the study's currency."""
    return f"{amount:{MONEY}} {checked(plan.case).study.costs.currency}".rstrip()


def objective_column(plan: Plan) -> tuple[str, str]:
    """The heading and format of the study's objective."""
    planning = checked(plan.case).study.planning
    return OBJECTIVE[planning.objective if planning else "cost"]


def headline(plan: Plan) -> str:
    """The case, the method and the status."""
    who = "your own plan" if plan.method == "own" else plan.method
    return f"{plan.case.name}, {who}: {plan.status} ({STATUS[plan.status]})"


def summary(plan: Plan) -> Iterator[str]:
    """The status, the headline figures and the notes."""
    yield headline(plan)
    heading, spec = objective_column(plan)
    if plan.cost is not None:
        yield (
            f"Investment {money(plan, plan.investment or 0)}; service life {plan.service_life} "
            "years."
        )
        if len(due := business_case.first_renewals(plan)):
            yield (
                f"It takes for granted renewals of {money(plan, due['price'].sum())} in "
                f"{due['year'].iloc[0]}, at {listing(due['site'].unique().tolist())}."
            )
        added = ""
        if plan.added_cost is not None and plan.base_cost is not None:
            outages = ", outages included," if plan.cost_parts["outages"] else ""
            added = (
                f": the added cost{outages} is {money(plan, plan.added_cost)}, over "
                f"{money(plan, plan.base_cost)} for today's equipment"
            )
        yield f"Cost {money(plan, plan.cost)} (present value){added}."
        if heading != OBJECTIVE["cost"][0]:
            yield f"{heading}: {plan.objective:{spec}}"
    if plan.most_saving is not None:
        yield (
            f"The added gap is {plan.added_gap:{SHARE}}: a better plan could save at most "
            f"{money(plan, plan.most_saving)}."
        )
    elif plan.bound is not None:
        gap = "" if plan.gap is None else f"; the gap is {plan.gap:{SHARE}}"
        yield f"No plan is below {plan.bound:{spec}}{gap}."
    yield from _worth(plan)
    yield from plan.notes


def _worth(plan: Plan) -> Iterator[str]:
    """A sentence on what a plan is worth, if it builds anything and outages have a price."""
    if len(plan.schedule) and (worth := business_case.appraisal(plan)):
        parts = [f"net present value {money(plan, worth.net_present_value)}"]
        if worth.benefit_cost_ratio is not None:
            parts.append(f"benefit-cost ratio {worth.benefit_cost_ratio:,.2f}")
        year, last = worth.payback_year, plan.years["year"].iloc[-1]
        parts.append(f"payback in {year}" if year else f"no payback by {last}")
        yield f"Against building nothing: {'; '.join(parts)}."


def schedule_table(plan: Plan, title: str = "Schedule") -> Table:
    """What to install, where and when."""
    columns = {
        "year": ("Year", ""),
        "site": ("Site", ""),
        "install": ("Install", ""),
        "fibre_km": ("New fibre, km", ",.3f"),
        "investment": ("Investment", MONEY),
    }
    by_stage = zip(plan.stages["year"], plan.stages["investment"], strict=True)
    note = "Investment by stage: " + "; ".join(f"{y}: {money(plan, x)}" for y, x in by_stage)
    return table_of(title, plan.schedule, columns, note)


def years_table(plan: Plan) -> Table:
    """Each year's indices against its limits."""
    years, targets = plan.years.set_index("year"), plan.targets
    of_system = targets[targets["area"].isna() & targets["load"].isna()]
    for index, rows in of_system.groupby("index"):
        years[f"{index}_limit"] = rows.set_index("year")["limit"]
    if years["margin"].notna().any():
        years["margin_min"] = years["margin"] * HOURS_A_YEAR * 60
    columns = {
        "year": ("Year", ""),
        "asai": ("ASAI", ASAI),
        "asai_limit": ("Target", ASAI),
        "saidi": ("SAIDI, h", INDEX),
        "saidi_limit": ("SAIDI target, h", INDEX),
        "margin_min": ("Margin, min", MINUTES),
        "saifi": ("Total SAIFI", INDEX),
        "saifi_limit": ("Total SAIFI limit", INDEX),
        "sustained_saifi": ("Sustained SAIFI", INDEX),
        "sustained_saifi_limit": ("Sustained SAIFI limit", INDEX),
        "ens_mwh": ("ENS, MWh", ",.3f"),
    }
    for name in plan.years:
        index, _, whose = name.partition(" ")
        if whose:
            what = "Outage of" if index == "outage_h" else "SAIDI of area"
            columns[name] = (f"{what} {whose}, h", INDEX)
    notes = ["Total SAIFI counts momentary interruptions too."]
    if "margin_min" in years:
        notes.insert(0, "The margin is the outage time to spare, per customer and year.")
    if "age" in years:
        notes.append("Each year at the worst age of the service life.")
    return table_of("Years", years, columns, " ".join(notes))


def cost_table(plan: Plan) -> Table:
    """The cost by part."""
    parts = pd.Series(plan.cost_parts | {"total": plan.cost}, name="cost").rename_axis("part")
    note = "Present value of the yearly costs of all that is in service, existing equipment too."
    return table_of("Cost", parts.to_frame(), {"part": ("Part", ""), "cost": ("Cost", MONEY)}, note)


def reasoning_tables(reasoning: Reasoning) -> Iterator[Table]:
    """The heuristic's schemes, intervals and steps."""
    schemes = {name: (name.capitalize(), ASAI) for name in reasoning.schemes.columns[1:]}
    yield table_of("ASAI of the typical schemes", reasoning.schemes, {"age": ("Age", "")} | schemes)
    if len(reasoning.intervals):
        columns = {"year": ("Year", ""), "target": ("Target", ASAI)}
        columns |= {"interval": ("Interval", "d"), "start": ("Start from", "")}
        yield table_of("Intervals of the targets", reasoning.intervals, columns)
    yield Table("Reasoning", pd.DataFrame({"Step": reasoning.steps}))


def result_columns(plan: Plan) -> dict[str, tuple[str, str]]:
    """The columns of a table with one plan to a row."""
    objective = objective_column(plan)
    return {
        "status": ("Status", ""),
        **({} if objective == OBJECTIVE["cost"] else {"objective": objective}),
        "cost": OBJECTIVE["cost"],
        **(
            {"added_cost": ("Added cost", MONEY), "added_gap": ("Added gap", SHARE)}
            if objective == OBJECTIVE["cost"]
            else {"gap": ("Gap", SHARE)}
        ),
        "investment": ("Investment", MONEY),
        "service_life": ("Life", "d"),
    }


def methods_table(comparison: Comparison) -> Table:
    """The methods side by side."""
    columns = {"method": ("Method", "")} | result_columns(comparison[0])
    note = "No bound is proven."
    if comparison.bound is not None:
        spec = objective_column(comparison[0])[1]
        what = (
            "Added gap: the share of the added cost" if "added_gap" in columns else "Gap: the share"
        )
        note = f"{what} that lies above the proven bound, {comparison.bound:{spec}}."
    return table_of("Methods", comparison.table, columns | {"seconds": ("Time, s", ".1f")}, note)


def question_table(title: str, table: pd.DataFrame, label: tuple[str, str], note: str) -> Table:
    """A table of `frontier`, `cost_by_life` or `staging_saving`; `label` heads its index."""
    first = table["plan"].iloc[0]
    columns = {str(table.index.name): label} | result_columns(first)
    columns |= {"asai": ("Worst ASAI", ASAI), "saving": ("Saving", objective_column(first)[1])}
    if table.index.name == "life":
        del columns["service_life"]
    return table_of(title, table, columns, note)


def differences_table(comparison: Comparison) -> Table:
    """Where the plans differ."""
    frame = comparison.differences
    columns = {"site": ("Site", "")} | {method: (method, "") for method in frame}
    return table_of("Where the plans differ", frame, columns)
