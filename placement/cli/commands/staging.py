"""What planning all stages together saves over planning each in turn."""

from __future__ import annotations

import argparse

import placement
from placement.cli.common import add_case, add_out
from placement.cli.searching import add_search, emit_answer, search_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_search(parser, "each solve")
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    case = placement.load(args.case)
    with search_options(args) as options:
        table = placement.staging_saving(case, **options)
    note = "In turn, each stage is planned with no thought of the later ones, at the same life."
    return emit_answer(args, table, f"{case.name}: the saving of staging", ("Planned", ""), note)
