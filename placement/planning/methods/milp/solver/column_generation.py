"""Planning groups of feeders apart, by putting a price on what they share.

This is Dantzig–Wolfe decomposition. A master program mixes the plans that the groups have proposed
so far. Its duals are prices, of a customer-hour above all, at which each group proposes its best
plan. Whatever the prices, the groups' bounds add up to a proven bound on the whole (Lagrange's).
Last, the master picks one plan for each group.

The first prices are wild, and a group can take a hundred times longer at them. So until the prices
are near their place, the groups solve only their linear relaxations. Those answers then stay in the
master at a surcharge that doubles in each round, which keeps the prices from running wild again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.solver import highs
from placement.planning.methods.milp.solver.groups import Groups
from placement.planning.methods.milp.solver.highs import Job, Outcome
from placement.planning.methods.milp.solver.program import Program
from placement.planning.methods.parallel import run_all
from placement.planning.methods.search import GAP, Search

_PENALTY = 1e4  # for missing a master row by one unit, in units of the largest cost
_MOST_ROUNDS = 30  # of pricing at one life
_NEAR = 0.01  # the gap at which relaxations have done their part
_GROUP_OPTIONS = {"mip_rel_gap": GAP / 2, **highs.NO_HEURISTICS}
_PICK_OPTIONS = {"mip_rel_gap": GAP / 2, "mip_max_nodes": 2000}


class Proposal(NamedTuple):
    """A group's solution, and what it adds to each linking row. Only a `whole` one is a plan."""

    group: int
    values: np.ndarray
    adds: np.ndarray
    whole: bool


class Pricing:
    """Proposals do not depend on the service life, so all lives share them."""

    def __init__(
        self,
        search: Search,
        groups: Groups,
        programs: dict[int, Program],
        hear: Callable[[int, Outcome], None],
    ) -> None:
        self._search, self._groups, self._programs, self._hear = search, groups, programs, hear
        whole = next(iter(programs.values()))
        self._parts = [whole.part(*each) for each in zip(groups.rows, groups.columns, strict=True)]
        links = whole.matrix[groups.links].tocsc()
        self._adds = [links[:, columns].tocsr() for columns in groups.columns]
        self._masters = {life: self._master(program) for life, program in programs.items()}
        self._proposals: dict[tuple[int, bool, bytes], Proposal] = {}
        self._priced: list[tuple[np.ndarray, float]] = []  # prices, and the groups' bound at them
        self._bounds = dict.fromkeys(programs, 0.0)
        self._surcharge = 0.0

    def run(self) -> None:
        """Find prices with the relaxed groups, and go on from there with the whole ones."""
        prices = self._converge(np.zeros(len(self._groups.links)), relaxed=True)
        bound = min(self._bounds.values())
        if prices is not None and not self._search.settles(bound):
            self._surcharge = _NEAR * bound / len(self._parts)
            self._converge(prices, relaxed=False)

    def _converge(self, prices: np.ndarray, relaxed: bool) -> np.ndarray | None:
        """Price the life whose bound is lowest, until more pricing would not raise that bound.

        Returns the last prices, or None if a solve failed.
        """
        bounds, gap = self._bounds, _NEAR if relaxed else GAP
        rounds, finished = dict.fromkeys(bounds, 0), set()
        if not self._price(prices, relaxed):
            return None
        while lives := [
            n for n in bounds if n not in finished and not self._search.settles(bounds[n])
        ]:
            life = min(lives, key=lambda n: (bounds[n], -n))
            mixed, known = self._solve(self._mixing(life).relaxed()), len(self._proposals)
            if mixed.prices is None or mixed.values is None:
                return None
            leaning = mixed.values[-known:] @ self._fractional() > 1e-6 and not relaxed
            prices = mixed.prices[: len(self._groups.links)]
            if not self._price(prices, relaxed):
                return None
            for each in bounds:
                bounds[each] = max(bounds[each], self._bound(each))
                self._hear(each, Outcome(None, bounds[each]))
            self._pick(life)
            rounds[life] += 1
            self._surcharge *= 2 if leaning else 1
            settled = len(self._proposals) == known or bounds[life] >= mixed.bound * (1 - gap)
            if (settled and not leaning) or rounds[life] == _MOST_ROUNDS:
                if relaxed:
                    break
                finished.add(life)
        return prices

    def _fractional(self) -> np.ndarray:
        return np.array([not each.whole for each in self._proposals.values()])

    def _master(self, program: Program) -> tuple[Program, np.ndarray]:
        """The rows and columns of no group, the linking rows first; and which columns those are."""
        groups, (rows, columns) = self._groups, program.matrix.shape
        own_rows = np.setdiff1d(np.arange(rows), np.concatenate([groups.links, *groups.rows]))
        own_columns = np.setdiff1d(np.arange(columns), np.concatenate(groups.columns))
        master = program.part(np.append(groups.links, own_rows), own_columns)
        return master._replace(offset=program.offset), own_columns

    def _solve(self, program: Program, **options: float) -> Outcome:
        self._search.check_time()
        return highs.solve(Job(program, self._search.deadline, options=options))

    def _price(self, prices: np.ndarray, relaxed: bool) -> bool:
        """Let every group propose its best plan at these prices. False if one could not."""
        search = self._search
        outcomes: dict[int, Outcome] = {}
        parts = [
            (part.relaxed() if relaxed else part)._replace(cost=-(adds.T @ prices))
            for part, adds in zip(self._parts, self._adds, strict=True)
        ]
        run_all(
            highs.solve,
            [(Job(part, search.deadline, options=_GROUP_OPTIONS),) for part in parts],
            search.executor,
            outcomes.__setitem__,
            deadline=search.deadline,
            waiting=lambda: search.report(f"milp, pricing {len(parts)} groups"),
        )
        search.check_time()
        if any(each.ending != "solved" or each.values is None for each in outcomes.values()):
            return False
        for group, outcome in sorted(outcomes.items()):
            assert outcome.values is not None
            adds = self._adds[group] @ outcome.values
            binaries = outcome.values[self._parts[group].integer]
            whole = not relaxed or bool(np.abs(binaries - binaries.round()).max() < 1e-6)
            key = group, whole, adds.round(9).tobytes()
            self._proposals.setdefault(key, Proposal(group, outcome.values, adds, whole))
        self._priced.append((prices, math.fsum(each.bound for each in outcomes.values())))
        return True

    def _bound(self, life: int) -> float:
        """A proven bound: the master alone, knowing the least that the groups cost at past prices.

        The groups' share of the linking rows is a free variable, under one row for each pricing.
        """
        master, count = self._masters[life][0], len(self._groups.links)
        free = master.with_columns(np.eye(len(master.row_lower), count), 0.0, -np.inf, np.inf)
        prices, least = (np.array(each) for each in zip(*self._priced, strict=True))
        scale = np.maximum(np.abs(prices).max(axis=1), 1e-12)
        rows = np.hstack([np.zeros((len(least), len(master.cost))), -prices / scale[:, None]])
        bounded = free.with_rows(rows, least / scale, np.full(len(least), np.inf))
        return self._solve(bounded.relaxed()).bound

    def _mixing(self, life: int) -> Program:
        """The master with a binary for each proposal, last, and a dear way to miss each row."""
        master, proposals = self._masters[life][0], list(self._proposals.values())
        count, links = len(master.row_lower), len(self._groups.links)
        misses = np.eye(count)[:, links:]
        dear = _PENALTY * (np.abs(master.cost).max() or 1)
        slack = master.with_columns(np.hstack([misses, -misses]), dear, 0.0, np.inf)
        adds = np.zeros((count, len(proposals)))
        adds[:links] = np.array([each.adds for each in proposals]).T
        mixing = slack.with_columns(adds, 0.0, 0.0, 1.0, integer=True)
        mixing.cost[len(slack.cost) :] = self._surcharge * self._fractional()
        places = [each.group for each in proposals], len(slack.cost) + np.arange(len(proposals))
        ones = np.ones(len(self._parts))
        one_each = sparse.csr_array(
            (np.ones(len(proposals)), places), (len(ones), len(mixing.cost))
        )
        return mixing.with_rows(one_each, ones, ones)

    def _pick(self, life: int) -> None:
        """Offer the best plan that one proposal for each group makes."""
        mixing, proposals = self._mixing(life), list(self._proposals.values())
        mixing.upper[-len(proposals) :] = ~self._fractional()
        picked = self._solve(mixing, **_PICK_OPTIONS).values
        if picked is None:
            return
        values = np.zeros(len(self._programs[life].cost))
        for proposal, weight in zip(proposals, picked[-len(proposals) :], strict=True):
            if weight > 0.5:
                values[self._groups.columns[proposal.group]] = proposal.values
        self._hear(life, Outcome(None, -math.inf, values))
