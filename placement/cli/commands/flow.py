"""The power flow with the ties open, or after a fault's transfers and shedding."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_case, emit
from placement.cli.rows import add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "--fault", metavar="ID", help="while this branch, device or source is being repaired"
    )
    parser.add_argument(
        "--cause", choices=("permanent", "planned"), help="why that branch is out (permanent)"
    )
    add_top(parser, 60)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.flow import describe_flow

    case = placement.load(args.case)
    result = placement.power_flow(case, fault=args.fault, cause=args.cause, strict=args.strict)
    emit(args, result.to_dict, lambda: describe_flow(result, args.top), result.cautions)
    return 0
