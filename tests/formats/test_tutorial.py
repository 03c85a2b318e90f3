"""The tutorial, followed step by step, gives what it says."""

import re
from pathlib import Path

import pytest

import placement

TEXT = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")


def test_the_tutorial_gives_its_figures_and_its_plan(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("feeder").mkdir()
    for language, file, text in re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", TEXT):
        if file:
            with open(file, "a", encoding="utf-8") as typed:
                typed.write(text)
        for command in text.splitlines() if language == "sh" else ():
            done = cli(*command.split()[1:])
            assert done.status == 0, done.err

    now = placement.evaluate(placement.load("feeder"))
    stated = re.search(r"SAIFI is \*\*(\S+)\*\*.* SAIDI is \*\*(\S+)\*\*", TEXT).groups()
    assert (now.system.saifi, now.system.saidi) == pytest.approx(tuple(map(float, stated)))

    plan = placement.load_result("result/result.json")
    assert plan.status == "optimal"
    bought = re.findall(r"(?m)^\| (20\d\d) \| `(\w+)` \| `(\w+)` \| `(\w+)` \|", TEXT)
    schedule = plan.schedule[["year", "site", "kind", "terminal"]].astype(str)
    assert sorted(map(tuple, schedule.to_numpy())) == sorted(bought)

    study = Path("feeder/study.toml")
    study.write_text(study.read_text().replace("disconnector = 4000", ""))
    refused = cli("plan", "feeder", "--strict")
    assert refused.status == 2
    assert "disconnector has no price" in refused.err
