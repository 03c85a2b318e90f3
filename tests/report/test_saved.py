"""Saved results. Every release must go on opening the files in data/results-format-1."""

import dataclasses
import datetime
import json
import math

import pandas as pd
import pytest
from hypothesis import given, settings, strategies

import placement
from placement.report.saved.encoding import decode, encode
from placement.report.saved.result_file import result_json
from tests.networks import DATA
from tests.reliability.upstream.stations import block, own
from tests.report import samples
from tests.report.samples import assert_same

KEPT = DATA / "results-format-1"


def saved_and_loaded(result, folder):
    (folder / "result.json").write_text(result_json(result), encoding="utf-8")
    return placement.load_result(folder)


@pytest.mark.parametrize(
    "sample",
    [samples.comparison, samples.no_plan, samples.awkward, samples.staged, samples.full_evaluation],
)
def test_a_result_loads_back_whole(sample, tmp_path):
    loaded = saved_and_loaded(sample(), tmp_path)
    assert_same(sample(), loaded)
    assert loaded.to_dict() == sample().to_dict()
    assert loaded.version == placement.__version__


def test_a_case_keeps_its_rules_notes_substation_and_own_columns(tmp_path):
    ruled = samples.feeder().with_study({"candidates": {"trunk": {"kind_options": ["breaker"]}}})
    extra = {"$": [1, "1", None], "seen": pd.to_datetime(["2020-01-02", None, "2021-03-04"])}
    ruled = ruled.replace(loads=ruled.loads.assign(**extra), devices=ruled.devices.drop(2))
    ruled._notes = ("Assumed something.",)
    assert len(ruled.sites) > len(ruled.devices)
    for case in (ruled, own({"L": block("grid", "A", 0.5, 10)}, "A", [])):
        result = placement.evaluate(case)
        assert_same(result, saved_and_loaded(result, tmp_path))


def test_values_that_json_lacks_come_back():
    value = {"$": (1, [math.inf]), 2: {"day": datetime.date(2020, 1, 2)}}
    assert decode(json.loads(json.dumps(encode(value), allow_nan=False))) == value
    frame = pd.DataFrame({"a": [1, 2], "b": list("xy"), "c": pd.array([3, None], "Int64")})
    frame = frame.set_index(["a", "b"])
    assert_same(frame, decode(encode(frame)))


def everything_in(saved, loaded):
    """Every value in a saved record stands in the result, read with no help from the package."""
    if isinstance(saved, list):
        return len(saved) == len(loaded) and all(map(everything_in, saved, loaded))
    kind = saved.get("$") if isinstance(saved, dict) else None
    if kind == "table":
        frame = loaded.reset_index()
        frame = frame.astype(object).where(frame.notna(), None)
        columns = saved["columns"] + saved.get("index", [])
        return all(frame[column["name"]].tolist() == column["values"] for column in columns)
    if kind == "case":
        tables = all(everything_in(v, getattr(loaded, k)) for k, v in saved["tables"].items())
        return tables and (saved["name"], {"format": 1} | saved["study"]) == (
            loaded.name,
            loaded.study,
        )
    if kind:
        return all(everything_in(v, getattr(loaded, k)) for k, v in saved.items() if k != "$")
    return saved == loaded


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("evaluation", "Evaluation"),
        ("plan", "Plan"),
        ("no-plan", "Plan"),
        ("comparison", "Comparison"),
    ],
)
def test_format_1_still_opens_whole(name, kind, tmp_path):
    file = KEPT / f"{name}.json"
    saved, result = json.loads(file.read_text(encoding="utf-8")), placement.load_result(file)
    assert type(result) is getattr(placement, kind)
    assert everything_in(saved["result"], result)
    assert everything_in(saved["case"], result.case)
    assert "switch-placement 0.1.0" in samples.page_of(result, tmp_path).text
    assert placement.load_result(tmp_path).version == "0.1.0"


def test_the_case_of_format_1_keeps_its_meaning_although_it_states_no_format(tmp_path):
    saved = json.loads((KEPT / "plan.json").read_text(encoding="utf-8"))
    saved["case"]["study"].pop("format", None)
    branches = saved["case"]["tables"]["branches"]
    rates = {"name": "temporary_rate", "type": "float64", "values": [5.0] * branches["rows"]}
    branches["columns"].append(rates)  # then a column of the user's own
    (tmp_path / "result.json").write_text(json.dumps(saved))
    plan = placement.load_result(tmp_path)
    again = placement.score_plan(plan.case, plan.schedule, plan.service_life)
    assert again.years["saifi"].tolist() == pytest.approx(plan.years["saifi"].tolist(), rel=1e-12)
    assert any("temporary_rate" in caution for caution in plan.cautions)


def test_a_plan_of_format_1_gains_its_added_cost_and_targets():
    plan = placement.load_result(KEPT / "comparison.json")["milp"]
    idle = placement.score_plan(plan.case, plan.schedule.head(0))
    assert plan.added_cost == pytest.approx(plan.cost - idle.lives["cost"].min())
    assert plan.targets["value"].tolist() == pytest.approx(plan.years["asai"].tolist(), abs=1e-14)


def test_a_saved_plan_can_be_checked_against_its_own_case():
    plan = placement.load_result(KEPT / "comparison.json")["milp"]
    assert (plan.seed, plan.solver[:5], plan.version) == (0, "HiGHS", "0.1.0")
    again = placement.evaluate(plan.case_in(2033), year=2033)
    assert again.system.asai == pytest.approx(plan.years["asai"].iloc[-1], abs=1e-12)


def test_the_kept_evaluation_has_each_optional_part():
    result = placement.load_result(KEPT / "evaluation.json")
    assert all(
        dataclasses.is_dataclass(getattr(result, f"without_{part}"))
        for part in ("upstream", "limits", "second_order")
    )
    assert len(result.shed)
    again = placement.evaluate(result.case, year=result.year, second_order=True)
    assert vars(result.system) == pytest.approx(vars(again.system), rel=1e-9)
    pd.testing.assert_frame_equal(result.feeders, again.feeders)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1,\n "v', '"format": 3,\n "v', "format 3, written by version 0.1.0, is newer"),
        ('"format": 1,\n "v', '"format": "x",\n "v', "format or version is not valid"),
        ('"switch-placement"', '"other"', "this is no saved result"),
        ('"method"', '"mood"', "knows no 'mood' in the plan"),
        ('"service_life": 4', '"service_life": "4"', "'service_life' of the plan is of the wrong"),
        ('"$": "plan"', '"$": "os.system"', "no known type"),
        ('"rows": 3', '"rows": 4', "does not have 4 rows"),
        ('"name":"margin"', '"name":"other"', "lacks the column 'margin'"),
        ('"bound": null', '"bound": NaN', "NaN is no number"),
        ("\n}\n", "", "not whole JSON"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(old, new, message, tmp_path):
    text = (KEPT / "plan.json").read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "result.json").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(placement.InputError, match=f"result.json: .*{message}"):
        placement.load_result(tmp_path)


def test_damage_anywhere_ends_in_a_result_or_in_our_own_error(tmp_path):
    text, refused = (KEPT / "plan.json").read_text(encoding="utf-8"), []

    @settings(max_examples=60, derandomize=True, deadline=None, database=None)
    @given(strategies.randoms(use_true_random=True))
    def damage(rng):
        saved = place = json.loads(text)
        while True:
            key = rng.choice(list(place) if isinstance(place, dict) else range(len(place)))
            if not isinstance(place[key], dict | list) or not place[key] or rng.random() < 0.2:
                break
            place = place[key]
        place[key] = rng.choice([None, "x", -1, 1e300, [], {}, [[]], {"$": "the case"}, {"$": []}])
        (tmp_path / "result.json").write_text(json.dumps(saved))
        try:
            assert isinstance(placement.load_result(tmp_path).case, placement.Case)
            refused.append(False)
        except placement.InputError:
            refused.append(True)

    damage()
    assert len(refused) / 2 < sum(refused) < len(refused)


def test_what_is_no_saved_result_is_named(tmp_path):
    with pytest.raises(placement.InputError, match="there is no such file"):
        placement.load_result(tmp_path)
    with pytest.raises(placement.InputError, match=r"give the result\.json"):
        placement.load_result(tmp_path / "report.html")
