"""A node must count in the bound of its tree at every moment, whoever works on it."""

import math

import numpy as np
import pytest

from placement.planning.methods.milp.solver.open_nodes import Node, OpenNodes
from placement.planning.methods.search import TimeUp


def node(bound):
    return Node(bound, bound, np.zeros(1), np.ones(1), {})


def test_a_node_counts_until_its_children_do():
    tree = OpenNodes(node(1))
    with tree.lowest(9) as root:
        with tree.lowest(9) as nothing:
            assert nothing == [] and tree.bound == 1 and tree.any_below(9)
        root[:] = [node(3), node(2)]
    with tree.lowest(9) as first:
        with tree.lowest(9) as second:
            second[:] = [node(7)]
        assert tree.bound == 2
        tree.close_at(5)
        first.clear()
    assert tree.bound == 5 and tree.any_below(8) and not tree.any_below(7)


def test_a_node_is_put_back_when_time_is_up():
    tree = OpenNodes(node(1))
    with pytest.raises(TimeUp), tree.lowest(math.inf):
        raise TimeUp
    with tree.lowest(math.inf) as again:
        assert [each.bound for each in again] == [1]
