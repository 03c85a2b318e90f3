"""The bound on a transfer, which the MILP relies on."""

import numpy as np
import pandas as pd
import pytest

from placement.reliability.explain.pairs import interruptions
from placement.reliability.kernel.network import network_of
from placement.reliability.transfer_limits import best_shares
from tests.reliability.limit_cases import chain, random_limited_case
from tests.reliability.mixed_cases import for_seeds, with_every_rule


@for_seeds(15)
def test_no_transfer_restores_more_than_its_bound(seed):
    network = network_of(with_every_rule(random_limited_case(seed), seed))
    pairs = pd.DataFrame(interruptions(network, spared=True)).query("tie >= 0").sort_values("hours")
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
