"""The simulated indices, their errors, and how a run ends."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import placement
from placement.bulk import years as batches
from tests.bulk.grids import grid, triangle, two_buses
from tests.bulk.reference import enumerated

INDICES = ("lole_h", "eens_mwh", "lolf")


def assert_within_errors(row, figures, their_errors=None):
    for name, figure in dict(figures).items():
        error = np.hypot(row[f"{name}_se"], (their_errors or {}).get(name, 0))
        assert abs(row[name] - figure) <= 3 * error, name


def by_index(*figures):
    return dict(zip(INDICES, figures, strict=True))


def two_bus_markov(rate=20.0, repair_h=40.0):
    """No line out, one (40 MW is shed) or both (100 MW): a birth and death chain."""
    fail, repair = rate / 8760, 1 / repair_h
    out = fail / (fail + repair)
    none, one, both = (1 - out) ** 2, 2 * out * (1 - out), out**2
    events = 8760 * none * 2 * fail
    # An event reaches the second state if the other line fails before the first is back.
    return {
        "lole_h": 8760 * (one + both),
        "eens_mwh": 8760 * (40 * one + 100 * both),
        "lolf": events,
        "customer_outage_h": 8760 * (0.4 * one + both),
        "customer_rate": events * (0.4 + 0.6 * fail / (fail + repair)),
    }


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "_MOST_YEARS", 20)


def test_two_buses_match_their_markov_chain():
    result = placement.simulate_grid(two_buses(), years=500)
    assert_within_errors(result.system, two_bus_markov())
    assert_within_errors(result.buses.loc["B"], two_bus_markov())
    assert result.system["customer_rate_se"] < 0.01 * result.system["customer_rate"]
    assert (result.status, result.years, result.cautions) == ("completed", 500, ())


def test_repairs_that_outlast_a_year_start_in_the_steady_state():
    result = placement.simulate_grid(two_buses(0.1, 20_000), years=300)
    exact = two_bus_markov(0.1, 20_000)
    assert_within_errors(result.system, {name: exact[name] for name in INDICES})


def test_a_loop_under_a_stepping_load_matches_enumeration():
    loop = triangle((1.0, 0.0, 0.7))
    result, exact = placement.simulate_grid(loop, years=300), enumerated(loop)
    assert_within_errors(result.system, exact.loc["system"])
    for bus, row in result.buses.iterrows():
        assert_within_errors(row, exact.loc[bus])
    # The network's part is far larger than the errors, so the control variate alone would fail.
    assert result.system["lolf"] - result.generation_only.lolf > 10 * result.system["lolf_se"]
    assert "sums over its 3 hours" in result.cautions[0]


def test_the_rbts():
    result = placement.simulate_grid(placement.load_grid("rbts-grid"), tolerance="2%", strict=True)
    assert result.status == "converged"
    assert 0.016 < result.system["eens_mwh_se"] / result.system["eens_mwh"] <= 0.02
    assert_within_errors(result.system, by_index(11.0857, 132.694, 1.23487))
    assert_within_errors(result.buses.loc["3"], by_index(1.11331, 10.011, 0.23675))
    assert_within_errors(result.buses.loc["6"], by_index(9.97266, 122.543, 0.99842))
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.system["eens_mwh"])


def test_rts79():
    result = placement.simulate_grid(placement.load_grid("rts79-grid"), years=800, strict=True)
    assert_within_errors(
        result.system, by_index(10.503, 1299.5, 2.199), by_index(0.009, 0.9, 0.004)
    )
    assert result.system["eens_mwh_se"] < 0.01 * result.system["eens_mwh"]


def test_the_errors_cover_the_true_value_as_often_as_they_claim():
    pair, exact = two_buses(2, 10), pd.Series(two_bus_markov(2, 10))
    runs = pd.DataFrame(placement.simulate_grid(pair, years=200, seed=n).system for n in range(150))
    scores = (runs[exact.index] - exact).abs() / runs[exact.index + "_se"].to_numpy()
    # Three standard deviations of a share of 150, about 68.3 % and 95.4 %.
    assert (scores < 1).mean().between(0.57, 0.80).all()
    assert (scores < 2).mean().between(0.90, 0.999).all()


def test_a_seed_gives_the_same_figures_on_any_executor_and_in_any_row_order():
    rbts = placement.load_grid("rbts-grid")

    def figures(given=rbts, seed=5, **more):
        result = placement.simulate_grid(given, tolerance=0.028, seed=seed, **more)
        return result.years, result.system.to_dict(), result.buses.to_dict()

    here = figures()
    assert here[0] > batches.years_in_a_batch(rbts._system)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert figures(executor=pool) == here
    backwards = {name: getattr(rbts, name)[::-1] for name in ("generators", "lines", "demands")}
    with ThreadPoolExecutor(3) as pool:
        assert figures(rbts.replace(**backwards, shape=rbts.shape[::-1]), executor=pool) == here
    assert figures(seed=6) != here


def test_bounding_the_memory_changes_no_figure(monkeypatch):
    def figures():
        return placement.simulate_grid(triangle(), years=6).buses.to_numpy()

    whole = figures()
    monkeypatch.setattr(batches, "_MOST_CELLS", 10_000)
    assert figures() == pytest.approx(whole, rel=1e-9)


def test_the_running_sums_are_those_of_all_the_years(small_batches, monkeypatch):
    seen = []

    def recorded(*task):
        seen.append(batches.simulate_years(*task))
        return seen[-1]

    monkeypatch.setattr("placement.bulk.simulation.simulate_years", recorded)
    result = placement.simulate_grid(two_buses(), years=65)
    eens = np.concatenate([batch.composite[:, 0, 1] for batch in seen])
    assert (len(eens), result.system["eens_mwh"]) == (65, pytest.approx(eens.mean()))
    spread = np.sqrt(65 * eens.var() + eens.mean() ** 2) / 65
    assert result.system["eens_mwh_se"] == pytest.approx(spread)
    assert result.convergence.index.is_monotonic_increasing
    assert result.convergence["eens_mwh"][65] == result.system["eens_mwh"]


@pytest.mark.parametrize("rate", [0, 1e-3])
def test_a_grid_too_reliable_for_the_tolerance_ends_at_the_stated_years(rate):
    result = placement.simulate_grid(two_buses(rate))
    assert (result.status, result.years) == ("year_limit", 100_000)
    assert "2% was not reached" in result.cautions[0]
    assert "limit of 100,000 years" in result.cautions[0]
    with pytest.raises(placement.InputError, match="limit of 30 years"):
        placement.simulate_grid(two_buses(rate), max_years=30, strict=True)


def test_a_run_that_met_no_loss_in_the_network_does_not_claim_to_be_exact():
    rare = grid([("A", 100, 5, 20)], [("A", "B", 0.1, 100, 1e-4, 20)], [("B", 80, 1)])
    result = placement.simulate_grid(rare, years=60)
    assert result.system["lole_h"] == pytest.approx(result.generation_only.lole_h)
    assert result.system["lole_h_se"] > 1e-4 * 20


def test_a_few_years_are_called_rough():
    assert "only 3 of them" in placement.simulate_grid(two_buses(), years=3).cautions[0]


def test_ctrl_c_gives_the_figures_so_far(small_batches):
    def interrupt(line):
        assert line.startswith("20 years: EENS")
        raise KeyboardInterrupt

    result = placement.simulate_grid(two_buses(), years=10**6, progress=interrupt, strict=True)
    assert result.status == "interrupted"
    assert f"interrupted after {result.years:,} years" in result.cautions[0]
    assert result.system.equals(placement.simulate_grid(two_buses(), years=result.years).system)


def test_a_failure_of_the_solver_keeps_the_years_before_it(small_batches, monkeypatch):
    def failing(system, control, years, seed, channel):
        if seed[1] == 60:
            raise placement.InputError("HiGHS found no least shedding")
        return batches.simulate_years(system, control, years, seed, channel)

    monkeypatch.setattr("placement.bulk.simulation.simulate_years", failing)
    with ThreadPoolExecutor(1) as in_turn:
        result = placement.simulate_grid(two_buses(), years=100, executor=in_turn)
    assert (result.status, result.years) == ("interrupted", 60)
    assert result.cautions[0] == "HiGHS found no least shedding"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "years: '0' is not allowed"),
        ({"tolerance": 2}, "tolerance: '2' is not allowed"),
        ({"years": 9, "tolerance": 0.1}, "give one only"),
        ({"seed": -1}, "seed: '-1' is not allowed"),
        ({"executor": "dask"}, "executor: a str was given"),
        ({"grid": "rbts-grid"}, r"pass placement.load_grid"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(placement.InputError, match=message):
        placement.simulate_grid(**{"grid": two_buses()} | arguments)
