import numpy as np
import pandas as pd
import pytest

import placement
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.kernel.network import network_of
from studies.published_cases import zhao_scheme
from tests.networks import random_case
from tests.reference import Reference
from tests.reliability.limit_cases import chain, random_limited_case
from tests.reliability.mixed_cases import for_seeds, mixed_case, with_every_rule

pytestmark = pytest.mark.filterwarnings("ignore:.*does not converge")


@for_seeds(9)
def test_every_entry_is_that_of_the_reference(seed):
    case = mixed_case(seed, buses=14)
    expected = {
        (fault[1], load["id"], zone): (rate, chance, hours)
        for fault, _, load, rate, chance, hours, zone, _ in Reference(case).pairs()
    }
    entries = placement.incidence_matrix(case).entries().set_index(["fault", "load", "zone"])
    assert set(entries.index) == set(expected)
    found = entries.loc[list(expected), ["failure_rate", "chance", "hours"]]
    np.testing.assert_allclose(found, list(expected.values()))


@pytest.mark.parametrize("build", [random_case, random_limited_case])
@for_seeds(9)
def test_the_matrix_and_the_outcomes_give_the_evaluators_indices(build, seed):
    case = with_every_rule(build(seed), seed)
    result, matrix = placement.evaluate(case, age=4), placement.incidence_matrix(case, age=4)
    pd.testing.assert_frame_equal(
        matrix.load_indices(), result.loads[["failure_rate", "outage_h"]], rtol=1e-9
    )
    customers = case.loads["customers"].sum()
    assert matrix.customer_hours().sum() / customers == pytest.approx(result.system.saidi)

    network, system = network_of(case), placement.evaluate(case).system
    outcomes = fault_outcomes(network, network.layout)
    often = outcomes.rate * outcomes.chance
    assert often @ outcomes.hours[:, 0] == pytest.approx(system.saidi)
    assert often @ outcomes.interrupted[:, 0] == pytest.approx(system.saifi)
    assert often @ outcomes.sustained[:, 0] == pytest.approx(system.sustained_saifi)
    assert pd.Series(outcomes.chance).groupby(outcomes.fault).sum().to_numpy() == pytest.approx(1)


def test_a_refusal_is_an_outcome_that_includes_the_first_layer():
    case = zhao_scheme(2)
    network = network_of(case)
    fault = placement.incidence_matrix(case).faults["id"].tolist().index("T3")
    outcomes = fault_outcomes(network, network.layout, np.eye(len(case.loads))[:, :4])
    assert outcomes.chance[outcomes.fault == fault] == pytest.approx([0.9, 0.1])
    hours = outcomes.hours[outcomes.fault == fault]
    np.testing.assert_allclose(hours, [[0, 0, 200, 0], [1, 1, 200, 1.2]])


def test_an_outage_that_sources_share_is_one_outcome():
    grid = {"sources": ["SP1", "SP2", "SP3"], "layout": "double_bus"}
    case = placement.load("rbts-bus4").with_study({"upstream": {"main": grid}})
    network = network_of(case)
    outcomes = fault_outcomes(network, network.layout)
    assert outcomes.interrupted.max() == pytest.approx(1)
    saidi = (outcomes.rate * outcomes.chance) @ outcomes.hours[:, 0]
    assert saidi == pytest.approx(placement.evaluate(case).system.saidi)


def test_the_labelled_matrix():
    matrix = placement.incidence_matrix(placement.load("rbts-bus6"))
    assert matrix.chance.nnz < 0.2 * np.prod(matrix.chance.shape)
    cells = "L5", ["LP1", "LP3", "LP4", "LP7"]
    assert matrix.to_frame().loc[cells].tolist() == ["isolate", "repair", "transfer", ""]
    assert matrix.to_frame("hours").loc[cells].tolist() == [1, 5, 1, 0]
    with pytest.raises(placement.InputError, match="values: 'minutes'"):
        matrix.to_frame("minutes")


def test_a_load_that_is_shed_in_part_has_its_mean_duration():
    matrix = placement.incidence_matrix(chain())
    assert matrix.to_frame("hours").loc["L1"].tolist() == pytest.approx([3, 1, 1])
    assert matrix.to_frame().loc["L1"].tolist() == ["repair", "transfer", "transfer"]


def test_a_spare_transformer_is_a_setting():
    case = placement.load("rbts-bus6").with_study({"operation": {"spare_transformer_h": 10}})
    hours = placement.incidence_matrix(case).to_frame("hours")
    assert hours.loc[["T3", "L6"], "LP3"].tolist() == [10, 5]
