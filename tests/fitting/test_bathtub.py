"""Fitting a bathtub curve, against records drawn from known curves."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import differential_evolution
from scipy.stats import poisson

import placement
from tests.networks import table
from tests.reference import factor

KEYS = ("wear_in_until", "wear_in_shape", "wear_out_from", "wear_out_shape")
BATHTUB = dict(zip(KEYS, (4, 0.6, 18, 4), strict=True))
FLAT = dict(zip(KEYS, (1, 1, 100, 1), strict=True))
RATE = 0.02


def records(curve, exposure, seed=None, ages=range(1, 31)):
    """Failures drawn from a curve, or without a seed their means."""
    frame = pd.DataFrame({"age": ages, "exposure": exposure * np.exp(-np.array(ages) / 25)})
    mean = RATE * frame["exposure"] * [factor(curve, age) for age in ages]
    drawn = mean.round() if seed is None else np.random.default_rng(seed).poisson(mean)
    return frame.assign(failures=drawn)


@pytest.mark.parametrize(
    "values", [(4, 0.6, 18, 4), (2, 0.85, 7, 6.5), (2.5, 0.95, 7.3, 2), (6, 0.3, 6, 1.5)]
)
def test_the_means_give_back_the_curve(values):
    curve = dict(zip(KEYS, values, strict=True))
    fit = placement.fit_bathtub(records(curve, 1e8))
    assert fit.curve == pytest.approx(curve, rel=1e-3)
    assert fit.failure_rate == pytest.approx(RATE, rel=1e-3)


def test_drawn_records_give_back_the_curve_within_the_intervals():
    truth = np.array([RATE, *BATHTUB.values()])
    fits = [placement.fit_bathtub(records(BATHTUB, 3e4, seed), phases="both") for seed in range(12)]
    estimates, low, high = np.array([fit.parameters.to_numpy().T for fit in fits]).swapaxes(0, 1)
    assert estimates.mean(axis=0) == pytest.approx(truth, rel=0.05)
    assert ((low <= truth) & (truth <= high)).mean() >= 0.85
    width = (high - low).mean(axis=0) / (2 * 1.96)
    assert width == pytest.approx(estimates.std(axis=0, ddof=1), rel=0.6)


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@pytest.mark.parametrize("seed", range(3))
def test_another_optimiser_finds_no_likelier_curve(seed):
    frame = records(BATHTUB, 500, seed)
    moments = (np.arange(30 * 400).reshape(30, 400) + 0.5) / 400

    def unlikelihood(x):
        until, early, start, late = x
        hazard = np.minimum(moments / until, 1) ** (early - 1)
        mean = (hazard * np.maximum(moments / start, 1) ** (late - 1)).mean(axis=1)
        mean[0] = until ** (1 - early) / early
        mean = mean * frame["exposure"].to_numpy()
        return -poisson.logpmf(frame["failures"], mean * frame["failures"].sum() / mean.sum()).sum()

    fit = placement.fit_bathtub(frame, phases="both")
    assert -unlikelihood(list(fit.curve.values())) == pytest.approx(fit.log_likelihood, abs=1e-3)
    bounds = [(1, 12), (0.05, 1), (12, 29), (1, 20)]
    other = differential_evolution(unlikelihood, bounds, seed=seed, popsize=8, tol=1e-3)
    assert fit.log_likelihood >= -other.fun - 0.01


def test_only_the_phases_that_the_records_show_are_kept():
    late = FLAT | {"wear_out_from": 18, "wear_out_shape": 4}
    assert list(placement.fit_bathtub(records(late, 5000, 1)).curve) == list(KEYS[2:])
    flat = records(FLAT, 5000, 1)
    with pytest.warns(placement.CaseWarning, match="no wear-out up to year 30"):
        fit = placement.fit_bathtub(flat)
    assert fit.curve == {}
    assert fit.failure_rate == pytest.approx(flat["failures"].sum() / flat["exposure"].sum())
    assert tomllib.loads(fit.to_toml()) == {"ageing": {"fitted": {}}}


def test_the_section_pasted_into_a_study_gives_the_fitted_rates():
    fit = placement.fit_bathtub(records(BATHTUB, 3e4, 0))
    line = {"failure_rate": fit.failure_rate, "repair_h": 1, "ageing": 'my "lines"'}
    case = placement.Case(
        table("bus\nS"),
        table("id,from_bus,to_bus,kind\nL,S,E,line"),
        None,
        table("id,bus,customers,average_mw\nP,E,1,1"),
        tomllib.loads(fit.to_toml(line["ageing"])) | {"defaults": {"line": line}},
    )
    rates = [placement.evaluate(case, age=age).system.saifi for age in range(1, 31)]
    assert rates == pytest.approx(fit.ages["fitted_rate"].tolist(), rel=1e-3)


def test_cohorts_in_any_order_and_ages_from_zero_are_the_same_records():
    frame = records(BATHTUB, 3e4, 0)
    first = frame.assign(failures=frame["failures"] // 3, exposure=frame["exposure"] / 2)
    second = first.assign(failures=frame["failures"] - first["failures"])
    unused = pd.DataFrame({"age": [40], "failures": [0], "exposure": [0]})
    mixed = pd.concat([second, unused, first[::-1]])
    fit = placement.fit_bathtub(mixed.assign(age=mixed["age"] - 1), from_zero=True)
    assert fit.curve == pytest.approx(placement.fit_bathtub(frame).curve)


def test_bands_of_ages():
    edges = [1, 2, 3, 5, 10, 15, 20, 25, 31]
    bands = pd.DataFrame({"age": edges[:-1], "last_age": np.array(edges[1:]) - 1, "exposure": 1e8})
    bands["failures"] = [
        round(1e8 * RATE * np.mean([factor(BATHTUB, age) for age in range(first, last + 1)]))
        for first, last in zip(bands["age"], bands["last_age"], strict=True)
    ]
    assert placement.fit_bathtub(bands).curve == pytest.approx(BATHTUB, rel=1e-3)


def test_a_wear_in_of_one_year_leaves_its_parameters_open():
    fit = placement.fit_bathtub(records(BATHTUB | {"wear_in_until": 1}, 1e8))
    assert fit.ages["fitted_rate"][0] == pytest.approx(RATE / 0.6, rel=1e-3)
    assert fit.parameters["low"].isna().tolist() == [False, True, True, False, False]


def test_a_storm_is_pointed_out():
    frame = records(BATHTUB, 3e4, 0)
    frame.loc[10, "failures"] *= 2
    with pytest.warns(placement.CaseWarning, match="more than chance allows"):
        fit = placement.fit_bathtub(frame)
        with pytest.raises(placement.InputError, match="more than chance allows"):
            placement.fit_bathtub(frame, strict=True)
    assert fit.p_value < 1e-6
    assert "more than chance allows" in fit.to_dict()["cautions"][0]


def test_records_of_old_components_alone_are_pointed_out():
    with pytest.warns(placement.CaseWarning, match=r"rises from the youngest age on record \(25\)"):
        placement.fit_bathtub(records(BATHTUB, 1e5, ages=range(25, 41)))


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("failures", [(1, 0, 0, 0, 0), (0, 0, 0, 0, 900), (0, 0, 1e12, 0, 1)])
def test_extreme_records_still_give_a_curve_that_a_study_takes(failures):
    frame = pd.DataFrame({"age": [1, 2, 3, 50, 200], "failures": failures, "exposure": 0.001})
    fit = placement.fit_bathtub(frame, phases="both")
    assert fit.ages["expected_failures"].sum() == pytest.approx(sum(failures))
    placement.load("city-feeder").with_study(tomllib.loads(fit.to_toml()))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,10,\n1,1,10,\n2,1,10,", r"row 0.*first year of life is 1.*from_zero"),
        ("1,1,10,\n2,1,0,\n3,1,10,", r"row 1 \(2\).*failures but no exposure"),
        ("1,0.02,10,\n2,1,10,\n3,1,10,", "row 0.*failures '0.02' is not allowed"),
        ("1,1,-10,\n2,1,10,\n3,1,10,", "exposure '-10' is not allowed"),
        ("2019,1,10,\n2,1,10,\n3,1,10,", "age '2019' is not allowed"),
        ("1,1,10,\n2,,10,\n3,1,10,", "failures is blank"),
        ("5,1,10,3\n2,1,10,\n3,1,10,", "last_age is below age"),
        ("1,0,10,\n2,0,10,\n3,0,10,", "no failure to fit"),
        ("1,1,10,\n2,1,10,", "3 different ages are needed"),
    ],
)
def test_bad_records(rows, message):
    with pytest.raises(placement.InputError, match=message):
        placement.fit_bathtub(table(f"age,failures,exposure,last_age\n{rows}"))


def test_bad_arguments():
    frame = records(BATHTUB, 1e4, ages=range(1, 5))
    with pytest.raises(placement.InputError, match="did you mean 'wear_out'"):
        placement.fit_bathtub(frame, phases="wearout")
    with pytest.raises(placement.InputError, match="5 different ages are needed"):
        placement.fit_bathtub(frame, phases="both")
    with pytest.raises(placement.InputError, match="column 'exposure' is missing"):
        placement.fit_bathtub(frame.drop(columns="exposure"))
    with pytest.raises(placement.InputError, match="give a DataFrame or a file"):
        placement.fit_bathtub({"age": [1]})
