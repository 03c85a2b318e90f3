"""Turn a pandapower or OpenDSS network into a case.

Prints what was merged, assumed and dropped, and which values are placeholders. Both stay in the
study, under [notes] and [cautions].
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import placement
from placement.cli.common import emit
from placement.errors import InputError, refuse_if_strict

_TOOLS = {".json": "pandapower", ".xlsx": "pandapower", ".dss": "opendss"}
_OWN_OPTIONS = {
    "customers_per_mw": "pandapower",
    "length_unit": "opendss",
    "engine_rates": "opendss",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a pandapower .json or .xlsx, or an OpenDSS master .dss"
    )
    parser.add_argument("out", metavar="OUT_DIR", help="the folder to write, or an .xlsx workbook")
    parser.add_argument(
        "--open",
        action="append",
        default=[],
        metavar="ID",
        help="open a loop at this switch or branch; may be given several times",
    )
    parser.add_argument(
        "--feeder-breakers",
        action="store_true",
        help="add a breaker at the head of each feeder that has no protection there",
    )
    parser.add_argument(
        "--customers-per-mw",
        type=float,
        metavar="N",
        help="pandapower: the customers of loads that give none (500)",
    )
    parser.add_argument(
        "--length-unit",
        metavar="UNIT",
        help="OpenDSS: the unit of lines that state none, such as km, m, mi, kft or ft",
    )
    parser.add_argument(
        "--engine-rates",
        action="store_true",
        default=None,
        help="OpenDSS: take failure data and customers as Relcalc does, to compare with it",
    )
    parser.add_argument("--strict", action="store_true", help="refuse a case that has cautions")
    parser.add_argument("--overwrite", action="store_true", help="replace a case that is there")
    parser.add_argument("--json", action="store_true", help="print one JSON value and no text")


def run(args: argparse.Namespace) -> int:
    from placement.formats.loading import as_path
    from placement.formats.saving import check_destination, write_case
    from placement.formats.starter import planning_hints

    out = as_path(args.out, "OUT_DIR")
    check_destination(out, args.overwrite)
    case = _read(as_path(args.file, "FILE"), args)
    cautions = refuse_if_strict(case.cautions, args.strict)
    write_case(case, out, args.overwrite, hints=planning_hints())
    loads, devices = case.loads, case.devices
    summary = {
        "path": str(out),
        "sources": len(case.sources),
        "branches": len(case.branches),
        "devices": len(devices),
        "ties": int(devices["normally_open"].sum()),
        "loads": len(loads),
        "customers": int(loads["customers"].sum()),
        "average_mw": float(loads["average_mw"].sum()),
        "notes": list(case.notes),
        "cautions": list(cautions),
    }
    counts = ", ".join(f"{name} {n:,}" for name, n in summary.items() if isinstance(n, int))
    headline = f"Wrote {out}: {counts}, load {summary['average_mw']:.6g} MW."
    emit(args, lambda: summary, lambda: [headline, "", *case.notes], cautions)
    return 0


def _read(file: Path, args: argparse.Namespace) -> Any:
    from placement.formats.pandapower.files import OTHER_FILES

    tool = (_TOOLS | dict.fromkeys(OTHER_FILES, "pandapower")).get(file.suffix.lower())
    if tool is None:
        raise InputError(
            f"{file}: give a pandapower network saved as .json or .xlsx, or an OpenDSS .dss "
            "script; a folder of tables is a case already"
        )
    options = {name: getattr(args, name) for name in _OWN_OPTIONS}
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        if _OWN_OPTIONS[name] != tool:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to {file.name}; leave it out")
    read = getattr(placement, f"from_{tool}")
    return read(file, open_at=args.open, feeder_breakers=args.feeder_breakers, **options)
