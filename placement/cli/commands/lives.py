"""The least cost at each allowed service life."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_case, add_out
from placement.cli.searching import add_method, add_search, emit_answer, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_method(parser)
    add_search(parser, "each life")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    case = placement.load(args.case)
    with search_options(args) as options:
        table = placement.cost_by_life(case, method=args.method, **options)
    return emit_answer(args, table, f"{case.name}: cost against service life", ("Life", "d"))
