"""Damaged files end in a sound case or in our own error. FUZZ_ROUNDS=5000 makes a long run."""

import io
import os
import re
import shutil
import tomllib
import zipfile
from collections import Counter

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings, strategies

import placement
from placement.case.cautions import planning_cautions
from placement.case.upgrade import in_newest_format
from placement.formats.loading import bundled
from tests.formats.samples import assert_same
from tests.networks import DATA

pytestmark = pytest.mark.filterwarnings("ignore::placement.CaseWarning", "error::RuntimeWarning")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
FOLDER, WORKBOOK = DATA / "format-1" / "folder", DATA / "format-1" / "workbook.xlsx"
RURAL = bundled()["rural-feeder"].parent
TEXTS = [
    *["", " ", "0", "-1", "1.0", "1,5", "1.234", "1e308", "1e999", "1e-320", "nan", "9" * 400],
    *["50%", "%", "٣", "²", "1_0", "true", "north", "L2", "fuse", "none", "id", "bus", "a|b", "|"],
    *['"', '""', "'", ",", ";", "\t", "\n", "\r", "[", "]", "[]", "{}", "{a=1}", "=", ".", "\\"],
    *["\ufeff", "\u2028", "馈", "#", "2030-01-01", "[[1]]", '["a", 1]', "x" * 5000, "a[1].b"],
]
VALUES = [*TEXTS, 0, -1, 2, 2030, 10**30, 0.5, 1e308, True, False]
NESTED = [*VALUES, float("nan"), float("inf"), 10**400, [], {}, [[]], [{}], {"a": {}}, [1, "a"]]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start, end = rng.choice([m.span() for m in re.finditer(rb"[\w.]+|.|$", data, re.DOTALL)])
        lines = data.splitlines(keepends=True) or [b""]
        new = rng.choice([*[rng.choice(TEXTS).encode()] * 6, rng.randbytes(2), rng.choice(lines)])
        data = data[:start] + new + (data[end:] if rng.random() < 0.97 else b"")
    return data


def fuzz(make, scratch, rounds):
    """Try `make(rng)` many times.

    A refusal must give its reason. An accepted case must have cautions that can be worked out, and
    must read back unchanged. Both must happen, so a reader that refuses everything fails, as does
    one that takes everything.
    """
    outcomes = Counter()

    @settings(
        max_examples=rounds,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(strategies.randoms(use_true_random=True))
    def run(rng):
        try:
            case = make(rng)
        except placement.InputError as error:
            assert error.problems
            outcomes["refused"] += 1
            return
        assert all(case.cautions + planning_cautions(case))
        assert len(in_newest_format(case).sites) == len(case.sites)
        again = placement.load(placement.save(case, scratch, overwrite=True))
        assert_same(again, case, own_columns=False)
        outcomes["accepted"] += 1

    run()
    assert outcomes["accepted"] >= rounds / 20, outcomes
    assert outcomes["refused"] >= rounds / 5, outcomes


@pytest.mark.parametrize("original", [FOLDER, RURAL], ids=["format 1", "format 2"])
def test_damaged_files(tmp_path, original):
    def make(rng):
        folder = shutil.copytree(original, tmp_path / "case", dirs_exist_ok=True)
        file = rng.choice([*sorted(folder.glob("*.csv")), folder / "study.toml"])
        file.write_bytes(damaged(file.read_bytes(), rng))
        return placement.load(folder)

    fuzz(make, tmp_path / "saved", ROUNDS)


@pytest.mark.parametrize("original", [FOLDER, RURAL], ids=["format 1", "format 2"])
def test_settings_of_the_wrong_type(tmp_path, original):
    case = placement.load(original)

    def make(rng):
        study = tomllib.loads((original / "study.toml").read_text("utf-8"))
        table, key = study, rng.choice(list(study))
        while isinstance(table[key], dict) and rng.random() < 0.85:
            table, key = table[key], rng.choice(list(table[key]))
        if rng.random() < 0.8:
            table[key] = rng.choice(NESTED)
        else:
            table[rng.choice(TEXTS)] = table.pop(key)
        return case.replace(study=study)

    fuzz(make, tmp_path, ROUNDS)


def test_wrong_cells(tmp_path):
    def make(rng):
        book = openpyxl.load_workbook(WORKBOOK)
        sheet = rng.choice([*book, book["settings"], book["settings"]])
        cell = sheet.cell(rng.randint(1, sheet.max_row + 1), rng.randint(1, sheet.max_column + 1))
        cell.value = rng.choice(VALUES)
        cell.number_format = rng.choice(["General", "General", "000", "0.00", "yyyy-mm-dd"])
        if rng.random() < 0.3:
            corner = cell.offset(rng.randint(0, 3), rng.randint(0, 3))
            sheet.merge_cells(f"{cell.coordinate}:{corner.coordinate}")
        book.save(tmp_path / "case.xlsx")
        return placement.load(tmp_path / "case.xlsx")

    fuzz(make, tmp_path / "saved", ROUNDS // 2)


def test_damaged_workbooks(tmp_path):
    with zipfile.ZipFile(WORKBOOK) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def make(rng):
        file, victim = io.BytesIO(), rng.choice([*parts, None])
        with zipfile.ZipFile(file, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, damaged(data, rng) if name == victim else data)
        (tmp_path / "case.xlsx").write_bytes(
            file.getvalue() if victim else damaged(file.getvalue(), rng)
        )
        return placement.load(tmp_path / "case.xlsx")

    fuzz(make, tmp_path / "saved", ROUNDS // 2)
