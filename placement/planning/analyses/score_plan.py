"""Scoring a planner's own plan against the study's targets."""

from __future__ import annotations

import time

import pandas as pd

from placement.case.case import Case
from placement.planning.analyses.layouts import service_life_argument
from placement.planning.cautions import with_cautions
from placement.planning.result import Plan
from placement.planning.schedule import problem_for, read_schedule
from placement.planning.verification import figures_of, misses


def score_plan(
    case: Case, schedule: pd.DataFrame, service_life: int | None = None, *, strict: bool = False
) -> Plan:
    """The figures of a plan of your own, with the status `feasible` or `misses_limits`.

    `schedule` has the columns `year`, `site`, and `kind` or `terminal` or both, as a plan's own
    has. A blank cell keeps what stands there. A site need not offer what it gets. With no
    `service_life`, the study's allowed life that suits the schedule best is taken. With `strict`,
    a caution is an error.
    """
    started = time.time()
    choices, doubts = read_schedule(case, schedule)
    problem, plan = problem_for(case, choices)
    lives = problem.lives if service_life is None else [service_life_argument(service_life)]
    tally = problem.tally(plan[None])
    scores = {life: problem.score(tally, life) for life in lives}
    life = min(lives, key=lambda n: (scores[n].violation[0], scores[n].objective[0], -n))
    result = Plan(
        case,
        "own",
        "misses_limits" if scores[life].violation[0] else "feasible",
        notes=(*doubts, *misses(problem, plan, life)),
        cautions=tuple(doubts),
        **figures_of(problem, plan, life),
        seconds=time.time() - started,
    )
    return with_cautions(result, problem, strict)
