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
    add_top(parser, 60)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.flow import describe_flow

    result = placement.power_flow(placement.load(args.case), fault=args.fault)
    emit(args, result.to_dict, lambda: describe_flow(result, args.top))
    return 0
