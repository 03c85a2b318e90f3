"""The public plots, and the layout of the diagram."""

import io
import itertools
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import placement
from placement import plots
from placement.case.checked import checked
from placement.case.equipment import ITEMS
from placement.report.figures import style
from placement.report.figures.network.feeders import drawn_feeders, tie_ends
from placement.report.figures.network.geometry import geometry_of
from placement.report.figures.network.symbols import SYMBOLS
from tests.networks import random_case
from tests.report import samples


def lines(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def texts(figure):
    return {text.get_text(): text for text in figure.axes[0].texts}


@pytest.mark.parametrize(
    "name", sorted(set(plots.__all__) - {"frontier", "tornado", "convergence"})
)
def test_each_plot_is_a_figure_and_refuses_what_it_cannot_draw(name):
    figure = getattr(plots, name)(samples.comparison())
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    for wrong in ("city-feeder", pd.DataFrame({"cost": [1]})):
        with pytest.raises(placement.InputError, match="pass what"):
            getattr(plots, name)(wrong)


def test_plots_leave_pyplot_and_the_settings_alone():
    script = (
        "import sys, matplotlib, placement; before = matplotlib.rcParams.copy();"
        "placement.plots.diagram(placement.load('city-feeder'))._repr_png_();"
        "assert 'matplotlib.pyplot' not in sys.modules;"
        "assert all(before[k] == matplotlib.rcParams[k] for k in before if k != 'backend')"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_asai_is_drawn_against_the_steps_and_against_doing_nothing():
    plan = samples.comparison().best
    drawn = lines(plots.asai_by_year(plan))
    assert list(drawn["With the plan"].get_ydata()) == plan.years["asai"].tolist()
    assert list(drawn["Target"].get_ydata()) == [0.99977] * 4 + [0.99983] * 4
    assert list(drawn["Target"].get_xdata()[3:5]) == [2031.5, 2031.5]
    today = placement.evaluate(plan.case, year=2030).system.asai
    assert drawn["Doing nothing"].get_ydata()[0] == pytest.approx(today, abs=1e-12)


def test_the_weakest_loads_are_those_of_the_last_year_with_and_without_the_plan():
    plan = samples.comparison().best
    with_plan, without = plots.weakest_loads(plan).axes[0].containers
    hours = placement.evaluate(plan.case_in(2033), year=2033).loads["outage_h"]
    assert list(with_plan.datavalues) == sorted(hours, reverse=True)
    customers = plan.case.loads.set_index("id")["customers"][hours.nlargest(3).index]
    idle = 1 - np.average(without.datavalues, weights=customers) / 8760
    assert idle == pytest.approx(plan.years["asai_doing_nothing"].iloc[-1], abs=1e-12)


def test_tables_of_plans_are_drawn_with_their_gaps():
    table = placement.frontier(samples.feeder(), [0.9997, 0.99983, 0.99999], method="heuristic")
    drawn = lines(plots.frontier(table))
    assert list(drawn["Least cost found"].get_ydata()) == table["cost"].tolist()[:2]
    assert list(drawn["No plan"].get_xdata()) == [0.99999]
    table = placement.cost_by_life(samples.feeder(), method="heuristic")
    assert list(lines(plots.cost_by_life(table))["Best life"].get_xdata()) == [
        table["cost"].idxmin()
    ]
    with pytest.raises(placement.InputError, match=r"no table of placement\.frontier"):
        plots.frontier(table)
    with pytest.raises(placement.InputError, match="there is none"):
        plots.cost_by_part(samples.no_plan())


def test_sites_and_fibre_take_the_colour_of_their_stage():
    plan = placement.plan(placement.load("city-feeder"), "heuristic")
    figure = plots.diagram(plan)
    named = texts(figure)
    colours = [to_hex(named[site].get_color()) for site in ("CB1", "TIE", "CB2", "CB3", "CB4")]
    assert colours == [style.BLUE, style.BLUE, style.ORANGE, style.ORANGE, style.GREEN]
    assert {*plan.case.loads["id"], *plan.case.devices["id"], "SUB", "BACKUP"} <= set(named)
    fibre, _key = (each for each in figure.axes[0].collections if list(each.get_linewidth()) == [6])
    assert len(fibre.get_segments()) == len(plan.fibre)


def test_every_item_of_equipment_has_its_own_symbol():
    outlines = {SYMBOLS[item].outline.vertices.tobytes() for item in ITEMS}
    assert len(outlines) == len(ITEMS)


def test_feeders_that_a_tie_joins_differ_in_colour():
    case = placement.load("rbts-bus4")
    colours = {each.name: each.colour for each in drawn_feeders(case, geometry_of(case, 500, 600))}
    assert list(colours) == placement.evaluate(case).feeders.index.tolist()
    ties = list(tie_ends(case).values())
    assert len(ties) > 2 and all(colours[one] != colours[other] for one, other in ties)


def test_the_tornado_spans_each_inputs_margins_widest_first():
    result = placement.sensitivity(samples.comparison().best)
    margins = plots.tornado(result).axes[0]
    inputs = result.inputs.set_index(result.inputs["label"].str.lower())
    drawn = inputs.loc[[label.get_text().lower() for label in margins.get_yticklabels()]]
    for bars, way in zip(margins.containers, ("down", "up"), strict=True):
        ends = [bar.get_x() + bar.get_width() for bar in bars]
        assert ends == pytest.approx(drawn[f"margin_min_{way}"].tolist())
    assert len(drawn) > 2
    assert (drawn["margin_min_down"] - drawn["margin_min_up"]).is_monotonic_decreasing
    with pytest.raises(placement.InputError, match="pass what"):
        plots.tornado(result.plan)


def test_chinese_ids_get_a_font():
    if not style._cjk_font():
        pytest.skip("no font with Chinese characters is installed")
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each character that it cannot draw
        for plot in (plots.diagram, plots.weakest_loads):
            picture = io.BytesIO()
            plot(samples.awkward()).savefig(picture, format="png")
            assert picture.tell()


def crosses(one, other):
    """Whether two level or upright pieces cut through each other."""
    (a0, a1), (b0, b1) = np.sort(one, axis=0), np.sort(other, axis=0)
    return bool(((a0 < b1) & (b0 < a1)).all())


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(strategies.integers(0, 10_000))
def test_a_tidy_tree_joins_the_right_buses_and_nothing_crosses(seed):
    case = random_case(seed, buses=40)
    geometry, topology = geometry_of(case, 500, 600), checked(case).topology
    assert len(np.unique(geometry.buses, axis=0)) == len(geometry.buses)
    assert ((geometry.buses > -1e-6) & (geometry.buses < (500.01, 600.01))).all()
    for route, *buses in zip(geometry.routes, topology.from_bus, topology.to_bus, strict=True):
        assert {*map(tuple, route[[0, -1]])} == {*map(tuple, geometry.buses[buses])}
    pieces = [
        route[i : i + 2]
        for branch, route in enumerate(geometry.routes)
        for i in range(len(route) - 1)
        if branch not in geometry.links
    ] + [arm[-2:] for arm in geometry.arms]
    assert not any(itertools.starmap(crosses, itertools.combinations(pieces, 2)))


def test_coordinates_are_followed_and_a_gap_in_them_is_filled():
    given = pd.DataFrame(
        {"bus": ["SUB", "A", "C", "OTHER"], "x": [0, 10, 30, 30], "y": [0, 0, 10, 20]}
    )
    case = samples.feeder().replace(buses=given)
    places = dict(
        zip(checked(case).topology.buses, geometry_of(case, 300, 600).buses.tolist(), strict=True)
    )
    assert places == {
        "SUB": [0, 0],
        "A": [100, 0],
        "B": [200, 50],
        "C": [300, 100],
        "OTHER": [300, 200],
    }
    on_one_spot = case.replace(buses=given.assign(x=0, y=0))
    assert len(np.unique(geometry_of(on_one_spot, 300, 600).buses, axis=0)) == 5


@pytest.mark.filterwarnings("ignore")
def test_every_feeder_and_new_site_of_mv_oberrhein_is_named_clear_of_the_others():
    networks = pytest.importorskip("pandapower.networks")
    rule = {"terminal_options": ["two_remote"], "spacing_km": 2.5}
    planning = {"service_life": [20], "asai": {2030: 0.9}}
    case = placement.from_pandapower(networks.mv_oberrhein())
    case = case.with_study({"candidates": {"switches": rule}, "planning": planning})
    sites = case.sites["id"][case.sites["terminal_options"].notna()]
    schedule = pd.DataFrame({"year": 2030, "site": sites, "terminal": "two_remote"})
    plan = placement.score_plan(case, schedule)
    figure = plots.diagram(plan)
    figure.draw_without_rendering()
    named = [*plan.schedule["site"], *placement.evaluate(case).feeders.index]
    boxes = [texts(figure)[name].get_window_extent() for name in named]
    assert len(boxes) > 20
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))
