"""What the grid and the substation above the feeders lose, and to which cut sets."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import placement
from placement.cli.common import add_case, emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "--top", default=10, metavar="N", help="show the N heaviest cut sets of each source (10)"
    )
    parser.add_argument("--components", action="store_true", help="list the components' data")
    parser.add_argument("--paths", action="store_true", help="list the minimal paths")


def run(args: argparse.Namespace) -> int:
    from placement.case.fields import Field
    from placement.report.tables.upstream import components_table, describe_upstream, paths_table

    top = Field("integer", "cut sets shown", low=1, high=1e9).argument("--top", args.top)
    result = placement.upstream_supply(placement.load(args.case), strict=args.strict)

    def text() -> Iterator[Any]:
        yield from describe_upstream(result, top)
        if args.components and len(result.components):
            yield components_table(result)
        if args.paths and len(result.paths):
            yield paths_table(result)

    emit(args, result.to_dict, text, result.cautions)
    return 0
