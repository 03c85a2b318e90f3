"""A sub-feeder and the network above it, each reduced to one equivalent component."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_age_or_year, add_case, emit, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument("device", metavar="DEVICE", help="the device at the sub-feeder's head")
    add_age_or_year(parser)
    parser.add_argument(
        "--reduced", metavar="OUT", help="write the reduced case to this folder or .xlsx workbook"
    )
    parser.add_argument(
        "--keep",
        choices=("above", "below"),
        default="above",
        help="the side of the device that the reduced case keeps in full (above)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a case that is there")


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.explanation import equivalent_table

    case = placement.load(args.case)
    result = placement.equivalent(
        case, args.device, age=args.age, year=args.year, strict=args.strict
    )
    if args.reduced is not None:
        reduced = placement.reduce_network(case, args.device, keep=args.keep)
        say(f"wrote {placement.save(reduced, args.reduced, overwrite=args.overwrite)}")
    emit(args, result.to_dict, lambda: [case.name, equivalent_table(result)], result.cautions)
    return 0
