import datetime

import pytest

import placement
from tests.formats.samples import assert_same_meaning, sample_book, write_folder
from tests.networks import DATA

pytestmark = pytest.mark.filterwarnings("error::placement.CaseWarning")


def put(sheet, address, value, number_format="General"):
    sheet[address] = value
    sheet[address].number_format = number_format


def numbers_as_text(book):
    pass


def numbers_as_numbers(book):
    for address, value in {"B2": 1.0, "C2": 1200, "D2": 0.75, "B3": 2}.items():
        put(book["loads"], address, value)
    put(book["devices"], "F4", True)


def ids_padded_by_their_format(book):
    put(book["branches"], "A2", 7, "000")
    put(book["branches"], "A3", 1.1, "0.00")
    put(book["branches"], "E2", 1.5, "0.000")


def titles_and_margins(book):
    for sheet in book:
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1, 2)
        sheet["A1"] = "North substation"
        sheet.merge_cells("A1:D1")


def other_sheets(book):
    book.create_sheet("Read me", 0)["A1"] = "=1/0"
    book["loads"].title = " Loads"
    old = book.create_sheet("loads")
    old.append(["id", "bus"])
    old.sheet_state = "hidden"
    book["sources"].sheet_state = "hidden"


def settings_as_typed(book):
    put(book["settings"], "A2", " Defaults.line.Failure_Rate_per_km ")
    put(book["settings"], "B2", "0,1")
    put(book["settings"], "B4", "99.992%")
    book["settings"].append(["# a remark", "x"])
    book["settings"].append(["costs.breaker", None, "not known yet"])


def merged_cells(book):
    book["branches"].merge_cells("D2:D9")
    book["settings"].insert_rows(2)
    book["settings"]["A2"] = "Lines"
    book["settings"].merge_cells("A2:B2")


def rows_two_high_and_a_column_two_wide(book):
    sheet = book["loads"]
    sheet.insert_rows(3)
    sheet.insert_rows(2)
    for column in "ABC":
        sheet.merge_cells(f"{column}1:{column}2")
        sheet.merge_cells(f"{column}3:{column}4")
    for cells in ("D1:E2", "D3:E4", "D5:E5"):
        sheet.merge_cells(cells)


def percent_cell(book):
    put(book["settings"], "B4", 0.99992, "0.000%")


def load(book, folder):
    book.save(folder / "case.xlsx")
    return placement.load(folder / "case.xlsx")


@pytest.mark.parametrize(
    "change",
    [
        numbers_as_text,
        numbers_as_numbers,
        ids_padded_by_their_format,
        titles_and_margins,
        other_sheets,
        settings_as_typed,
        percent_cell,
        merged_cells,
        rows_two_high_and_a_column_two_wide,
    ],
)
def test_each_form_reads_as_the_clean_folder(tmp_path, change):
    change(book := sample_book())
    assert_same_meaning(load(book, tmp_path), placement.load(write_folder(tmp_path / "clean")))


@pytest.mark.parametrize(
    ("sheet", "address", "value", "message"),
    [
        ("loads", "D2", "=1+1", "sheet loads, row 2: average_mw is a formula without a result"),
        ("loads", "D3", "#REF!", "row 3: average_mw is the error #REF!"),
        ("loads", "A2", datetime.date(2030, 1, 2), "row 2: id is the date"),
        ("loads", "C2", True, "customers 'True' is not allowed"),
        ("settings", "A3", "planning.asai.2030", r"row 4 \(planning.asai.2030\): an earlier row"),
        ("settings", "B3", "[4,", "cannot be read"),
        ("settings", "A1", "name", "no header is found"),
    ],
)
def test_unusable_cells_are_named(tmp_path, sheet, address, value, message):
    book = sample_book()
    book[sheet][address] = value
    with pytest.raises(placement.InputError, match=message):
        load(book, tmp_path)


def test_a_missing_sheet_is_named(tmp_path):
    book = sample_book()
    book["loads"].title = "customers"
    with pytest.raises(placement.InputError, match=r"no sheet 'loads' is among .*customers"):
        load(book, tmp_path)


def test_every_row_of_a_merged_range_has_its_value():
    case = placement.load(DATA / "faults" / "merged-cells.xlsx")
    assert set(case.branches["failure_rate_per_km"]) == {0.1}
    assert placement.evaluate(case).system.saidi == pytest.approx(4.983, abs=5e-4)


def test_a_range_may_be_merged_across_columns_and_down_the_settings(tmp_path):
    book = sample_book()
    for address, value in {"G1": "open_h", "H1": "close_h", "G2": 0.4}.items():
        book["devices"][address] = value
    book["devices"].merge_cells("G2:H3")
    book["settings"].append(["operation.manual_open_h", 0.7])
    book["settings"].append(["operation.manual_close_h"])
    book["settings"].merge_cells("B5:B6")
    case = load(book, tmp_path)
    times = case.devices[["open_h", "close_h"]].fillna(0).to_numpy()
    assert times.tolist() == [[0.4, 0.4], [0.4, 0.4], [0, 0]]
    assert case.study["operation"] == {"manual_open_h": 0.7, "manual_close_h": 0.7}
