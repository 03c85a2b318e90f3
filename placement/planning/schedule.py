"""From a planner's schedule, or from a result, back to the array of choices that methods use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.case.equipment import ITEMS
from placement.case.schema import column_named
from placement.case.tables import Findings, Table, read_table
from placement.errors import InputError, listing, suggest
from placement.planning.problem.choices import CHOICES, FOLLOWS, choices_in, describe
from placement.planning.problem.problem import Problem, planning_of

if TYPE_CHECKING:
    from placement.planning.result import Plan

_MOST_SUGGESTIONS = 50


def read_schedule(case: Case, schedule: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """The choices [stage, device row] that a schedule makes, and the warnings about its table."""
    stages, findings = planning_of(case).stages, Findings()
    table = read_table("schedule", _without_totals(schedule), findings)
    if findings.problems:
        raise InputError(findings.problems)
    return _choices(case, stages, table), findings.warnings


def problem_for(case: Case, choices: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The problem that offers just the choices [stage, device row], and those as its plan."""
    standing = choices_in(checked(case).devices)
    offered = np.zeros((len(standing), len(CHOICES)), bool)
    offered[np.arange(len(standing)), np.vstack([standing, choices])] = True
    problem = Problem(case, offered)
    return problem, choices[:, problem.sites.rows]


def problem_of(result: Plan) -> tuple[Problem, np.ndarray, int]:
    """A problem whose sites are those where a result has work, its plan there, and its life."""
    life = _life_of(result, "plan")
    choices = choices_in(result.devices).reshape(len(result.stages), -1)
    return *problem_for(result.case, choices), life


def start_of(problem: Problem, start: Plan | pd.DataFrame) -> tuple[np.ndarray, int | None]:
    """A result or a schedule as a plan of this problem, and its service life if that is allowed."""
    from placement.planning.result import Plan  # which needs this module for its business case

    life = None
    if isinstance(start, Plan):
        life, start = _life_of(start, "start"), start.schedule.copy()
        start.attrs["file"] = "start"
    elif not isinstance(start, pd.DataFrame):
        raise InputError(
            f"start: a {type(start).__name__} was given; pass a plan, or a DataFrame with the "
            "columns year, site, and kind or terminal"
        )
    choices, sites = read_schedule(problem.case, start)[0], problem.sites
    offered = choices == sites.standing
    offered[:, sites.rows] = sites.allowed[np.arange(len(sites)), choices[:, sites.rows]]
    ids = checked(problem.case).devices["id"].to_numpy()
    problems = [
        f"start: the study does not offer {ids[row]} the {describe(choices[stage, row])} that it "
        f"has in {problem.horizon.stages[stage]}; add that to the site's kind_options and "
        "terminal_options, or take the work out of the start"
        for row in np.flatnonzero(~offered.all(axis=0))
        for stage in [offered[:, row].argmin()]
    ]
    if problems:
        raise InputError(problems)
    return choices[:, sites.rows], life if life in problem.lives else None


def _life_of(result: Plan, argument: str) -> int:
    if result.service_life is None:
        raise InputError(
            f"{argument}: this result holds no plan (its status is {result.status}); "
            "give one that does"
        )
    return result.service_life


def _without_totals(schedule: pd.DataFrame) -> pd.DataFrame:
    """A schedule less the blank row and the row of totals that a report's sheet ends with."""
    if not isinstance(schedule, pd.DataFrame):
        return schedule
    named = {column_named("schedule", heading): at for at, heading in enumerate(schedule.columns)}

    def text(column: str) -> pd.Series:
        if column not in named:
            return pd.Series("", schedule.index, dtype=object)
        cells = schedule.iloc[:, named[column]].astype(object)
        return cells.where(cells.notna(), "").astype(str).str.strip().str.lower()

    no_work = (text("site") == "") & (text("kind") == "") & (text("terminal") == "")
    no_year = (text("year") == "") | text("year").str.startswith("total")
    return schedule[~(no_work & no_year).to_numpy(bool)]


def _choices(case: Case, stages: tuple[int, ...], table: Table) -> np.ndarray:
    devices, version = checked(case).devices, checked(case).study.format
    choices = np.tile(choices_in(devices), (len(stages), 1))
    row_of = {name: row for row, name in enumerate(devices["id"])}
    work = table.frame[["year", "site", "kind", "terminal"]].to_numpy(object)
    problems: list[str] = []

    def apply(year: int, name: str, kind: str | None, terminal: str | None) -> str | None:
        """Do one row's work, or say what is wrong with it."""
        if year not in stages:
            return (
                f"{year:.0f} is no stage; give one of {listing(stages)}, "
                "or list the year under `stages` in [planning]"
            )
        if name not in row_of:
            many = len(problems) > _MOST_SUGGESTIONS
            return f"the case has no device '{name}'; " + (
                "give a device's id" if many else suggest(name, row_of)
            )
        stage, row = stages.index(year), row_of[name]
        old = choices[stage, row]
        if pd.isna(kind) and pd.isna(terminal):
            return "it installs nothing; give a kind or a terminal"
        for item in (kind, terminal):
            if item in ITEMS and ITEMS[item].since > version:
                return (
                    f"a case of format {version} has no {item}; "
                    "bring the case forward with `placement convert`"
                )
        new = CHOICES.index((kind or CHOICES[old][0], terminal or CHOICES[old][1]))
        if FOLLOWS[old, new]:
            choices[stage:, row] = new
            return None
        if FOLLOWS[old].sum() == 1:
            return "nothing can be added to what stands there; remove the row"
        return (
            f"the {describe(old)} cannot become a {describe(new)}; nothing is taken back, and a "
            "terminal needs a device that can carry it"
        )

    for position in np.argsort(work[:, 0], kind="stable"):
        if wrong := apply(*work[position]):
            problems.append(f"{table.where(position)}: {wrong}")
    if problems:
        raise InputError(problems)
    return choices
