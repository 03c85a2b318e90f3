"""The risk of missing a target as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.planning.result import Plan
from placement.report.tables.answer import MINUTES_A_YEAR
from placement.report.tables.table import Table, table_of

_INDEX_LABELS = {
    "saidi": "SAIDI",
    "saifi": "SAIFI (all interruptions)",
    "sustained_saifi": "sustained SAIFI",
    "outage_h": "outage hours",
}


def chances(table: pd.DataFrame, column: str | None = None) -> str:
    """The range of the years' chances in a column; by default, of meeting all their targets."""
    column = column or ("chance_all" if "chance_all" in table else "chance")
    low, high = (f"{chance:.0%}" for chance in table[column].agg(["min", "max"]))
    return low if low == high else f"{low[:-1]}–{high}"


def risk_summary(table: pd.DataFrame, rate_change: float) -> Iterator[str]:
    """What a table of `risk` comes to."""
    worst = table["saidi_p90"].idxmax()
    bad_year = (
        f"With the network of {worst}, one year in ten has a SAIDI of "
        f"{table['saidi_p90'][worst]:,.2f} hours or more, against a mean of "
        f"{table['saidi'][worst]:,.2f} hours."
    )
    held, every = table[table["target"].notna()], ""
    if "chance_all" in table and table["chance_all"].notna().any():
        every = f" The chance that it meets every target at once is {chances(table, 'chance_all')}."
    if held.empty:
        yield f"Faults come at random, so one year may be worse than the mean.{every} {bad_year}"
        return
    what = "the system's target on outage time" if every else "its target"
    yield (
        "The targets apply to the average year, and faults come at random: the chance that a "
        f"single year meets {what} is {chances(table, 'chance')}.{every} {bad_year}"
    )
    missed = int((held["margin_higher_rates"] < 0).sum())
    years = "every year" if missed == len(held) else f"{missed} of {len(held)} years"
    kept = what if every else "every target"
    outcome = f"would miss {what} in {years}" if missed else f"would still meet {kept}"
    yield f"If failure rates were {_percent(rate_change)} higher, the plan {outcome}."


def risk_table(plan: Plan, table: pd.DataFrame, samples: int, seed: int, change: float) -> Table:
    """A table of `risk`, which was given these options."""
    others = [name for name in table if name.startswith("chance ") and table[name].notna().any()]
    columns = {
        "year": ("Year", ""),
        "chance": ("Chance, SAIDI" if others else "Chance of meeting the target", ".0%"),
        "chance_all": ("Chance, all", ".0%"),
        "saidi": ("Mean SAIDI, h", ".3f"),
        "saidi_p90": ("90th percentile, h", ".2f"),
        "margin_lower_rates": (f"Margin, rates {_percent(change)} lower, min", "+,.1f"),
        "margin": ("Margin, min", "+,.1f"),
        "margin_higher_rates": (f"Margin, rates {_percent(change)} higher, min", "+,.1f"),
    }
    table = table.assign(**(table.filter(regex="^margin") * MINUTES_A_YEAR))
    note = (
        f"From {samples:,} sampled years each (seed {seed}). The number of outages and the "
        "refusals are sampled; repair and switching times are not."
    )
    if others:
        each = "; ".join(f"{_label(name)} {chances(table, name)}" for name in others)
        note += f" The chance of meeting each other target: {each}."
    if "age" in plan.years:
        note += " Each year is taken at the worst age of the service life."
    return table_of("Risk", table.dropna(axis=1, how="all"), columns, note)


def _label(column: str) -> str:
    """The index of a column `chance <index> <area or load>`, in words."""
    _, index, *whose = column.split(" ", 2)
    return " of ".join([_INDEX_LABELS[index], *whose])


def _percent(share: float) -> str:
    return f"{share * 100:g}%"
