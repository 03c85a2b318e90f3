"""Reading a study's settings, as TOML gives them, into a checked `Study`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from placement.case.equipment import KIND_TABLE, KINDS
from placement.case.fields import (
    as_table,
    as_text,
    as_word,
    fields_of,
    read_keys,
    read_section,
    remedy_for_word,
)
from placement.case.schema import FORMAT, TABLES, default_fields
from placement.case.study import (
    AREA_TABLES,
    LONGEST_YEARS,
    PLACES,
    PLANNING_TABLES,
    REMARKS,
    TOP,
    AreaTargets,
    CandidateRule,
    Costs,
    Curve,
    Limits,
    Operation,
    Planning,
    Study,
)
from placement.case.upstream import read_upstream
from placement.errors import InputError, suggest

_SECTIONS = (
    "operation",
    "defaults",
    "ageing",
    "costs",
    "planning",
    "limits",
    "upstream",
    "candidates",
    *REMARKS,
)


def refuse_newer_format(settings: Mapping[str, Any], file: str) -> int:
    """A study's format. That of a later release is refused, as anything may have changed."""
    version = read_keys(settings, TOP, file, []).get("format", FORMAT)
    if version > FORMAT:
        raise InputError(
            f"{file}: format {version} is newer than this version reads ({FORMAT}); "
            "upgrade switch-placement"
        )
    return version


def read_study(settings: Mapping[str, Any], file: str, problems: list[str]) -> Study:
    """The study that `settings` describe. What is wrong with them is added to `problems`."""
    version = refuse_newer_format(settings, file)
    top = read_keys(settings, TOP, file, problems, _SECTIONS)

    def section(kind: Any, name: str) -> Any:
        return read_section(kind, settings.get(name, {}), f"{file} [{name}]", problems)

    def tables(name: str) -> Mapping[Any, Any]:
        return as_table(settings.get(name, {}), f"{file} [{name}]", problems)

    def remarks(name: str) -> dict[str, str]:
        fields = dict.fromkeys(tables(name), REMARKS[name])
        return read_keys(settings[name], fields, f"{file} [{name}]", problems) if fields else {}

    curves = {
        as_text(name): _read_curve(raw, f"{file} [ageing.{name}]", problems)
        for name, raw in tables("ageing").items()
    }
    defaults = {}
    for name, raw in tables("defaults").items():
        kind, where = as_word(name), f"{file} [defaults.{name}]"
        if remedy := _misnamed_device(kind, raw, version):
            problems.append(f"{where}: {remedy}")
            continue
        if kind in defaults:
            problems.append(f"{where}: the kind '{kind}' has defaults twice; join them")
        defaults[kind] = read_keys(raw, default_fields(kind, version), where, problems)
        curve = defaults[kind].get("ageing")
        if curve and curve not in curves:
            problems.append(f"{where} ageing: no curve '{curve}'; {suggest(curve, curves)}")
    planning = settings.get("planning")
    return Study(
        operation=section(Operation, "operation"),
        defaults=defaults,
        ageing=curves,
        costs=section(Costs, "costs"),
        planning=None if planning is None else _read_planning(planning, file, problems),
        limits=section(Limits, "limits"),
        upstream=read_upstream(settings.get("upstream", {}), file, problems),
        candidates={
            name: _read_rule(name, raw, f"{file} [candidates.{name}]", problems)
            for name, raw in tables("candidates").items()
        },
        notes=remarks("notes"),
        cautions=remarks("cautions"),
        **top,
    )


def _misnamed_device(kind: str, raw: Any, version: int) -> str | None:
    """What is wrong if the defaults of a kind that is no device's hold a device's settings."""
    keys = raw if isinstance(raw, Mapping) else ()
    of_devices = [k for k in keys if k in TABLES["devices"] and k not in TABLES["branches"]]
    if not of_devices or (kind in KIND_TABLE and KIND_TABLE[kind].since <= version):
        return None
    remedy = f"write `format = {FORMAT}`" if kind in KIND_TABLE else remedy_for_word(kind, KINDS)
    return f"'{of_devices[0]}' is a setting of devices, and '{kind}' is no kind of device; {remedy}"


def _read_rule(name: str, raw: Any, where: str, problems: list[str]) -> CandidateRule:
    known = len(problems)
    keys = read_keys(raw, fields_of(CandidateRule), where, problems)
    keys.setdefault("where", as_word(name))
    rule = CandidateRule(**keys)
    if len(problems) > known:
        return rule
    if rule.where not in PLACES:
        problems.append(
            f"{where}: neither its name nor `where` gives the places; {suggest(rule.where, PLACES)}"
        )
    if (rule.min_voltage_kv or 0) > (rule.max_voltage_kv or math.inf):
        problems.append(f"{where}: min_voltage_kv is above max_voltage_kv; swap them")
    if not rule.kind_options + rule.terminal_options:
        problems.append(f"{where}: nothing is offered; give kind_options or terminal_options")
    return rule


def _read_curve(raw: Any, where: str, problems: list[str]) -> Curve:
    keys = read_keys(raw, fields_of(Curve), where, problems)
    given = set(raw) if isinstance(raw, Mapping) else set()
    curve = Curve(**keys)
    if "factors" in given and len(keys) > 1:
        problems.append(f"{where}: both factors and a bathtub are given; keep one of them")
    if curve.factors == ():
        problems.append(f"{where} factors: the list is empty; give one factor for each year")
    for pair in (("wear_in_until", "wear_in_shape"), ("wear_out_from", "wear_out_shape")):
        if len(given.intersection(pair)) == 1:
            problems.append(f"{where}: {pair[0]} and {pair[1]} go together; give both")
    if curve.wear_out_from is not None and curve.wear_out_from < curve.wear_in_until:
        problems.append(f"{where}: wear-out starts before wear-in ends; raise wear_out_from")
    return curve


def _read_planning(raw: Any, file: str, problems: list[str]) -> Planning | None:
    where = f"{file} [planning]"
    raw = as_table(raw, where, problems)
    known = len(problems)
    keys = read_keys(raw, fields_of(Planning), where, problems, (*PLANNING_TABLES, "areas"))
    for name in PLANNING_TABLES:
        keys[name] = _read_planning_table(raw, name, f"{file} [planning.{name}]", problems)
    keys["areas"] = _read_areas(raw.get("areas", {}), file, problems)
    by_area = [year for area in keys["areas"].values() for year in (*area.asai, *area.saidi)]
    target_years = (*keys["asai"], *keys["saidi"], *by_area)
    stages = keys["stages"] = tuple(sorted(set(keys.get("stages") or target_years)))
    if not stages:
        if len(problems) == known:
            problems.append(
                f"{where}: no year is given; add targets under [planning.asai], "
                "such as `2030 = 0.9999`, or under [planning.saidi], or list the stages"
            )
        return None
    last = max((*stages, *target_years, *keys["saifi"], *keys["sustained_saifi"]))
    end = keys.setdefault("end_year", last)
    if "service_life" in keys:
        keys["service_life"] = tuple(sorted(set(keys["service_life"])))
        if not keys["service_life"]:
            problems.append(f"{where} service_life: the list is empty; give at least one life")
    if end < last:
        problems.append(
            f"{where} end_year: {end} is before the stage or target of {last}; raise it"
        )
    if end - stages[0] >= LONGEST_YEARS:
        problems.append(f"{where}: the horizon is over {LONGEST_YEARS} years; check its years")
    for year in keys["stage_budget"]:
        if year not in stages:
            problems.append(
                f"{file} [planning.stage_budget]: {year} is no stage; "
                f"use one of {', '.join(map(str, stages))}"
            )
    return Planning(**keys)


def _read_areas(raw: Any, file: str, problems: list[str]) -> dict[str, AreaTargets]:
    areas = {}
    for name, tables in as_table(raw, f"{file} [planning.areas]", problems).items():
        where, known = f"{file} [planning.areas.{name}", len(problems)
        tables = as_table(tables, f"{where}]", problems)
        read_keys(tables, {}, f"{where}]", problems, AREA_TABLES)
        targets = {
            index: _read_planning_table(tables, index, f"{where}.{index}]", problems)
            for index in AREA_TABLES
        }
        if len(problems) == known and not any(targets.values()):
            problems.append(f"{where}]: the area has no target; give one under asai or saidi")
        if as_text(name) in areas:
            problems.append(f"{where}]: the area stands twice; join its tables")
        areas[as_text(name)] = AreaTargets(**targets)
    return areas


def _read_planning_table(
    parent: Mapping[str, Any], name: str, where: str, problems: list[str]
) -> dict[Any, float]:
    key_field, value_field = PLANNING_TABLES[name]
    table = {}
    for key, value in as_table(parent.get(name, {}), where, problems).items():
        try:
            if key_field.parse(key) in table:
                raise ValueError("it stands twice; remove one")
            table[key_field.parse(key)] = value_field.parse(value)
        except ValueError as error:
            problems.append(f"{where} {key}: {error}")
    return dict(sorted(table.items()))
