"""The fault incidence matrix: what every fault does to every load."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_age_or_year, add_case, emit, say
from placement.cli.rows import add_top
from placement.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_age_or_year(parser)
    add_top(parser, 120)
    parser.add_argument("--workbook", metavar="FILE", help="write the matrix to this .xlsx file")
    parser.add_argument("--overwrite", action="store_true", help="replace a file that is there")


def run(args: argparse.Namespace) -> int:
    from placement.formats.atomic import write_file
    from placement.formats.loading import as_path
    from placement.formats.workbook import workbook_bytes
    from placement.report.tables.explanation import describe_matrix, matrix_sheets

    path = None if args.workbook is None else as_path(args.workbook, "--workbook")
    if path and path.suffix.lower() != ".xlsx":
        raise InputError(f"--workbook: {path} is no workbook's name; end it in .xlsx")
    if path and path.exists() and not args.overwrite:
        raise InputError(f"--workbook: {path} is there already; add --overwrite, or name another")
    case = placement.load(args.case)
    result = placement.incidence_matrix(case, age=args.age, year=args.year, strict=args.strict)
    if path:
        write_file(path, workbook_bytes(matrix_sheets(result)))
        say(f"wrote {path}")
    emit(args, result.to_dict, lambda: describe_matrix(result, args.top), result.cautions)
    return 0
