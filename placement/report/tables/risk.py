"""The risk of missing a target as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from placement.planning.result import Plan
from placement.report.tables.answer import MARGIN
from placement.report.tables.table import Table, table_of


def chances(table: pd.DataFrame) -> str:
    """The range of the years' chances of meeting their targets."""
    low, high = (f"{chance:.0%}" for chance in table["chance"].agg(["min", "max"]))
    return low if low == high else f"{low[:-1]}–{high}"


def risk_summary(table: pd.DataFrame, rate_change: float) -> Iterator[str]:
    """What a table of `risk` comes to."""
    worst = table["saidi_p90"].idxmax()
    bad_year = (
        f"With the network of {worst}, one year in ten has a SAIDI of "
        f"{table['saidi_p90'][worst]:,.2f} hours or more, against a mean of "
        f"{table['saidi'][worst]:,.2f} hours."
    )
    held = table[table["target"].notna()]
    if held.empty:
        yield f"Faults come at random. {bad_year}"
        return
    yield (
        "The targets apply to the average year, and faults come at random: the chance that a "
        f"single year meets its target is {chances(table)}. {bad_year}"
    )
    missed = int((held["margin_higher_rates"] < 0).sum())
    years = "every year" if missed == len(held) else f"{missed} of {len(held)} years"
    outcome = f"would miss its target in {years}" if missed else "would still meet every target"
    yield f"If failure rates were {_percent(rate_change)} higher, the plan {outcome}."


def risk_table(plan: Plan, table: pd.DataFrame, samples: int, seed: int, change: float) -> Table:
    """A table of `risk`, which was given these options."""
    columns = {
        "year": ("Year", ""),
        "chance": ("Chance of meeting the target", ".0%"),
        "saidi": ("Mean SAIDI, h", ".3f"),
        "saidi_p90": ("90th percentile, h", ".2f"),
        "margin_lower_rates": (f"Margin, rates {_percent(change)} lower", MARGIN),
        "margin": ("Margin", MARGIN),
        "margin_higher_rates": (f"Margin, rates {_percent(change)} higher", MARGIN),
    }
    note = (
        f"From {samples:,} sampled years each (seed {seed}). The number of faults and the "
        "refusals are sampled; repair and switching times are not."
    )
    if "age" in plan.years:
        note += " Each year is taken at the worst age of the service life."
    return table_of("Risk", table.dropna(axis=1, how="all"), columns, note)


def _percent(share: float) -> str:
    return f"{share * 100:g}%"
