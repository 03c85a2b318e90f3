"""The arguments and the output of the commands that run an optimiser."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import Any

from placement.cli.common import INTERRUPTED, NO_PLAN, emit, say, write_out
from placement.errors import InputError
from placement.planning.methods.registry import DEFAULT, METHODS

_CONNECT_S = 10


def add_method(parser: argparse.ArgumentParser) -> None:
    """Add `--method`."""
    parser.add_argument(
        "--method",
        choices=tuple(METHODS),
        default=DEFAULT,
        help="; ".join(f"{name}: {method.gives}" for name, method in METHODS.items())
        + f" (default: {DEFAULT})",
    )


def add_search(parser: argparse.ArgumentParser, of_what: str) -> None:
    """Add `--time-limit`, `--gap`, `--seed` and `--scheduler`."""
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for {of_what} (default: none); then, as on Ctrl-C, the best plan so far is given",
    )
    parser.add_argument(
        "--gap",
        metavar="SHARE",
        help="end once no plan can save more than this share of the added cost: 0.05 or 5%%",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random search")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@contextlib.contextmanager
def search_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keyword arguments for the library, while the cluster (if any) is connected."""
    from placement.planning.plan import SEED, TIME_LIMIT, read_gap

    if args.time_limit is not None:
        TIME_LIMIT.argument("--time-limit", args.time_limit)
    options = {
        "time_limit_s": args.time_limit,
        "gap": read_gap("--gap", args.gap),
        "seed": SEED.argument("--seed", args.seed),
        "strict": args.strict,
        "progress": say,
    }
    with cluster(args.scheduler) as client:
        yield options | {"executor": client}


def emit_answer(
    args: argparse.Namespace, table: Any, title: str, label: tuple[str, str], note: str = ""
) -> int:
    """Print and write a table that has a plan to each row, and give the exit status."""
    from placement.reliability.indices import records
    from placement.report.tables.plan import question_table

    interrupted = any(plan.interrupted for plan in table["plan"])

    def text() -> Iterator[Any]:
        yield question_table(title, table, label, note)
        for key, plan in table["plan"].items():
            yield from (f"{label[0]} {key:{label[1]}}: {each}" for each in plan.notes[:2])

    def data() -> list[dict[str, Any]]:
        plans = table["plan"]
        whole = table.assign(cautions=[list(plan.cautions) for plan in plans])
        return records(whole.assign(plan=[plan.to_dict() for plan in plans]).reset_index())

    emit(args, data, text, table.attrs["cautions"])
    write_out(args, table)
    if table["cost"].notna().any():
        return 0
    return INTERRUPTED if interrupted else NO_PLAN


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at an address, or None without one."""
    if not address:
        yield None
        return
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
    try:
        if not client.nthreads():
            say(f"the cluster at {address} has no workers; until it has, the work is done here")
        yield client
    finally:
        with contextlib.suppress(Exception):  # a scheduler that has died must not cost the result
            client.close(timeout=2)
