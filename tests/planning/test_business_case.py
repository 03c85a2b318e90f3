"""Cash flow, before and after, and the benefit of each purchase."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import placement
from placement.planning import business_case
from tests.networks import DATA, table
from tests.planning.own_plans import random_plan
from tests.release_program import limited, schedule


def by_hand(**costs):
    """Two sections of 2 km, each with 0.2 faults a year of 5 h. Switching takes 1 h by hand."""
    branches = """
        id,from_bus,to_bus,kind,length_km
        L1,SUB,A,line,2
        L2,A,B,line,2
    """
    devices = """
        id,branch,bus,kind,terminal,installed,disconnector_price
        CB,L1,SUB,breaker,two_remote,2028,
        S,L2,A,none,,,3000
    """
    loads = """
        id,bus,customers,average_mw,area,outage_per_mwh
        PA,A,90,1,town,
        PB,B,10,0.5,,400
    """
    study = {
        "operation": {"remote_open_h": 0.1},
        "defaults": {"line": {"failure_rate_per_km": 0.1, "repair_h": 5}},
        "costs": {"discount_rate": 0.1, "upkeep": 0.01, "breaker": 10_000, "disconnector": 4000}
        | {"two_remote": 1000, "three_remote": 2000, "fibre_per_km": 250, "outage_per_mwh": 5000}
        | {"terminal_life": 2, "fibre_life": 2.5}
        | costs,
        "planning": {"stages": [2030, 2032], "end_year": 2035, "service_life": [4]}
        | {"saidi": {2030: 1.5, 2034: 1.2}},
    }
    tables = (pd.DataFrame({"bus": ["SUB"]}), table(branches), table(devices), table(loads))
    return placement.Case(*tables, study)


def hand_plan(case=None, work="2030,S,disconnector,\n2032,S,,three_remote"):
    return placement.score_plan(case or by_hand(), table("year,site,kind,terminal\n" + work), 4)


def test_the_cash_flow_matches_one_worked_by_hand():
    plan = hand_plan()
    assert plan.renewals.to_numpy().tolist() == [
        [2030, "CB", "two_remote", 1000],
        [2032, "CB", "breaker", 10_000],
        [2032, "CB", "two_remote", 1000],
        [2034, "CB", "two_remote", 1000],
        [2034, "S", "disconnector", 3000],
        [2034, "S", "three_remote", 2000],
        [2035, "S", "fibre", 500],
    ]
    # PB is out for 2 h a year, at 200 an hour. PA, at 5,000, is out for 1 h and 0.2 switchings.
    expected = {
        "year": range(2030, 2036),
        "new_equipment": [3000, 0, 2500, 0, 0, 0],
        "renewals": [1000, 0, 11_000, 0, 6000, 500],
        "upkeep": [140, 140, 165, 165, 165, 165],
        "outage_cost": [6400, 6400, 5500, 5500, 5500, 5500],
        "renewals_if_nothing": [1000, 0, 11_000, 0, 1000, 0],
        "upkeep_if_nothing": [110] * 6,
        "outage_cost_if_nothing": [10_400] * 6,
    }
    pd.testing.assert_frame_equal(plan.cash_flow, pd.DataFrame(expected), check_dtype=False)


def test_its_worth_matches_one_worked_by_hand():
    plan, discount = hand_plan(), 1.1 ** -np.arange(6)

    def yearly(price, life):
        return price * (0.1 / (1 - 1.1**-life) + 0.01)

    cost = (
        yearly(3000, 4) * discount.sum() + (yearly(2000, 2) + yearly(500, 2.5)) * discount[2:].sum()
    )
    saving = discount @ [4000, 4000, 4900, 4900, 4900, 4900]
    assert plan.net_present_value == pytest.approx(saving - cost)
    assert plan.benefit_cost_ratio == pytest.approx(saving / cost)
    assert plan.payback_year == 2030


@pytest.mark.parametrize(
    ("price", "year"),
    # PA gains 0.8 h a year and then 0.98 h. The plan adds 3,030, 30, 2,555, 55, 5,055 and 555.
    [(3000, 2031), (2100, 2035), (2000, None)],
)
def test_payback_is_the_year_from_which_the_plan_stays_ahead(price, year):
    assert hand_plan(by_hand(outage_per_mwh=price)).payback_year == year


def test_years_before_the_first_purchase_are_no_payback():
    assert hand_plan(work="2032,S,disconnector,").payback_year == 2032
    assert hand_plan(work="").payback_year is None


def test_without_a_price_on_outages_a_plan_has_no_worth():
    case = by_hand(outage_per_mwh=0)
    plan = hand_plan(case.replace(loads=case.loads.drop(columns="outage_per_mwh")))
    assert (plan.net_present_value, plan.benefit_cost_ratio, plan.payback_year) == (None,) * 3


def test_what_is_replaced_is_no_longer_renewed_and_is_remarked_on():
    plan = hand_plan(work="2030,S,disconnector,\n2032,S,breaker,\n2030,CB,,three_remote")
    assert plan.renewals[["year", "item"]].to_numpy().tolist() == [
        [2032, "breaker"],
        [2032, "three_remote"],
        [2034, "three_remote"],
    ]
    remarks = plan.benefits.set_index("site")["replaced"]
    assert remarks.to_dict() == {"CB": None, "S": "disconnector of 2030 is replaced in 2032"}


def test_before_and_after_by_hand():
    change = hand_plan().before_and_after
    assert change.year == 2035
    system, town = change.system.iloc[0], change.areas.loc["town"]
    assert system[["saidi_min_before", "saidi_min_after"]].tolist() == pytest.approx([120, 67.08])
    assert system[["ens_mwh_before", "ens_mwh_after"]].tolist() == pytest.approx([3, 2.02])
    assert town[["customers", "saidi_min_after"]].tolist() == pytest.approx([90, 61.2])
    # With a load that is out longer than the other, the worst served are its ten customers.
    case = by_hand()
    case = case.replace(devices=case.devices.assign(kind=["breaker", "disconnector"]))
    worst = hand_plan(case, "2030,S,,three_remote").before_and_after.worst_served.iloc[0]
    assert worst[["customers", "saidi_min_before"]].tolist() == pytest.approx([10, 120])


def test_renewals_that_would_break_a_budget_are_a_caution():
    case = placement.load(DATA / "faults" / "old-switches")
    plan = placement.plan(case)
    assert plan.investment == pytest.approx(7000)
    assert plan.cash_flow["renewals"].iloc[0] == pytest.approx(20_000)
    (caution,) = [text for text in plan.cautions if "renewals" in text]
    assert all(part in caution for part in ("20,000 EUR", "2027", "8,000 EUR", "CB, S2, TIE"))
    with pytest.raises(placement.InputError, match="renewals"):
        placement.score_plan(case, plan.schedule, strict=True)

    def cautions(**planning):
        changed = case.with_study({"planning": planning})
        return business_case.renewal_cautions(placement.score_plan(changed, plan.schedule))

    assert not cautions(budget=27_000)
    assert "stage_budget] 2027" in cautions(budget=None, stage_budget={2027: 8000})[0]


def test_the_terminal_and_the_json_make_the_case(cli):
    arguments = ("plan", DATA / "faults" / "old-switches")
    text = cli(*arguments).out
    for part in ("renewals of 20,000.00 EUR in 2027", "added cost", "Margin, min", "Total SAIFI"):
        assert part in text
    assert "Why each item" in text and text.splitlines()[-1].startswith("Caution")
    printed = cli(*arguments, "--json").json()
    assert printed["cash_flow"][0]["renewals"] == 20_000
    assert {row["site"] for row in printed["benefits"]} == {r["site"] for r in printed["schedule"]}
    assert printed["renewals"][0] == {
        "year": 2027,
        "site": "CB",
        "item": "breaker",
        "price": 12_000,
    }


def test_with_no_plan_the_tables_are_empty():
    plan = placement.Plan(by_hand(), "milp", "infeasible")
    printed = plan.to_dict()
    assert printed["cash_flow"] == printed["renewals"] == printed["benefits"] == []
    assert printed["net_present_value"] is None


def outage_h(plan, like):
    """Each load's outage hours in the last year; by the life cycle, at the worst age of `like`."""
    last = like.years.iloc[-1]
    year = int(last["year"])
    when = {"age": int(last["age"])} if "age" in last else {"year": year}
    return placement.evaluate(plan.case_in(year), **when).loads["outage_h"]


def check_each_benefit(plan):
    customers, with_all = plan.case.loads["customers"].to_numpy(), outage_h(plan, plan)
    assert sorted(plan.benefits["site"]) == sorted(plan.schedule["site"].unique())
    for row in plan.benefits.itertuples():
        others = plan.schedule[plan.schedule["site"] != row.site]
        reduced = placement.score_plan(plan.case, others, plan.service_life)
        assert row.investment == pytest.approx(plan.investment - reduced.investment, abs=1e-6)
        higher = (reduced.years["saidi"] - plan.years["saidi"]).iloc[-1]
        assert row.saidi_h == pytest.approx(higher, abs=1e-10)
        assert row.customers == customers[outage_h(reduced, plan) > with_all + 1e-9].sum()
        missed = reduced.targets["year"][~reduced.targets["met"]].tolist()
        assert (None if pd.isna(row.missed_year) else row.missed_year) == min(missed, default=None)


def check_both_plans(plan):
    idle = placement.score_plan(plan.case, plan.schedule[:0], plan.service_life)
    flow, change = plan.cash_flow, plan.before_and_after
    discount = (1 + plan.case.study["costs"]["discount_rate"]) ** -np.arange(len(flow))
    assert plan.net_present_value == pytest.approx(idle.cost - plan.cost)
    assert flow["new_equipment"].sum() == pytest.approx(plan.investment)
    assert flow["renewals"].sum() == pytest.approx(plan.renewals["price"].sum())
    assert flow["renewals_if_nothing"].tolist() == idle.cash_flow["renewals"].tolist()
    for each, side, column in ((idle, "before", "_if_nothing"), (plan, "after", "")):
        assert flow[f"outage_cost{column}"] @ discount == pytest.approx(each.cost_parts["outages"])
        last, system = each.years.iloc[-1], change.system.iloc[0]
        shown = [system[f"{index}_{side}"] for index in ("saidi_min", "saifi", "ens_mwh")]
        assert shown == pytest.approx([60 * last["saidi"], last["saifi"], last["ens_mwh"]])
        if "age" not in last:
            evaluation = placement.evaluate(each.case_in(change.year), year=change.year)
            for name in ("feeders", "areas"):
                ours, theirs = getattr(change, name), getattr(evaluation, name)
                for index in ("sustained_saifi", "ens_mwh"):
                    assert ours[f"{index}_{side}"].to_dict() == pytest.approx(
                        theirs[index].to_dict()
                    )


@settings(derandomize=True, deadline=None, database=None, max_examples=4)
@given(st.integers(0, 10_000))
def test_the_benefits_and_all_else_equal_scoring_the_plans_that_they_compare(seed):
    plan = random_plan(seed)
    check_each_benefit(plan)
    check_both_plans(plan)


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
def test_they_do_so_under_transfer_limits_and_the_life_cycle_rule():
    changes = {"planning": {"ageing_rule": "life_cycle"}, "limits": {"load": "peak"}}
    plan = placement.score_plan(limited().with_study(changes), schedule(), 6)
    assert len(placement.evaluate(plan.case_in(2034)).shed)
    check_each_benefit(plan)
    check_both_plans(plan)


def test_a_plan_of_the_first_release_has_a_business_case():
    plan = placement.load_result(DATA / "release-0.1.0" / "plan.json")
    again = placement.score_plan(plan.case, plan.schedule, plan.service_life)
    assert plan.net_present_value == pytest.approx(again.net_present_value)
    assert plan.benefits.equals(again.benefits) and plan.cash_flow.equals(again.cash_flow)
