import re
import sys

import pytest

import placement
from placement.errors import ILLUSTRATIVE
from placement.formats.starter import planning_hints
from tests.formats.samples import assert_same, write_folder


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_the_starter_case_evaluates_and_plans(cli, tmp_path, form):
    assert cli("new", tmp_path / form).status == 0
    evaluated = cli("evaluate", tmp_path / form, "--json")
    assert (evaluated.status, evaluated.err) == (0, "")
    plan = cli("plan", tmp_path / form, "--json", "--strict").json()
    assert (plan["status"], plan["cautions"]) == ("optimal", [ILLUSTRATIVE])
    assert all(stage["investment"] > 0 for stage in plan["stages"])


def test_the_starter_is_commented_and_overwrites_nothing(cli, tmp_path):
    cli("new", tmp_path)
    assert (tmp_path / "study.toml").read_text().count("#") > 10
    (tmp_path / "loads.csv").write_text("mine")
    again = cli("new", tmp_path)
    assert again.status == 2
    assert "--overwrite" in again.err
    assert (tmp_path / "loads.csv").read_text() == "mine"
    assert cli("new", tmp_path, "--overwrite").status == 0


def test_the_hints_in_an_imported_study_are_valid_settings(tmp_path):
    hints = re.sub(r"(?m)^# ?", "", planning_hints().partition("\n")[2])
    study = "[defaults.line]\nfailure_rate = 1\nrepair_h = 1\n" + hints
    assert placement.load(write_folder(tmp_path, study=study)).study["planning"]["asai"]


def test_convert_goes_both_ways(cli, tmp_path):
    assert cli("convert", "rbts-bus2/planning", tmp_path / "a.xlsx").status == 0
    assert cli("convert", tmp_path / "a.xlsx", tmp_path / "b").status == 0
    assert_same(placement.load(tmp_path / "b"), placement.load("rbts-bus2/planning"))
    assert cli("convert", "city-feeder", tmp_path / "b").status == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["net.p"], "pandapower.to_json"),
        (["absent.json"], "no such file"),
        (["absent.dss"], "no such file"),
        (["net.json", "--length-unit", "km"], "--length-unit does not apply"),
        (["master.dss", "--length-unit", "furlong"], "use one of mi, kft"),
    ],
)
def test_import_refuses_bad_arguments_and_writes_nothing(cli, tmp_path, arguments, message):
    refused = cli("import", tmp_path / arguments[0], tmp_path / "out", *arguments[1:])
    assert refused.status == 2
    assert message in refused.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("module", "file", "hint"),
    [("pandapower", "a.json", "pandapower"), ("opendssdirect", "a.dss", "opendssdirect.py")],
)
def test_a_missing_extra_gets_an_install_hint(cli, tmp_path, monkeypatch, module, file, hint):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / file).write_text("{}")
    refused = cli("import", tmp_path / file, tmp_path / "out")
    assert refused.status == 2
    assert f"pip install {hint}" in refused.err


def test_a_bundled_name_may_be_typed_as_a_windows_path():
    assert placement.load("rbts-bus2\\planning").name == "rbts-bus2/planning"


def test_a_bulk_grid_is_told_from_a_case(tmp_path):
    (tmp_path / "generators.csv").write_text("id")
    with pytest.raises(placement.InputError, match="simulate it with `placement grid`"):
        placement.load(tmp_path)
