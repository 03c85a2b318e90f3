"""Figures from the literature; docs/validation.md gives the sources and the disagreements."""

import pytest

import placement
from studies.published_cases import published, with_xies_inputs, xie_wiring, zhao_scheme


@pytest.mark.parametrize(
    ("name", "spare_h", "figures"),
    [
        ("rbts-bus2", None, ("0.248", "3.61", "37.746")),
        ("rbts-bus2", 10, ("0.248", "0.77", "8.844")),
        ("rbts-bus4", None, ("0.300", "3.47", "54.293")),
        ("rbts-bus6", None, ("1.0067", "6.6688", "72.6415")),
    ],
)
def test_base_cases_hold_to_their_last_digit(name, spare_h, figures):
    case = placement.load(name).with_study({"operation": {"spare_transformer_h": spare_h}})
    system = placement.evaluate(case).system
    for ours, printed in zip((system.saifi, system.saidi, system.ens_mwh), figures, strict=True):
        assert ours == pytest.approx(float(printed), abs=10 ** -len(printed.partition(".")[2]))


@pytest.mark.parametrize(
    "paper", list(published("bus6-systems").itertuples()), ids=lambda r: r.scheme
)
def test_zhaos_schemes(paper):
    system = placement.evaluate(zhao_scheme(paper.scheme)).system
    assert system.saifi == pytest.approx(paper.saifi, abs=0.0001)
    assert round(paper.saidi - system.saidi, 3) == 0.002
    assert 0 <= round(100 * (paper.ens_mwh / system.ens_mwh - 1), 2) <= 0.32


@pytest.mark.parametrize(
    "row", list(published("bus4-wirings").itertuples()), ids=lambda r: r.wiring
)
def test_xies_wirings_with_allans_data_match_a_separate_implementation(row):
    system = placement.evaluate(xie_wiring(row)).system
    assert (system.saifi, system.saidi, system.ens_mwh) == pytest.approx(
        (row.model_saifi, row.model_saidi, row.model_ens_mwh), abs=1e-6
    )


# By what per cent our SAIDI and ENS are above the paper's, for no known cause.
UNEXPLAINED = {"D": (-0.7, -1.1), "G": (-2.3, -3.9), "K": (0.8, 1.6)}


@pytest.mark.parametrize(
    "row", list(published("bus4-wirings").itertuples()), ids=lambda r: r.wiring
)
def test_xies_wirings_with_the_papers_inputs_match_the_paper(row):
    case = with_xies_inputs(xie_wiring(row))
    system = placement.evaluate(case).system
    assert case.loads["customers"].sum() == 4716
    assert round(system.saifi, 4) == row.paper_saifi
    if row.wiring in UNEXPLAINED:
        ratios = system.saidi / row.paper_saidi, system.ens_mwh / row.paper_ens_mwh
        assert tuple(round(100 * (ratio - 1), 1) for ratio in ratios) == UNEXPLAINED[row.wiring]
    else:
        assert round(system.saidi, 3) == row.paper_saidi
        assert system.ens_mwh == pytest.approx(row.paper_ens_mwh, abs=0.02e-3)
