"""The command line: arguments in, library calls, text out."""

from __future__ import annotations

import argparse
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import placement
from placement.cli import commands
from placement.cli.common import BAD_INPUT, INTERRUPTED, discard, say
from placement.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(argv)
    if args.version:
        print(placement.__version__)
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _Warner()
            return args.run(args)
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        discard(sys.stdout)
        return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="placement",
        description="Plan breakers, switches and terminals to meet ASAI targets at least cost.",
        epilog="Exit status: 0 done, 2 bad input, 3 no plan. Try: placement compare city-feeder",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        name = found.name.rstrip("_").replace("_", "-")
        # An abbreviation that works today would break when a flag is added.
        command = subparsers.add_parser(
            name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


class _Warner:
    """Shows each warning once, as a plain line on standard error."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def __call__(self, message: Any, *_where: Any, **_more: Any) -> None:
        if str(message) not in self._shown:
            self._shown.add(str(message))
            say(f"warning: {message}")
