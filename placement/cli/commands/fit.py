"""Fit a bathtub curve to failures and exposure by age, ready to paste into a study."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_strict, emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV file or .xlsx workbook with the columns age, failures and exposure",
    )
    parser.add_argument("--sheet", help="the workbook's sheet (failures, or the only one)")
    parser.add_argument(
        "--from-zero", action="store_true", help="the first year of life has age 0 instead of 1"
    )
    parser.add_argument(
        "--phases",
        default="auto",
        help="both, wear_in, wear_out or none (auto: those that the records show)",
    )
    parser.add_argument("--name", default="fitted", help="the curve's name in the study (fitted)")
    add_strict(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--toml", action="store_true", help="print only the section for the study")
    form.add_argument("--json", action="store_true", help="print one JSON value and no tables")


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.fitting import describe_fit

    fit = placement.fit_bathtub(
        args.file,
        phases=args.phases,
        from_zero=args.from_zero,
        sheet=args.sheet,
        strict=args.strict,
    )
    section = fit.to_toml(args.name)
    if args.toml:
        print(section, end="")
    else:
        emit(args, fit.to_dict, lambda: describe_fit(fit, args.name), fit.cautions)
    return 0
