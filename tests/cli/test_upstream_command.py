"""`placement upstream`."""

import pytest

import placement
from tests.reliability.upstream.stations import block, own, ready


@pytest.fixture
def folder(tmp_path):
    case = ready("double_bus", grid={"failure_rate": 0.05, "repair_h": 1.5})
    return placement.save(case, tmp_path / "case")


def test_the_heaviest_cut_sets_come_first(cli, folder):
    run = cli("upstream", folder, "--top", 2)
    assert (run.status, run.err) == (0, "")
    assert "illustrative" in run.out
    lines = run.out.partition("Heaviest cut sets at A\n")[2].splitlines()
    assert [line.split("  ")[0] for line in lines[2:4]] == ["bulk grid", "MV1"]
    assert lines[4].startswith("The other")


def test_components_and_paths(cli, folder):
    out = cli("upstream", folder, "--components", "--paths").out
    assert "open disconnector" in out
    assert "L1, L1_breaker, L1_disconnector, HV1, T1_disconnector, T1_breaker, T1," in out


def test_json_adds_up_and_is_what_evaluate_counts(cli, folder):
    result = cli("upstream", folder, "--json").json()
    hours = sum(row["outage_h"] for row in result["cut_sets"] if row["source"] == "A")
    assert result["sources"][0]["outage_h"] == pytest.approx(hours)
    evaluated = cli("evaluate", folder, "--json").json()
    assert evaluated["system"]["saidi"] == pytest.approx(hours)
    assert evaluated["without_upstream"]["saidi"] == 0


def test_a_case_without_a_substation_is_told_how_to_add_one(cli):
    assert "[upstream.<name>]" in cli("upstream", "rbts-bus2", "--paths", "--components").out
    assert cli("upstream", "rbts-bus2", "--json").json()["cut_sets"] == []


def test_ids_stay_as_typed(cli, tmp_path):
    name = "[b]馈线1[/b]"
    placement.save(own({name: block("grid", "A", 0.1, 5)}), tmp_path / "case")
    assert name in cli("upstream", tmp_path / "case").out


def test_cautions_come_last_and_strict_makes_them_errors(cli, folder):
    assert "failure data are illustrative" in cli("upstream", folder).out.splitlines()[-1]
    assert (
        "failure data are illustrative" in cli("upstream", folder, "--json").json()["cautions"][0]
    )
    assert cli("upstream", folder, "--strict").status == 2


def test_a_bad_count(cli, folder):
    run = cli("upstream", folder, "--top", "0")
    assert run.status == 2
    assert "--top: '0' is not allowed" in run.err
