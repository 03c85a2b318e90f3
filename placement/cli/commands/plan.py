"""Find the least-cost staged plan that meets a study's targets."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Any

import placement
from placement.cli.common import NO_PLAN, add_case, add_out, emit, write_out
from placement.cli.searching import add_method, add_search, search_options
from placement.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_method(parser)
    add_search(parser, "the whole run")
    parser.add_argument(
        "--start",
        metavar="FILE",
        help="a plan to improve on: a saved result (.json, or the folder that --out wrote), or a "
        "schedule of your own as `placement score` reads it",
    )
    parser.add_argument("--solver", metavar="NAME", help="a Pyomo solver to use in place of HiGHS")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    started = time.time()  # loading counts towards the time limit
    from placement.report.tables.plan import describe_plan

    case = placement.load(args.case)
    start = None if args.start is None else _read_start(args.start)
    with search_options(args) as options:
        plan = placement.plan(
            case, args.method, start=start, solver=args.solver, _started=started, **options
        )
    emit(args, plan.to_dict, lambda: describe_plan(plan), plan.cautions)
    write_out(args, plan)
    return NO_PLAN if plan.cost is None else 0


def _read_start(path: str) -> Any:
    from placement.formats.single_table import read_single

    if not Path(path).is_dir() and Path(path).suffix.lower() != ".json":
        return read_single("schedule", path, "--start", None)
    saved = placement.load_result(path)
    found = saved.best if isinstance(saved, placement.Comparison) else saved
    if not isinstance(found, placement.Plan):
        raise InputError(f"--start: {path} holds no plan; give what `placement plan --out` wrote")
    return found
