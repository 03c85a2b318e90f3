"""The three methods side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.notebook import ShownInNotebook
from placement.planning.plan import METHODS, plan
from placement.planning.result import Plan, plans_table, relative_gap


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
    def best(self) -> Plan | None:
        """The plan with the least objective; of equals, the later method's."""
        found = [each for each in reversed(self.plans) if each.objective is not None]
        return min(found, key=lambda each: float(f"{each.objective:.12g}"), default=None)

    @property
    def bound(self) -> float | None:
        """The highest proven lower bound on the objective."""
        return max((each.bound for each in self.plans if each.bound is not None), default=None)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method. `gap` is (objective − `bound`) / objective."""
        table = plans_table(self.plans, "method", [each.method for each in self.plans])
        gaps = [relative_gap(each.objective, self.bound) for each in self.plans]
        return table.drop(columns="plan").assign(gap=np.array(gaps, float))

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
        """What `placement compare --json` prints: each plan, with its gap to the proven bound."""
        return [
            each.to_dict() | {"gap": relative_gap(each.objective, self.bound)}
            for each in self.plans
        ]

    def __repr__(self) -> str:
        return f"Comparison of {self.case.name}\n{self.table}"


def compare(
    case: Case,
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    executor: Any = None,
) -> Comparison:
    """Plan a case by every method in turn, each within the time limit. Ctrl-C skips the rest."""
    plans: list[Plan] = []
    for method in METHODS:
        plans.append(
            plan(
                case,
                method,
                time_limit_s=time_limit_s,
                seed=seed,
                progress=progress,
                executor=executor,
            )
        )
        if plans[-1].interrupted:
            break
    return Comparison(tuple(plans))
