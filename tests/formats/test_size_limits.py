import os
import zipfile

import pytest

import placement
from tests.formats.samples import sample_book, write_folder


def test_too_many_rows(tmp_path):
    write_folder(tmp_path, sources="bus\n" + "S\n" * 5_001_000)
    with pytest.raises(placement.InputError, match="a table may have 5,000,000 rows"):
        placement.load(tmp_path)


def test_too_large_a_file_is_refused_unread(tmp_path):
    os.truncate(write_folder(tmp_path) / "loads.csv", 1_000_000_001)
    with pytest.raises(placement.InputError, match="over the limit of 1,000 MB"):
        placement.load(tmp_path)


def test_a_workbook_that_unpacks_to_an_absurd_size(tmp_path):
    sample_book().save(tmp_path / "case.xlsx")
    with zipfile.ZipFile(tmp_path / "case.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 50_000_000)
    with pytest.raises(placement.InputError, match="would unpack to 50 MB"):
        placement.load(tmp_path / "case.xlsx")


@pytest.mark.parametrize("study", ["format = 3\n[new]\nx = 1\n", "format = 3\nnew syntax\n"])
def test_a_newer_folder_is_refused_before_anything_else(tmp_path, study):
    with pytest.raises(placement.InputError, match=r"^study.toml: format 3 is newer.*upgrade"):
        placement.load(write_folder(tmp_path, study=study, loads="changed"))


def test_a_newer_workbook_is_refused(tmp_path):
    book = sample_book()
    book["settings"].append(["format", 3])
    book.save(tmp_path / "case.xlsx")
    with pytest.raises(placement.InputError, match="format 3 is newer"):
        placement.load(tmp_path / "case.xlsx")
