"""The arguments of the commands that run an optimiser."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import Any

from placement.cli.common import NO_PLAN, emit, say
from placement.errors import InputError

_CONNECT_S = 10


def add_method(parser: argparse.ArgumentParser) -> None:
    """Add `--method`."""
    parser.add_argument(
        "--method",
        choices=("milp", "genetic", "heuristic"),
        default="milp",
        help="the optimiser (default: milp, which is exact)",
    )


def add_search(parser: argparse.ArgumentParser, of_what: str) -> None:
    """Add `--time-limit`, `--seed` and `--scheduler`."""
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for {of_what} (default: none); then, as on Ctrl-C, the best plan so far is given",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the genetic search")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@contextlib.contextmanager
def search_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keyword arguments for the library, while the cluster (if any) is connected."""
    from placement.planning.plan import SEED, TIME_LIMIT

    if args.time_limit is not None:
        TIME_LIMIT.argument("--time-limit", args.time_limit)
    options = {"time_limit_s": args.time_limit, "seed": SEED.argument("--seed", args.seed)}
    with _connect(args.scheduler) if args.scheduler else contextlib.nullcontext() as client:
        yield options | {"progress": say, "executor": client}


def emit_answer(
    args: argparse.Namespace, table: Any, title: str, label: tuple[str, str], note: str = ""
) -> int:
    """Print a table that has a plan to each row, and give the exit status."""
    from placement.planning.result import records
    from placement.report.tables.plan import question_table

    def text() -> Iterator[Any]:
        yield question_table(title, table, label, note)
        for key, plan in table["plan"].items():
            yield from (f"{label[0]} {key:{label[1]}}: {each}" for each in plan.notes[:2])

    whole = table.assign(plan=[plan.to_dict() for plan in table["plan"]]).reset_index()
    emit(args, lambda: records(whole), text)
    return 0 if table["cost"].notna().any() else NO_PLAN


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; in the project\'s folder run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}); "
            "check the address, such as tcp://HOST:8786"
        ) from None
    if not client.nthreads():
        say(f"the cluster at {address} has no workers yet; the work waits for one")
    return client
