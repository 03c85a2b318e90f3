"""A report's tables as the sheets of a workbook, with filters and totals."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from placement.formats.workbook import MOST_CHARACTERS, MOST_ROWS, sheet_cell, sheet_name
from placement.report.page.document import Document
from placement.report.tables.table import Table

_MOST_TABLE_ROWS = MOST_ROWS - 3  # beside the headings, and the totals with a blank row above
_BOLD, _WRAPPED = (
    Font(name="Calibri", size=11, bold=True),
    Alignment(wrap_text=True, vertical="top"),
)
_SHADED = PatternFill("solid", fgColor="E4E7EB")
_SUMMARY_WIDTHS = {"Item": 30, "Value": 16, "Unit": 8, "Text": 100}
_PERCENT = re.compile(r"[+-]?\d+(\.\d+)?%")
_TOTAL = re.compile(rb"<f>(SUBTOTAL[^<|]*)\|([^<]*)</f>(?:<v\s*/>|<v></v>)?")


def report_workbook(document: Document) -> bytes:
    """A summary, then a sheet for each table. Numbers keep every digit, and text stays text."""
    book = openpyxl.Workbook(write_only=True)
    summary = _sheet(book, "Summary", _SUMMARY_WIDTHS)
    for item, value, spec, unit, text in _summary_rows(document):
        cells = [_cell(summary, each) for each in (item, unit or None, text or None)]
        cells.insert(1, _cell(summary, value, _number_format(spec)))
        for cell in filter(None, cells):
            cell.alignment = _WRAPPED
        summary.append(cells)
    for table in document.tables():
        _add_table(book, table)
    file = io.BytesIO()
    book.save(file)
    return _with_results(file)


def _summary_rows(document: Document) -> Iterator[tuple[str, float | None, str, str, str]]:
    def says(item: str, text: str) -> tuple[str, None, str, str, str]:
        return item, None, "", "", text

    yield says(document.kind, document.name)
    yield says("Answer", document.answer)
    yield says("Standing", document.verdict)
    yield from (says("Caution", caution) for caution in document.cautions)
    yield from (*document.figures, *document.more_figures)
    for title, parts in (*document.questions, *document.sections):
        yield from (says(title, part) for part in parts if isinstance(part, str))
    for table in document.tables():
        if table.note:
            yield says(f"Sheet: {table.title}", table.note)
        if len(table.frame) > _MOST_TABLE_ROWS:
            cut = f"Only the first {_MOST_TABLE_ROWS:,} rows of {len(table.frame):,} fit."
            yield says(f"Sheet: {table.title}", cut)


def _sheet(book: Any, title: str, widths: dict[str, int]) -> Any:
    """A new sheet that prints one page wide, under a row of headings that stays in view."""
    sheet = book.create_sheet(sheet_name(title, book.sheetnames))
    for number, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.freeze_panes = "A2"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    headings = [_cell(sheet, heading) for heading in widths]
    for heading in headings:
        heading.font, heading.fill = _BOLD, _SHADED
    sheet.append(headings)
    return sheet


def _add_table(book: Any, table: Table) -> None:
    frame = table.frame.head(_MOST_TABLE_ROWS)
    shown = [list(frame.columns), *Table("", frame.head(100), table.formats).cells()]
    longest = (max(map(len, column)) for column in zip(*shown, strict=True))
    widths = {heading: min(most, 70) + 5 for heading, most in zip(frame, longest, strict=True)}
    sheet = _sheet(book, table.title, widths)
    formats = [_number_format(table.formats.get(heading, "")) for heading in frame]
    for row in frame.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, *each) for each in zip(row, formats, strict=True)])
    last = len(frame) + 1
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1])}{last}"
    if table.totals and len(frame):
        totals = [WriteOnlyCell(sheet, "Total"), *(WriteOnlyCell(sheet) for _ in formats[1:])]
        for heading in table.totals:
            at = frame.columns.get_loc(heading)
            column, result = get_column_letter(at + 1), float(frame[heading].sum())
            totals[at].value = f"=SUBTOTAL(109,{column}2:{column}{last})|{result!r}"
            totals[at].number_format = formats[at] or "General"
        for cell in totals:
            cell.font = _BOLD
        sheet.append([])  # which keeps the totals out of the rows that a filter sorts
        sheet.append(totals)


def _cell(sheet: Any, value: Any, number_format: str | None = None) -> Any:
    if isinstance(value, str):
        if number_format and _PERCENT.fullmatch(value):  # a share, in a column of other numbers
            return sheet_cell(sheet, float(value[:-1]) / 100, "+0.00%;-0.00%")
        if len(value) > MOST_CHARACTERS:
            value = value[: MOST_CHARACTERS - 1] + "…"
    return sheet_cell(sheet, value, number_format)


def _with_results(book: io.BytesIO) -> bytes:
    """The workbook with each total's `formula|result` stored as a formula that has its result.

    openpyxl writes one or the other, and a viewer or program that does not calculate needs both.
    """
    file = io.BytesIO()
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, _TOTAL.sub(rb"<f>\1</f><v>\2</v>", old.read(name)))
    return file.getvalue()


def _number_format(spec: str) -> str | None:
    """The spreadsheet's form of a Python format such as `+,.2f` or `.5%`."""
    found = re.fullmatch(r"(\+?)(,?)(?:\.(\d+))?([df%])", spec)
    if not found:
        return None
    sign, thousands, decimals, kind = found.groups("0")
    digits = ("#,##0" if thousands else "0") + f".{'0' * int(decimals)}".rstrip(".")
    digits += "%" * (kind == "%")
    return f"+{digits};-{digits}" if sign else digits
