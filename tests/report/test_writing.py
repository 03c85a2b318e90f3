"""`--out`, `write_report` and `placement risk`, as a user runs them."""

import json

import pytest

import placement
from placement.report.saved.result_file import result_json
from tests.report import samples

FILES = ["report.html", "report.xlsx", "result.json"]


def test_out_writes_three_files_and_keeps_the_json_clean(cli, tmp_path):
    out = tmp_path / "新" / "deep"
    run = cli("evaluate", "rbts-bus2", "--json", "--out", out)
    assert (run.status, run.err) == (0, f"wrote {out / 'report.html'}\n")
    assert sorted(file.name for file in out.iterdir()) == FILES
    assert placement.load_result(out).to_dict() == run.json()


def test_no_plan_still_writes_its_report(cli, tmp_path):
    case = placement.save(samples.no_plan().case, tmp_path / "case")
    assert cli("plan", case, "--method", "heuristic", "--out", tmp_path).status == 3
    assert placement.load_result(tmp_path).shortfall.year == 2032
    run = cli("risk", tmp_path)
    assert (run.status, run.out) == (3, "")
    assert "there is no plan" in run.err


def test_a_new_report_replaces_the_old_and_leaves_other_files(tmp_path):
    for name in (*FILES, "notes.txt"):
        (tmp_path / name).write_text("old")
    placement.write_report(samples.full_evaluation(), tmp_path)
    assert [f.name for f in tmp_path.iterdir() if f.read_bytes() == b"old"] == ["notes.txt"]


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("file", "file: this is no folder"),
        ("file/below", "file: this is no folder"),
        ("mine.html", "name a folder for them"),
        ("taken", "report.xlsx: a folder has this name"),
        ("x" * 300, "cannot be written"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_folder_is_refused_and_nothing_is_written(place, message, tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "taken" / "report.xlsx").mkdir(parents=True)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(placement.InputError, match=message):
        placement.write_report(samples.full_evaluation(), tmp_path / place)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_table_of_plans_has_a_report_and_each_plan_a_file(tmp_path):
    table = placement.frontier(samples.feeder(), [0.9997, 0.99983, 0.99999], method="heuristic")
    page = samples.page_of(table, tmp_path)
    assert "No plan" in page.pictures["Cost against reliability"]
    assert len(page.tables["Schedule, 99.983000%"]) > 1
    samples.assert_same(table, placement.load_result(tmp_path))
    one = placement.load_result(tmp_path / "plans" / "target-0.99983.json")
    samples.assert_same(table["plan"][0.99983], one)


def test_a_sensitivity_has_the_plans_report_with_its_own_chart(tmp_path):
    result = placement.sensitivity(samples.staged(), change=0.35)
    assert "35% higher" in samples.page_of(result, tmp_path).pictures["Tornado chart"]
    samples.assert_same(samples.staged(), placement.load_result(tmp_path))
    saved = json.loads((tmp_path / "sensitivity.json").read_text(encoding="utf-8"))
    assert saved == {"program": "switch-placement"} | result.to_dict()


def test_only_results_are_reported(tmp_path):
    with pytest.raises(placement.InputError, match="a Case was given"):
        placement.write_report(samples.feeder(), tmp_path)
    with pytest.raises(placement.InputError, match="is no path"):
        placement.write_report(samples.full_evaluation(), "")


def test_risk_of_a_saved_plan(cli, tmp_path):
    (tmp_path / "result.json").write_text(result_json(samples.comparison()), encoding="utf-8")
    run = cli("risk", tmp_path, "--json", "--samples", 500, "--seed", 3, "--rate-change", "10%")
    table = placement.risk(samples.comparison().best, samples=500, seed=3, rate_change=0.1)
    cautions = {"cautions": list(samples.comparison().cautions)}
    assert run.json() == [row | cautions for row in table.reset_index().to_dict("records")]
    assert "Margin, rates 20% higher" in cli("risk", tmp_path / "result.json").out
    assert "--samples: " in cli("risk", tmp_path, "--samples", 0).err


def test_risk_of_a_case_says_how_to_get_a_plan(cli):
    run = cli("risk", "city-feeder")
    assert run.status == 2
    assert "placement plan CASE --out DIR" in run.err
