"""The methods side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.notebook import ShownInNotebook
from placement.planning.methods.registry import METHODS
from placement.planning.methods.search import defect_note, refutes
from placement.planning.plan import plan
from placement.planning.result import Plan, plans_table


@dataclass(frozen=True, eq=False)
class Comparison(ShownInNotebook):
    """The `plans` of one case. Iterate over them, or index by method or position."""

    plans: tuple[Plan, ...]

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, key: str | int) -> Plan:
        if isinstance(key, str):
            return {each.method: each for each in self.plans}[key]
        return self.plans[key]

    @property
    def case(self) -> Case:
        """The case that was planned."""
        return self.plans[0].case

    @property
    def cautions(self) -> tuple[str, ...]:
        """The doubts about the data and about any of the plans, each once."""
        return tuple(dict.fromkeys(text for each in self.plans for text in each.cautions))

    @property
    def best(self) -> Plan | None:
        """The plan with the least objective; of equals, the later method's."""
        found = [each for each in reversed(self.plans) if each.objective is not None]
        return min(found, key=lambda each: float(f"{each.objective:.12g}"), default=None)

    @property
    def bound(self) -> float | None:
        """The highest proven lower bound on the objective."""
        return max((each.bound for each in self.plans if each.bound is not None), default=None)

    def _gaps(self, of: Plan) -> dict[str, float | None]:
        """A plan's gaps to the bound that any of the methods has proven."""
        proven = replace(of, bound=self.bound)
        return {"gap": proven.gap, "added_gap": proven.added_gap}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method. `gap` and `added_gap` are measured to `bound`."""
        table = plans_table(self.plans, "method", [each.method for each in self.plans])
        gaps = pd.DataFrame(map(self._gaps, self.plans), table.index, dtype=float)
        return table.drop(columns="plan").assign(**gaps)

    @property
    def differences(self) -> pd.DataFrame:
        """The sites at which the plans differ: what each method installs there, and when."""
        work = {
            each.method: (each.schedule["install"] + " in " + each.schedule["year"].astype(str))
            .groupby(each.schedule["site"], sort=False)
            .agg("; ".join)
            for each in self.plans
            if each.objective is not None
        }
        frame = pd.DataFrame(work, dtype=object).fillna("nothing")
        ids = checked(self.case).devices["id"]
        frame = frame.loc[ids[ids.isin(frame.index)]].rename_axis("site")
        return frame[frame.nunique(axis=1) > 1]

    def to_dict(self) -> list[dict[str, Any]]:
        """What `placement compare --json` prints: each plan, with its gaps to the proven bound."""
        return [each.to_dict() | self._gaps(each) for each in self.plans]

    def __repr__(self) -> str:
        return f"Comparison of {self.case.name}\n{self.table}"


def compare(
    case: Case,
    *,
    time_limit_s: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Callable[[str], None] | None = None,
    executor: Any = None,
) -> Comparison:
    """Plan a case by every method in turn, each within the time limit. Ctrl-C skips the rest."""
    options: dict[str, Any] = {"time_limit_s": time_limit_s, "gap": gap, "seed": seed}
    options |= {"strict": strict, "progress": progress, "executor": executor}
    plans: list[Plan] = []
    for method in METHODS:
        try:
            plans.append(plan(case, method, **options))
        except KeyboardInterrupt:
            if not plans:
                raise
            break
        if plans[-1].interrupted:
            break
    return Comparison(_without_false_proofs(plans))


def _without_false_proofs(plans: list[Plan]) -> tuple[Plan, ...]:
    """The plans, less any claim that another method's verified plan refutes."""
    least = min((each.objective for each in plans if each.objective is not None), default=None)

    def checked_against_the_best(each: Plan) -> Plan:
        bound = math.inf if each.status == "infeasible" else each.bound
        if least is None or bound is None or not refutes(least, bound):
            return each
        note = defect_note("another method's plan lies below this method's bound")
        status = "not_found" if each.objective is None else "feasible"
        return replace(each, status=status, bound=None, notes=(*each.notes, note))

    return tuple(map(checked_against_the_best, plans))
