"""The page in headless Chromium: on a screen, under a reader's hand, and on paper."""

import dataclasses
import re
import shutil

import pytest

import placement
from tests.report import samples

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on the PATH")

MEASURE = """() => {
  const all = query => [...document.querySelectorAll(query)];
  const box = node => node.getBoundingClientRect();
  const cut = text => {
    const a = box(text), b = box(text.ownerSVGElement);
    return a.left < b.left - 1 || a.right > b.right + 1
      || a.top < b.top - 3 || a.bottom > b.bottom + 3;
  };
  const page = document.documentElement;
  return {
    cells: all("td").map(cell => cell.textContent),
    labels: all("svg text").map(text => text.textContent),
    cut: all("svg text").filter(cut).map(text => text.textContent),
    too_wide: page.scrollWidth > page.clientWidth,
    scrolling: all(".table").filter(table => table.scrollWidth > table.clientWidth).length,
  };
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser):
    """Opens a report. No script may fail or be refused, and nothing else may be fetched."""
    pages, complaints = [], []

    def open_report(folder, width=1100, **options):
        address = (folder / "report.html").as_uri()
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda r: r.url == address or complaints.append(r.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert not complaints


def shown(figure, symbol):
    """How many of a symbol a map shows, outside its key."""
    return figure.locator(f".panel .{symbol} use:visible").count()


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_reader_steps_through_the_stages(opened, report_of):
    figure = opened(report_of(samples.staged)).locator("#one-line-diagram")
    symbols = ("one_remote", "two_remote", "three_remote", "recloser", "disconnector")
    assert [shown(figure, symbol) for symbol in symbols] == [0, 1, 1, 1, 2]
    for year, counts in (("Today", [0, 0, 0, 0, 2]), ("2030", [1, 1, 0, 0, 2])):
        figure.get_by_role("button", name=year).click()
        assert [shown(figure, symbol) for symbol in symbols] == counts


def test_pointing_at_a_site_gives_its_work_and_benefit(opened, report_of):
    page = opened(report_of(samples.staged))
    figure, benefit = page.locator("#one-line-diagram"), samples.staged().benefits
    page.mouse.move(*middle(figure.locator(".panel .recloser use")))
    minutes = benefit.set_index("site")["saidi_h"]["DS"] * 60
    lines = figure.locator(".tip").inner_text().splitlines()
    assert lines[:3] == ["DS", "Feeder L1, on L2 at A", "Today: disconnector"]
    assert lines[3:5] == ["2030: two-remote terminal; 1,000 EUR", "2032: recloser; 12,000 EUR"]
    assert lines[5].startswith(f"Saves {minutes:.2f} min of SAIDI in 2033")
    page.mouse.move(0, 0)
    assert not figure.locator(".tip").is_visible()


def test_zooming_spreads_the_network_and_keeps_the_symbols(opened, report_of):
    page = opened(report_of(samples.staged))
    figure = page.locator("#one-line-diagram")
    site, other = figure.locator(".panel .recloser use"), figure.locator(".panel .breaker use")

    def measured():
        return middle(site)[0] - middle(other)[0], site.bounding_box()["width"]

    (apart, width), (x, y) = measured(), middle(site)
    page.mouse.dblclick(x, y)
    assert measured() == pytest.approx((2 * apart, width), rel=0.02)
    assert middle(site) == pytest.approx((x, y), abs=2)
    assert "DS" in figure.locator(".near-labels text").all_text_contents()
    page.mouse.down()
    page.mouse.move(x - 40, y)
    page.mouse.up()
    assert middle(site)[0] == pytest.approx(x - 40, abs=2)
    figure.get_by_role("button", name="Whole network").click()
    assert measured() == pytest.approx((apart, width), rel=0.02)


def test_the_outage_maps_step_and_zoom_together(opened, report_of):
    figure = opened(report_of(samples.staged)).locator("#outage-time")

    def colours():
        discs = figure.locator(".panel .customers use:visible")
        return discs.evaluate_all("discs => discs.map(disc => disc.getAttribute('color'))")

    last = colours()
    assert len(last) == 6 and last[:3] != last[3:]
    figure.get_by_role("button", name="2031").click()
    assert len(colours()) == 6 and colours() != last
    boxes = "panels => panels.map(panel => panel.viewBox.baseVal.width)"
    whole = figure.locator(".panel svg").evaluate_all(boxes)[0]
    figure.get_by_role("button", name="Zoom in").click()
    assert figure.locator(".panel svg").evaluate_all(boxes) == pytest.approx([whole / 2] * 2)


def test_what_is_found_by_name_shows_as_typed(opened, report_of):
    figure = opened(report_of(samples.awkward)).locator("#one-line-diagram")
    for name in samples.AWKWARD:
        figure.get_by_role("combobox").fill(name)
        figure.get_by_role("combobox").press("Enter")
        assert figure.locator(".tip div").first.text_content() == name
    assert not figure.locator("b, i").count()


def test_without_scripts_the_map_shows_the_last_stage(opened, report_of):
    figure = opened(report_of(samples.staged), java_script_enabled=False).locator(".map").first
    assert [shown(figure, each) for each in ("one_remote", "recloser", "tie")] == [0, 1, 1]
    assert not figure.locator(".controls").is_visible()


@pytest.mark.parametrize("width", [1100, 400])
def test_everything_shows_as_typed_and_fits(opened, report_of, width):
    page = opened(report_of(samples.awkward), width)
    seen = page.evaluate(MEASURE)
    assert page.locator("h1").inner_text() == samples.awkward().case.name
    assert set(samples.AWKWARD) <= set(seen["cells"]) & set(seen["labels"])
    assert (seen["cut"], seen["too_wide"]) == ([], False)
    assert width < 760 or not seen["scrolling"]


def test_the_case_fits_the_first_printed_page_however_many_cautions(opened, tmp_path):
    cautions = tuple(f"Doubt {number}: {'a long sentence ' * 14}" for number in range(9))
    placement.write_report(dataclasses.replace(samples.staged(), cautions=cautions), tmp_path)
    page = opened(tmp_path)
    assert page.locator("header .caution:visible").all_text_contents() == list(cautions)
    page.emulate_media(media="print")
    printed = page.locator(".caution:visible").all_text_contents()
    assert [text for text in printed if text in cautions] == list(cautions)
    assert "overleaf" in page.locator(".first-page").inner_text()
    assert page.locator(".first-page .signatures").is_visible()
    page.evaluate("document.querySelectorAll('.first-page ~ *').forEach(part => part.remove())")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
