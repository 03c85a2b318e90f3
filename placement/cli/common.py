"""What the commands share: arguments, exit statuses and output."""

from __future__ import annotations

import argparse
import errno
import json
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, TextIO

import placement
from placement.errors import printable

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130


def add_case(parser: argparse.ArgumentParser) -> None:
    """Add CASE, `--json` and `--strict`."""
    parser.add_argument(
        "case",
        metavar="CASE",
        help="a case folder, a .toml study in one, an .xlsx workbook, or a bundled name such as "
        "city-feeder or rbts-bus6/planning",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON value and no tables")
    add_strict(parser)


def add_strict(parser: argparse.ArgumentParser) -> None:
    """Add `--strict`."""
    parser.add_argument(
        "--strict", action="store_true", help="make every caution about the data an error"
    )


def add_age_or_year(parser: argparse.ArgumentParser) -> None:
    """Add `--age` and `--year`, of which one may be given."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--age", type=int, metavar="A", help="every component in year of life A")
    group.add_argument("--year", type=int, metavar="Y", help="each component at its age in year Y")


def add_out(parser: argparse.ArgumentParser) -> None:
    """Add `--out`."""
    parser.add_argument(
        "--out", metavar="DIR", help="write report.html, a workbook and the result as JSON here"
    )


def say(message: str) -> None:
    """Print a message on standard error, unless nobody reads it any more."""
    try:
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def emit(
    args: argparse.Namespace,
    data: Callable[[], Any],
    text: Callable[[], Iterable[Any]],
    cautions: Iterable[str] = (),
) -> None:
    """Print `data()` as JSON, or else the sentences and tables of `text()` and then the cautions.

    If the reader, such as `head`, has seen enough, the command still goes on to write its files.
    """
    try:
        if args.json:
            print(json.dumps(data(), indent=2, allow_nan=False))
        else:
            from placement.report.terminal import show

            lines = [f"Caution: {each}" for each in dict.fromkeys(cautions)]
            show([*text(), *([""] if lines else []), *lines])
        sys.stdout.flush()
    except SystemExit:  # how Rich answers a closed pipe
        discard(sys.stdout)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        discard(sys.stdout)


def discard(stream: TextIO) -> None:
    """Send whatever is still written to a closed pipe nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def write_out(args: argparse.Namespace, result: Any) -> None:
    """Write the report of a result, if `--out` asks for it."""
    if args.out is not None:
        say(f"wrote {placement.write_report(result, args.out)}")
