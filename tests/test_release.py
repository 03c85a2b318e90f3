"""The two promises: a program written against release 0.1.0 gives the same figures today, and
the cases and results that it saved open whole. Never write data/release-0.1.0 with later code."""

import json

import pytest

from tests import release_program
from tests.networks import DATA

SAVED = DATA / "release-0.1.0"
FIGURES = json.loads((SAVED / "figures.json").read_text("utf-8"))


def differences(then, now, path=""):
    """Where a value of the release is lost or changed. Keys and columns may have been added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then:
            if key in now:
                yield from differences(then[key], now[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{path}/{number}")
    elif now != (pytest.approx(then, rel=1e-9, abs=1e-13) if type(then) is float else then):
        yield f"{path} was {str(then)[:200]} and is {str(now)[:200]}"


@pytest.mark.parametrize("name", FIGURES)
def test_the_program_gives_the_figures_of_the_release(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = list(differences(FIGURES[name], release_program.run(name, SAVED)))
    assert not found, "\n".join(found[:40])


def test_a_lost_key_or_a_changed_figure_is_a_difference():
    then = {"a": [1.0, 2.0], "b": {"c": None}, "d": "x"}
    assert not list(differences(then, then | {"new": 1}))
    now = {"a": [1.0, 2.000001], "b": {}, "d": "y"}
    assert [text.split()[0] for text in differences(then, now)] == ["/a/1", "/b/c", "/d"]
