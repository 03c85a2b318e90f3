"""Reading and checking a grid."""

import pandas as pd
import pytest

import placement
from tests.bulk.grids import tables, triangle


@pytest.fixture
def folder(tmp_path):
    loop = triangle([0.5, 0.8, 1, 0.9])
    for name in ("generators", "lines", "demands", "shape"):
        getattr(loop, name).to_csv(tmp_path / f"{name}.csv", index=False, float_format="%g")
    return tmp_path


def edit(folder, table, old, new):
    file = folder / f"{table}.csv"
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return folder


def figures(grid):
    return placement.simulate_grid(grid, years=2).buses.to_dict()


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("demands", "C,45", "D,45", r"demands.csv, row 3 \(D\): no line reaches bus 'D'; add"),
        ("generators", "G3,C", "G3,c", r"generators.csv, row 4 \(G3\): no line reaches bus 'c'"),
        ("demands", "C,45", "C,95", r"row 3 \(C\): .* not met .* have 150 MW for a load of 155"),
        ("demands", "B,60", "B,104", r"everything in service, .* the lines cannot carry it"),
        ("lines", "B,0.1,", "B,,", r"lines.csv, row 2 \(L1\): x_pu is blank"),
        ("lines", "B,0.1,", "B,0,", r"lines.csv, row 2 \(L1\): x_pu '0' .* above 0"),
        ("lines", "B,0.1,", "B,1e-12,", r"row 2 \(L1\): x_pu is next to nothing"),
        ("lines", "x_pu", "reactance", r"lines.csv: column 'x_pu' is missing"),
        ("lines", "0.1,75", "0.1,0", r"row 2 \(L1\): rating_mw '0'"),
        ("lines", "L2,B,C", "L2,B,B", r"row 3 \(L2\): both ends are the same bus"),
        ("lines", "L2,", "L1,", r"row 3 \(L1\): duplicate id, also in row 2"),
        ("demands", "C,45", "B,45", r"row 3 \(B\): duplicate bus"),
        ("shape", "3,1\n", "", r"shape.csv: the shape has a gap, with no row for hour 3;"),
        ("shape", "4,0.9", "9,0.9", r"no row for hour 4 to 8;"),
        ("shape", "1,0.5\n2,0.8\n", "", r"no row for hour 1 to 2;"),
        ("shape", "3,1\n", "3,\n", r"shape.csv, row 4 \(3\): factor is blank"),
        ("shape", "3,1\n", "3,100\n", r"factor '100' is not allowed"),
        ("shape", "3,1\n", "2,1\n", r"duplicate hour"),
        ("shape", "1,0.5\n2,0.8\n3,1\n4,0.9\n", "", r"shape.csv: there are no hours"),
        ("demands", "B,60,2\nC,45,1\n", "", r"demands.csv: there is no demand"),
    ],
)
def test_bad_input_names_its_place(folder, table, old, new, message):
    with pytest.raises(placement.InputError, match=message):
        placement.load_grid(edit(folder, table, old, new))


def test_a_demand_that_no_generator_reaches():
    lines = [("A", "B", 0.1, 50, 1, 9), ("C", "D", 0.1, 50, 1, 9)]
    with pytest.raises(placement.InputError, match=r"\(D\): .* no line joins it to a generator"):
        placement.BulkGrid(**tables([("A", 50, 1, 9)], lines, [("B", 9, 1), ("D", 9, 1)]))


def test_every_problem_is_listed_at_once(folder):
    edit(edit(edit(folder, "lines", "0.2", "x"), "demands", "C,", "D,"), "shape", "2,0.8\n", "")
    with pytest.raises(placement.InputError) as raised:
        placement.load_grid(folder)
    assert len(raised.value.problems) == 3


@pytest.mark.parametrize(
    ("table", "old", "new", "caution"),
    [
        ("generators", "6,60", "6,0", "generators.csv, row 2 (G1): with a repair_h of 0"),
        ("lines", "4,30", "4,1800", "lines.csv, row 2 (L1): this is out for over 25%"),
        ("lines", "L3,", "L4,C,E,1,9,0,0\nL3,", "row 4 (L4): nothing else is at bus E"),
        ("lines", "L3,", "L4,E,F,1,9,0,0\nL3,", "no line joins the buses E, F to the rest"),
        ("shape", "3,1\n4,0.9", "3,0.1\n4,0.1", "the highest load is 0.8 times peak_mw"),
    ],
)
def test_doubts_reach_the_result_and_strict_refuses_them(folder, table, old, new, caution):
    grid = placement.load_grid(edit(folder, table, old, new))
    assert any(caution in text for text in placement.simulate_grid(grid, years=1).cautions)
    with pytest.raises(placement.InputError) as raised:
        placement.simulate_grid(grid, years=10**9, strict=True)
    assert caution in str(raised.value)


def test_a_shape_under_another_name_is_not_dropped_silently(folder):
    (folder / "shape.csv").rename(folder / "load_shape.csv")
    assert "'load_shape.csv' is not read" in placement.load_grid(folder).cautions[0]


def test_a_workbook_and_a_spreadsheets_csv_read_as_the_folder_does(folder):
    plain = figures(placement.load_grid(folder))
    with pd.ExcelWriter(folder / "grid.xlsx") as book:
        for file in folder.glob("*.csv"):
            frame = pd.read_csv(file).rename(columns=lambda name: name.replace("_", " ").title())
            frame.to_excel(book, sheet_name=file.stem.title(), index=False, startrow=2)
            frame.to_csv(file, sep=";", decimal=",", index=False, encoding="utf-16")
    assert figures(placement.load_grid(folder / "grid.xlsx")) == plain
    assert figures(placement.load_grid(folder)) == plain


def test_bus_numbers_written_as_decimals_and_demands_of_nothing():
    lines = [("1", "2", 0.1, 50, 1, 9)]
    grid = placement.BulkGrid(**tables([("1.0", 50, 1, 9)], lines, [("1", 0, 1), ("2.0", 9, 2)]))
    assert list(placement.simulate_grid(grid, years=1).buses.index) == ["2"]


def test_what_is_no_grid(folder):
    with pytest.raises(placement.InputError, match="did you mean 'rbts-grid'"):
        placement.load_grid("rbts_grid")
    with pytest.raises(placement.InputError, match="this is no bulk grid"):
        placement.load_grid(folder / "lines.csv")
    (folder / "lines.csv").unlink()
    with pytest.raises(placement.InputError, match=r"there is no lines\.csv"):
        placement.load_grid(folder)
