"""The planning methods by name. Each is imported only when it runs, so this loads at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from placement.errors import InputError

if TYPE_CHECKING:
    from placement.planning.methods.search import Search


class Method(NamedTuple):
    """`run(search, seed)` offers plans to a search.

    An `exact` method also raises the bound, and `run` takes `customise` and `solver` as well. One
    that `searches` uses the seed and the local search, and drops needless purchases at the end.
    """

    run: Callable[..., None]
    gives: str
    exact: bool = False
    searches: bool = True


def _heuristic(search: Search, seed: int) -> None:
    from placement.planning.methods.heuristic import Heuristic

    heuristic = Heuristic(search)
    try:
        heuristic.run()
    finally:
        search.reasoning = heuristic.reasoning


def _genetic(search: Search, seed: int) -> None:
    from placement.planning.methods.genetic.evolution import Evolution

    Evolution(search, seed).run()


def _milp(search: Search, seed: int, customise: Any = None, solver: Any = None) -> None:
    try:
        from placement.planning.methods.milp.solver.other_solver import find_solver
        from placement.planning.methods.milp.solver.solving import MilpSolver
    except ImportError as error:
        if error.name not in ("highspy", "pyomo"):
            raise
        raise InputError(
            f"method: milp needs the package {error.name}; run `pip install {error.name}`, "
            "or use the genetic method"
        ) from None

    MilpSolver(search, seed, customise, None if solver is None else find_solver(solver)).run()


METHODS = {
    "heuristic": Method(_heuristic, "a plan by the paper's reasoning", searches=False),
    "genetic": Method(_genetic, "a plan near the best, with no proof"),
    "milp": Method(_milp, "the best plan and a proven bound", exact=True),
}
DEFAULT = "milp"
