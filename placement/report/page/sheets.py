"""A report's tables as the sheets of a workbook."""

from __future__ import annotations

import re

import pandas as pd

from placement.formats.workbook import MOST_ROWS, workbook_bytes
from placement.report.page.document import Document


def report_workbook(document: Document) -> bytes:
    """A summary, then a sheet for each table. Numbers keep every digit."""
    summary = [(document.kind, document.name), ("Answer", document.answer)]
    summary.append(("Standing", document.verdict))
    for name, value, unit, remark in document.figures:
        summary.append((name, f"{value} {unit}".rstrip() + (remark and f" ({remark})")))
    summary += [("Caution", caution) for caution in document.cautions]
    for title, parts in document.sections:
        summary += [(title, part) for part in parts if isinstance(part, str)]
    sheets, formats = {}, {}
    for table in document.tables():
        sheets[table.title] = table.frame.head(MOST_ROWS - 1)
        formats[table.title] = {name: _number_format(spec) for name, spec in table.formats.items()}
        if table.note:
            summary.append((f"Sheet: {table.title}", table.note))
        if len(table.frame) >= MOST_ROWS:
            cut = f"Only the first {MOST_ROWS - 1:,} rows of {len(table.frame):,} fit on a sheet."
            summary.append((f"Sheet: {table.title}", cut))
    first = pd.DataFrame(summary, columns=["Item", "Text"])
    return workbook_bytes({"Summary": first} | sheets, formats)


def _number_format(spec: str) -> str:
    """The spreadsheet's form of a Python format such as `+,.2f` or `.5%`."""
    found = re.fullmatch(r"(\+?)(,?)(?:\.(\d+))?([df%])", spec)
    if not found:
        return "General"
    sign, thousands, decimals, kind = found.groups("0")
    digits = ("#,##0" if thousands else "0") + f".{'0' * int(decimals)}".rstrip(".")
    digits += "%" * (kind == "%")
    return f"+{digits};-{digits}" if sign else digits
