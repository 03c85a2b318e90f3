"""Simulate the bulk grid above the substations: loss of load in all, and at each bus."""

from __future__ import annotations

import argparse

from placement.cli.common import add_out, add_strict, emit, say, write_out
from placement.cli.searching import cluster
from placement.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "grid", metavar="GRID", help="a grid's folder or .xlsx workbook, rbts-grid or rts79-grid"
    )
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--years", metavar="N", help="simulate N years")
    length.add_argument(
        "--tolerance",
        metavar="SHARE",
        help="stop when EENS has this relative standard error (default: 0.02, or 2%%); "
        "Ctrl-C gives the figures so far",
    )
    length.add_argument(
        "--generation-only",
        action="store_true",
        help="simulate nothing, and give the exact indices of generation alone",
    )
    parser.add_argument(
        "--max-years", metavar="N", help="give up the tolerance after N years (default: 100000)"
    )
    parser.add_argument("--seed", default=0, metavar="N", help="of the simulation")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_out(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON value and no tables")
    add_strict(parser)


def run(args: argparse.Namespace) -> int:
    from placement.bulk import simulation
    from placement.bulk.loading import load_grid
    from placement.report.tables.grid import describe_adequacy, describe_grid

    fields = {"years": simulation.YEARS, "tolerance": simulation.TOLERANCE}
    fields |= {"max_years": simulation.MAX_YEARS, "seed": simulation.SEED}
    options = {
        name: field.argument(f"--{name.replace('_', '-')}", getattr(args, name))
        for name, field in fields.items()
        if getattr(args, name) is not None
    }
    grid = load_grid(args.grid)
    if args.generation_only:
        if args.out is not None:
            raise InputError("--out: only a simulation has a report; leave out --generation-only")
        exact = simulation.generation_adequacy(grid, strict=args.strict)
        emit(args, exact.to_dict, lambda: describe_adequacy(grid.name, exact), exact.cautions)
        return 0
    if args.out is not None:
        from placement.report.writing import report_folder

        report_folder(args.out)
    with cluster(args.scheduler) as client:
        result = simulation.simulate_grid(
            grid, **options, executor=client, progress=say, strict=args.strict
        )
    emit(args, result.to_dict, lambda: describe_grid(result), result.cautions)
    write_out(args, result)
    return 0
