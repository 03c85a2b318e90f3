"""The scorer that the optimisers use, against evaluating each layout as a case of its own."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import placement
from placement.case.checked import checked
from placement.case.tables import fill_defaults
from placement.reliability.kernel.network import build_network, network_of
from placement.reliability.kernel.scoring import (
    HOURS,
    INTERRUPTIONS,
    SUSTAINED,
    BatchScorer,
    Measure,
)
from tests.reliability.limit_cases import baran_wu, random_limited_case, without_limits
from tests.reliability.mixed_cases import for_seeds, mixed_case, with_every_rule

OFFERED = [
    ("none", "one_remote"),
    ("fuse", "none"),
    ("disconnector", "none"),
    ("disconnector", "three_remote"),
    ("breaker", "none"),
    ("recloser", "three_remote"),
]


def measures_of(case):
    shares = (case.loads["customers"] / case.loads["customers"].sum()).to_numpy(float)
    by_customer = [Measure(each, shares) for each in (INTERRUPTIONS, SUSTAINED, HOURS)]
    return [*by_customer, Measure(HOURS, case.loads["average_mw"].to_numpy(float))]


def figures_of(case):
    system = placement.evaluate(case).system
    return [system.saifi, system.sustained_saifi, system.saidi, system.ens_mwh]


class Offer:
    """A case in which some device rows may take one other kind and terminal."""

    def __init__(self, case, seed):
        self.case, self.rng = case, np.random.default_rng(seed)
        now = case.devices
        self.rows = np.flatnonzero(self.rng.random(len(now)) < self.rng.choice([0.1, 0.3, 0.9]))
        self.other = now.iloc[self.rows].copy()
        choices = np.array(OFFERED, object)[self.rng.integers(len(OFFERED), size=len(self.rows))]
        choices[self.other["normally_open"].eq(True) & (choices[:, 0] == "fuse"), 0] = "none"
        self.other["kind"], self.other["terminal"] = choices.T
        further = fill_defaults("devices", self.other, checked(case).study.defaults)
        self.network = build_network(case, further.assign(site=self.rows))
        self.states = len(now) + np.arange(len(self.rows))
        self.scorer = BatchScorer(self.network, measures_of(case))

    def layout(self):
        layout, taken = self.network.layout.copy(), self.rng.random(len(self.rows)) < 0.5
        layout[self.rows[taken]] = self.states[taken]
        return layout

    def case_of(self, layout):
        taken, now = self.other[layout[self.rows] != self.rows], self.case.devices
        return self.case.replace(devices=pd.concat([now.drop(taken.index), taken]).sort_index())


@for_seeds(24)
def test_any_layout_scores_what_it_evaluates_to(seed):
    offer = Offer(mixed_case(seed, 30), seed)
    layouts = np.array([offer.layout(), offer.layout()])
    for layout, totals in zip(layouts, offer.scorer.totals(layouts).sum(axis=1), strict=True):
        assert totals == pytest.approx(figures_of(offer.case_of(layout)), rel=1e-11, abs=1e-13)


@pytest.mark.filterwarnings("ignore::placement.CaseWarning")
@for_seeds(8)
def test_limits_are_checked_at_each_layouts_own_load(seed):
    offer = Offer(with_every_rule(random_limited_case(seed), seed), seed)
    layouts, factors = np.array([offer.layout()] * 2), np.array([1, 1.04])
    for stage, totals in enumerate(offer.scorer.totals(layouts, factors).sum(axis=1)):
        case = offer.case_of(layouts[stage])
        loads = case.loads.assign(average_mw=case.loads["average_mw"] * factors[stage])
        expected = figures_of(case.replace(loads=loads))
        assert totals * [1, 1, 1, factors[stage]] == pytest.approx(expected, rel=1e-9)


@for_seeds(16)
def test_a_move_changes_only_the_feeders_that_it_touches(seed):
    case = (
        with_every_rule(random_limited_case(seed), seed) if seed % 4 == 0 else mixed_case(seed, 30)
    )
    offer = Offer(case, seed)
    scorer, scored = offer.scorer, offer.scorer.at(offer.layout())
    for row, other in zip(offer.rows, offer.states, strict=True):
        layout = scored.layout.copy()
        layout[row] = row + other - layout[row]
        fresh = pickle.loads(pickle.dumps(scorer)).at(layout)
        change = scored.changes([[row, -1]], [[layout[row], 0]])[0]
        np.testing.assert_allclose(scored.totals + change, fresh.totals, atol=1e-11)
        touched = scored.apply([row], [layout[row]])
        np.testing.assert_allclose(scored.by_feeder, fresh.by_feeder, atol=1e-11)
        assert all(row in scorer.feeders.depends_on(feeder) for feeder in touched)
        own = scorer.totals(layout[None], feeders=touched)[0]
        np.testing.assert_allclose(own, fresh.by_feeder[touched].sum(axis=0), atol=1e-11)


def test_the_feeders_of_a_substation_stand_apart_unless_a_breaker_refuses():
    case = placement.load("rbts-bus2")
    devices = checked(case).devices
    for refusal, most in ((0, 3), (0.1, 5)):
        rows = np.flatnonzero(devices["kind"] == "disconnector")
        refusing = case.replace(devices=case.devices.assign(refusal=refusal))
        network = build_network(refusing, devices.iloc[rows].assign(site=rows))
        split = BatchScorer(network, measures_of(case)).feeders
        assert split.count == 4 + 1
        assert max(len(split.touched_by(row)) for row in rows) == most


def test_threads_copies_and_an_emptied_memo_give_the_same_totals():
    case = baran_wu()
    network = network_of(case)
    layouts = np.tile(network.layout, (20, 1))
    scorer = BatchScorer(network, measures_of(case))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(scorer.totals, [layouts] * 8))
    copy = pickle.loads(pickle.dumps(scorer))
    copy._delays = copy._delays._replace(most_moves=3)
    assert (np.array([*results, copy.totals(layouts)]) == results[0][0]).all()
    assert not BatchScorer(network_of(without_limits(case)), measures_of(case)).limited
