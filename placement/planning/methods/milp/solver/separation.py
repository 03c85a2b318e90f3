"""Cuts in place of the outage rows.

A total is a convex function of the rows' inputs. One pass forward gives its value at any point,
whole or fractional. One pass back, through the rows that were tight, adds those rows up into a
linear function of the inputs that touches the total there and lies below it everywhere.
"""

from __future__ import annotations

import numpy as np

from placement.planning.methods.milp.formulation.outages import Outages
from placement.planning.methods.milp.formulation.rows import ONE, Family, Input, Lacks, Placed, Rows
from placement.planning.problem.choices import KIND
from placement.reliability.kernel.compiled import compiled, compiled_inner, compiled_leaf

_INPUT, _CAPPED = int(Family.INPUT), int(Family.CAPPED_PATROL)
_DEVICE = int(Family.NEW_DEVICE_FAULTS)


def least_values(outages: Outages, inputs: np.ndarray) -> np.ndarray:
    """The least value of every node, given the inputs in their own order."""
    values = np.zeros(len(outages.rows.family))
    values[ONE], values[list(outages.inputs.values())] = 1.0, inputs
    forward(outages.rows, values, np.zeros(len(values), np.int32))
    return values


def totals_of(outages: Outages, plan: np.ndarray) -> np.ndarray:
    """The least totals that the rows allow a plan [stage, site]."""
    values = [
        least_values(outages, np.array([_holds(each, plan[: k + 1]) for each in outages.inputs]))
        for k in range(len(plan))
    ]
    return np.array(
        [outages.coefficients(n) @ values[total.stage] for n, total in enumerate(outages.totals)]
    )


def _holds(statement: Input, so_far: np.ndarray) -> bool:
    """An input in the last of some stages. Fibre is taken to reach every site."""
    choices = so_far[:, statement.site]
    if isinstance(statement, Placed):
        has = KIND[choices] == statement.kind
        return bool(has[-1]) and statement.stage in (-1, has.argmax())
    return isinstance(statement, Lacks) and choices[-1] not in statement.choices


@compiled_leaf
def forward(rows: Rows, values: np.ndarray, tight: np.ndarray) -> None:
    """Given the inputs among `values`, fill in the least of every other node and its tight row."""
    for node in range(len(values)):
        if rows.family[node] == _INPUT:
            continue
        most, best = 0.0, -1
        for row in range(rows.first_row[node], rows.first_row[node + 1]):
            value = 0.0
            if rows.family[node] == _CAPPED:
                value = _fill_the_cap(rows, row, values, values[:0], 0.0)
            elif rows.family[node] == _DEVICE:
                value = _if_it_stands(rows, row, values, values[:0], 0.0)
            else:
                for entry in range(rows.first_entry[row], rows.first_entry[row + 1]):
                    value += rows.coefficient[entry] * values[rows.node[entry]]
            if value > most:
                most, best = value, row
        values[node], tight[node] = most, best


@compiled
def backward(
    rows: Rows,
    values: np.ndarray,
    tight: np.ndarray,
    nodes: np.ndarray,
    coefficients: np.ndarray,
    inputs: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """The cut for a sum of nodes, which are in order, as a weight on each of `inputs`.

    `weights` [node] is scratch space; it is zero on entry, and is left so.
    """
    for k in range(len(nodes)):
        weights[nodes[k]] = coefficients[k]
    for node in range(nodes[-1], ONE, -1):
        weight = weights[node]
        if weight == 0 or rows.family[node] == _INPUT:
            continue
        weights[node], row = 0.0, tight[node]
        if row < 0:
            continue
        if rows.family[node] == _CAPPED:
            _fill_the_cap(rows, row, values, weights, weight)
            continue
        if rows.family[node] == _DEVICE:
            _if_it_stands(rows, row, values, weights, weight)
            continue
        for entry in range(rows.first_entry[row], rows.first_entry[row + 1]):
            weights[rows.node[entry]] += weight * rows.coefficient[entry]
    cut = np.empty(len(inputs))
    for k in range(len(inputs)):
        cut[k], weights[inputs[k]] = weights[inputs[k]], 0.0
    return cut


@compiled_inner
def _fill_the_cap(
    rows: Rows, row: int, values: np.ndarray, weights: np.ndarray, weight: float
) -> float:
    """The value of a patrol's likeliest sections, as far as they fill its cap.

    With a `weight`, that is also passed back to them.
    """
    first, stop = rows.first_entry[row] + 1, rows.first_entry[row + 1]
    value = 0.0
    for entry in range(first, stop):
        own, room = values[rows.node[entry]], rows.coefficient[first - 1]
        for other in range(first, stop):
            theirs = values[rows.node[other]]
            if theirs > own or (theirs == own and other < entry):
                room -= rows.coefficient[other]
        hours = min(max(room, 0.0), rows.coefficient[entry])
        value += hours * own
        if weight:
            weights[rows.node[entry]] += weight * hours
    return value


@compiled_inner
def _if_it_stands(
    rows: Rows, row: int, values: np.ndarray, weights: np.ndarray, weight: float
) -> float:
    """The value of the events of a device's failure, each joined with the event that it stands.

    With a `weight`, that is also passed back to them.
    """
    stands = rows.node[rows.first_entry[row]]
    absent, value, counted = 1 - values[stands], 0.0, 0.0
    for entry in range(rows.first_entry[row] + 1, rows.first_entry[row + 1]):
        both = values[rows.node[entry]] - absent
        if both > 0:
            value += rows.coefficient[entry] * both
            counted += rows.coefficient[entry]
            if weight:
                weights[rows.node[entry]] += weight * rows.coefficient[entry]
    if weight:
        weights[stands] += weight * counted
        weights[ONE] -= weight * counted
    return value


@compiled
def last_inputs(rows: Rows, place: np.ndarray) -> None:
    """Given a `place` for each input, give every other node the highest that it rests on."""
    for node in range(len(place)):
        first, stop = rows.first_row[node], rows.first_row[node + 1]
        for entry in range(rows.first_entry[first], rows.first_entry[stop]):
            place[node] = max(place[node], place[rows.node[entry]])
