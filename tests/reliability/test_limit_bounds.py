"""What the optimisers rely on."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import placement
from placement.case.checked import checked
from placement.case.tables import fill_defaults
from placement.reliability.explain.pairs import interruptions
from placement.reliability.kernel.network import build_network, network_of
from placement.reliability.kernel.scoring import BatchScorer
from placement.reliability.transfer_limits import best_shares
from tests.reliability.limit_cases import baran_wu, chain, random_limited_case, without_limits


def weights_of(case):
    return case.loads[["customers", "average_mw"]].to_numpy()


@pytest.mark.parametrize("seed", range(8))
def test_the_scorer_gives_any_layout_what_evaluate_does(seed):
    case = random_limited_case(seed)
    now, count = case.devices, len(case.devices)
    other = now.assign(kind="disconnector", terminal="three_remote")
    further = fill_defaults("devices", other, checked(case).study.defaults).assign(
        site=range(count)
    )
    scorer = BatchScorer(build_network(case, further), weights_of(case))
    changed = np.random.default_rng(seed).random((4, count)) < 0.4
    totals = scorer.totals(np.arange(count) + count * changed).sum(axis=1)
    assert scorer.limited
    for rows, (_, customer_h, ens_mwh) in zip(changed, totals, strict=True):
        devices = pd.concat([now[~rows], other[rows]]).sort_index()
        system = placement.evaluate(case.replace(devices=devices)).system
        assert customer_h == pytest.approx(system.saidi * case.loads["customers"].sum(), rel=1e-12)
        assert ens_mwh == pytest.approx(system.ens_mwh, rel=1e-12)


def test_threads_copies_and_an_emptied_memo_give_the_same_totals():
    case = baran_wu()
    network = network_of(case)
    layouts = np.tile(network.layout, (20, 1))
    scorer = BatchScorer(network, weights_of(case))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(scorer.totals, [layouts] * 8))
    copy = pickle.loads(pickle.dumps(scorer))
    copy._limiter._most_moves = 3
    assert (np.array([*results, copy.totals(layouts)]) == results[0][0]).all()
    assert not BatchScorer(network_of(without_limits(case)), weights_of(case)).limited


@pytest.mark.parametrize("seed", range(25))
def test_no_transfer_restores_more_than_its_bound(seed):
    network = network_of(random_limited_case(seed))
    pairs = pd.DataFrame(interruptions(network)).query("tie >= 0").sort_values("hours")
    ways = set(zip(pairs["opened"], pairs["tie"], strict=True))
    bounds = {way: best_shares(network, *way) for way in ways}
    pairs["bound"] = [bounds[pair.opened, pair.tie][pair.load] for pair in pairs.itertuples()]
    by_then = pairs.groupby(["fault", "load"])
    assert (by_then["share"].cumsum() <= by_then["bound"].cummax() + 1e-12).all()


def test_the_bound_is_reached_where_the_neighbour_stands_apart():
    network = network_of(chain("K,N4,T,link,1.5"))
    below_d2 = network.load_section[0]
    (end,) = np.flatnonzero(network.grid.ties["section"] == below_d2)
    assert best_shares(network, below_d2, end) == pytest.approx([0, 0.5, 1])
