"""Scale each feeder's failure rates and repair times to its recorded SAIFI and SAIDI."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_case, emit, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "records",
        metavar="RECORDS",
        help="a CSV file or .xlsx workbook with the columns feeder, year, saifi (or "
        "sustained_saifi) and saidi (in hours; or saidi_min)",
    )
    parser.add_argument("out", metavar="OUT", help="the new case: a folder, or an .xlsx workbook")
    parser.add_argument("--sheet", help="the workbook's sheet (records, or the only one)")
    parser.add_argument("--overwrite", action="store_true", help="replace a case that is there")


def run(args: argparse.Namespace) -> int:
    from placement.fitting.calibration import calibrate
    from placement.formats.loading import as_path
    from placement.formats.saving import check_destination
    from placement.report.tables.calibration import describe_calibration

    check_destination(as_path(args.out, "OUT"), args.overwrite)
    case = placement.load(args.case)
    result = calibrate(case, args.records, sheet=args.sheet, strict=args.strict)
    say(f"wrote {placement.save(result.case, args.out, overwrite=args.overwrite)}")
    emit(args, result.to_dict, lambda: describe_calibration(result), result.cautions)
    return 0
