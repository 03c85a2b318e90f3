"""Planning anew with each input moved, to see which purchases stay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from placement.case.scaling import scaled
from placement.errors import InputError, listing
from placement.planning.analyses.score_plan import score_plan
from placement.planning.analyses.sensitivity.inputs import Input
from placement.planning.business_case import purchases
from placement.planning.plan import plan as find_plan
from placement.planning.problem.problem import Problem
from placement.planning.result import Plan
from placement.planning.schedule import start_of

_REPLANS = ["input", "label", "factor", "status", "cost", "investment"]


class Replanning(NamedTuple):
    """The `purchases`, `replans` and `notes` of a `Sensitivity`."""

    purchases: pd.DataFrame
    replans: pd.DataFrame
    notes: list[str]


def replanned(
    plan: Plan, inputs: Sequence[Input], change: float, options: dict[str, Any]
) -> Replanning:
    """Plan anew with each input down and up. After Ctrl-C, the finished plans are compared."""
    options = _as_before(plan) | {name: v for name, v in options.items() if v is not None}
    constrained = "customise" in options  # the plan at hand may break the added constraints
    if options.get("method") != "heuristic" and not constrained and _is_offered(plan):
        options["start"] = plan
    changes = [(each, 1 + sign * change) for each in inputs for sign in (-1, 1)]
    rows, bought, notes = [], {}, []
    try:
        for number, (moved, factor) in enumerate(changes, 1):
            label = f"{moved.label} {100 * (factor - 1):+.4g} %"
            if progress := options.get("progress"):
                progress(f"planning {number} of {len(changes)}: {label}")
            new = find_plan(scaled(plan.case, moved.quantity, factor), **options)
            if new.interrupted:
                break
            new = new if constrained else _better_of(plan, new)
            rows.append((moved.name, label, factor, new.status, new.cost, new.investment))
            if new.cost is not None:
                bought[label] = set(purchases(new)[["site", "item"]].itertuples(index=False))
    except KeyboardInterrupt:
        pass
    replans = pd.DataFrame(rows, columns=_REPLANS).astype({"cost": float, "investment": float})
    if len(rows) < len(changes):
        notes.append(f"Interrupted: only {len(rows)} of the {len(changes)} changes were planned.")
    if without := replans["label"][replans["cost"].isna()].tolist():
        notes.append(f"No plan was found with {listing(without, 20)}; those do not count.")
    if unproven := int((replans["status"] == "feasible").sum()):
        notes.append(
            f"{unproven} of the new plans are not proven best, so a better one might drop more."
        )
    return Replanning(_kept(plan, bought), replans, notes)


def _as_before(plan: Plan) -> dict[str, Any]:
    """The options with which a plan was found."""
    if plan.method == "own":
        return {}
    seconds = plan.seconds if plan.interrupted else plan.time_limit_s
    return {"method": plan.method, "time_limit_s": seconds, "seed": plan.seed or 0}


def _is_offered(plan: Plan) -> bool:
    """Whether the study offers all that a plan buys, as it need not for a planner's own."""
    try:
        start_of(Problem(plan.case), plan)
    except InputError:
        return False
    return True


def _better_of(plan: Plan, new: Plan) -> Plan:
    """The new plan, unless the one at hand does as well on its case: then nothing is dropped."""
    same = score_plan(new.case, plan.schedule, plan.service_life)
    if same.status != "feasible" or same.objective is None:
        return new
    if new.objective is None:
        return same
    return replace(same, status=new.status) if same.objective <= new.objective else new


def _kept(plan: Plan, bought: dict[str, set[tuple[str, str]]]) -> pd.DataFrame:
    """A purchase is kept by a plan that buys the same item at the same site, in any stage."""
    rows = []
    for year, site, item, _ in purchases(plan).itertuples(index=False):
        dropped = [label for label, items in bought.items() if (site, item) not in items]
        stays = bool(bought) and not dropped
        kept = len(bought) - len(dropped)
        rows.append((year, site, item, kept, len(bought), stays, "; ".join(dropped)))
    return pd.DataFrame(
        rows, columns=["year", "site", "item", "kept", "of", "stays", "dropped_under"]
    )
