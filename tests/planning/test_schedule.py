"""A planner's own schedule as a plan, and the cautions that a plan carries."""

import numpy as np
import pandas as pd
import pytest

import placement
from placement.planning.problem.problem import Problem
from placement.planning.schedule import problem_of, start_of
from tests.networks import DATA, table
from tests.planning.problems import mixed_study, random_plans
from tests.planning.test_problem import WIDE_SEEDS, line_of_breakers, own, result_of, wide_problem
from tests.reliability.limit_cases import weak_tie_planning, without_limits
from tests.reliability.mixed_cases import for_seeds

pytestmark = pytest.mark.filterwarnings("ignore::placement.errors.CaseWarning")


@WIDE_SEEDS
def test_a_result_turns_back_into_its_plan(seed):
    problem, (plan, *_) = wide_problem(seed)
    result = result_of(problem, plan, problem.lives[0])
    for start, life in ((result, problem.lives[0]), (result.schedule, None)):
        choices, found_life = start_of(problem, start)
        assert (choices == plan).all()
        assert found_life == life
    assert result_of(*problem_of(result)).cost == pytest.approx(result.cost, rel=1e-12)


@for_seeds(4)
def test_the_network_of_a_year_evaluates_to_the_plans_figures(seed):
    case = mixed_study(seed, sites=6, options=4, transfer_limits=seed % 2)
    problem = Problem(case.with_study({"planning": {"ageing_rule": "calendar"}}))
    plan = random_plans(problem, np.random.default_rng(seed), 1)[0]
    result = result_of(problem, plan, problem.lives[0])
    for row in result.years.iloc[[0, -1]].itertuples():
        system = placement.evaluate(result.case_in(row.year), year=row.year).system
        assert (system.saidi, system.ens_mwh) == pytest.approx((row.saidi, row.ens_mwh), rel=1e-9)


def test_a_start_must_be_offered():
    problem = Problem(line_of_breakers())
    with pytest.raises(placement.InputError, match="does not offer S2 the recloser with no term"):
        start_of(problem, own(problem.case, S2="recloser"))
    with pytest.raises(placement.InputError, match="start: a str was given"):
        start_of(problem, "plan.csv")


def test_a_row_of_totals_is_passed_over_but_no_work_is():
    rows = "Year,Site,Kind,Investment\n2030,S3,breaker,1000\n,,,\n"
    assert placement.score_plan(line_of_breakers(), table(rows + "Total,,,1000")).investment == 1000
    with pytest.raises(placement.InputError, match="site is blank"):
        placement.score_plan(line_of_breakers(), table(rows + ",,breaker,1000"))


def test_a_fault_indicator_may_stand_on_an_empty_site():
    schedule = table("year,site,terminal\n2030,S2,one_remote")
    assert (
        placement.score_plan(line_of_breakers(), schedule).schedule.install[0] == "fault indicator"
    )
    with pytest.raises(placement.InputError, match="cannot become"):
        placement.score_plan(line_of_breakers(), schedule.assign(terminal="two_remote"))


def test_a_case_of_format_1_has_no_reclosers():
    case = placement.load(DATA / "worked" / "plan-1")
    year = min(map(int, case.study["planning"]["asai"]))
    schedule = pd.DataFrame({"year": [year], "site": case.devices["id"][:1], "kind": "recloser"})
    with pytest.raises(placement.InputError, match="format 1 has no recloser"):
        placement.score_plan(case, schedule)


def test_each_missed_target_is_named_in_its_own_terms():
    case = line_of_breakers()
    case = case.replace(loads=case.loads.assign(area=["farms", "town", "town"]))
    targets = {"saidi": {2030: 1}, "sustained_saifi": {2031: 0.3}}
    targets["areas"] = {"farms": {"asai": {2030: 0.9999}}, "town": {"saidi": {2030: 1.3}}}
    result = own(case.with_study({"planning": targets}))
    # P is out for 4 h after each of five faults, and Q and R after each of three.
    assert result.notes == (
        "It misses the SAIDI target of 1.0000 h in 2030, 2031, with 1.4667 h at worst.",
        "It misses the limit on sustained SAIFI of 0.3000 in 2031, with 0.3667 at worst.",
        "It misses the ASAI target of area farms of 99.990000% in 2030, 2031, with 99.977169% at "
        "worst.",
    )
    town = result.targets[result.targets.area == "town"]
    assert (town.value.tolist(), town.met.all()) == (pytest.approx([1.2, 1.2]), True)


def test_ratings_that_are_off_give_a_caution_only_if_the_plan_would_pass_them():
    case = without_limits(weak_tie_planning())
    weak = own(case, S2="disconnector", WEAK="disconnector")
    strong = own(case, S2="disconnector", STRONG="breaker")
    (caution,) = set(weak.cautions) - set(strong.cautions)
    assert "network of 2030" in caution
    assert "enabled = true" in caution
    assert caution in weak.to_dict()["cautions"]


def test_a_warning_raised_while_planning_travels_with_the_plan():
    settings = {"ageing": {"wear": {"factors": [1, 2]}}}
    settings["defaults"] = {"line": {"ageing": "wear", "installed": 2040}}
    case = line_of_breakers().with_study(settings)
    with pytest.warns(placement.CaseWarning, match="installed after 2030") as raised:
        result = placement.plan(case, "heuristic")
    assert str(raised[0].message) in result.cautions
    assert placement.risk(result, samples=100).attrs["cautions"] == result.cautions
    for call in (
        lambda: placement.score_plan(case, result.schedule, strict=True),
        lambda: placement.risk(result, strict=True),
        lambda: placement.LayoutScorer(case, strict=True),
    ):
        with pytest.raises(placement.InputError, match="installed after 2030"):
            call()


def test_a_sound_case_passes_strict():
    nothing = pd.DataFrame(columns=["year", "site"])
    plan = placement.score_plan(placement.load("city-feeder"), nothing, strict=True)
    assert len(placement.risk(plan, samples=100, strict=True)) == len(plan.years)
