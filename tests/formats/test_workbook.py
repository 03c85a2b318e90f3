import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import placement
from placement.formats.workbook import unescape, workbook_bytes

TEXTS = [
    "=1+1",
    "007",
    "1.10",
    "#N/A",
    "TRUE",
    "a\x1b[0m\x00\r\nb",
    "_x0041_",
    "_x0041\x01",
    "馈线1",
]


def reopen(*arguments):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(*arguments)))


def test_text_stays_text():
    cells = reopen({"t": pd.DataFrame({"=id": TEXTS})})["t"]["A"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [unescape(cell.value) for cell in cells] == ["=id", *TEXTS]


def test_numbers_keep_every_digit_and_blanks_stay_blank():
    frame = pd.DataFrame({"x": [0.1 + 0.2, np.nan, np.inf], "flag": [True, None, False]})
    sheet = reopen({"t": frame})["t"]
    assert list(sheet.values)[1:] == [(0.1 + 0.2, True), (None, None), ("inf", False)]


def test_sheet_names_are_made_legal_and_distinct():
    frame = pd.DataFrame({"a": [1]})
    names = reopen({"a/b": frame, "A:b": frame, "x" * 40: frame}).sheetnames
    assert names == ["a b", "A b 2", "x" * 31]


@pytest.mark.parametrize("cells", [np.zeros(1_048_576), ["x" * 40_000]])
def test_what_does_not_fit_is_refused_rather_than_cut(cells):
    with pytest.raises(placement.InputError, match="not fit"):
        workbook_bytes({"t": pd.DataFrame({"a": cells})})
