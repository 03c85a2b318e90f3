"""Find the least-cost staged plan that meets a study's targets."""

from __future__ import annotations

import argparse
import time

import placement
from placement.cli.common import NO_PLAN, add_case, add_out, emit, write_out
from placement.cli.searching import add_method, add_search, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_method(parser)
    add_search(parser, "the whole run")
    parser.add_argument("--solver", metavar="NAME", help="a Pyomo solver to use in place of HiGHS")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    started = time.time()  # loading counts towards the time limit
    from placement.report.tables.plan import describe_plan

    case = placement.load(args.case)
    with search_options(args) as options:
        plan = placement.plan(case, args.method, solver=args.solver, _started=started, **options)
    emit(args, plan.to_dict, lambda: describe_plan(plan))
    write_out(args, plan)
    return NO_PLAN if plan.cost is None else 0
