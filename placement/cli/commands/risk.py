"""The chance that a plan meets its target in a real year."""

from __future__ import annotations

import argparse
import os

import placement
from placement.cli.common import NO_PLAN, add_strict, emit, say
from placement.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result",
        metavar="RESULT",
        help="a folder that `plan --out` or `compare --out` wrote, or its result.json",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON value and no tables")
    add_strict(parser)
    parser.add_argument(
        "--samples", type=int, metavar="N", help="years to sample for each year (default: 50000)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the sample")
    parser.add_argument(
        "--rate-change",
        metavar="SHARE",
        help="by how much the failure rates may be off (default: 0.2, or 20%%)",
    )


def run(args: argparse.Namespace) -> int:
    from placement.planning.analyses.risk import RATE_CHANGE, SAMPLES, SEED
    from placement.reliability.indices import records
    from placement.report.saved.result_file import RESULT_FILE
    from placement.report.subjects import leading_plan
    from placement.report.tables.risk import risk_summary, risk_table

    samples = SAMPLES.argument("--samples", _or(args.samples, SAMPLES.default))
    change = RATE_CHANGE.argument("--rate-change", _or(args.rate_change, RATE_CHANGE.default))
    seed = SEED.argument("--seed", args.seed)
    first = "write one with `placement plan CASE --out DIR`, and give that folder"
    if not os.path.isfile(args.result) and not os.path.exists(f"{args.result}/{RESULT_FILE}"):
        raise InputError(f"{args.result}: there is no saved plan here; {first}")
    result = placement.load_result(args.result)
    if isinstance(result, placement.Evaluation):
        raise InputError(f"{args.result}: this is an evaluation, not a plan; {first}")
    plan = leading_plan(result)
    if plan.cost is None:
        say(f"{args.result}: there is no plan (the status is {plan.status}), so no risk to sample")
        return NO_PLAN
    table = placement.risk(plan, samples=samples, seed=seed, rate_change=change, strict=args.strict)
    emit(
        args,
        lambda: [row | {"cautions": list(plan.cautions)} for row in records(table.reset_index())],
        lambda: [
            f"{plan.case.name}, {plan.method}",
            *risk_summary(table, change),
            risk_table(plan, table, samples, seed, change),
        ],
        plan.cautions,
    )
    return 0


def _or(given: object, default: object) -> object:
    return default if given is None else given
