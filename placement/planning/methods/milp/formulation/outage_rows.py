"""The outage rows written out in a Pyomo model, for a solver that is given them all."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.methods.milp.formulation.choices import Linear
from placement.planning.methods.milp.formulation.outages import Outages
from placement.planning.methods.milp.formulation.rows import ONE, Family, Input, Row, Rows


def add_outage_rows(
    model: Any,
    outages: Outages,
    life: int,
    value_of: Callable[[int, Input], Linear],
    check_time: Callable[[], None],
) -> None:
    """Bound each `model.total` of a life from below. `value_of` gives an input in a stage."""
    model.event, model.counting = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
    for family in list(Family)[1:]:
        model.add_component(family.name.lower(), pyo.ConstraintList())
    by_stage: dict[int, dict[int, np.ndarray]] = {}
    for number, total in enumerate(outages.totals):
        if total.life == life:
            by_stage.setdefault(total.stage, {})[number] = outages.coefficients(number)
    statements = {node: statement for statement, node in outages.inputs.items()}
    for stage, totals in by_stage.items():
        values: dict[int, Linear] = {ONE: 1}
        for node in _needed(outages.rows, np.any(list(totals.values()), axis=0)):
            check_time()
            if node in statements:
                values[node] = value_of(stage, statements[node])
            else:
                values[node] = _add_node(model, outages.rows, node, values)
        for number, coefficients in totals.items():
            nodes = np.flatnonzero(coefficients)
            terms = list(zip(nodes.tolist(), coefficients[nodes].tolist(), strict=True))
            model.counting.add(model.total[number] >= _sum(terms, values))


def _needed(rows: Rows, counted: np.ndarray) -> list[int]:
    """The nodes in a mask and all that they rest on, in order, less ONE."""
    needed, ends = counted.copy(), rows.first_entry[rows.first_row].tolist()
    for node in range(len(needed) - 1, ONE, -1):
        if needed[node]:
            needed[rows.node[ends[node] : ends[node + 1]]] = True
    return (np.flatnonzero(needed[1:]) + 1).tolist()


def _add_node(model: Any, rows: Rows, node: int, values: dict[int, Linear]) -> Linear:
    variable, family = model.event.add(), Family(rows.family[node])
    if family not in (Family.CAPPED_PATROL, Family.OVERLAPS):
        variable.setub(1)
    constraints = model.component(family.name.lower())
    for row in rows.of_node(node):
        if family == Family.NEW_DEVICE_FAULTS:
            # Any subset of the events gives a row. These two are enough for a whole plan.
            (stands, _), *effect = row
            constraints.add(variable >= _sum(effect, values) + values[stands] - 1)
            constraints.add(variable >= dict(effect).get(ONE, 0.0) * values[stands])
            continue
        if family != Family.CAPPED_PATROL:
            constraints.add(variable >= _sum(row, values))
            continue
        # The likeliest sections of the patrol, as far as they fill the cap: the dual of a knapsack.
        (_, cap), *patrol = row
        level, above = model.event.add(), [model.event.add() for _ in patrol]
        for excess, (event, _) in zip(above, patrol, strict=True):
            constraints.add(excess >= values[event] - level)
        beyond = pyo.quicksum(h * excess for excess, (_, h) in zip(above, patrol, strict=True))
        constraints.add(variable >= cap * level + beyond)
    return variable


def _sum(row: Row, values: dict[int, Linear]) -> Linear:
    return pyo.quicksum(coefficient * values[node] for node, coefficient in row)
