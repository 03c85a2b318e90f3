"""Branch and cut over one life's relaxation, the lowest bound first.

HiGHS takes no cuts while it branches, so the tree is kept here. It branches on counts of equipment
as well as on single binaries: many sites are about as good as each other, so ruling on one of them
settles little, while ruling on how many there are in a feeder settles much.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.solver.cut_model import CutModel
from placement.planning.methods.milp.solver.open_nodes import Node, OpenNodes
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.milp.solver.relaxation import Relaxation, Solution

_WHOLE = 1e-6  # a value this near a whole number is one
_TOLERANCE = 2e-4  # the share by which a total may be short at a fractional solution
_PATIENCE = 2  # branches in a row that may be no better
# The sorts of branch, after the three scopes of a count.
_SITE, _TIE, _FIBRE = 3, 4, 5


class _Care(NamedTuple):
    """The `rounds` of cuts and the `trials` of branches at a node, and each sort's `expected` gain.

    A tie and a run of fibre serve many sites at one price, and the relaxation pays only a share of
    that. A wide count settles what is left of a target.
    """

    rounds: int
    trials: int
    expected: np.ndarray


# A part has no target, and its tree is too small to repay much care.
_FOR_THE_WHOLE = _Care(8, 4, np.array([8.0, 4.0, 1.0, 1.0, 8.0, 8.0]))
_FOR_A_PART = _Care(3, 1, np.array([2.0, 1.0, 1.0, 1.0, 8.0, 8.0]))


class Tree:
    """`check` is given each whole solution, and answers with cuts that shut it out, if need be."""

    def __init__(
        self,
        model: CutModel,
        relaxation: Relaxation,
        check: Callable[[Solution], list[Cut]],
        floor: float = -math.inf,
    ) -> None:
        self.relaxation, self._check, program = relaxation, check, relaxation.program
        self._care = _FOR_THE_WHOLE if model.whole else _FOR_A_PART
        self._integer = np.flatnonzero(program.integer)
        counts, singles = (
            model.counts.matrix.copy(),
            sparse.eye_array(len(program.cost), format="csr"),
        )
        counts.resize((counts.shape[0], len(program.cost)))
        self._counts = counts.shape[0]
        self._branches = sparse.vstack([counts, singles[self._integer]], format="csr")
        fibre = np.full(len(self._integer) - len(model.of_tie), _FIBRE)
        self._scope = np.concatenate(
            [model.counts.scope, np.where(model.of_tie, _TIE, _SITE), fibre]
        )
        self._gains, self._tried = np.zeros((2, 2, len(self._scope)))
        self._order = itertools.count(0, -1)
        lower, upper = (ends[self._integer] > 0 for ends in (program.lower, program.upper))
        self._root = Node(floor, next(self._order), lower, upper, {})
        self._open = OpenNodes(self._root)
        self.nodes = 0
        self.last: Solution | None = None

    def with_own(self, relaxation: Relaxation) -> Tree:
        """The same tree, for another thread to work on with a relaxation of its own."""
        twin = copy.copy(self)
        twin.relaxation = relaxation
        return twin

    @property
    def bound(self) -> float:
        """No solution is better than this, but those that `check` has shut out."""
        return self._open.bound

    def is_open(self, cutoff: float) -> bool:
        """Whether some node is left that may hold a solution below the cut-off."""
        return self._open.any_below(cutoff)

    def cut_root(self, cutoff: float, rounds: int, least_gain: float) -> None:
        """Raise the bound by some rounds of cuts, before any branching."""
        self.last = self._solve(self._root, cutoff, rounds, least_gain)
        self._open = OpenNodes(self._root._replace(bound=max(self.bound, self.last.bound)))

    def step(self, cutoff: Callable[[], float], least_gain: float) -> bool:
        """Solve the node with the lowest bound, and close it or branch. False if none waits."""
        with self._open.lowest(cutoff()) as nodes:
            if not nodes:
                return False
            children, most = self._work_on(nodes[0], cutoff, least_gain), cutoff()
            for child in children:
                if child.bound >= most:
                    self._open.close_at(child.bound)
            nodes[:] = [child for child in children if child.bound < most]
        return True

    def try_binaries(self, binaries: np.ndarray) -> None:
        """Give `check` the solution that has these binaries, if there is one."""
        lower, upper = self._root.lower.copy(), self._root.upper.copy()
        lower[: len(binaries)] = upper[: len(binaries)] = binaries
        solution = self._solve(self._root._replace(lower=lower, upper=upper), math.inf, 0, 0.0)
        if solution.values is not None:
            self._check(solution)

    def dive(self, cutoff: Callable[[], float]) -> None:
        """Look for a whole solution by rounding the surest fractional binary, again and again."""
        node = self._root
        while True:
            solution = self._solve(node, cutoff(), self._care.rounds, 0.0)
            if solution.values is None or solution.bound >= cutoff():
                return
            values = solution.values[self._integer]
            fractional = np.abs(values - values.round()) > _WHOLE
            if not fractional.any():
                self._check(solution)
                return
            column = int(np.argmax(values * fractional))
            node = self._child(
                node, self._counts + column, int(values[column] > 0.3), values[column], 0.0
            )

    def _work_on(self, node: Node, cutoff: Callable[[], float], least_gain: float) -> list[Node]:
        solution = self._solve(node, cutoff(), self._care.rounds, least_gain)
        if node.branch:
            self._learn(*node.branch, min(solution.bound, cutoff()))
        node = node._replace(bound=max(node.bound, solution.bound), branch=None)
        self.nodes += 1
        if node.bound >= cutoff():
            return [node]
        if solution.values is None or solution.reduced is None:
            return self._unsolved(node)
        self.last = solution
        values = self._branches @ solution.values
        if not (np.abs(values - values.round())[self._counts :] > _WHOLE).any():
            if self.relaxation.separate(solution.values, 0.0):
                return [node]
            if cuts := self._check(solution):
                self.relaxation.add(cuts, lasting=True)
                return [node]
            return [node] if node.bound >= cutoff() else self._unsolved(node)
        node = self._fixed(node, solution, cutoff())
        return self._branch(node, solution.bound, values, cutoff, least_gain)

    def _unsolved(self, node: Node) -> list[Node]:
        """Close a node of which no more can be proven, at the bound that it has."""
        self._open.close_at(node.bound)
        return []

    def _solve(self, node: Node, cutoff: float, rounds: int, least_gain: float) -> Solution:
        program = self.relaxation.program
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._integer], upper[self._integer] = node.lower, node.upper
        self.relaxation.restrict(lower, upper, node.counts)
        return self.relaxation.solve(cutoff, rounds, _TOLERANCE, least_gain)

    def _fixed(self, node: Node, solution: Solution, cutoff: float) -> Node:
        """Fix each binary whose reduced cost alone would take the bound to the cut-off."""
        assert solution.reduced is not None
        reduced, room = solution.reduced[self._integer], cutoff - solution.bound
        dear = (np.abs(reduced) >= room) & (node.lower != node.upper)
        if not dear.any():
            return node
        self._open.close_at(solution.bound + np.abs(reduced[dear]).min())
        return node._replace(
            lower=node.lower | dear & (reduced < 0), upper=node.upper & ~(dear & (reduced > 0))
        )

    def _learn(self, branch: int, way: int, distance: float, before: float, after: float) -> None:
        if math.isfinite(after):
            self._gains[way, branch] += max(after - before, 0) / max(distance, 0.02)
            self._tried[way, branch] += 1

    def _branch(
        self,
        node: Node,
        bound: float,
        values: np.ndarray,
        cutoff: Callable[[], float],
        least_gain: float,
    ) -> list[Node]:
        """The two children of the best branch: by past gains, or by trial where there are none."""
        ranked, scores, small = self._ranked(values)
        best: list[Node] = []
        best_score, trials, since_best = -1.0, 0, 0
        for branch, score in zip(ranked[: 4 * self._care.trials].tolist(), scores, strict=False):
            children = [self._child(node, branch, way, values[branch], bound) for way in (0, 1)]
            if not self._tried[:, branch].all():
                if trials >= self._care.trials and best:
                    continue
                trials += 1
                for way, child in enumerate(children):
                    proven = self._solve(child, cutoff(), 0, least_gain).bound
                    assert child.branch is not None
                    self._learn(*child.branch, min(proven, cutoff()))
                    children[way] = child._replace(bound=max(child.bound, proven))
                if max(child.bound for child in children) >= cutoff():
                    return children
                score = math.prod(
                    max(child.bound - bound, small or least_gain) for child in children
                )
            since_best += 1
            if score > best_score:
                best, best_score, since_best = children, score, 0
            if since_best >= _PATIENCE:
                break
        return best or self._unsolved(node)

    def _ranked(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The fractional branches, best first; their scores; and a gain that counts as none."""
        fraction, sorts = values - np.floor(values), len(self._care.expected)
        open_ = np.flatnonzero(np.minimum(fraction, 1 - fraction) > _WHOLE)
        sort, tried = self._scope[open_], self._tried[:, open_]
        sums = np.array([np.bincount(self._scope, each, sorts) for each in self._gains])
        counts = np.array([np.bincount(self._scope, each, sorts) for each in self._tried])
        scale = sums.sum() / max((counts * self._care.expected).sum(), 1) or 1.0
        usual = (sums + self._care.expected * scale) / (counts + 1)
        gains = np.where(tried, self._gains[:, open_] / np.maximum(tried, 1), usual[:, sort])
        gains *= [fraction[open_], 1 - fraction[open_]]
        small = 0.01 * gains.max()
        scores = np.maximum(gains, small).prod(axis=0)
        # Branches of one sort that have the same value are mostly one and the same, such as the
        # runs of one route of fibre.
        ranked = np.argsort(-scores, kind="stable")
        alike = (values[open_[ranked]] * 1e5).round() * sorts + sort[ranked]
        ranked = ranked[np.sort(np.unique(alike, return_index=True)[1])]
        return open_[ranked], scores[ranked], small if counts.any() else 0.0

    def _child(self, node: Node, branch: int, way: int, value: float, bound: float) -> Node:
        end = math.ceil(value) if way else math.floor(value)
        child = node._replace(
            order=next(self._order), branch=(branch, way, abs(end - value), bound)
        )
        if branch < self._counts:
            ends = list(node.counts.get(branch, (-math.inf, math.inf)))
            ends[1 - way] = end
            return child._replace(counts=node.counts | {branch: (ends[0], ends[1])})
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[branch - self._counts] = upper[branch - self._counts] = end
        return child._replace(lower=lower, upper=upper)
