"""Plan by the heuristic, the genetic search and the MILP, side by side."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import NO_PLAN, add_case, add_out, emit, write_out
from placement.cli.searching import add_search, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_search(parser, "each method")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.plan import describe_comparison

    case = placement.load(args.case)
    with search_options(args) as options:
        comparison = placement.compare(case, **options)
    emit(args, comparison.to_dict, lambda: describe_comparison(comparison), comparison.cautions)
    write_out(args, comparison)
    return 0 if comparison.best else NO_PLAN
