"""Scoring a planner's own plan against the study's targets."""

from __future__ import annotations

import dataclasses
import time

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.schema import KINDS, TERMINALS, may_become
from placement.case.tables import Findings, Table, read_table
from placement.errors import InputError, listing, suggest
from placement.planning.analyses.layouts import service_life_argument
from placement.planning.methods.search import Search
from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import CHOICES, FOLLOWS, without_rules
from placement.planning.result import Plan
from placement.planning.verification import figures_of, misses


def score_plan(case: Case, schedule: pd.DataFrame, service_life: int | None = None) -> Plan:
    """The figures of a plan of your own, with the status `feasible` or `misses_limits`.

    `schedule` has the columns `year`, `site`, and `kind` or `terminal` or both, as a plan's own
    has. A blank cell keeps what stands there. A site need not offer what it gets. With no
    `service_life`, the study's allowed life that suits the schedule best is taken.
    """
    started, findings = time.time(), Findings()
    table = read_table("schedule", schedule, findings)
    if findings.problems:
        raise InputError(findings.problems)
    problem = Problem(_offering_everything(require_case(case), table.frame["site"]))
    lives = problem.lives if service_life is None else [service_life_argument(service_life)]
    plan, search = _choices(problem, table), Search(problem)
    best = min((search.offer(plan, life) for life in lives), key=lambda each: each.rank)
    notes = findings.warnings + misses(problem, plan, best.life)
    status = "misses_limits" if best.violation else "feasible"
    result = Plan(case, "own", status, notes=tuple(notes), **figures_of(problem, plan, best.life))
    return dataclasses.replace(result, seconds=time.time() - started)


def _offering_everything(case: Case, sites: pd.Series) -> Case:
    devices = case.sites.astype({"kind_options": object, "terminal_options": object})
    open_to_all = devices["id"].isin(sites) & (devices["kind"] != "fuse")
    for row in devices.index[open_to_all]:
        kinds = [kind for kind in KINDS if may_become(devices.at[row, "kind"], kind)]
        devices.loc[row, ["kind_options", "terminal_options"]] = (
            "|".join(kinds),
            "|".join(TERMINALS),
        )
    return without_rules(case, devices)


def _choices(problem: Problem, table: Table) -> np.ndarray:
    sites, stages, plan = problem.sites, problem.horizon.stages, problem.nothing
    ids = checked(problem.case).devices["id"].tolist()
    site_of, known = {name: site for site, name in enumerate(sites.ids)}, set(ids)
    rows, problems = table.frame[["year", "site", "kind", "terminal"]], []
    for position in np.argsort(rows["year"].to_numpy(), kind="stable"):
        year, name, kind, terminal = rows.iloc[position]
        where = table.where(position)
        if year not in stages:
            problems.append(
                f"{where}: {year:.0f} is no stage; give one of {listing(stages)}, "
                "or list the year under `stages` in [planning]"
            )
        elif name not in known:
            problems.append(f"{where}: the case has no device '{name}'; {suggest(name, ids)}")
        elif name not in site_of:
            problems.append(f"{where}: nothing can be added to what stands there; remove the row")
        elif pd.isna(kind) and pd.isna(terminal):
            problems.append(f"{where}: it installs nothing; give a kind or a terminal")
        else:
            stage, site = stages.index(year), site_of[name]
            old = CHOICES[plan[stage, site]]
            new = old[0] if pd.isna(kind) else kind, old[1] if pd.isna(terminal) else terminal
            choice = CHOICES.index(new)
            if FOLLOWS[plan[stage, site], choice]:
                plan[stage:, site] = choice
            else:
                problems.append(
                    f"{where}: {' with terminal '.join(old)} cannot become "
                    f"{' with terminal '.join(new)}; nothing is taken back, and a terminal needs "
                    "a breaker or a disconnector"
                )
    if problems:
        raise InputError(problems)
    return plan
