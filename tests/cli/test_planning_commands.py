"""The planning commands, as a user runs them."""

import json
import os
import signal
import subprocess
import sys

import pytest

import placement


def test_plan_prints_the_agreed_json(cli):
    result = cli("plan", "city-feeder", "--json")
    plan = result.json()
    assert (result.status, plan["method"], plan["status"]) == (0, "milp", "optimal")
    assert plan["bound"] <= plan["objective"] == plan["cost"] == pytest.approx(762_003.76)
    assert [stage["year"] for stage in plan["stages"]] == [2017, 2025, 2030]
    assert {"id": "CB1", "kind": "breaker", "terminal": "three_remote"} in plan["stages"][2][
        "devices"
    ]
    assert all(year["asai"] >= year["target"] for year in plan["years"])
    assert len(plan["years"]) == 18


def test_a_plan_reads_as_a_schedule(cli):
    lines = cli("plan", "city-feeder", "--method", "heuristic").out.splitlines()
    assert "2017 TIE three-remote terminal 16.000 370,000.00" in (
        " ".join(x.split()) for x in lines
    )


def test_compare_prints_a_list_and_tables(cli):
    plans = cli("compare", "city-feeder", "--json").json()
    assert [plan["method"] for plan in plans] == ["heuristic", "genetic", "milp"]
    assert plans[0]["gap"] == pytest.approx(0.21, abs=0.001)
    text = cli("compare", "city-feeder").out
    assert "Where the plans differ" in text and "stand-in" in text


@pytest.mark.parametrize("command", ["plan", "compare", "lives", "staging"])
def test_no_plan_is_exit_status_3(cli, tmp_path, command):
    case = placement.load("city-feeder").with_study({"planning": {"asai": {2030: 0.99999}}})
    placement.save(case.with_study({"planning": {"service_life": [7]}}), tmp_path / "hard")
    result = cli(command, tmp_path / "hard")
    assert result.status == 3
    assert "in 2030" in result.out
    assert "infeasible" in json.dumps(cli(command, tmp_path / "hard", "--json").json())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan", "rbts-bus6"], "no [planning] section"),
        (["plan", "city-feeder", "--time-limit", "nan"], "--time-limit"),
        (["compare", "city-feeder", "--seed", "-1"], "--seed"),
        (["frontier", "city-feeder", "--asai", "high"], "asai"),
        (["plan", "city-feeder", "--gap", "5"], "--gap"),
        (["plan", "city-feeder", "--start", "nowhere.json"], "nowhere.json"),
        (["score", "city-feeder", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_bad_input_is_exit_status_2(cli, arguments, words):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_a_saved_plan_or_its_workbook_is_a_start(cli, tmp_path):
    first = cli("plan", "city-feeder", "--method", "heuristic", "--json", "--out", tmp_path).json()
    for start in (tmp_path, next(tmp_path.glob("*.xlsx"))):
        again = cli("plan", "city-feeder", "--start", start, "--time-limit", "1e-6", "--json")
        assert again.json()["cost"] <= first["cost"]
    scored = cli("score", "city-feeder", start, "--life", "8", "--json")
    assert scored.json()["cost"] == pytest.approx(first["cost"])


@pytest.mark.parametrize("command", ["plan", "lives"])
def test_cautions_come_last_and_strict_makes_them_errors(cli, tmp_path, command):
    case = placement.load("city-feeder").with_study({"costs": {"three_remote": None}})
    placement.save(case, tmp_path / "unpriced")
    arguments = (command, tmp_path / "unpriced", "--method", "heuristic")
    last = cli(*arguments).out.split("\n\n")[-1].splitlines()
    assert all(line.startswith("Caution") for line in last) and "three_remote" in " ".join(last)
    refused = cli(*arguments, "--strict")
    assert (refused.status, refused.out, "three_remote" in refused.err) == (2, "", True)


def test_a_closed_pipe_does_not_cost_the_report(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["plan", "city-feeder", "--method", "heuristic", "--out", tmp_path]
    done = subprocess.run(
        [sys.executable, "-m", "placement", *arguments], stdout=writer, stderr=writer
    )
    os.close(writer)
    assert done.returncode == 0
    assert placement.load_result(tmp_path).status == "feasible"
    assert (tmp_path / "report.html").exists()


def test_frontier(cli, tmp_path):
    targets = ("--asai", "99.991", "99.993%")
    rows = cli("frontier", "city-feeder", *targets, "--json", "--out", tmp_path).json()
    saved = sorted(placement.load_result(each).cost for each in tmp_path.glob("plans/*.json"))
    assert saved == [row["cost"] for row in rows]
    assert [row["target"] for row in rows] == pytest.approx([0.99991, 0.99993])
    assert rows[0]["cost"] < rows[1]["cost"] == rows[1]["plan"]["cost"]


def test_score_reads_a_schedule_as_a_spreadsheet_saves_it(cli, tmp_path):
    rows = ["My plan", "Year;Site;Terminal", "2017;CB1;三遥", "2017;CB3;Three-remote"]
    (tmp_path / "mine.csv").write_text("\r\n".join(rows), "utf-16")
    short = cli("score", "city-feeder", tmp_path / "mine.csv", "--life", "7")
    assert short.status == 3
    assert "in 2025, 2026" in short.out
    rows += ["2025;CB4;three_remote", "2030;TIE;three_remote"]
    (tmp_path / "mine.csv").write_text("\r\n".join(rows), "gbk")
    whole = cli("score", "city-feeder", tmp_path / "mine.csv", "--json")
    assert (whole.status, whole.json()["cost"]) == (0, pytest.approx(762_003.76))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_prints_the_best_verified_plan_and_its_bound():
    command = [sys.executable, "-m", "placement", "plan", "rbts-bus6/planning", "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "gap" in line)
        process.send_signal(signal.SIGINT)
        plan = json.loads(process.stdout.read())
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, plan["status"], plan["interrupted"]) == (0, "feasible", True)
    assert 0 < plan["bound"] < plan["cost"]
    assert all(year["asai"] >= year["target"] for year in plan["years"])


def test_help_imports_no_numerical_library():
    code = (
        "import sys, placement.cli as c; c._parser(); print({'numpy', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
