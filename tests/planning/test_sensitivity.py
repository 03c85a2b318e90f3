"""Sensitivity: against figures by hand, and against scoring cases that the test scales itself."""

import math

import pytest

import placement
from placement.planning.analyses.sensitivity import replanning
from placement.planning.analyses.sensitivity.inputs import inputs_of
from tests.planning.own_plans import random_plan
from tests.planning.test_business_case import by_hand, hand_plan

KEYS = {
    "failure_rates": ["failure_rate", "failure_rate_per_km", "temporary_rate_per_km"],
    "repair_times": ["repair_h", "repair_h_per_km"],
    "switching_times": [
        f"{how}{what}_h" for how in ("", "manual_", "remote_") for what in ("open", "close")
    ]
    + ["reclose_h"],
    "patrol_time": ["patrol_h_per_km"],
    "fibre_price": ["fibre_per_km"],
    "outage_price": ["outage_per_mwh"],
    "interruption_price": ["interruption_per_mw"],
}


def rescored(plan, name, factor):
    """The plan on its case with every column and setting of one input multiplied."""
    keys = KEYS.get(name, [name, name.removesuffix("_price")])

    def walk(settings):
        return {
            key: walk(v) if isinstance(v, dict) else v * factor if key in keys else v
            for key, v in settings.items()
        }

    study, tables = plan.case.study, {}
    study["operation"] = {"remote_open_h": 0.03, "reclose_h": 0.001} | study["operation"]
    for table in ("sources", "branches", "devices", "loads"):
        frame = getattr(plan.case, table)
        tables[table] = frame.assign(**{key: frame[key] * factor for key in keys if key in frame})
    case = placement.Case(**tables, study=walk(study))
    return placement.score_plan(case, plan.schedule, plan.service_life)


@pytest.mark.parametrize("seed", [4])
def test_each_row_equals_scoring_the_changed_case(seed):
    plan = random_plan(seed)
    inputs = placement.sensitivity(plan, change=0.3).inputs
    assert {"failure_rates", "repair_times", "switching_times", "outage_price"} < {*inputs.index}
    # The equipment prices are all scaled alike, so those that sites set themselves stand for them.
    checked = inputs.index.intersection([*KEYS, "recloser_price", "three_remote_price"])
    for number, (name, row) in enumerate(inputs.loc[checked].iterrows()):
        side, factor = [("up", 1.3), ("down", 0.7)][(number + seed) % 2]
        other = rescored(plan, name, factor)
        saidi = other.targets[other.targets["index"] == "saidi"]
        margin = 60 * (saidi["limit"] - saidi["value"]).min()
        found = [row[f"{column}_{side}"] for column in ("margin_min", "cost", "investment")]
        assert found == pytest.approx([margin, other.cost, other.investment])
        assert row[f"meets_limits_{side}"] == (other.status == "feasible")
        if not math.isnan(row["break_even"]):
            assert rescored(plan, name, row["break_even"] * 0.9999).status == "feasible"
            assert rescored(plan, name, row["break_even"] * 1.002).status == "misses_limits"


def test_how_far_each_input_may_move_by_hand():
    # SAIDI is 1.1 h of repairs, and 0.18 switchings: of 1 h under a target of 1.5 h, and later
    # of 0.1 h under 1.2 h. Of the investment of 5,500, the disconnector is 3,000.
    result = placement.sensitivity(hand_plan(by_hand().with_study({"planning": {"budget": 7000}})))
    assert result.margin_min == pytest.approx(60 * (1.2 - 1.118))
    expected = {"failure_rates": 1.2 / 1.118, "repair_times": (1.2 - 0.018) / 1.1}
    expected |= {"switching_times": 0.4 / 0.18, "disconnector_price": 1.5}
    expected |= {"three_remote_price": 1.75, "fibre_price": 4}
    assert result.inputs["break_even"].dropna().to_dict() == pytest.approx(expected, rel=1e-3)
    assert "patrol_time" not in result.inputs.index


def test_a_step_in_sustained_saifi_is_found():
    # A remote switching of 0.1 h is momentary until it passes 0.13 h.
    changes = {"operation": {"momentary_h": 0.13}, "planning": {"sustained_saifi": {2032: 0.3}}}
    inputs = placement.sensitivity(hand_plan(by_hand().with_study(changes))).inputs
    assert inputs.loc["switching_times", "break_even"] == pytest.approx(1.3, rel=1e-3)


def test_a_plan_that_misses_says_how_far_an_input_must_fall():
    result = placement.sensitivity(hand_plan(work="2030,S,disconnector,"))
    assert result.margin_min == pytest.approx(60 * (1.2 - 1.28))
    assert result.inputs.loc["failure_rates", "break_even"] == pytest.approx(1.2 / 1.28)


def offered():
    """The disconnector is needed in any case. Its terminal is needed only for the later target."""
    case = by_hand(outage_per_mwh=0, fibre_per_km=0, two_remote=0, breaker=0)
    options = {"kind_options": [None, "disconnector"], "terminal_options": [None, "three_remote"]}
    loads = case.loads.drop(columns="outage_per_mwh")
    return case.replace(devices=case.devices.assign(**options), loads=loads)


def test_replanning_says_which_purchases_stay():
    result = placement.sensitivity(offered(), change=0.1, replan=True, method="heuristic")
    purchases = result.purchases.set_index("item")
    assert purchases["stays"].to_dict() == {"disconnector": True, "three_remote": False}
    assert purchases.loc["three_remote", "dropped_under"] == (
        "failure rates -10 %; repair times -10 %"
    )
    assert result.replans["cost"].isna().sum() == 2
    assert "failure rates +10 %, repair times +10 %" in result.notes[0]


def test_a_new_plan_that_is_no_better_drops_nothing(monkeypatch):
    plan = hand_plan(offered())
    dearer = plan.schedule.assign(kind="breaker", year=2030)[-1:]
    case = plan.case.with_study({"costs": {"breaker": 9000}})
    monkeypatch.setattr(replanning, "find_plan", lambda c, **_: placement.score_plan(c, dearer))
    moved = inputs_of(plan, offered=False)[:1]
    result = replanning.replanned(placement.score_plan(case, plan.schedule), moved, 0.01, {})
    assert result.purchases["stays"].tolist() == [True, True]
    assert result.replans["investment"].tolist() == [5000, 5000]


def test_ctrl_c_keeps_the_finished_plans(monkeypatch):
    calls = []

    def second_is_interrupted(*arguments, **options):
        if calls:
            raise KeyboardInterrupt
        calls.append(placement.plan(*arguments, **options))
        return calls[0]

    monkeypatch.setattr(replanning, "find_plan", second_is_interrupted)
    result = placement.sensitivity(hand_plan(offered()), replan=True)
    assert len(result.replans) == 1 and "only 1 of the 10" in result.notes[0]


def test_the_command(cli, tmp_path):
    case = placement.save(offered(), tmp_path / "case")
    (tmp_path / "mine.csv").write_text(
        "year,site,kind,terminal\n2030,S,disconnector,three_remote\n"
    )
    done = cli("sensitivity", case, "--plan", tmp_path / "mine.csv", "--change", "10%", "--json")
    assert done.status == 0
    assert done.json()["inputs"][0]["margin_min_up"] == pytest.approx(60 * (1.2 - 1.1 * 1.118))
    text = cli("sensitivity", case, "--method", "heuristic").out
    assert "least room in the failure rates: a rise of more than 7.3 %" in text
    assert cli("sensitivity", case, "--change", "20").status == 2
    hard = offered().with_study({"planning": {"saidi": {2034: 0.1}}})
    hard = placement.save(hard, tmp_path / "hard")
    done = cli("sensitivity", hard, "--method", "heuristic", "--json")
    assert done.status == 3 and done.json()["cost"] is None


def test_cautions_travel_and_strict_refuses_them():
    plan = hand_plan(by_hand().with_study({"cautions": {"rates": "The rates are guesses."}}))
    assert any("guesses" in text for text in placement.sensitivity(plan).to_dict()["cautions"])
    with pytest.raises(placement.InputError, match="guesses"):
        placement.sensitivity(plan, strict=True)


@pytest.mark.parametrize(
    ("argument", "options", "text"),
    [
        (lambda: "city-feeder", {}, "a str was given"),
        (lambda: placement.Plan(by_hand(), "milp", "not_found"), {}, "there is none"),
        (hand_plan, {"change": 0}, "change"),
        (hand_plan, {"time_limit_s": 5}, "replan=True"),
    ],
)
def test_bad_arguments(argument, options, text):
    with pytest.raises(placement.InputError, match=text):
        placement.sensitivity(argument(), **options)
