"""A fitted bathtub curve as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

from placement.fitting import BathtubFit
from placement.report.tables.table import Table, table_of

_AGES = {
    "years": ("Year of life", ""),
    "exposure": ("Exposure", ",.1f"),
    "failures": ("Failures", ",d"),
    "expected_failures": ("Expected", ",.1f"),
    "observed_rate": ("Observed rate", ".5f"),
    "fitted_rate": ("Fitted rate", ".5f"),
}
_PARAMETERS = {
    "name": ("Parameter", ""),
    "estimate": ("Estimate", "#.4g"),
    "low": ("95 % from", "#.3g"),
    "high": ("to", "#.3g"),
}


def describe_fit(fit: BathtubFit, name: str) -> Iterator[str | Table]:
    """What `placement fit` prints. It ends with the section to paste into a study."""
    ages = fit.ages
    yield (
        f"{ages['failures'].sum():,} failures in {ages['exposure'].sum():,.0f} years of exposure, "
        f"in years {ages['age'].min()} to {ages['last_age'].max()} of life"
    )
    years = [
        str(first) if first == last else f"{first}–{last}"
        for first, last in zip(ages["age"], ages["last_age"], strict=True)
    ]
    verdict = (
        "The failures are too few to test the fit."
        if fit.p_value is None
        else f"If the curve were true, a fit this poor would have a chance of {fit.p_value:.1%}."
    )
    yield table_of("Records and fit", ages.assign(years=years), _AGES, verdict)
    note = "A dash marks what the records leave open." if fit.parameters["low"].hasnans else ""
    yield table_of("Parameters", fit.parameters, _PARAMETERS, note)
    yield ""
    yield from fit.to_toml(name).splitlines()
