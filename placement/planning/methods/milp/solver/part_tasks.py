"""The work on a few parts of a utility, as tasks that any executor can run.

A task that runs out of time gives an empty list.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from placement.parallel import Channel
from placement.planning.methods.milp.formulation.guide import Guide
from placement.planning.methods.milp.formulation.model import Share
from placement.planning.methods.milp.formulation.outages import Outages
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.totals import Total
from placement.planning.methods.milp.solver.branch_and_cut import Tree
from placement.planning.methods.milp.solver.cut_model import CutModel, cut_model
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.milp.solver.relaxation import Relaxation, Solution
from placement.planning.methods.search import TimeUp
from placement.planning.problem.problem import Problem

_GAP = 1e-3  # of a usual purchase: no part is proven closer than this


class Request(NamedTuple):
    """Find a part's best solution at some costs, branching on at most so many `nodes`.

    `cuts` are those of its last answer at this life, and `starts` the binaries of plans to beat.
    `floor` is a bound that is known, and the best solution need be proven only within `slack`.
    """

    model: CutModel
    life: int
    cost: np.ndarray
    cuts: list[Cut]
    starts: list[np.ndarray]
    nodes: int
    floor: float = -math.inf
    slack: float = 0.0


class Answer(NamedTuple):
    """No solution costs less than `bound`, and the best `whole` one costs `unproven` more."""

    bound: float
    unproven: float
    relaxed: np.ndarray | None
    whole: list[np.ndarray]
    cuts: list[Cut]


def build_parts(
    problem: Problem,
    parts: dict[int, Part],
    part_of_site: np.ndarray,
    totals: list[Total],
    lives: list[int],
    plan: np.ndarray,
    deadline: float,
    channel: Channel,
) -> list[CutModel]:
    """The models of some parts, by their numbers. They are closest to the truth near `plan`."""
    sections, payer, clock = (
        Sections(problem),
        _payers(problem, part_of_site),
        _clock(deadline, channel),
    )
    guide = Guide(sections, plan)

    def build(number: int, part: Part) -> CutModel:
        def share_of(outages: Outages) -> Share:
            copies = {each.site for each in outages.inputs if part_of_site[each.site] != number}
            own = np.flatnonzero(part_of_site == number).tolist()
            return Share(own, sorted(copies), payer != number)

        return cut_model(sections, part, totals, lives, share_of, guide=guide, check_time=clock)

    try:
        return [build(number, part) for number, part in parts.items()]
    except TimeUp:
        return []


def _payers(problem: Problem, part_of_site: np.ndarray) -> np.ndarray:
    """For each run of fibre, the one part that pays for it: the last with a terminal beyond it."""
    fibre = problem.fibre
    payer, new = np.full(len(fibre.parent), -1), ~fibre.existing
    np.maximum.at(payer, fibre.node[new], part_of_site[fibre.site[new]])
    payers = payer.tolist()
    for node, parent in reversed(list(enumerate(fibre.parent.tolist()))):
        if parent >= 0:
            payers[parent] = max(payers[parent], payers[node])
    return np.array(payers, int)


def price_parts(requests: list[Request], deadline: float, channel: Channel) -> list[Answer]:
    """The answer to each request."""
    try:
        return [_price(request, _clock(deadline, channel)) for request in requests]
    except TimeUp:
        return []


def _clock(deadline: float, channel: Channel) -> Callable[[], None]:
    def check_time() -> None:
        if time.time() >= deadline or channel.stop.is_set():
            raise TimeUp

    return check_time


def _price(request: Request, check_time: Callable[[], None]) -> Answer:
    model, life, cost = request.model, request.life, request.cost
    width, binaries = len(cost), len(model.inputs) * len(model.binaries.site)
    unit = float(np.abs(cost[:binaries]).mean()) if cost[:binaries].any() else np.abs(cost).max()
    relaxation = Relaxation(model, life, unit or 1.0, check_time, cost)
    relaxation.add(request.cuts)
    root = relaxation.solve(math.inf, 100, 1e-4, max(1e-3 * unit, request.slack / 3))
    relaxed = None if root.values is None else relaxation.cuts.totals_at(root.values)[:width]
    if not request.nodes or relaxed is None:
        return Answer(root.bound, 0.0, relaxed, [], relaxation.added_cuts())
    cuts, whole, least = relaxation.added_cuts(), [], math.inf

    def keep(solution: Solution) -> list[Cut]:
        nonlocal least
        assert solution.values is not None
        values = relaxation.cuts.totals_at(solution.values)[:width]
        if cost @ values < least:
            least = float(cost @ values)
            whole.append(values)
        return []

    tree = Tree(model, relaxation, keep, max(root.bound, request.floor))
    slack = max(request.slack, _GAP * unit)
    for start in request.starts:
        tree.try_binaries(start)
    if not whole:
        tree.dive(lambda: least)
    while tree.nodes < request.nodes and tree.is_open(least - slack):
        tree.step(lambda: least - slack, 1e-4 * unit)
    bound = min(tree.bound, least)
    return Answer(bound, least - bound if whole else 0.0, relaxed, whole, cuts)
