"""The reliability of a network as it stands."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_age_or_year, add_case, add_out, emit, write_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_age_or_year(parser)
    parser.add_argument(
        "--second-order",
        action="store_true",
        help="also count a second fault while a transfer stands in for the first one's repair",
    )
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.evaluation import describe_evaluation

    case = placement.load(args.case)
    result = placement.evaluate(
        case, age=args.age, year=args.year, second_order=args.second_order, strict=args.strict
    )
    emit(args, result.to_dict, lambda: describe_evaluation(result), result.cautions)
    write_out(args, result)
    return 0
