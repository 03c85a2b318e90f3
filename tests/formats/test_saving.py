import csv
import os
import pickle
import tomllib

import pandas as pd
import pytest

import placement
from placement.formats.settings_sheet import read_settings, settings_frame
from placement.formats.sheets import Workbook
from placement.formats.study_file import toml_text
from placement.formats.workbook import workbook_bytes
from tests.formats.samples import assert_same, write_folder
from tests.networks import DATA, random_case

either_form = pytest.mark.parametrize("form", ["folder", "workbook.xlsx"])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@either_form
def test_cases_read_back_unchanged(tmp_path, form):
    cases = [*map(placement.load, ["rural-feeder", "rbts-bus2/planning"]), random_case(0)]
    for case in [placement.load(DATA / "format-1" / "folder"), *cases]:
        assert_same(placement.load(placement.save(case, tmp_path / form, overwrite=True)), case)


@either_form
def test_any_id_reads_back_as_typed(tmp_path, form):
    ids = ["=1+1", "007", "1e3", "NA", "#N/A", "TRUE", 'a,"b";c', "a\nb", "a|b", "馈线1", "id"]
    case = placement.load(write_folder(tmp_path / "sample"))
    case = case.replace(loads=case.loads.loc[[0] * len(ids)].assign(id=ids))
    assert placement.load(placement.save(case, tmp_path / form)).loads["id"].tolist() == ids


def test_nested_settings_read_back_unchanged(tmp_path):
    parts = [{"id": "007", "ends": ["A.1", "B"], "Data": {"rate": 1e-7}}, {"id": "[x]", "on": True}]
    station = {
        "parts": parts,
        "grid": [[1, 2.0], []],
        "empty": {},
        'a"b': " padded",
        "long": [0] * 60,
    }
    settings = {"upstream": {"North 1.5": station | {"=": "=1+1", "blank": "", "whole": 2.0}}}
    (tmp_path / "s.xlsx").write_bytes(workbook_bytes({"s": settings_frame(settings)}))
    problems = []
    assert repr(read_settings(Workbook(tmp_path / "s.xlsx").rows("s"), "s", problems)) == repr(
        settings
    )
    assert not problems
    assert tomllib.loads(toml_text(settings, ["a note\nformat = 9"])) == settings


@either_form
def test_format_1_opens_whole(form):
    """These files stand for users' files: every release must open them, so never edit them."""
    case = placement.load(DATA / "format-1" / form)
    assert case.study == tomllib.loads((DATA / "format-1/folder/study.toml").read_text("utf-8"))
    tables = (case.sources, case.branches, case.devices, case.loads, case.buses)
    assert [int(table.notna().sum().sum()) for table in tables] == [5, 38, 30, 21, 18]
    assert case.branches["id"].tolist() == ["馈线1", "L2", "L3", "L4", "=1+1"]
    assert case.loads["bus"].tolist() == ["1.10", "1.1", "NA", "Süd"]
    assert case.sites["id"].tolist() == ["CB", "S2", "F4", "T", "site L3"]
    system = placement.evaluate(case).without_upstream
    assert (system.saifi, system.saidi) == pytest.approx((0.3576181034, 1.4282089799))
    assert_same(case, placement.load(DATA / "format-1" / "folder"))
    assert_same(case, pickle.loads(pickle.dumps(case)))


@either_form
def test_a_case_is_replaced_only_when_asked(tmp_path, form):
    placement.save(random_case(1), tmp_path / form)
    before = contents(tmp_path)
    with pytest.raises(placement.InputError, match="is there already"):
        placement.save(random_case(2), tmp_path / form)
    assert contents(tmp_path) == before


def test_replacing_leaves_other_files_and_no_stale_table(tmp_path):
    placement.save(placement.load(DATA / "format-1" / "folder"), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    placement.save(random_case(1), tmp_path, overwrite=True)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "buses.csv").exists()


@pytest.mark.parametrize("renames", range(5))
def test_an_interrupted_save_leaves_the_old_case(tmp_path, monkeypatch, renames):
    placement.save(random_case(1), tmp_path)
    before, replace, calls = contents(tmp_path), os.replace, []

    def interrupted(*paths):
        calls.append(paths)
        if len(calls) == renames + 1:
            raise KeyboardInterrupt
        replace(*paths)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        placement.save(random_case(2), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_other_file_types_are_refused(tmp_path):
    with pytest.raises(placement.InputError, match=r"as a folder or as \.xlsx"):
        placement.save(random_case(1), tmp_path / "case.xls")


def test_no_text_in_a_csv_file_is_a_formula(tmp_path):
    texts = ["=1+1", "+49 30", "-A", "@SUM(A1)", "'=x", "''-1", "'t Hoekje", "-5", "a=b"]
    case = placement.load(write_folder(tmp_path / "sample"))
    own = {"=own": [*texts[:-1], "\t=1"]}
    case = case.replace(
        loads=case.loads.loc[[0] * len(texts)].assign(id=texts, area=texts, **own),
        buses=pd.DataFrame({"bus": ["S"], "x": -1.5, "y": 0}),
    )
    folder = placement.save(case, tmp_path / "saved")
    cells = [
        cell for row in csv.reader((folder / "loads.csv").read_text().splitlines()) for cell in row
    ]
    assert [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))] == ["-5"]
    assert "S,-1.5," in (folder / "buses.csv").read_text()
    assert_same(placement.load(folder), case)


def test_an_apostrophe_in_format_1_is_text_and_stays_so(tmp_path):
    folder = write_folder(tmp_path / "old")
    (folder / "study.toml").write_text("format = 1\n")
    (folder / "loads.csv").write_text("id,bus,customers,average_mw\n'=x,S,1,1\n=y,S,1,1\n")
    case = placement.load(folder)
    assert case.loads["id"].tolist() == ["'=x", "=y"]
    saved = placement.save(case, tmp_path / "saved")
    assert "'=y" in (saved / "loads.csv").read_text()
    assert_same(placement.load(saved), case)
