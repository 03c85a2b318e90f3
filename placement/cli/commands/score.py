"""Score a plan of your own against the study's targets."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import NO_PLAN, add_case, add_out, emit, write_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV file or .xlsx workbook with the columns year, site, and kind or terminal",
    )
    parser.add_argument("--sheet", help="the workbook's sheet (schedule, or the only one)")
    parser.add_argument(
        "--life", type=int, metavar="N", help="the service life (the allowed one that suits best)"
    )
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    from placement.formats.single_table import read_single
    from placement.report.tables.plan import describe_plan

    case = placement.load(args.case)
    schedule = read_single("schedule", args.file, "FILE", args.sheet)
    plan = placement.score_plan(case, schedule, args.life, strict=args.strict)
    emit(args, plan.to_dict, lambda: describe_plan(plan), plan.cautions)
    write_out(args, plan)
    return 0 if plan.status == "feasible" else NO_PLAN
