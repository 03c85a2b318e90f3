"""Why a load is unreliable, what a fault does, or what costs the most customer-hours."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_age_or_year, add_case, emit
from placement.cli.rows import add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    about = parser.add_mutually_exclusive_group()
    about.add_argument("--load", metavar="ID", help="the zones of this load, and their components")
    about.add_argument(
        "--fault", metavar="ID", help="what follows a fault on this branch, device or source"
    )
    add_age_or_year(parser)
    add_top(parser, 15)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.explanation import describe_explanation

    case = placement.load(args.case)
    result = placement.explain(case, load=args.load, fault=args.fault, age=args.age, year=args.year)
    emit(args, result.to_dict, lambda: describe_explanation(result, args.top))
    return 0
