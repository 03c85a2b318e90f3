"""Why a load is unreliable, what a fault does, or what costs the most customer-hours."""

from __future__ import annotations

import argparse
import os
from typing import Any

import placement
from placement.cli.common import add_age_or_year, add_case, emit
from placement.cli.rows import add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.epilog = (
        "CASE may also be a folder that `plan --out` or `compare --out` wrote, or its "
        "result.json. Then the network is the one that the plan has built by --year (default: its "
        "last year)."
    )
    about = parser.add_mutually_exclusive_group()
    about.add_argument("--load", metavar="ID", help="the zones of this load, and their components")
    about.add_argument(
        "--fault", metavar="ID", help="what follows a fault on this branch, device or source"
    )
    parser.add_argument(
        "--cause",
        choices=("permanent", "temporary", "planned"),
        help="which of that branch's outages to follow (permanent)",
    )
    add_age_or_year(parser)
    add_top(parser, 15)


def run(args: argparse.Namespace) -> int:
    from placement.report.tables.explanation import describe_explanation

    about = {name: getattr(args, name) for name in ("load", "fault", "cause", "age", "year")}
    result = placement.explain(_case_or_plan(args.case), **about, strict=args.strict)
    emit(args, result.to_dict, lambda: describe_explanation(result, args.top), result.cautions)
    return 0


def _case_or_plan(name: str) -> Any:
    """The case of that name, or else the plan or evaluated case that is saved there.

    A folder that holds both a case and a result stands for the case.
    """
    from placement.report.saved.result_file import RESULT_FILE
    from placement.report.subjects import leading_plan

    holds_result, holds_case = (
        os.path.isfile(os.path.join(name, file)) for file in (RESULT_FILE, "branches.csv")
    )
    if not (holds_result and not holds_case) and not name.lower().endswith(".json"):
        return placement.load(name)
    result = placement.load_result(name)
    return result.case if isinstance(result, placement.Evaluation) else leading_plan(result)
