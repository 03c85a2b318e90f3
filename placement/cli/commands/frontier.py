"""The least cost of each of several ASAI targets."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_case, add_out
from placement.cli.searching import add_method, add_search, emit_answer, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--asai", nargs="+", metavar="TARGET", help="such as 0.9999 or 99.99%%")
    group.add_argument(
        "--points", type=int, default=6, metavar="N", help="spread N targets over what is in reach"
    )
    add_method(parser)
    add_search(parser, "each target")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    case = placement.load(args.case)
    with search_options(args) as options:
        table = placement.frontier(
            case, args.asai, points=args.points, method=args.method, **options
        )
    note = "Each target holds in every year, in place of the study's."
    return emit_answer(args, table, f"{case.name}: cost against ASAI", ("Target", ".5%"), note)
