from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import placement
from tests.networks import DATA, table

SOURCES = "bus\nS"
BRANCHES = "id,from_bus,to_bus,kind,length_km\nL1,S,A,line,1\nL2,A,B,line,2"
DEVICES = "id,branch,bus,kind,terminal\nCB,L1,S,breaker,"
LOADS = "id,bus,customers,average_mw\nP,B,10,1"
STUDY = {"defaults": {"line": {"failure_rate_per_km": 0.1, "repair_h": 4}}}


def build(sources="", branches="", devices="", loads="", study=None):
    """The small valid case, with further rows and settings."""
    texts = zip(
        (SOURCES, BRANCHES, DEVICES, LOADS), (sources, branches, devices, loads), strict=True
    )
    return placement.Case(*(table(f"{a}\n{b}") for a, b in texts), STUDY | (study or {}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"branches": "L3,B,S,line,1"}, r"branches (L\d, ){2}L\d form a loop"),
        ({"branches": "L3,A,B,line,1"}, r"branches L[23], L[23] form a loop"),
        ({"branches": "L3,B,B,line,1"}, "both ends are the same bus"),
        ({"sources": "B"}, r"sources '[SB]' and '[SB]' are joined through branches L\d, L\d"),
        ({"branches": "L3,C,D,line,1", "loads": "Q,D,1,1"}, r"row 1 \(Q\): bus 'D' has no supply"),
        ({"loads": "Q,BB,1,1"}, "bus 'BB' is not in branches; did you mean 'B'"),
        ({"loads": "P,A,1,1"}, "duplicate id, also in row 0"),
        ({"devices": "D,L9,A,fuse,"}, "branch 'L9' is not in branches"),
        ({"devices": "D,L1,B,fuse,"}, "bus 'B' is not an end of branch 'L1'; use 'S' or 'A'"),
        ({"devices": "D,L2,A,fuse,two_remote"}, "a terminal cannot stand on kind 'fuse'"),
        ({"devices": "D,L2,A,braker,"}, "did you mean 'breaker'"),
        ({"branches": "L3,B,C,line,-1"}, "length_km '-1' is not allowed"),
        ({"branches": "L3,B,C,line,inf"}, "length_km 'inf' is not allowed"),
        ({"loads": "Q,A,,1"}, "customers is blank"),
        ({"study": {"operation": {"manual_opn_h": 1}}}, "did you mean 'manual_open_h'"),
        ({"study": {"cost": {}}}, "did you mean 'costs'"),
        ({"study": {"defaults": {"fuse": {"ageing": "x"}}}}, "no curve 'x'"),
        (
            {"study": {"defaults": {"braker": {"refusal": 0}}}},
            "no kind of device; did you mean 'br",
        ),
        ({"study": {"costs": {"discount_rate": 8}}}, "such as 0.08 for 8 %"),
        ({"study": {"costs": {"currency": float("nan")}}}, "currency: nan is no value"),
        ({"study": {"costs": {"currency": pd.NA}}}, "currency: nan is no value"),
        ({"study": {"costs": {"currency": pd.NaT}}}, "currency: NaT is no value"),
        ({"study": {"ageing": {"x": {"wear_out_from": 3}}}}, "go together"),
        ({"study": {"planning": {"end_year": 2020, "asai": {2030: 0.9}}}}, "2020 is before"),
        ({"study": {"planning": {"stages": [2030], "outage_h": {"PP": 1}}}}, "no load 'PP'"),
    ],
)
def test_each_problem_is_named(changes, message):
    with pytest.raises(placement.InputError, match=message):
        build(**changes)


def test_all_problems_are_listed_at_once():
    with pytest.raises(placement.InputError) as caught:
        build(
            branches="L3,B,S,line,-1",
            devices="D,L9,A,fuse,two_remote",
            loads="P,Z,1,1",
            study={"costs": {"breakr": 1}},
        )
    assert len(caught.value.problems) == 7


def test_a_line_without_failure_data_earns_a_warning():
    with pytest.warns(placement.CaseWarning, match="L1, L2 have no failure data"):
        build(study={"defaults": {}})


def test_a_case_neither_changes_nor_follows_its_inputs():
    frames = [table(text) for text in (SOURCES, BRANCHES, DEVICES, LOADS)]
    case = placement.Case(*frames, STUDY)
    pd.testing.assert_frame_equal(frames[1], table(BRANCHES))
    frames[1].loc[0, "length_km"] = "9"
    shown = case.branches
    shown.loc[0, "length_km"] = 9
    case.study["defaults"].clear()
    assert placement.evaluate(case.replace()).system.saidi == pytest.approx(1.2)


def test_a_loop_names_the_column_that_was_meant_for_the_ties():
    with pytest.raises(placement.InputError, match=r"(?s)a loop.*'normally_o'.*'normally_open'"):
        placement.load(DATA / "faults" / "cut-heading")
    with pytest.raises(placement.InputError, match="these columns are not used: NO; if one"):
        build().replace(
            branches=table(BRANCHES + "\nL3,B,S,line,1"),
            devices=table("id,branch,bus,kind,NO\nT,L3,S,disconnector,1"),
        )


@pytest.mark.parametrize(
    ("name", "heading", "meant"),
    [
        ("devices", "terminal_o", "terminal_options"),
        ("devices", "isolates_a", "isolates_after_refusal"),
        ("branches", "Repair (min)", "repair_h"),
        ("loads", "peak kW", "peak_mw"),
    ],
)
def test_a_heading_cut_short_or_in_another_unit_earns_a_warning(name, heading, meant):
    case = build()
    frame = getattr(case, name).drop(columns=meant).assign(**{heading: 1})
    with pytest.warns(placement.CaseWarning, match=f"did you mean '{meant}'"):
        case.replace(**{name: frame})


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_a_setting_of_any_type_that_is_taken_can_be_saved(tmp_path, form):
    costs = {"currency": Path("EUR"), "breaker": Decimal("1.5"), "upkeep": Fraction(1, 4)}
    again = placement.load(placement.save(build(study={"costs": costs}), tmp_path / form))
    assert again.study["costs"] == {"currency": "EUR", "breaker": 1.5, "upkeep": 0.25}
