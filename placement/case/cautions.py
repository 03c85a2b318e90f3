"""Doubts about a case's prices and targets, and about the defaults that decide its plan."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from placement.case.case import Case
from placement.case.checked import CheckedCase, checked
from placement.case.doubts import PATROL_AIDS, no_patrol_time, offers
from placement.case.equipment import ITEMS, KINDS, SWITCHES, price_column, terminals_that
from placement.case.magnitudes import implausible_settings
from placement.case.study import Planning
from placement.errors import listing

_MOST_SAIDI_H = 48
_LEAST_OUTAGE_PER_MWH, _LEAST_WHOLE_PRICE = 100, 1000

Offered = Mapping[str, np.ndarray]  # for each item on offer, the rows that offer it


def planning_cautions(case: Case) -> tuple[str, ...]:
    """What a plan's reader should know besides `case.cautions`, a sentence each."""
    return case._derived(_planning_cautions)


def _planning_cautions(case: Case) -> tuple[str, ...]:
    view, settings = checked(case), case.study
    offered = {item: rows for item in ITEMS if (rows := offers(view, item)).any()}
    cautions = [
        *_missing_prices(view, settings.get("costs", {}), offered),
        *_perfect_switchgear(view, offered),
        *implausible_settings(view, "costs", "planning"),
        *_outage_cost_per_kwh(view),
    ]
    if any(item in offered for item in PATROL_AIDS):
        cautions += no_patrol_time(view, settings)
    if planning := view.study.planning:
        cautions += _deciding_defaults(view, planning, settings, offered)
        cautions += _targets_in_minutes(view, planning)
    return tuple(text for text in cautions if text not in case.cautions)


def _missing_prices(view: CheckedCase, costs: Mapping[str, Any], offered: Offered) -> Iterator[str]:
    where = f"{view.study_file} [costs]"
    for item, rows in offered.items():
        column = price_column(item)
        kinds = [kind for kind, values in view.study.defaults.items() if column in values]
        unpriced = rows & view.written["devices"].frame[column].isna()
        free = unpriced & ~view.devices["kind"].isin(kinds)
        if item not in costs and free.any():
            yield (
                f"{where}: {item} has no price, so it is free at "
                f"{listing(view.devices['id'][free].tolist())}; give its price, or write 0"
            )
        for kind in kinds:
            if kind in offered and (unpriced & offered[kind]).any():
                yield (
                    f"{view.study_file} [defaults.{kind}]: {column} holds only where a {kind} "
                    "stands today, not where one is bought; give it in those rows, or in [costs]"
                )
    if "fibre_per_km" not in costs and any(t in offered for t in terminals_that("needs_fibre")):
        yield (
            f"{where}: fibre_per_km is not given, so the fibre to each remote switch is free; "
            "give its price, or write 0"
        )


def _perfect_switchgear(view: CheckedCase, offered: Offered) -> Iterator[str]:
    """New switchgear takes only its kind's defaults: with none, it looks better than the old."""
    devices = view.devices
    fallible = devices["kind"].isin(SWITCHES) & (devices["failure_rate"] + devices["refusal"] > 0)
    for kind in KINDS if fallible.any() else ():
        if kind in SWITCHES and kind in offered and kind not in view.study.defaults:
            yield (
                f"{view.study_file}: there is no [defaults.{kind}], so a new {kind} never fails, "
                "unlike the switchgear that stands; give its failure_rate there, or write 0"
            )


def _outage_cost_per_kwh(view: CheckedCase) -> Iterator[str]:
    """A study that has all its money in thousands is not doubted."""
    if max(getattr(view.study.costs, item) for item in ITEMS) < _LEAST_WHOLE_PRICE:
        return
    value, loads = view.loads["outage_per_mwh"], view.written["loads"]
    low, typed = (
        (value > 0) & (value < _LEAST_OUTAGE_PER_MWH),
        loads.frame["outage_per_mwh"].notna(),
    )
    doubt = "outage_per_mwh is no more than energy itself costs; give it for a MWh, not a kWh"
    if (low & typed).any():
        yield f"{loads.places(low & typed)}: {doubt}"
    if (low & ~typed).any():
        yield f"{view.study_file} [costs]: {doubt}"


def _deciding_defaults(
    view: CheckedCase, planning: Planning, settings: Mapping[str, Any], offered: Offered
) -> Iterator[str]:
    file = view.study_file
    if "discount_rate" not in settings.get("costs", {}):
        yield (
            f"{file} [costs]: discount_rate is not given, so later money counts as much as "
            "today's; give it, or write 0"
        )
    renewed = view.devices["kind"].isin(SWITCHES).any() or any(k in offered for k in SWITCHES)
    if "service_life" not in settings["planning"] and renewed:
        yield (
            f"{file} [planning]: service_life is not given, so switchgear is renewed after "
            f"{max(planning.service_life)} years at most; list the lives to choose from"
        )
    if "end_year" not in settings["planning"]:
        yield (
            f"{file} [planning]: end_year is not given, so no cost or target counts after "
            f"{planning.end_year}; give the last year of the horizon"
        )


def _targets_in_minutes(view: CheckedCase, planning: Planning) -> Iterator[str]:
    tables = {"saidi": planning.saidi}
    tables |= {f"areas.{name}.saidi": area.saidi for name, area in planning.areas.items()}
    for name, limits in tables.items():
        if years := [year for year, limit in limits.items() if limit > _MOST_SAIDI_H]:
            yield (
                f"{view.study_file} [planning.{name}]: the limit of {listing(years)} is over "
                f"{_MOST_SAIDI_H} hours a year; give hours, not minutes"
            )
