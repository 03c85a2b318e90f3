"""A small case as the text of its files, and ways to write and compare cases."""

import csv
import io

import openpyxl
import pandas as pd

from placement.case.checked import checked
from placement.case.schema import FORMAT, TABLES, columns_of

FILES = {
    "sources.csv": "bus\nS\nT\n",
    "branches.csv": "id,from_bus,to_bus,kind,length_km\n"
    "007,S,1,line,1.5\n1.10,1,2,line,2.25\nNA,2,T,line,0.5\n",
    "devices.csv": "id,branch,bus,kind,terminal,normally_open\n"
    "CB,007,S,breaker,two_remote,false\nD,1.10,1,disconnector,three_remote,\n"
    "TIE,NA,T,disconnector,,true\n",
    "loads.csv": "id,bus,customers,average_mw\nP1,1,1200,0.75\nP2,2,30,1.5\n",
    "study.toml": "[defaults.line]\nfailure_rate_per_km = 0.1\nrepair_h = 4\n\n"
    "[planning.asai]\n2030 = 0.99992\n",
}
SETTINGS = [
    ["setting", "value"],
    ["defaults.line.failure_rate_per_km", 0.1],
    ["defaults.line.repair_h", 4],
    ["planning.asai.2030", 0.99992],
]


def write_folder(folder, change=lambda text: text, encoding="utf-8", **files):
    """The sample with `change` made to each table; `loads="..."` replaces a whole file."""
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        text = files.get(name.partition(".")[0], change(text) if name.endswith("csv") else text)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return folder


def sample_book():
    """The sample as a workbook in which every cell of the tables is text."""
    book = openpyxl.Workbook()
    book.active.title = "settings"
    for row in SETTINGS:
        book.active.append(row)
    for name in ("sources", "branches", "devices", "loads"):
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(FILES[f"{name}.csv"])):
            sheet.append([cell or None for cell in row])
    return book


def assert_same(case, other, own_columns=True):
    """The same tables, cell for cell, and the same settings as given."""
    _assert_same_tables(case, other, own_columns)
    assert {"format": FORMAT} | case.study == {"format": FORMAT} | other.study


def assert_same_meaning(case, clean):
    """The same in every column and setting that is read."""
    _assert_same_tables(case, clean, own_columns=False)
    assert checked(case).study == checked(clean).study


def _assert_same_tables(case, other, own_columns):
    for name in TABLES:
        declared = columns_of(name, checked(case).study.format)
        frames = [getattr(each, name) for each in (case, other)]
        frames = frames if own_columns else [frame[list(declared)] for frame in frames]
        pd.testing.assert_frame_equal(*frames, check_exact=True)
