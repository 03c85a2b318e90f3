"""Temporary faults, planned work, load growth and cautions, on a feeder worked by hand."""

import warnings

import pytest

import placement
from placement.case.upgrade import in_newest_format
from placement.reliability.transfer_limits import would_overload
from placement.report.saved.result_file import result_json
from tests.networks import table
from tests.reliability.limit_cases import chain, weak_tie_planning, without_limits


def pictured(head="breaker", second="disconnector,none"):
    """The feeder in the picture of docs/model.md. Only L2 is ever out."""
    times = {"manual_open_h": 0.75, "manual_close_h": 0.25, "patrol_h_per_km": 0.1}
    return placement.Case(
        table("bus\nS\nN"),
        table("""
            id,from_bus,to_bus,kind,length_km,failure_rate,repair_h,temporary_rate,planned_rate,planned_h
            L1,S,A,line,2,0,,,,
            L2,A,B,line,3,0.2,4,0.6,0.1,6
            L3,B,C,line,2,0,,,,
            K,C,N,link,,,,,,
        """),
        table(f"""
            id,branch,bus,kind,terminal,normally_open
            CB,L1,S,{head},,
            D1,L2,A,disconnector,three_remote,
            D2,L3,B,{second},
            TIE,K,C,disconnector,,true
        """),
        table("id,bus,customers,average_mw\nA,A,10,1\nB,B,10,1\nC,C,20,1"),
        {"operation": times},
    )


def waits(case, **options):
    found = placement.explain(case, fault="L2", **options)
    return dict(zip(found.loads["load"], found.loads["duration_h"], strict=True))


def test_the_fault_in_the_manual():
    assert waits(pictured()) == pytest.approx({"A": 0.28, "B": 4.5, "C": 1.5})
    assert waits(pictured(), cause="temporary") == {"A": 1, "B": 1, "C": 1}
    assert waits(pictured("recloser"), cause="temporary") == dict.fromkeys("ABC", 0.001)
    assert waits(pictured(), cause="planned") == {"B": 6}
    indicated = pictured(second="disconnector,one_remote")
    assert waits(indicated) == pytest.approx({"A": 0.28, "B": 4.3, "C": 1})


def test_an_indicator_on_an_empty_site_shortens_the_patrol_and_opens_nothing():
    case = pictured(second="none,one_remote")
    assert waits(case) == pytest.approx({"A": 0.28, "B": 4.3, "C": 4.3})
    assert waits(case, cause="planned") == {"B": 6, "C": 6}


def test_each_cause_is_shown_apart():
    case = pictured()
    load = placement.explain(case, load="B")
    hours = {"permanent": 0.9, "temporary": 0.6, "planned": 0.6}
    assert load.causes["outage_h"].to_dict() == pytest.approx(hours)
    assert load.zones["outage_h"].tolist() == pytest.approx([0.9, 0, 0, 0.6, 0.6])
    lost = {"permanent": 0.2 * (2.8 + 45 + 30), "temporary": 0.6 * 40, "planned": 0.6 * 10}
    assert placement.explain(case).causes["customer_h"].to_dict() == pytest.approx(lost)
    work = placement.explain(case, fault="L2", cause="planned")
    assert work.trips.empty and work.other_causes == ("permanent", "temporary")
    assert work.steps[["opened", "closed", "chance"]].values.tolist()[0] == ["D2", "TIE", 0]
    zones = placement.incidence_matrix(case).to_frame()
    assert zones.loc["L2 (planned)"].tolist() == ["", "planned", ""]


def test_a_cause_needs_a_fault_that_has_it():
    with pytest.raises(placement.InputError, match="without a fault"):
        placement.explain(pictured(), cause="planned")
    with pytest.raises(placement.InputError, match="'L1' has no planned outages"):
        placement.explain(chain(), fault="L1", cause="planned")


def test_what_a_tie_cannot_carry_is_out_for_planned_work():
    case = in_newest_format(chain())
    branches = case.branches.assign(failure_rate=0, planned_rate=[2, 0, 0, 0, 0], planned_h=3)
    case = case.replace(branches=branches)
    result = placement.evaluate(case)
    assert result.loads["failure_rate"].tolist() == pytest.approx([1, 0, 0])
    assert result.loads["outage_h"].tolist() == pytest.approx([3, 0, 0])
    assert result.system.planned_saifi == result.system.sustained_saifi == pytest.approx(1 / 3)
    assert result.without_limits.saifi == 0 and result.shed["cause"].tolist() == ["planned"]
    chance = placement.incidence_matrix(case).to_frame("chance").iloc[0]
    assert chance.tolist() == pytest.approx([0.5, 0, 0])
    assert placement.power_flow(case, fault="L1").loads["share"].tolist() == pytest.approx(
        [0.5, 1, 1]
    )


def test_loads_grow_by_the_year_and_limits_take_the_last_year_of_the_stage():
    planning = {"stages": [2030, 2032], "end_year": 2033, "load_growth": 0.1}
    case = in_newest_format(chain()).with_study({"planning": planning})
    for year, last in ((2030, 1), (2031, 1), (2032, 3), (2034, 4)):
        result, shed = placement.evaluate(case, year=year), 3 - 2.5 / 1.1**last
        assert result.system.saidi == pytest.approx(1 + 4 * shed / 3)
        assert result.system.ens_mwh == pytest.approx((3 + 4 * shed) * 1.1 ** (year - 2030))
        ranked = placement.explain(case, year=year).components
        assert ranked["ens_mwh"].sum() == pytest.approx(result.system.ens_mwh)


def test_ratings_that_are_off_earn_a_caution_only_if_a_transfer_would_break_them():
    assert "40.0 minutes" in would_overload(without_limits(chain()))
    strong = without_limits(chain("K,N4,T,link,3.2"))
    assert would_overload(strong) is None and "L1" in would_overload(strong, 1.1)
    assert would_overload(chain()) is None and would_overload(pictured()) is None


@pytest.mark.parametrize(
    "ask",
    [
        placement.evaluate,
        placement.explain,
        placement.incidence_matrix,
        placement.power_flow,
        lambda case, **strict: placement.explain(case, load="P2", **strict),
        lambda case, **strict: placement.explain(case, fault="L1", **strict),
        lambda case, **strict: placement.equivalent(case, "D2", **strict),
    ],
)
def test_a_doubt_raised_while_evaluating_travels_with_every_result(ask):
    case = chain().with_study({"defaults": {"line": {"rating_mva": 2}}})
    for _ in ("the first time", "and from the cache"):
        with pytest.warns(placement.CaseWarning) as raised:
            result = ask(case)
        assert str(raised[0].message) in result.cautions and raised[0].filename == __file__
    assert any("outside the limits" in text for text in result.to_dict()["cautions"])
    with pytest.raises(placement.InputError, match="outside the limits"):
        ask(case, strict=True)


def test_second_order_outages_say_that_they_leave_out_planned_work():
    assert placement.evaluate(pictured(), strict=True).cautions == ()
    with pytest.warns(placement.CaseWarning, match="leave out planned work"):
        result = placement.evaluate(pictured(), second_order=True)
    assert result.system.planned_saidi == pytest.approx(0.15) and len(result.cautions) == 1


def test_a_plan_is_explained_in_any_of_its_years(cli, tmp_path):
    case = without_limits(weak_tie_planning())
    with warnings.catch_warnings(action="ignore"):
        plan = placement.plan(case, method="heuristic")
    saidi = plan.years["saidi"].iloc[-1]
    assert saidi < placement.evaluate(case).system.saidi
    assert placement.explain(plan).customer_h / 300 == pytest.approx(saidi)
    with pytest.raises(placement.InputError, match="the plan runs from 2030"):
        placement.explain(plan, year=2020)
    (tmp_path / "result.json").write_text(result_json(plan), "utf-8")
    for saved in (tmp_path, tmp_path / "result.json"):
        assert cli("explain", saved, "--json").json()["customer_h"] / 300 == pytest.approx(saidi)


def test_the_terminal_names_each_cause_and_each_saifi(cli, tmp_path):
    folder = placement.save(pictured(), tmp_path / "case")

    def words(*arguments):
        return " ".join(cli(*arguments).out.split())

    assert "Total SAIFI Sustained SAIFI" in (text := words("evaluate", folder))
    assert "Planned part of SAIDI" in text
    assert "planned 1 0.1000 6.000 0.6000" in words("explain", folder, "--load", "B")
    assert "--cause temporary or --cause planned" in words("explain", folder, "--fault", "L2")
    assert "end of work" in words("explain", folder, "--fault", "L2", "--cause", "planned")
    assert "L2 (temporary)" in words("matrix", folder)
    assert cli("evaluate", folder, "--second-order", "--strict").status == 2
    assert words("evaluate", folder, "--second-order").endswith("as a lower bound")
