"""The four questions of the person who signs: answered in short, and then in full."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import partial

import pandas as pd

from placement.errors import listing
from placement.planning.analyses.sensitivity import Sensitivity
from placement.planning.business_case import BeforeAndAfter, appraisal
from placement.planning.result import Plan
from placement.report.figures.business_case import cash_flow, tornado
from placement.report.figures.reliability import loads_chart
from placement.report.page.answer import money
from placement.report.page.document import Part, Picture, Section, Sheet
from placement.report.tables import business_case as tables
from placement.report.tables import sensitivity as sensitivity_tables
from placement.report.tables.risk import chances
from placement.report.tables.table import counted

_SITES_IN_FRONT, _SITES_SHOWN, _GROUPS_SHOWN = 5, 60, 30
_REMARKS_SHOWN = 12
_ROUNDING = 1e-9
_WORSE_H = 1 / 60  # a year; a smaller rise of a load's outage time is not worth a remark


def short_answers(
    plan: Plan, change: BeforeAndAfter, moved: Sensitivity | None, sampled: pd.DataFrame | None
) -> Iterator[Section]:
    """The rest of the first page. `moved` and `sampled` are the plan's sensitivity and risk."""
    paid = tables.payments_table(plan)
    spread = (
        " The added cost spreads each price over its item's life, and counts only the years "
        f"to {change.year}."
    )
    yield Section("What do we pay, and when?", [dataclasses.replace(paid, note=paid.note + spread)])
    if len(plan.schedule):
        gains = " ".join([*_who_gains(change), *_worth(plan)])
        yield Section("What do we get?", [tables.system_change_table(change), gains])
        main = tables.benefits_table(plan, "Main purchases", _SITES_IN_FRONT, remarks=False)
        yield Section("Why each item?", [main])
    if moved is not None:
        _, *room = sensitivity_tables.sensitivity_summary(moved)
        doubts = [*_at_the_ends(moved), *(each for each in room if each not in moved.notes)]
        if sampled is not None and sampled["chance"].notna().any():
            doubts.append(
                "Targets apply to the average year; the chance that a real year meets every target "
                f"is {chances(sampled)}."
            )
        yield Section("What if the data are wrong?", [" ".join(doubts)])


def _who_gains(change: BeforeAndAfter) -> Iterator[str]:
    for name, groups in (("feeder", change.feeders), ("area", change.areas)):
        gain = groups["saidi_min_before"] - groups["saidi_min_after"]
        if len(groups) > 1 and gain.max() > 0:
            best = groups.loc[gain.idxmax()]
            yield (
                f"Of {len(groups):,} {name}s, {best.name} gains most: from "
                f"{best['saidi_min_before']:,.1f} to {best['saidi_min_after']:,.1f} minutes."
            )
    rise = change.loads["outage_h_after"] - change.loads["outage_h_before"]
    rise = rise[(rise > _WORSE_H) & (change.loads["customers"] > 0)]
    if len(rise):
        worse = counted(int(change.loads["customers"][rise.index].sum()), "customer")
        yield f"Outage time rises for {worse}, by at most {rise.max() * 60:,.1f} minutes."


def _worth(plan: Plan) -> Iterator[str]:
    if (worth := appraisal(plan)) is None:
        yield "The study puts no price on outages, so there is no net present value or payback."
        return
    ratio = worth.benefit_cost_ratio
    yield (
        f"In present values, the plan saves {money(plan, worth.outage_saving)} of outage costs for "
        f"{money(plan, worth.equipment_cost)} of equipment"
        + ("." if ratio is None else f", a benefit of {ratio:,.2f} times the cost.")
    )
    last = plan.years["year"].iloc[-1]
    year = worth.payback_year
    yield f"It pays back in {year}." if year else f"It does not pay back by {last}."


def _at_the_ends(moved: Sensitivity) -> Iterator[str]:
    """The inputs whose change takes the margin lowest, and the investment or the cost highest."""
    inputs, plan = moved.inputs.set_index("label"), moved.plan

    def extreme(figure: str, sign: int) -> tuple[str, float]:
        ways = {"lower": inputs[f"{figure}_down"], "higher": inputs[f"{figure}_up"]}
        values = pd.concat(ways).astype(float)
        way, label = at = (values * sign).idxmax()
        return f"With the {label} {moved.change * 100:g}% {way}", values[at]

    if inputs["margin_min_up"].notna().any():
        change, margin = extreme("margin_min", -1)
        if margin >= 0:
            yield f"{change}, there are still {margin:,.2f} minutes to spare."
        else:
            yield f"{change}, a target is missed by {-margin:,.2f} minutes."
    for figure, name in (("investment", "investment"), ("cost", "present cost")):
        if len(inputs):
            change, highest = extreme(figure, 1)
            if (rise := highest - getattr(plan, figure)) > _ROUNDING * highest:
                yield f"{change}, the {name} rises by {money(plan, rise)}."
                return


def payments(plan: Plan) -> Section:
    """The cash flow, year by year."""
    caption = "Paid in each year, undiscounted. The workbook lists every renewal."
    chart = Picture("Cash flow", partial(cash_flow, plan), len(plan.cash_flow), caption)
    every = tables.cash_flow_table(plan)
    busy = every.frame[every.frame[list(every.totals)].any(axis=1)]
    note = every.note + " Years with no payment are left out." * (len(busy) < len(every.frame))
    parts: list[Part] = [chart, dataclasses.replace(every, frame=busy, note=note)] * bool(len(busy))
    parts += [Sheet(every), Sheet(tables.renewals_table(plan))]
    return Section("Payments year by year", parts)


def customers(plan: Plan, change: BeforeAndAfter) -> Section:
    """What changes on each feeder, in each area and for the worst served."""
    parts: list[Part] = []
    with_work, loads = bool(len(plan.schedule)), change.loads
    for name, groups in (("area", change.areas), ("feeder", change.feeders)):
        if with_work and len(groups):
            table = partial(tables.group_change_table, groups, name, change.year)
            parts += [table(_GROUPS_SHOWN), Sheet(table(None))]
    before = loads["outage_h_before"] if with_work else None
    chart = partial(loads_chart, loads["outage_h_after"], change.year, before)
    parts.append(Picture("The loads with the most outage hours", chart, len(loads)))
    parts.append(tables.load_change_table(change, False, with_work))
    parts.append(Sheet(tables.load_change_table(change, True, with_work)))
    return Section("What changes for customers" if with_work else "The weakest loads", parts)


def purchases(plan: Plan) -> Iterator[Section]:
    """The benefit of each site's work. The page repeats it only if the first page had not all."""
    if len(plan.schedule):
        parts: list[Part] = []
        if len(plan.benefits) > _SITES_IN_FRONT:
            parts.append(tables.benefits_table(plan, "Benefits", _SITES_SHOWN, remarks=False))
        replaced = plan.benefits.dropna(subset="replaced").itertuples()
        if remarks := [f"at {each.site} the {each.replaced}" for each in replaced]:
            parts.append(f"A later stage replaces some work: {listing(remarks, _REMARKS_SHOWN)}.")
        parts.append(Sheet(tables.benefits_table(plan, "Benefits", None)))
        yield Section("The benefit of each purchase", parts)


def wrong_data(moved: Sensitivity) -> Section:
    """The tornado chart and its table, and what planning anew showed."""
    caption = "Each input lower and higher in turn; the line is the plan with the study's data."
    parts: list[Part] = [
        *moved.notes,
        Picture("Tornado chart", partial(tornado, moved), 2 * len(moved.inputs), caption),
        sensitivity_tables.inputs_table(moved),
    ]
    if moved.purchases is not None:
        parts.append(sensitivity_tables.replans_table(moved))
        parts += [sensitivity_tables.purchases_table(moved)] * bool(len(moved.purchases))
    return Section("Sensitivity to the data", parts)
