"""Proving the best plan of a whole network by branch and cut, all lives side by side."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from placement.planning.methods.local_search import polish
from placement.planning.methods.milp.solver.branch_and_cut import Tree
from placement.planning.methods.milp.solver.cut_model import CutModel
from placement.planning.methods.milp.solver.lives import Lives
from placement.planning.methods.milp.solver.program import Cut
from placement.planning.methods.milp.solver.relaxation import Relaxation, Solution
from placement.planning.methods.search import TimeUp

_ROOT_ROUNDS = 25  # of cuts at one turn
_THOROUGH_NODES, _THOROUGH_S = 200, 5.0  # after which the proof ends at the gap of `optimal`
_POLISH_SHARE = 0.1  # of the time, for making plans of the relaxation's solutions
_ALONE_S = 5.0  # before a second thread joins, so that a short proof goes the same way each time
_LEAST_GAIN = 1e-4  # of the added objective, in a round of cuts
_WAIT_S = 0.02


class CutSolver:
    """Works on the life whose bound is the lowest, one node at a time."""

    def __init__(self, lives: Lives, model: CutModel) -> None:
        self._lives, self._search, self._model = lives, lives.search, model
        self._trees: dict[int, Tree] = {}
        self._rooted: dict[int, list[Cut]] = {}  # the cuts of each root that is done
        self._started, self._polished_s, self._nodes = time.time(), 0.0, 0

    def step(self) -> bool:
        """Do a little more. False once no life has a node left that could raise its bound."""
        lives, trees = self._lives, self._trees
        modelled = [n for n in lives.open() if n in self._model.programs]
        left = [n for n in modelled if n not in trees or trees[n].is_open(lives.cutoff(n))]
        for life, tree in trees.items():  # the other thread may have raised any of them
            lives.prove(life, tree.bound)
        if not left:
            return False
        life = left[0]
        if life not in trees:
            relaxation = Relaxation(self._model, life, self._unit(life), self._check_time)
            trees[life] = Tree(self._model, relaxation, partial(self._check, life))
        tree, least_gain = trees[life], _LEAST_GAIN * self._unit(life)
        if life not in self._rooted:
            before = tree.bound
            tree.cut_root(lives.cutoff(life), _ROOT_ROUNDS, least_gain)
            if not tree.bound > before + _ROOT_ROUNDS * least_gain:
                self._rooted[life] = tree.relaxation.added_cuts()
        elif tree.step(partial(lives.cutoff, life), least_gain):
            self._nodes += 1
        else:
            self._check_time()
            time.sleep(_WAIT_S)  # the other thread has the only open node
        lives.thorough &= (
            self._nodes < _THOROUGH_NODES and time.time() < self._started + _THOROUGH_S
        )
        lives.prove(life, tree.bound)
        if life in self._rooted and tree.last and tree.is_open(lives.cutoff(life)):
            self._round(life, tree.last)
        return True

    @contextlib.contextmanager
    def helped(self, core_is_free: Callable[[], bool]) -> Iterator[None]:
        """While the block runs, solve nodes in a second thread whenever a core is free for it."""
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            helper = pool.submit(self._help, core_is_free, done)
            try:
                yield
            finally:
                done.set()
                with contextlib.suppress(TimeUp):
                    helper.result()

    def _help(self, core_is_free: Callable[[], bool], done: threading.Event) -> None:
        lives, twins = self._lives, dict[int, Tree]()

        def check_time() -> None:
            self._search.check_time()
            if done.is_set():
                raise TimeUp

        def step(life: int) -> bool:
            if life not in twins:
                relaxation = Relaxation(self._model, life, self._unit(life), check_time)
                relaxation.add(self._rooted[life])
                twins[life] = self._trees[life].with_own(relaxation)
            return twins[life].step(partial(lives.cutoff, life), _LEAST_GAIN * self._unit(life))

        while not done.is_set():
            wanted = time.time() >= self._started + _ALONE_S and core_is_free()
            if not (wanted and any(step(life) for life in lives.open() if life in self._rooted)):
                done.wait(_WAIT_S)

    def _unit(self, life: int) -> float:
        """An amount of the objective that matters: what the best plan adds, if there is one."""
        search, problem = self._search, self._search.problem
        found = search.best or search.closest
        added = found.objective - problem.floor if found else 0.0
        cost = self._model.programs[life].cost
        return added if added > 0 else float(min(abs(cost[cost != 0]), default=1.0))

    def _check_time(self) -> None:
        self._search.check_time()
        self._search.report("milp")

    def _check(self, life: int, solution: Solution) -> list[Cut]:
        assert solution.values is not None
        return self._lives.check(self._model.binaries, solution.values, life, solution.bound)

    def _round(self, life: int, solution: Solution) -> None:
        """Round a solution to a plan, and let the local search mend and improve that."""
        began = time.time()
        if self._nodes < _THOROUGH_NODES // 10 and began < self._started + 1:
            return  # a small problem ends sooner without, and then the same way each time
        if solution.values is None or self._polished_s > _POLISH_SHARE * (began - self._started):
            return
        least = (0.5, 0.3, 0.7, 0.15)[self._nodes % 4]
        plan = self._model.binaries.plan_of(self._search.problem, solution.values, least)
        polish(self._search, plan, life, 2.0)
        self._polished_s += time.time() - began
