"""Small results of every sort, and a reader for the pages made of them."""

import dataclasses
import functools
from html.parser import HTMLParser

import pandas as pd

import placement
from tests.networks import table

# Ids that a page, a spreadsheet, a plot or a terminal might take for something other than text.
AWKWARD = ["<b>x</b>", "=1+1", "$a_b$", "馈线1", "[red]</script>", '_"&amp;{{7*7}}']


def feeder(sites=("CB", "DS", "S", "TIE"), loads=("P1", "P2", "P3"), **planning):
    """Three sections in a row with a tie at the end, and two stages of targets."""
    branches = """
        id,from_bus,to_bus,kind,length_km
        L1,SUB,A,line,2
        L2,A,B,line,3
        L3,B,C,line,1
        K,C,OTHER,link,0
    """
    devices = """
        branch,bus,kind,normally_open,kind_options,terminal_options
        L1,SUB,breaker,,,three_remote
        L2,A,disconnector,,,two_remote|three_remote
        L3,B,none,,disconnector,two_remote
        K,C,disconnector,true,,three_remote
    """
    costs = {"currency": "EUR", "discount_rate": 0.05, "breaker": 9000, "disconnector": 3000}
    study = {
        "operation": {"manual_close_h": 0.5, "patrol_h_per_km": 0.2},
        "defaults": {
            "line": {"failure_rate_per_km": 0.1, "repair_h": 4},
            "disconnector": {"failure_rate": 0.002, "repair_h": 2, "ageing": "switch"},
        },
        "ageing": {"switch": {"wear_out_from": 3, "wear_out_shape": 3}},
        "costs": costs | {"two_remote": 1000, "three_remote": 5000, "fibre_per_km": 500},
        "planning": {"end_year": 2033, "service_life": [3, 4]}
        | {"asai": {2030: 0.99977, 2032: 0.99983}}
        | planning,
    }
    points = {"id": loads, "bus": list("ABC"), "customers": [30, 20, 10], "average_mw": 0.5}
    return placement.Case(
        pd.DataFrame({"bus": ["SUB", "OTHER"]}),
        table(branches),
        table(devices).assign(id=sites),
        pd.DataFrame(points),
        study,
        name="sample",
    )


@functools.cache
def comparison():
    return placement.compare(feeder())


@functools.cache
def no_plan():
    return placement.plan(feeder(asai={2030: 0.99977, 2032: 0.99999}))


@functools.cache
def awkward():
    """A plan whose sites, loads, currency and name are all awkward text."""
    case = feeder(AWKWARD[:4], AWKWARD[3:], asai={2030: 0.99985}, outage_h={AWKWARD[4]: 9})
    case = case.with_study({"costs": {"currency": "$ or $"}})
    return placement.plan(case.replace(name="</title><i>馈线</i>"), "heuristic")


@functools.cache
def staged():
    """A planner's own plan with new equipment of every sort, areas, and priced outages."""
    areas = {"north": {"saidi": {2030: 2.5}}}
    case = feeder(asai={2030: 0.9997}, stages=[2030, 2032], sustained_saifi={2030: 2})
    case = case.replace(
        devices=case.devices.assign(disconnector_price=[None, None, 3500, None]),
        loads=case.loads.assign(area=["south", "north", "north"]),
    )
    prices = {"recloser": 12_000, "one_remote": 300, "outage_per_mwh": 9000, "upkeep": 0.01}
    recloser = {"failure_rate": 0.002, "repair_h": 2}
    case = case.with_study({"costs": prices, "defaults": {"recloser": recloser}})
    case = case.with_study({"planning": {"areas": areas}})
    schedule = """
        year,site,kind,terminal
        2030,DS,,two_remote
        2030,S,,one_remote
        2032,DS,recloser,
        2032,S,disconnector,three_remote
    """
    return placement.score_plan(case, table(schedule))


@functools.cache
def full_evaluation():
    """With a source that fails, shed loads and second-order outages, so that no field is None."""
    case = feeder()
    sources = case.sources.assign(failure_rate=0.02, repair_h=3.0)
    branches = case.branches.assign(rating_mva=[5, 5, 5, 0.7], r_ohm=0.1, x_ohm=0.1)
    study = case.study | {"limits": {"voltage_kv": 10, "power_factor": 0.95}}
    case = case.replace(sources=sources, branches=branches, study=study)
    return placement.evaluate(case, year=2031, second_order=True)


def assert_same(one, other):
    """Two results are equal in every field, to the last digit and in their types."""
    if isinstance(one, pd.DataFrame) and "plan" in one:
        assert_same(one.drop(columns="plan"), other.drop(columns="plan"))
        assert_same(tuple(one["plan"]), tuple(other["plan"]))
    elif isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_exact=True, check_column_type=False)
    elif isinstance(one, placement.Case):
        for part in ("sources", "branches", "devices", "sites", "loads", "buses"):
            assert_same(getattr(one, part), getattr(other, part))
        assert (one.name, one.notes, one.study) == (other.name, other.notes, other.study)
    elif dataclasses.is_dataclass(one):
        assert type(one) is type(other)
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        assert isinstance(other, tuple)
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        assert one == other


class Page(HTMLParser):
    """A page's `tags`, `text`, `headings`, `tables` by title, and `pictures`' texts by title."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.headings, self.tables, self.pictures = [], "", [], {}, {}
        self._within = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes, self._within = dict(attributes), tag
        self.tags.append((tag, attributes))
        if tag == "table":
            self._rows = self.tables[attributes["aria-label"]] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag == "svg":
            self._texts = self.pictures[attributes["aria-label"]] = []

    def handle_endtag(self, tag):
        self._within = None

    def handle_data(self, data):
        if self._within in ("td", "th"):
            self._rows[-1].append(data)
        elif self._within == "text":
            self._texts.append(data)
        elif self._within == "h2":
            self.headings.append(data)
        if self._within not in ("style", "script"):
            self.text += data


def page_in(folder):
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def page_of(result, folder):
    return page_in(placement.write_report(result, folder).parent)
