"""What the page and the workbook say of each kind of result."""

import dataclasses
import functools

import matplotlib
import openpyxl
import pandas as pd
import pytest

import placement
from tests.planning.problems import mixed_problem
from tests.report import samples
from tests.report.samples import AWKWARD, Page, feeder, page_in, page_of


@pytest.fixture
def written(report_of):
    """The page and the workbook of one of the samples."""

    def read(sample):
        folder = report_of(sample)
        return page_in(folder), openpyxl.load_workbook(folder / "report.xlsx")

    return read


@functools.cache
def city():
    return placement.plan(placement.load("city-feeder"), "heuristic")


def test_the_page_leads_with_the_answer(written):
    page, _ = written(city)
    answer = "Invest 570,000 CNY at 5 sites, in 3 stages, to meet every target through 2034."
    assert page.text.index(answer) < page.text.index("What to install")
    assert "It is not proven best" in page.text
    assert "stand-in" in page.text
    assert page.headings[:5] == [
        "What do we pay, and when?",
        "What do we get?",
        "Why each item?",
        "What if the data are wrong?",
        "The network",
    ]
    assert [row[:3] for row in page.tables["Payments by stage"][1:4]] == [
        ["2017–2024", "2 three-remote terminals, 16.0 km of fibre", "420,000"],
        ["2025–2029", "2 three-remote terminals", "100,000"],
        ["2030–2034", "1 three-remote terminal", "50,000"],
    ]
    assert page.tables["Schedule"][2][:5] == ["2017", "TIE", "L0", "K1", "N30"]
    # 99.992% allows 42.05 minutes, and a SAIDI of 0.6962 h is 41.77 of them.
    assert page.tables["Targets"][1][1:] == ["2017–2024", "99.99200%", "42.05", "41.77", "+0.27"]
    assert [row[0] for row in page.tables["Years"][1:]] == ["2017–2024", "2025–2029", "2030–2034"]
    assert {"One-line diagram", "Outage time: With the plan", "Cash flow"} < set(page.pictures)
    assert "Failure rates" in page.pictures["Tornado chart"]
    assert "It is not planned anew" in page.text
    assert ["Discount rate", "8%"] in page.tables["Prices"]
    assert page.tables["Failure data"][1][:4] == ["line", "40", "28.60", "0.0122"]


def test_the_first_page_gives_the_change_and_its_worth(written):
    (page, _), plan = written(samples.staged), samples.staged()
    idle = placement.score_plan(plan.case, plan.schedule.head(0), plan.service_life)
    before, after = (each.years.iloc[-1] for each in (idle, plan))
    assert page.tables["Before and after"][0][2:4] == ["Total SAIFI", "Sustained SAIFI"]
    assert [row[1:3] for row in page.tables["Before and after"][1:]] == [
        [f"{year['saidi'] * 60:.1f}", f"{year['saifi']:.3f}"] for year in (before, after)
    ]
    assert f"{idle.cost - plan.cost:,.0f} EUR".replace("-", "−") in page.text
    assert [row[0] for row in page.tables["By area"][1:]] == ["north", "south"]
    assert [row[0:4:3] for row in page.tables["Targets"][1:]] == [
        ["whole system", "157.68"],
        ["area north", "150.00"],
    ]
    assert page.tables["Interruptions"][1][:3] == ["Sustained SAIFI", "2030–2033", "2.0000"]
    assert "fault indicator of 2030 is replaced in 2032" in page.text
    assert {"recloser", "fault indicator"} < set(page.pictures["Key: One-line diagram"])


def test_the_headline_names_the_renewals_that_it_takes_for_granted():
    case = feeder(budget=8000, asai={2030: 0.99})
    case = case.replace(devices=case.devices.assign(installed=[1995, 1995, None, 1995]))
    text = Page(placement.plan(case, "heuristic")._repr_html_()).text
    granted = "takes for granted 15,000 EUR of renewals in 2030: 2 disconnectors, 1 breaker."
    assert text.index(granted) < text.index("over the budget of 8,000") < text.index("What do we")


def test_a_gap_is_given_in_money_and_on_the_added_cost():
    plan = samples.comparison().best
    open_plan = dataclasses.replace(plan, status="feasible", bound=plan.cost - 1200)
    share = 1200 / (plan.cost - plan.base_cost)
    text = Page(open_plan._repr_html_()).text
    assert f"could save at most 1,200 EUR, or {share:.1%} of the added cost" in text


def test_a_chart_of_one_point_is_left_out(tmp_path):
    case = feeder(service_life=[4], end_year=2030, asai={2030: 0.99983})
    charts = set(page_of(placement.plan(case, "heuristic"), tmp_path).pictures)
    assert "Cost by part" in charts
    assert not charts & {"Cost against service life", "ASAI by year", "Risk by year", "Cash flow"}


def test_the_page_needs_nothing_from_outside(written):
    page, _ = written(samples.comparison)
    assert not {tag for tag, _ in page.tags} & {"link", "img", "iframe", "object"}
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    links = {v for _, each in page.tags for k, v in each.items() if k.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links and links <= {f"#{name}" for name in ids}


def test_a_comparison_adds_the_methods_and_the_reasoning(written):
    (page, book), result = written(samples.comparison), samples.comparison()
    assert "found by the exact method (MILP), and proven optimal" in page.text
    assert "stand-in" not in page.text
    assert [row[:3] for row in page.tables["Methods"][1:]] == [
        [plan.method, plan.status, f"{plan.cost:,.2f}"] for plan in result
    ]
    assert [row[0] for row in page.tables["Reasoning"][1:]] == list(result[0].reasoning.steps)
    version = f"switch-placement {placement.__version__}"
    assert page.tables["How it was computed"][3][:4] == ["milp", version, result[2].solver, "0"]
    assert {"Where the plans differ", "Schedule, heuristic"} <= set(book.sheetnames)


def test_the_workbook_holds_every_table_in_full_and_as_numbers(written):
    (page, book), plan = written(city), city()
    assert set(page.tables) < set(book.sheetnames)
    years = list(book["Years"].iter_rows(min_row=2))
    assert [row[0].value for row in years] == list(range(2017, 2035))
    assert [row[1].value for row in years] == plan.years["asai"].tolist()
    assert years[0][1].number_format == "0.00000%"
    assert book["Cost"]["B6"].value == pytest.approx(964_548.89, abs=0.005)
    loads = list(book["Loads"].values)[1:]
    saidi = sum(row[2] * row[4] / 60 for row in loads) / sum(row[2] for row in loads)
    assert (len(loads), saidi) == (20, pytest.approx(plan.years["saidi"].iloc[-1]))
    assert any("stand-in" in str(row[3]) for row in book["Summary"].values)


def test_a_result_with_no_plan_says_what_stands_in_the_way(written):
    (page, _), plan = written(samples.no_plan), samples.no_plan()
    assert "No plan can meet the targets" in page.text
    assert all(note in page.text for note in plan.notes)
    assert f"{plan.shortfall.best:.5%}" in page.text
    assert "Best within reach" in page.pictures["ASAI by year"]
    assert page.tables["Targets, doing nothing"][2][-1].startswith("−")
    assert "Approved by" not in page.text


def test_a_search_that_found_nothing_claims_no_proof(tmp_path):
    plans = (placement.Plan(feeder(), method, "not_found") for method in ("heuristic", "milp"))
    text = page_of(placement.Comparison(tuple(plans)), tmp_path).text
    assert "no proof that none exists" in text
    assert "No plan can" not in text


def test_a_plan_that_misses_its_limits_is_not_offered_for_signing(tmp_path):
    # The study offers no breaker there, and no such life.
    schedule = pd.DataFrame({"year": [2030], "site": ["DS"], "kind": ["breaker"]})
    own = placement.score_plan(feeder(), schedule, service_life=6)
    page = page_of(own, tmp_path)
    assert "invests 9,000 EUR at 1 site, in 2030, and does not meet every limit" in page.text
    assert own.notes and all(note in page.text for note in own.notes)
    assert "Target missed" in page.pictures["ASAI by year"]
    assert "Approved by" not in page.text


def test_every_other_limit_has_its_margin():
    limits = {"saifi": {2030: 0.7}, "outage_h": {"P3": 5}, "budget": 90_000}
    plan = placement.plan(feeder(**limits, stage_budget={2032: 50_000}), "genetic")
    tables = Page(plan._repr_html_()).tables
    saifi, hours = plan.years["saifi"].max(), plan.years["outage_h P3"].max()
    assert tables["Interruptions"][1][2:] == ["0.7000", f"{saifi:.4f}", f"+{0.7 - saifi:.4f}"]
    of_load, minutes = tables["Targets"][-1], hours * 60
    assert of_load[0] == "load P3"
    assert of_load[3:] == ["300.00", f"{minutes:.2f}", f"+{300 - minutes:.2f}"]
    assert tables["Budgets"][2][::3] == ["All stages", f"+{90_000 - plan.investment:,.2f}"]


@pytest.mark.parametrize(
    ("planning", "answer"),
    [
        ({"asai": {2030: 0.99}}, "Nothing needs to be installed to meet every target through 2033"),
        ({"asai": {}, "stages": [2033], "objective": "saidi"}, "to have a mean SAIDI of"),
    ],
)
def test_plans_with_no_work_or_no_targets(planning, answer, tmp_path):
    assert answer in page_of(placement.plan(feeder(**planning), "genetic"), tmp_path).text


def test_an_evaluation_shows_every_part_that_it_has(written):
    (page, book), result = written(samples.full_evaluation), samples.full_evaluation()
    assert [row[:4:3] for row in page.tables["System, a year"][1:] if row[0] != "Deviation"] == [
        ["Whole system", f"{result.system.saidi:.4f}"],
        ["Without upstream", f"{result.without_upstream.saidi:.4f}"],
        ["Without transfer limits", f"{result.without_limits.saidi:.4f}"],
    ]
    assert "Of which second-order outages" in page.tables
    assert len(page.tables["Shed loads"]) == book["Shed loads"].max_row == len(result.shed) + 1
    assert "Transfers keep within the limits" in page.text
    assert "Sources" in page.tables


def test_users_text_stays_text(written, cli, tmp_path):
    page, book = written(samples.awkward)
    assert not {tag for tag, _ in page.tags} & {"b", "i"}
    assert page.text.count("</title><i>馈线</i>") == 2
    assert set(AWKWARD) <= {cell for rows in page.tables.values() for row in rows for cell in row}
    assert set(AWKWARD) <= set(page.pictures["One-line diagram"])
    assert set(AWKWARD[3:]) <= set(page.pictures["The loads with the most outage hours"])
    assert "Present cost, $ or $" in page.pictures["Cost by part"]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert set(AWKWARD) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert all(cell.value.startswith("=SUBTOTAL(") for cell in cells if cell.data_type == "f")
    folder = placement.save(samples.awkward().case, tmp_path / "case")
    printed = cli("plan", folder, "--method", "heuristic").out + cli("evaluate", folder).out
    assert all(text in printed for text in AWKWARD)


@pytest.mark.filterwarnings("ignore::placement.errors.CaseWarning")
@pytest.mark.parametrize("seed", [0, 2])
def test_random_problems_are_reported_and_read_back(seed, tmp_path):
    plan = placement.plan(mixed_problem(seed), "heuristic")
    assert page_of(plan, tmp_path).headings[-1] == "Assumptions"
    samples.assert_same(plan, placement.load_result(tmp_path))


@pytest.mark.parametrize("sample", [samples.comparison, samples.no_plan, samples.full_evaluation])
def test_a_notebook_gets_the_answer_and_no_style_that_leaks(sample):
    html = sample()._repr_html_()
    page = Page(html)
    assert page.tables and page.pictures
    assert html.count("<style") == 1
    rules = [line for line in html.partition("</style>")[0].splitlines() if "{" in line]
    assert all(rule.startswith(".placement") for rule in rules)


def test_the_users_own_plot_style_changes_nothing_and_is_kept():
    plain = samples.full_evaluation()._repr_html_()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert samples.full_evaluation()._repr_html_() == plain
        assert matplotlib.rcParams["text.usetex"]
