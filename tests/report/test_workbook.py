"""The report's workbook, and the plan's sites as GeoJSON."""

import json

import openpyxl
import pandas as pd
import pytest

import placement
from placement.report.geography import is_geographic
from tests.report import samples


def rows_of(folder, sheet):
    book = openpyxl.load_workbook(folder / "report.xlsx", data_only=True)
    return [row for row in book[sheet].iter_rows(min_row=2, values_only=True) if any(row)]


def test_the_bill_of_quantities_is_by_stage_item_and_price(report_of):
    assert rows_of(report_of(samples.staged), "Bill of quantities") == [
        (2030, "fault indicator", 1, "each", 300, 300),
        (2030, "two-remote terminal", 1, "each", 1000, 1000),
        (2032, "disconnector", 1, "each", 3500, 3500),  # the site's own price
        (2032, "recloser", 1, "each", 12000, 12000),
        (2032, "three-remote terminal", 1, "each", 5000, 5000),
        (2032, "fibre", 5, "km", 500, 2500),
        ("Total", None, None, None, None, 24300),
    ]
    assert samples.staged().investment == 24300


def test_the_schedule_has_a_filter_and_totals_that_follow_it(report_of):
    folder = report_of(samples.staged)
    sheet = openpyxl.load_workbook(folder / "report.xlsx")["Schedule"]
    assert (sheet.auto_filter.ref, sheet["H1"].value) == ("A1:J5", "Investment")
    assert (sheet["H7"].value, sheet["H7"].number_format) == ("=SUBTOTAL(109,H2:H5)", "#,##0.00")
    assert rows_of(folder, "Schedule")[-1][6:8] == (5, 24300)


def test_the_schedule_reads_back_as_a_planners_own_plan(report_of, cli, tmp_path):
    plan, book = samples.staged(), report_of(samples.staged) / "report.xlsx"
    run = cli("score", placement.save(plan.case, tmp_path / "case"), book, "--json")
    assert run.json()["schedule"] == plan.to_dict()["schedule"]
    assert placement.score_plan(plan.case, pd.read_excel(book, "Schedule")).cost == plan.cost


def test_figures_are_numbers(report_of):
    plan, folder = samples.staged(), report_of(samples.staged)
    summary = {item: (value, unit) for item, value, unit, _ in rows_of(folder, "Summary")}
    assert summary["Investment"] == (24300, "EUR")
    assert summary["Added cost"] == (plan.cost - plan.base_cost, "EUR")
    assert summary["Net present value"] == (plan.net_present_value, "EUR")
    assert ("Discount rate", 0.05) in [row[:2] for row in rows_of(folder, "Prices")]
    flow = pd.read_excel(folder / "report.xlsx", "Cash flow").head(4)
    assert flow["Renewals"].tolist() == plan.cash_flow["renewals"].tolist()
    deviation = rows_of(report_of(samples.full_evaluation), "System, a year")[2]
    assert deviation[0] == "Deviation" and isinstance(deviation[1], float)


def on_the_map(scale=0.02, east=7.8, north=48.4):
    """The staged plan, with buses in a row. B, where its site S is, has no coordinates."""
    buses = pd.DataFrame({"bus": ["SUB", "A", "C", "OTHER"], "x": [0, 1, 3, 3.1], "y": north})
    case = samples.staged().case.replace(buses=buses.assign(x=buses["x"] * scale + east))
    return placement.score_plan(case, samples.staged().schedule)


def test_only_degrees_that_fit_the_lengths_are_geographic():
    assert is_geographic(on_the_map().case)
    assert not is_geographic(on_the_map(0.5, 0, 0).case)  # a schematic
    assert not is_geographic(on_the_map(2000, 410_000, 5_360_000).case)  # metres
    assert not is_geographic(samples.feeder())


def test_the_sites_come_as_geojson_and_go_with_their_report(tmp_path):
    placement.write_report(on_the_map(), tmp_path)
    sites = json.loads((tmp_path / "sites.geojson").read_text(encoding="utf-8"))
    places = {each["properties"]["site"]: each["geometry"] for each in sites["features"]}
    assert places == {
        "DS": {"type": "Point", "coordinates": pytest.approx([7.82, 48.4])},
        "S": None,
    }
    assert sum(each["properties"]["investment"] for each in sites["features"]) == 24300
    (tmp_path / "sensitivity.json").write_text('{"mine": 1}')
    placement.write_report(placement.evaluate(samples.feeder()), tmp_path)
    assert not (tmp_path / "sites.geojson").exists()
    assert (tmp_path / "sensitivity.json").exists()
