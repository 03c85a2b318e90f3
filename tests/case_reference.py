"""Writes docs/case-reference.md from the declarations that the checks use."""

import dataclasses
import math
from pathlib import Path

from placement.case import upstream
from placement.case.fields import fields_of
from placement.case.schema import TABLES
from placement.case.study import (
    AREA_TABLES,
    PLANNING_TABLES,
    REMARKS,
    TOP,
    CandidateRule,
    Costs,
    Curve,
    Limits,
    Operation,
    Planning,
)

PAGE = Path(__file__).parents[1] / "docs" / "case-reference.md"
HEAD = """# Case reference

A case is a folder of CSV tables with a `study.toml`, or one workbook; see [files](files.md).
`buses.csv` may be left out. A blank cell takes `[defaults.<kind>]` from the study, which may set
any optional column of that branch or device kind, and then the default below. Lists in a cell are
joined by `|`. What is marked ² is not in [format 1](files.md#formats), and nor are the kind
`recloser`, the terminal `one_remote` and the objective `investment`. This page is generated from
the declarations that check the input.
"""
SECTIONS = {
    "operation": Operation,
    "ageing.<name>": Curve,
    "costs": Costs,
    "planning": Planning,
    "candidates.<name>": CandidateRule,
    "limits": Limits,
    **upstream.SECTIONS,
}


def values(field):
    if field.choices:
        text = ", ".join(f"`{choice}`" for choice in field.choices)
    elif field.type in ("number", "integer"):
        low = [f"{'>' if field.above_low else '≥'} {field.low:g}"] * (field.low > -math.inf)
        text = ", ".join([field.type, *low, *[f"≤ {field.high:g}"] * (field.high < math.inf)])
    else:
        text = {"flag": "true or false"}.get(field.type, field.type)
    return f"list of {text}" if field.many else text


def default(field):
    value = field.default
    if field.required:
        return "**required**"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return f"{value:.4g}" if isinstance(value, int | float) else value or ""


def table(title, fields):
    rows = [
        f"| `{name}`{' ²' * (field.since > 1)} | {field.meaning} | {field.unit} | {values(field)} "
        f"| {default(field)} |"
        for name, field in fields.items()
    ]
    head = ["| Name | Meaning | Unit | Values | Default |", "|---|---|---|---|---|"]
    return "\n".join([f"## {title}", "", *head, *rows, ""])


def page():
    parts = [HEAD, *(table(f"`{name}.csv`", fields) for name, fields in TABLES.items())]
    parts.append(table("`study.toml`, at the top", TOP))
    parts.append(table("Remarks", {f"[{name}] <name>": field for name, field in REMARKS.items()}))
    for name, section in SECTIONS.items():
        parts.append(table(f"`[{name}]`", fields_of(section)))
        if section is Planning:
            by_key = {
                f"[planning.{name}] {'<year>' if key.type == 'integer' else '<load>'}": value
                for name, (key, value) in PLANNING_TABLES.items()
            }
            for name in AREA_TABLES:
                meaning = f"the same {name.upper()} target, over the loads of that `area`"
                by_key[f"[planning.areas.<name>.{name}] <year>"] = dataclasses.replace(
                    PLANNING_TABLES[name][1], meaning=meaning, since=2
                )
            parts.append(table("Tables under `[planning]`", by_key))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
