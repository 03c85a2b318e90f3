"""The rows that bound a part's interruptions and outage hours from below, in any stage.

Every node has lower bounds only, and raising one never lowers a total. So the least totals that
the rows allow are the evaluator's.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.formulation.event_rows import EventRows
from placement.planning.methods.milp.formulation.guide import Guide
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.rows import (
    ONE,
    Family,
    Input,
    Placed,
    Row,
    Rows,
    RowWriter,
)
from placement.planning.methods.milp.formulation.terms import SiteFault, Terms
from placement.planning.methods.milp.formulation.totals import Total
from placement.planning.methods.milp.formulation.waits import Gap, Overlap
from placement.planning.problem.choices import OF_KIND
from placement.planning.problem.problem import Problem


@dataclass(frozen=True)
class Outages:
    """A part's rows, the node of each of their inputs, and the totals as sums of nodes.

    `by_profile` has each measure as [profile, node]: the profiles in all stages, and then in each
    alone. `of_sites` [total, node] is what the failures of the devices that a plan chooses add.
    """

    rows: Rows
    inputs: dict[Input, int]
    totals: Sequence[Total]
    by_profile: dict[int, sparse.csr_array]
    of_sites: sparse.csr_array

    def most(self, number: int) -> float:
        """No plan gives one of the totals a higher value."""
        largest = np.ones(len(self.rows.family))
        largest[self.rows.family == Family.OVERLAPS] = self.rows.coefficient.max(initial=1.0)
        return float(np.abs(self.coefficients(number)) @ largest)

    def coefficients(self, number: int) -> np.ndarray:
        """The coefficient of each node in one of the totals."""
        total = self.totals[number]
        matrix = self.by_profile[total.measure]
        factors = np.zeros(matrix.shape[0]).reshape(-1, len(total.factors))
        factors[[0, 1 + total.stage]] = total.factors
        return factors.ravel() @ matrix + self.of_sites[[number]].toarray()[0]


def outages_of(
    sections: Sections,
    part: Part,
    totals: Sequence[Total],
    *,
    guide: Guide | None = None,
    check_time: Callable[[], None] = lambda: None,
) -> Outages:
    """Write the rows that some totals need of a part."""
    problem, writer = sections.problem, RowWriter()
    terms = Terms(sections, part, guide or Guide(sections, problem.nothing), check_time)
    measures = {m: terms.coefficients(m) for m in sorted({total.measure for total in totals})}
    wanted = {event for by_event, _ in measures.values() for event in by_event.indices.tolist()}
    for gap in (gap for overlap in terms.overlaps for gap in overlap):
        wanted |= {gap.event, *(event for event, _ in (*gap.patrol, *gap.counted))}
    check_time()
    node = EventRows(problem, terms.events, terms.upward, writer).write(wanted)
    check_time()
    node = np.append(node, _overlap_rows(list(terms.overlaps), node.tolist(), writer)).astype(int)
    by_node = {m: sparse.hstack(each, format="coo") for m, each in measures.items()}

    def on_nodes(matrix: sparse.coo_array) -> sparse.csr_array:
        places = matrix.row, node[matrix.col]
        return sparse.csr_array((matrix.data, places), (matrix.shape[0], len(writer)))

    profiles = terms.first_site_fault
    effects = {measure: on_nodes(matrix)[profiles:] for measure, matrix in by_node.items()}
    of_sites = _site_fault_rows(problem, list(terms.site_faults), effects, totals, writer)
    by_profile = {measure: on_nodes(matrix)[:profiles] for measure, matrix in by_node.items()}
    return Outages(writer.finish(), writer.inputs, totals, by_profile, of_sites)


def _overlap_rows(overlaps: list[Overlap], node: list[int], writer: RowWriter) -> list[int]:
    """The node of each overlap: at least the capped patrol of each gap that is open."""
    capped: dict[tuple[object, ...], Row] = {}

    def row(gap: Gap) -> Row:
        if (gap.patrol, gap.cap_h) not in capped:
            patrol: Row = [(node[event], hours) for event, hours in gap.patrol]
            if sum(hours for _, hours in patrol) > gap.cap_h:
                patrol = [(writer.add(Family.CAPPED_PATROL, [[(ONE, gap.cap_h), *patrol]]), 1.0)]
            capped[gap.patrol, gap.cap_h] = patrol
        unless_shut = [(node[gap.event], gap.cap_h), (ONE, -gap.cap_h)]
        counted = [(node[event], -hours) for event, hours in gap.counted]
        return [*capped[gap.patrol, gap.cap_h], *unless_shut, *counted]

    return [writer.add(Family.OVERLAPS, [row(gap) for gap in sorted(each)]) for each in overlaps]


class _Device(NamedTuple):
    """A device that may stand at a site, and how it fails."""

    stands: Placed
    profile: int
    rate: float


def _site_fault_rows(
    problem: Problem,
    faults: list[SiteFault],
    effects: dict[int, sparse.csr_array],
    totals: Sequence[Total],
    writer: RowWriter,
) -> sparse.csr_array:
    """[total, node]: the rate of whatever stands at each site, times what its failure does.

    The rate is a sum of steps, each of which counts if one of the devices that fail at least so
    often stands there.
    """
    entries: list[tuple[int, int, float]] = []
    devices_of = functools.cache(functools.partial(_devices, problem))
    for number, fault in enumerate(faults):
        devices = devices_of(fault.site, fault.kinds)
        for measure, by_site in effects.items():
            span = slice(*by_site.indptr[number : number + 2])
            amounts = by_site.data[span].tolist()
            effect = list(zip(by_site.indices[span].tolist(), amounts, strict=True))
            most = sum(amounts)
            nodes: dict[frozenset[int], int] = {}
            for row, total in enumerate(totals) if effect else ():
                if total.measure != measure or fault.stage not in (-1, total.stage):
                    continue
                rates = {
                    device.stands: device.rate * total.factors[device.profile]
                    for device in devices
                    if device.stands.stage <= total.stage
                }
                if fault.unseen:
                    highest = max(rates.values())
                    entries += [(row, event, highest * amount) for event, amount in effect]
                    continue
                for lower, level in itertools.pairwise(sorted({0.0, *rates.values()})):
                    stand = frozenset(writer.input(d) for d, rate in rates.items() if rate >= level)
                    if stand not in nodes:
                        one = writer.add(Family.ANY_OF, [[(n, 1.0) for n in sorted(stand)]])
                        shares = [(event, amount / most) for event, amount in effect]
                        nodes[stand] = writer.add(Family.NEW_DEVICE_FAULTS, [[(one, 1.0), *shares]])
                    entries.append((row, nodes[stand], (level - lower) * most))
    row_of, node_of, values = np.array(entries).reshape(-1, 3).T
    places = row_of.astype(int), node_of.astype(int)
    return sparse.csr_array((values, places), (len(totals), len(writer)))


def _devices(problem: Problem, site: int, kinds: tuple[int, ...]) -> list[_Device]:
    sites, devices = problem.sites, []
    for kind in kinds:
        choice = np.flatnonzero(sites.allowed[site] & OF_KIND[kind])[0]
        dated = problem.network.grid.states[sites.state[site, choice]]
        stages = list(range(len(dated))) if len(set(dated["profile"])) > 1 else [-1]
        devices += [
            _Device(Placed(site, kind, k), int(dated[k]["profile"]), float(dated[k]["rate"]))
            for k in stages
        ]
    return devices
