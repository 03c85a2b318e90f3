"""Move the failure rates, times and prices down and up, and see what becomes of a plan."""

from __future__ import annotations

import argparse
import os
from typing import Any

import placement
from placement.cli.common import NO_PLAN, add_case, add_out, emit, write_out
from placement.cli.searching import add_method, add_search, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "--plan",
        metavar="FILE",
        help="take this saved plan, or a schedule as for `score`, and do not plan first",
    )
    parser.add_argument(
        "--change", default="0.2", metavar="SHARE", help="of each input (default: 0.2, or 20%%)"
    )
    parser.add_argument(
        "--replan", action="store_true", help="plan anew under each change: which purchases stay?"
    )
    add_method(parser)
    add_search(parser, "each plan")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    from placement.planning.analyses.sensitivity import CHANGE, sensitivity
    from placement.report.tables.plan import describe_plan
    from placement.report.tables.sensitivity import describe_sensitivity

    change = CHANGE.argument("--change", args.change)
    with search_options(args) as given:
        options = {name: value for name, value in given.items() if name != "strict"}
        options["method"] = args.method
        plan = _plan_at_hand(args, options)
        if plan.cost is None:
            emit(args, plan.to_dict, lambda: describe_plan(plan), plan.cautions)
            return NO_PLAN
        result = sensitivity(
            plan,
            change=change,
            replan=args.replan,
            strict=args.strict,
            **(options if args.replan else {}),
        )
    emit(args, result.to_dict, lambda: describe_sensitivity(result), result.cautions)
    write_out(args, result)
    return 0


def _plan_at_hand(args: argparse.Namespace, options: dict[str, Any]) -> Any:
    """The plan that `--plan` names, scored on CASE; or else a new plan for CASE."""
    from placement.formats.single_table import read_single
    from placement.report.subjects import found_plan

    case = placement.load(args.case)
    if args.plan is None:
        return placement.plan(case, strict=args.strict, **options)
    if not (os.path.isdir(args.plan) or args.plan.lower().endswith(".json")):
        return placement.score_plan(case, read_single("schedule", args.plan, "--plan"))
    saved = found_plan(placement.load_result(args.plan))
    return placement.score_plan(case, saved.schedule, saved.service_life)
