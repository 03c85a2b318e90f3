"""Write a case as a folder of tables or as one workbook, in the newest format."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a folder, study, workbook or bundled name")
    parser.add_argument("out", metavar="OUT", help="the folder to write, or an .xlsx workbook")
    parser.add_argument("--overwrite", action="store_true", help="replace a case that is there")
    parser.add_argument(
        "--keep-format", action="store_true", help="leave an older case in its own format"
    )


def run(args: argparse.Namespace) -> int:
    from placement.case.upgrade import upgrade

    case = placement.load(args.case)
    case, changes = (case, []) if args.keep_format else upgrade(case)
    path = placement.save(case, args.out, overwrite=args.overwrite)
    say("\n".join([*changes, f"wrote {path}"]))
    return 0
