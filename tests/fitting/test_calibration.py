"""Calibration: known factors come back from sampled records, and few records stay tame."""

import numpy as np
import pandas as pd
import pytest

import placement
from tests.networks import table

FEEDERS = ["A1", "B1", "C1"]
RATES, REPAIRS = np.array([0.6, 1.5, 2.4]), np.array([1.6, 0.7, 1.2])


def network(rate=(1, 1, 1), repair=(1, 1, 1), **line):
    """Three feeders of three sections, behind breakers that may refuse and a source that fails."""
    branches, devices, loads = [], [], []
    for name, on_rate, on_repair in zip("ABC", rate, repair, strict=True):
        for n in (1, 2, 3):
            here, above = f"{name}{n}", f"{name}{n - 1}" if n > 1 else "SUB"
            branches.append(
                {"id": here, "from_bus": above, "to_bus": here, "kind": "line", "length_km": 4 + n}
                | {"failure_rate_per_km": None if on_rate == 1 else 0.1 * on_rate}
                | {"repair_h": None if on_repair == 1 else 4 * on_repair}
                | {"temporary_rate": line.get("temporary_rate", 0) * on_rate}
            )
            kind = "breaker" if n == 1 else "disconnector"
            devices.append({"id": f"S{here}", "branch": here, "bus": above, "kind": kind})
            loads.append({"id": f"P{here}", "bus": here, "customers": 50 * n, "average_mw": 0.2})
    study = {
        "operation": {"manual_close_h": 0.04, "manual_open_h": 0.04, "patrol_h_per_km": 0.02},
        "defaults": {"line": {"failure_rate_per_km": 0.1, "repair_h": 4} | line}
        | {"breaker": {"refusal": 0.05}},
    }
    if "ageing" in line:
        study["ageing"] = {"worn": {"factors": [1, 2, 3]}}
    sources = pd.DataFrame({"bus": ["SUB"], "failure_rate": 0.1, "repair_h": 1})
    return placement.Case(sources, *map(pd.DataFrame, (branches, devices, loads)), study)


def sampled(case, years, seed):
    """Records of years of Poisson faults, from what each fault does to each load."""
    rng, matrix = np.random.default_rng(seed), placement.incidence_matrix(case)
    loads = placement.evaluate(case).loads
    shares = pd.get_dummies(loads["feeder"])[FEEDERS].mul(loads["customers"], axis=0)
    shares = (shares / shares.sum()).to_numpy()
    chance, hours, rows = matrix.chance.toarray(), matrix.hours.toarray(), []
    for year in range(2025 - years, 2025):
        faults = np.repeat(np.arange(len(chance)), rng.poisson(matrix.faults["failure_rate"]))
        out = rng.random((len(faults), 1)) < chance[faults]
        saifi, saidi = out.sum(axis=0) @ shares, (out * hours[faults]).sum(axis=0) @ shares
        rows += zip(FEEDERS, [year] * 3, saifi, saidi, strict=True)
    return pd.DataFrame(rows, columns=["feeder", "year", "saifi", "saidi"])


def exact(case, years, index="saifi"):
    """Records that are the case's own means."""
    tables = [placement.evaluate(case, year=y).feeders.assign(year=y) for y in years]
    return pd.concat(tables).reset_index(names="feeder")[["feeder", "year", index, "saidi"]]


def test_known_factors_come_back_from_sampled_records():
    result = placement.calibrate(network(), sampled(network(RATES, REPAIRS), 1000, seed=1))
    # Over 1,000 faults on each feeder: a standard error of 3 % at most.
    assert result.feeders["rate_factor"].tolist() == pytest.approx(RATES, rel=0.07)
    assert result.feeders["repair_factor"].tolist() == pytest.approx(REPAIRS, rel=0.07)
    assert result.feeders["rate_shrinkage"].max() < 0.01 and not result.cautions
    new = placement.evaluate(result.case).feeders
    for index in ("saifi", "saidi"):
        assert new[index].tolist() == pytest.approx(result.feeders[f"{index}_after"].tolist())
        assert new[index].tolist() == pytest.approx(result.feeders[f"{index}_recorded"], rel=0.01)


@pytest.mark.parametrize("index", ["saifi", "sustained_saifi"])
def test_own_factors_are_exact_with_ageing_temporary_faults_and_planned_work(index):
    line = {"temporary_rate": 0.5, "planned_rate": 0.1, "planned_h": 3}
    line |= {"ageing": "worn", "installed": 2021}
    records = exact(network(RATES, REPAIRS, **line), [2021, 2022, 2023], index)[1:]
    feeders = placement.calibrate(network(**line), records).feeders
    assert feeders["rate_factor_own"].tolist() == pytest.approx(RATES, rel=1e-4)
    assert feeders["repair_factor_own"].tolist() == pytest.approx(REPAIRS, rel=1e-4)


def test_few_records_are_shrunk_towards_the_system_and_the_result_says_how_far():
    records = table("""
        feeder,year,saifi,saidi_min
        A1,2024,0,0
        B1,2024,2,3000
        C1,2024,5,600
    """)
    result = placement.calibrate(network(), records)
    feeders = result.feeders
    assert feeders["rate_factor_own"].iloc[0] < 0.02 < 0.5 < feeders["rate_factor"].iloc[0]
    moved = (feeders["rate_factor"] - feeders["rate_factor_own"]) / (
        result.rate_factor - feeders["rate_factor_own"]
    )
    assert moved.tolist() == pytest.approx(feeders["rate_shrinkage"].tolist())
    assert moved.between(0.5, 0.9).all()
    assert feeders["repair_factor"].iloc[0] == result.repair_factor
    assert feeders["repair_factor"].iloc[1] < feeders["repair_factor_own"].iloc[1] / 2


def test_shrunk_factors_lie_nearer_the_truth_than_own_ones():
    true, errors = np.array([1.0, 1.3, 1.7]), []
    for seed in range(2):
        feeders = placement.calibrate(network(), sampled(network(true), 2, seed)).feeders
        errors.append(
            [((feeders[c] - true) ** 2).sum() for c in ("rate_factor", "rate_factor_own")]
        )
    shrunk, own = np.sum(errors, axis=0)
    assert shrunk < own


def test_the_command_writes_a_case_and_a_feeder_without_records_follows_the_system(cli, tmp_path):
    case, out = placement.save(network(), tmp_path / "case"), tmp_path / "new"
    records = exact(network([2] * 3, [1.5] * 3), [2023, 2024]).query("feeder != 'C1'")
    records.to_csv(tmp_path / "records.csv", index=False)
    done = cli("calibrate", case, tmp_path / "records.csv", out)
    assert done.status == 0 and "Shrunk by" in done.out and "With no records, C1" in done.out
    new = placement.load(out)
    assert new.branches["failure_rate_per_km"].tolist() == pytest.approx([0.2] * 9, rel=1e-4)
    assert new.branches["repair_h"].tolist() == pytest.approx([6] * 9, rel=1e-4)
    assert new.sources.equals(network().sources) and "2023 to 2024" in new.notes[0]
    again = ("calibrate", case, tmp_path / "records.csv", out, "--json")
    assert cli(*again).status == 2
    assert cli(*again, "--overwrite").json()["rate_factor"] == pytest.approx(2, rel=1e-4)


def test_minutes_typed_as_hours_are_a_caution_that_strict_refuses():
    records = exact(network(), range(2020, 2025)).eval("saidi = saidi * 60")
    assert "saidi_min" in placement.calibrate(network(), records).cautions[0]
    with pytest.raises(placement.InputError, match="multiply repair times"):
        placement.calibrate(network(), records, strict=True)


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        ("A1,2024,1,2\nB11,2024,1,2", r"row 3 \(B11\): the case has no feeder.*did you mean 'B1'"),
        ("A1,2024,1,2\nA1,2024,2,2", "row 3.*stand twice"),
        ("A1,2024,-1,2", "row 2.*saifi '-1' is not allowed"),
        ("A1,2024,0,2", "row 2.*outage time but no interruption"),
        ("A1,2024,1,0", "row 2.*no outage time"),
        ("A1,2024,1,9000", "row 2.*longer than a year"),
        ("A1,2024,1,2\nB1,2024,1,", "row 3.*saidi is blank"),
        ("A1,2024,,2", "column 'saifi' is missing or empty"),
        ("A1,2024,0,0", "no interruption is on record"),
        ("A1,2024,0.05,0.1", "no more than the 0.1 that the sources"),
        ("A1,2024,2,0.001", "no factor .* repair times"),
        ("", "no records|no rows"),
    ],
)
def test_impossible_records_get_a_clear_error(rows, text, tmp_path):
    (tmp_path / "records.csv").write_text(f"feeder,year,saifi,saidi\n{rows}\n")
    with pytest.raises(placement.InputError, match=f"records.csv.*({text})"):
        placement.calibrate(network(), tmp_path / "records.csv")
