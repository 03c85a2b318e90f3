"""The master program of column generation: the rows that join the parts, and their duals."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from placement.planning.methods.milp.formulation.model import EASED
from placement.planning.methods.milp.solver.links import Links
from placement.planning.methods.milp.solver.part_tasks import Answer
from placement.planning.methods.milp.solver.program import Program
from placement.planning.methods.milp.solver.separation import totals_of
from placement.planning.problem.choices import NEEDS_FIBRE

# Duals leap about unless they are held near the best so far: within these factors of it.
_WIDE, _NARROW, _BRANCHING = 3.0, 1.3, 1.08
_LEEWAY = 0.02  # of a binary


class _Proposal(NamedTuple):
    """A part's solution: its own cost, and what it adds to the rows of that part."""

    cost: float
    adds: np.ndarray
    binaries: np.ndarray | None  # None if they are fractional


class Master:
    """The master of one life. Its rows are the limited totals, the budgets, and then the copies.

    A dual is the price of a unit on a row's left side. `bound` is the best that they have proven,
    and no plan at all costs more than `ceiling`.
    """

    def __init__(self, links: Links, life: int, like: Master | None) -> None:
        self._links, self._life, problem = links, life, links.problem
        self._programs = [model.programs[life] for model in links.models]
        self._totals = {
            number: total
            for number, total in enumerate(links.models[0].outages.totals)
            if total.life == life and (total.limit is not None or total.worst)
        }
        limits = [total.limit or 0.0 for total in self._totals.values()]
        self._most = np.array([*limits, *(cap for _, cap in problem.budgets)]) * EASED
        self._worst = np.flatnonzero([total.worst for total in self._totals.values()])
        self._rows, self._adds = zip(*map(self._linking, range(len(links.models))), strict=True)
        today = problem.spending(problem.nothing[None])[0]
        self._offset = float((problem.objective(life).assets * today).sum())
        self._proposals: list[dict[bytes, _Proposal]] = [{} for _ in links.models]
        self._weights: list[np.ndarray] = []
        self._typical, self.ceiling = self._sizes()
        self.duals = self._centre = self._first_duals(like)
        self.bound, self.held_back = -math.inf, True
        self._width = _WIDE if like is None else _NARROW
        self.parts = list(range(len(links.models)))

    def on_sample(self, parts: list[int], plan: np.ndarray) -> Master:
        """The master of some parts alone, with the share of each limit that a plan gives them.

        Its duals are an estimate of the whole's. Its bound is none on the whole.
        """
        models, sample = self._links.models, copy.copy(self)
        each = np.array([totals_of(model.outages, plan)[list(self._totals)] for model in models])
        share = np.full(len(self._most), len(parts) / len(models))
        np.divide(each[parts].sum(0), each.sum(0), share[: each.shape[1]], where=each.sum(0) > 0)
        sample.parts, sample._most = parts, self._most * share
        sample._proposals = [{} for _ in models]
        return sample

    def start_from(self, sample: Master) -> None:
        """Take a sample's duals."""
        self.duals = self._centre = sample._centre

    def _linking(self, part: int) -> tuple[np.ndarray, sparse.csr_array]:
        """The rows that a part adds to, and what it adds [those rows, column]."""
        model, width = self._links.models[part], len(self._programs[part].cost)
        columns = [model.total_column[number] for number in self._totals]
        investment = model.investment.matrix.copy()
        investment.resize((investment.shape[0], width))
        budgets = np.array([stages for stages, _ in self._links.problem.budgets], float)
        rows, binaries, signs = self._links.copies[part].T
        unit = sparse.eye_array(width, format="csr")
        blocks = [
            unit[columns],
            sparse.csr_array(budgets.reshape(-1, investment.shape[0])) @ investment,
            sparse.diags_array(signs) @ unit[binaries.astype(int)],
        ]
        count = len(self._most)
        return np.append(np.arange(count), count + rows).astype(int), sparse.vstack(
            blocks, format="csr"
        )

    def _sizes(self) -> tuple[np.ndarray, float]:
        """The order of size of each dual, and the most that any plan's objective can be."""
        problem, life = self._links.problem, self._life
        weights, scores = (
            problem.objective(life),
            problem.score(problem.tally(problem.nothing[None]), life),
        )
        money = sum(np.abs(p.cost[np.isfinite(p.upper)]).sum() for p in self._programs)
        outages = 0.0
        for model, program in zip(self._links.models, self._programs, strict=True):
            for number, column in enumerate(model.total_column):
                outages += program.cost[column] and program.cost[column] * model.outages.most(
                    number
                )
        size = money / 10 + abs(scores.objective[0] - self._offset) or 1.0
        idle = scores.worst[0].max(axis=0)
        typical = [
            size / len(weights.investment) / (idle[total.measure] or 1.0)
            for total in self._totals.values()
        ]
        everything = problem.prices.of_item.sum() / 10 or 1.0
        typical += [size / everything / 10] * len(problem.budgets)
        typical += [size / len(problem.sites) / len(weights.investment)] * len(self._links.first)
        # The model may flatter the outages of a plan, but not what it costs to build.
        ceiling = math.inf if len(self._worst) else self._offset + money + outages
        return np.array(typical), ceiling * (1 + 1e-6) + 1e-9

    def _first_duals(self, like: Master | None) -> np.ndarray:
        """Those of another life, or a guess; the holders of a site share its price equally."""
        links, count = self._links, len(self._most)
        problem, duals = links.problem, self._typical.copy()
        fibre, weights = problem.fibre, problem.objective(self._life)
        by_stage = weights.assets[:, 2] + weights.investment - np.append(weights.investment[1:], 0)
        for row, (owner, binary, stage, site, choice) in enumerate(links.first, count):
            price = self._programs[owner].cost[binary]
            if (
                choice == np.argmax(problem.sites.allowed[site] & NEEDS_FIBRE)
                and fibre.terminal_of[site] >= 0
            ):
                km = fibre.km[fibre.node[fibre.terminal_of[site]]]
                laying = km * problem.prices.fibre_per_km * by_stage[stage]
                price = min(price + laying, price * links.holders[site])  # others may need it too
            duals[row] = price / links.holders[site]
        # Of a stage's years, the one that ages most is the likeliest to bind.
        hardest: dict[tuple[int, int], int] = {}
        rows = list(self._totals.values())
        for row in np.argsort(
            [total.factors.sum() / (total.limit or 1) for total in rows]
        ).tolist():
            hardest[rows[row].stage, rows[row].measure] = row
        guess, duals[: len(rows)] = duals.copy(), 0.0
        for key, row in hardest.items():
            duals[row] = like._dual_of(*key) if like else guess[row]
        if like:
            duals[len(rows) :] = like._centre[len(like._totals) :]
        duals[self._worst] = 1 / max(len(self._worst), 1)
        return duals

    def added(self, cost: float) -> float:
        """How far the cost of a mix lies from that of today's equipment."""
        return abs(cost - self._offset)

    def _dual_of(self, stage: int, measure: int) -> float:
        """The sum of the best duals on a measure's limits in a stage."""
        pairs = zip(self._totals.values(), self._centre, strict=False)
        return sum(
            dual for total, dual in pairs if (total.stage, total.measure) == (stage, measure)
        )

    def prices(self) -> dict[tuple[int, int], float]:
        """By stage and measure, the best duals on its limits, each times its limit."""
        prices: dict[tuple[int, int], float] = defaultdict(float)
        for total, dual in zip(self._totals.values(), self._centre, strict=False):
            prices[total.stage, total.measure] += dual * (total.limit or 0.0)
        return prices

    def return_to_the_best(self) -> None:
        """Take the duals that have proven most so far."""
        self.duals = self._centre

    @property
    def is_at_its_best(self) -> bool:
        """Whether the duals are those that have proven most so far."""
        return self.duals is self._centre

    def proven_by(self, bounds: Iterable[float]) -> float:
        """The bound on the whole, from one on each part at the present duals."""
        return self._offset + math.fsum(bounds) - self.duals[: len(self._most)] @ self._most

    def cost(self, part: int, duals: np.ndarray) -> np.ndarray:
        """A part's costs at some duals."""
        return self._programs[part].cost + duals[self._rows[part]] @ self._adds[part]

    def best_whole(self, part: int, duals: np.ndarray) -> list[np.ndarray]:
        """The binaries of the best whole solution that a part has proposed, if there is one."""
        own = duals[self._rows[part]]
        whole = [
            (p.cost + own @ p.adds, p.binaries)
            for p in self._proposals[part].values()
            if p.binaries is not None
        ]
        return [min(whole, key=lambda each: each[0])[1]] if whole else []

    def learn(self, answers: list[Answer]) -> float:
        """Take in the parts' answers at the present duals, and give the bound that they prove."""
        for part, answer in zip(self.parts, answers, strict=True):
            model = self._links.models[part]
            count = len(model.inputs) * len(model.binaries.site)
            for values in [*answer.whole, *([] if answer.relaxed is None else [answer.relaxed])]:
                binaries = values[:count] > 0.5
                whole = np.abs(values[:count] - binaries).max(initial=0) < 1e-6
                proposal = _Proposal(
                    self._programs[part].cost @ values,
                    self._adds[part] @ values,
                    binaries if whole else None,
                )
                self._proposals[part][values[:count].round(6).tobytes()] = proposal
        bound = self.proven_by(answer.bound for answer in answers)
        if bound > self.bound:
            self.bound, self._centre = bound, self.duals
            if self.held_back:  # still on the way, so take longer steps
                self._width = min(self._width * _NARROW**0.5, _WIDE)
        return bound

    def solve(self, branching: bool) -> float | None:
        """Find the next duals. Gives the cost of the best mix of proposals, or None on a failure.

        Once the parts are `branching`, only their whole solutions are mixed. `held_back` then says
        whether a dual of the limits wanted to go further than it was let.
        """
        count, rows, parts = len(self._most), len(self._centre), len(self.parts)
        self._mixed = [
            [p for p in own.values() if p.binaries is not None or not branching]
            or list(own.values())
            for own in (self._proposals[part] for part in self.parts)
        ]
        low, high = self._box(_BRANCHING if branching else self._width)
        size, centre = self._typical, self._centre
        unit = (
            float(np.abs(size[:count] * self._most).sum() or size.mean() if rows else 1.0) / parts
        )
        # Each row is in units of its dual's usual size, with the centre taken into the costs.
        cost: list[float] = []
        entries = []
        for part, proposals in enumerate(self._mixed):
            own = self._rows[self.parts[part]]
            for p in proposals:
                adds = np.append(p.adds * size[own] / unit, 1.0)
                entries.append((np.append(own, rows + part), np.full(len(adds), len(cost)), adds))
                cost.append((p.cost + centre[own] @ p.adds) / unit)
        if len(cost) < parts or not all(self._mixed):
            return None
        row_of, column_of, values = map(np.concatenate, zip(*entries, strict=True))
        mix = sparse.csr_array((values, (row_of, column_of)), (rows + parts, len(cost)))
        slack, worst = sparse.eye_array(rows + parts, rows), np.zeros((rows + parts, 1))
        worst[self._worst, 0] = -size[self._worst]
        costs = [
            cost,
            (high - centre) / size,
            (centre - low) / size,
            [1 - centre[self._worst].sum()],
            np.zeros(2 * (rows - count)),
        ]
        # A copy may differ a little for nothing, so that its price moves only with good reason.
        leeway = slack.tocsc()[:, count:]
        blocks = [mix, -slack, slack, sparse.csr_array(worst), -leeway, leeway]
        matrix = sparse.hstack(blocks, format="csr")
        sides = np.concatenate(
            [self._most * size[:count] / unit, np.zeros(rows - count), np.ones(parts)]
        )
        none = np.zeros(matrix.shape[1])
        upper = none + np.inf
        upper[len(upper) - len(costs[-1]) :] = np.tile(_LEEWAY * size[count:] / unit, 2)
        program = Program(np.concatenate(costs), 0.0, matrix, sides, sides, none, upper, none > 0)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.passModel(*program.for_highs())
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            return None
        solution = highs.getSolution()
        weights, duals = np.array(solution.col_value), np.array(solution.row_dual)[:rows]
        self._weights = np.split(weights, np.cumsum([len(each) for each in self._mixed]))
        self.duals = np.clip(centre - duals * size, low, high)
        self.duals[self._worst] /= max(self.duals[self._worst].sum(), 1.0)
        over, under = self._weights[-1][: 2 * rows].reshape(2, rows)[:, :count]
        self.held_back = bool((over > 1e-6).any() or (under[low[:count] > 0] > 1e-6).any())
        return (
            self._offset
            + highs.getInfo().objective_function_value * unit
            - centre[:count] @ self._most
        )

    def _box(self, factor: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each dual may be next."""
        count, centre, size = len(self._most), self._centre, self._typical
        # A sample lacks the other side of its copies, and so cannot price them.
        step = (np.abs(centre) + size) / 2 * (len(self.parts) == len(self._programs))
        low, high = centre - step, centre + step
        own, small = centre[:count], size[:count] * min(factor - 1, 1) / 20
        high[:count], low[:count] = (own + small) * factor, np.maximum(own / factor - small, 0)
        # One year of a stage may take over all the weight of another.
        for row, total in enumerate(self._totals.values()):
            stage = self._dual_of(total.stage, total.measure)
            if not own[row]:
                high[row] = max(high[row], stage * (factor - 1) / 2)
        return low, high

    def plan(self) -> np.ndarray:
        """The plan in which each part has the whole solution that weighs most in the mix."""
        links = self._links
        plan = links.problem.nothing
        for part, (proposals, weights) in enumerate(zip(self._mixed, self._weights, strict=False)):
            binaries, model = proposals[int(weights.argmax())].binaries, links.models[part]
            if binaries is not None:
                stage, at = np.nonzero(binaries.reshape(len(plan), -1))
                site, choice = model.binaries.site[at], model.binaries.choice[at].astype(plan.dtype)
                own = links.part_of_site[site] == part
                np.maximum.at(plan, (stage[own], site[own]), choice[own])
        return plan
