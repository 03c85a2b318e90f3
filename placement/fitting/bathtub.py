"""The most likely bathtub curve, how sure it is, and its settings for a study."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from scipy.special import chdtrc, chdtri, gammaln, xlogy

from placement.case.fields import Field, fields_of
from placement.case.study import Curve
from placement.errors import CaseWarning, InputError, refuse_if_strict
from placement.fitting.likelihood import (
    PHASES,
    base_rate,
    deviance,
    expected_failures,
    joint_limits,
    log_errors,
    most_likely,
)
from placement.fitting.records import Records, checked_records
from placement.formats.single_table import read_single

_MODELS = {"none": (), "wear_in": ("wear_in",), "wear_out": ("wear_out",), "both": tuple(PHASES)}
_PHASES = Field("word", "the phases to fit", choices=("auto", *_MODELS))
_FLAG = Field("flag", "whether ages count from zero")
# The fall in deviance that earns a phase its two parameters: chance gives it about 1 time in 100.
_EVIDENCE = float(chdtri(2, 0.01))
_NORMAL_95 = 1.96
_POOR_FIT = 0.001
_DIGITS = 5


@dataclass(frozen=True, eq=False)
class BathtubFit:
    """A fitted curve. `curve` holds the keys of `[ageing.<name>]`, and multiplies `failure_rate`.

    That is the rate of the flat part, for one unit of exposure. `parameters` has each estimate with
    a rough 95 % interval, and `ages` the records beside the fit. `p_value` is the chance of a
    fit this poor if the curve were true, or None where the records are too few to tell.
    """

    failure_rate: float
    curve: dict[str, float]
    log_likelihood: float
    p_value: float | None
    parameters: pd.DataFrame = field(repr=False)
    ages: pd.DataFrame = field(repr=False)
    cautions: tuple[str, ...] = ()

    def to_toml(self, name: str = "fitted") -> str:
        """The curve as a section of a study, under comments that say how to use it."""
        name = Field("text", "name of the curve").argument("name", name)
        if not name:
            raise InputError("name: it is blank; give the curve a name")
        curve = {key: _rounded(value) for key, value in self.curve.items()}
        return (
            f"# Fitted to years {self.ages['age'].min()} to {self.ages['last_age'].max()} of life; "
            "outside them it is an extrapolation.\n"
            "# Give the components, in their rows or under [defaults.<kind>]:\n"
            f"#   {tomli_w.dumps({'ageing': name})}"
            f"#   failure_rate = {_rounded(self.failure_rate)}"
            "  (failure_rate_per_km, if the exposure is in kilometre-years)\n"
            f"{tomli_w.dumps({'ageing': {name: curve}})}"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `placement fit --json` prints."""
        parameters = self.parameters.astype(object).where(self.parameters.notna(), None)
        return {
            "failure_rate": self.failure_rate,
            "curve": dict(self.curve),
            "log_likelihood": self.log_likelihood,
            "p_value": self.p_value,
            "parameters": parameters.reset_index().to_dict("records"),
            "ages": self.ages.to_dict("records"),
            "cautions": list(self.cautions),
        }


def fit_bathtub(
    records: pd.DataFrame | str | os.PathLike[str],
    *,
    phases: str = "auto",
    from_zero: bool = False,
    sheet: str | None = None,
    strict: bool = False,
) -> BathtubFit:
    """Fit a bathtub by maximum likelihood to a table, or a file, of `age`, `failures`, `exposure`.

    `phases` is `both`, `wear_in`, `wear_out` or `none`; `auto` keeps those that the records show.
    Ages are years of life from 1, or with `from_zero` whole years since installation.
    """
    phases, from_zero = _PHASES.argument("phases", phases), _FLAG.argument("from_zero", from_zero)
    cautions: list[str] = []
    raw = read_single("failures", records, "records", sheet, cautions=cautions)
    data = checked_records(raw, from_zero, cautions)
    chosen, curve = _choose(data, phases)
    names = [name for phase in chosen for name in PHASES[phase]]
    rate, mean = base_rate(curve, data), expected_failures(curve, data)
    fit = BathtubFit(
        failure_rate=rate,
        curve={name: getattr(curve, name) for name in names},
        log_likelihood=float(
            np.sum(xlogy(data.failures, mean) - mean - gammaln(data.failures + 1))
        ),
        p_value=_p_value(data.failures, mean, 1 + len(names)),
        parameters=_parameters(curve, data, names),
        ages=pd.DataFrame(
            {
                "age": data.age,
                "last_age": data.last_age,
                "failures": data.failures.astype(np.int64),
                "exposure": data.exposure,
                "expected_failures": mean,
                "observed_rate": data.failures / data.exposure,
                "fitted_rate": mean / data.exposure,
            }
        ),
    )
    for text in _doubts(fit, data, phases):
        cautions.append(f"{data.file}: {text}")
        warnings.warn(cautions[-1], CaseWarning, stacklevel=2)
    return replace(fit, cautions=refuse_if_strict(cautions, strict))


def _choose(data: Records, phases: str) -> tuple[tuple[str, ...], Curve]:
    """The phases to keep, and their best curve."""
    asked = list(_MODELS.values()) if phases == "auto" else [_MODELS[phases]]
    possible = [model for model in asked if 1 + 2 * len(model) <= len(data.age)]
    needed = 3 if phases == "auto" else 1 + 2 * len(asked[0])
    if len(data.age) < needed:
        raise InputError(
            f"{data.file}: records of {needed} different ages are needed, and there are "
            f"{len(data.age)}; add more, or fit fewer phases"
        )
    fits = [(model, most_likely(data, model)) for model in possible]
    return min(fits, key=lambda fit: deviance(fit[1], data) + _EVIDENCE * len(fit[0]))


def _parameters(curve: Curve, data: Records, names: list[str]) -> pd.DataFrame:
    declared = fields_of(Curve)
    estimate = np.array([base_rate(curve, data), *(getattr(curve, name) for name in names)])
    errors = log_errors(curve, data, names)
    # An interval that spans orders of magnitude says only that the records leave it open.
    spread = np.exp(_NORMAL_95 * np.where(errors < 1.5, errors, np.nan))
    if "wear_in_until" in names and not curve.wear_in_until / spread[1] > data.last_age[0]:
        spread[1:3] = np.nan  # wear-in may end within the first record, which cannot fix two values
    low = np.maximum(estimate / spread, [0, *(declared[name].low for name in names)])
    high = np.minimum(estimate * spread, [np.inf, *(declared[name].high for name in names)])
    index = pd.Index(["failure_rate", *names], name="name")
    return pd.DataFrame({"estimate": estimate, "low": low, "high": high}, index=index)


def _p_value(failures: np.ndarray, mean: np.ndarray, parameters: int) -> float | None:
    """Pearson's test, with neighbouring ages joined until each group expects five failures."""
    starts, expected = [0], 0.0
    for row, more in enumerate(mean):
        if expected >= 5 and mean[row:].sum() >= 5:
            starts.append(row)
            expected = 0.0
        expected += more
    if len(starts) <= parameters:
        return None
    seen, due = np.add.reduceat(failures, starts), np.add.reduceat(mean, starts)
    return float(chdtrc(len(starts) - parameters, np.sum((seen - due) ** 2 / due)))


def _doubts(fit: BathtubFit, data: Records, phases: str) -> list[str]:
    doubts = []
    first, last = joint_limits(data)
    if fit.p_value is not None and fit.p_value < _POOR_FIT:
        doubts.append(
            "the records stray from the curve by more than chance allows; look for storms or "
            "mixed kinds of component in them, or give the curve as `factors`"
        )
    if fit.curve.get("wear_out_from", np.inf) < first + 0.01:
        doubts.append(
            f"the rate rises from the youngest age on record ({first:g}), so the flat part may be "
            "lower; add records of younger components"
        )
    elif fit.curve.get("wear_in_until", 0) > last - 0.01:
        doubts.append(
            "the rate falls until the oldest age on record, so the flat part may be lower; "
            "add records of older components"
        )
    elif pd.isna(fit.parameters["low"]["failure_rate"]):
        doubts.append(
            "the rate of the flat part is left open, so use the curve only with this very rate; "
            "add records of more ages, or fit fewer phases"
        )
    if phases == "auto" and "wear_out_from" not in fit.curve:
        doubts.append(
            f"the records show no wear-out up to year {data.last_age.max()} of life, so the curve "
            "stays flat for ever; do not plan longer service lives on it"
        )
    return doubts


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
