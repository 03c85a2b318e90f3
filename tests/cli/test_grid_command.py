"""`placement grid`."""

import json

import openpyxl
import pytest

import placement
from tests.bulk.grids import grid

FIGURES = {f"{index}{error}" for index in ("lole_h", "eens_mwh", "lolf") for error in ("", "_se")}


def test_json_is_one_value_and_progress_goes_beside_it(cli):
    run = cli("grid", "rbts-grid", "--tolerance", "4%", "--seed", 3, "--json", "--strict")
    result = run.json()
    assert (run.status, result["status"], result["cautions"]) == (0, "converged", [])
    assert [bus["bus"] for bus in result["buses"]] == list("23456")
    assert all(set(row) >= FIGURES for row in (result["system"], *result["buses"]))
    assert "years: EENS" in run.err


def test_the_report_is_what_a_study_links(cli, tmp_path):
    run = cli("grid", "rbts-grid", "--years", 200, "--out", tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert f"{saved['system']['eens_mwh']:.3f}" in run.out
    assert "Years simulated" in (tmp_path / "report.html").read_text("utf-8")
    assert "Convergence" in openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames
    north = {"sources": ["SP11", "SP33"], "grid": {"result": str(tmp_path), "bus": 6}}
    case = placement.load("rbts-bus6").with_study({"upstream": {"north": north}})
    hours = placement.upstream_supply(case).sources["outage_h"].tolist()
    assert hours == pytest.approx([saved["buses"][-1]["customer_outage_h"]] * 2)


def test_the_plot_ends_at_the_result_and_names_stay_text(tmp_path):
    name = "<b>$母线$"
    result = placement.simulate_grid(grid([(name, 9, 5, 9)], [], [(name, 5, 1)]), years=60)
    line = placement.plots.convergence(result).axes[0].lines[0]
    assert tuple(line.get_xydata()[-1]) == (60, result.system["eens_mwh"])
    assert "&lt;b&gt;$母线$" in placement.write_report(result, tmp_path).read_text("utf-8")


def test_generation_alone(cli):
    assert "9.394175" in cli("grid", "rts79-grid", "--generation-only").out
    exact = cli("grid", "rbts-grid", "--generation-only", "--json").json()
    assert exact["system"]["lolf"] == pytest.approx(0.228207, rel=1e-5)


def test_the_limit_of_years_is_said_last(cli):
    run = cli("grid", "rbts-grid", "--max-years", 100)
    assert run.status == 0
    assert "ended at its limit of 100 years" in run.out.splitlines()[-1]
    assert cli("grid", "rbts-grid", "--max-years", 100, "--strict").status == 2


def test_a_bad_flag_is_named(cli):
    run = cli("grid", "rbts-grid", "--years", "ten")
    assert (run.status, run.out) == (2, "")
    assert "--years: 'ten' is not allowed" in run.err
