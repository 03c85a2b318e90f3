"""A model as arrays, with its outage rows kept beside it to be added as cuts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.formulation.guide import Guide
from placement.planning.methods.milp.formulation.model import Formulation, Share
from placement.planning.methods.milp.formulation.outages import Outages, outages_of
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.totals import Total
from placement.planning.methods.milp.solver.exclusion import Binaries
from placement.planning.methods.milp.solver.program import Affine, MatrixBuilder, Program

_SITES_A_BLOCK = 12


class Counts(NamedTuple):
    """Numbers of sites with some sort of equipment, as sums [count, column] of the binaries.

    Their `scope` is 0 for the whole model, 1 for a feeder and 2 for what lies below a site.
    """

    matrix: sparse.csr_array
    scope: np.ndarray


@dataclass(frozen=True)
class CutModel:
    """The `programs` of some lives, which lack the outage rows.

    `inputs` gives, by stage, the inputs of those rows in their own order, and `block` the run of
    neighbouring sites that each input is about. `total_column` has the column of each total.
    """

    programs: dict[int, Program]
    outages: Outages
    binaries: Binaries
    of_tie: np.ndarray  # by binary
    inputs: list[Affine]
    block: np.ndarray
    total_column: list[int]
    investment: Affine
    counts: Counts
    whole: bool  # of the whole network, and so with its targets


def cut_model(
    sections: Sections,
    part: Part,
    totals: Sequence[Total],
    lives: Iterable[int],
    share_of: Callable[[Outages], Share] | None = None,
    *,
    guide: Guide | None = None,
    check_time: Callable[[], None],
) -> CutModel:
    """The model of the whole network or, with `share_of`, of one part."""
    problem, stages = sections.problem, range(len(sections.problem.horizon.stages))
    outages = outages_of(sections, part, totals, guide=guide, check_time=check_time)
    share = share_of(outages) if share_of else None
    formulation = Formulation(problem, totals, share, check_time, lean=True)
    choices, model = formulation.choices, formulation.model
    values = [[formulation.value_of(k, each) for each in outages.inputs] for k in stages]
    builder = MatrixBuilder(model, choices.binaries, check_time)
    inputs = [builder.affine(each) for each in values]
    investment = builder.affine(formulation.investment)

    sites = np.array(formulation.sites, int)
    groups, scope = _groups_of_sites(sections, sites)
    sorted_by = [(k, sort) for k in stages for sort in formulation.sorts()]
    counted = [builder.affine(choices.among(k, s, sort) for s in sites) for k, sort in sorted_by]
    none = sparse.csr_array((0, investment.matrix.shape[1]))
    matrix = sparse.vstack([none, *(groups @ each.matrix for each in counted)], format="csr")
    programs = {}
    for life in lives:
        formulation.set_life(life)
        programs[life] = builder.program()
    return CutModel(
        programs,
        outages,
        Binaries(choices.site, choices.choice),
        np.tile(sections.is_tie[choices.site], len(stages)),
        inputs,
        _blocks(sections, np.array([each.site for each in outages.inputs], int)),
        [builder.column(model.total[number]) for number in range(len(totals))],
        investment,
        _distinct(matrix, np.tile(scope, len(counted))),
        share_of is None,
    )


def _blocks(sections: Sections, sites: np.ndarray) -> np.ndarray:
    """Runs of neighbouring sites on one feeder. A tie, which serves whole feeders, is in none."""
    in_line = sites[~sections.is_tie[sites]]
    ordered = np.unique(sections.of_site[in_line])
    block, number = np.zeros(len(ordered), int), 0
    heads = np.array([sections.head[s] for s in ordered], int)
    for head in np.unique(heads):
        own = np.flatnonzero(heads == head)
        count = max(round(len(own) / _SITES_A_BLOCK), 1)
        block[own], number = number + 1 + np.arange(len(own)) * count // len(own), number + count
    blocks = np.zeros(len(sites), int)
    blocks[~sections.is_tie[sites]] = block[np.searchsorted(ordered, sections.of_site[in_line])]
    return blocks


def _groups_of_sites(sections: Sections, sites: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """[group, site]: all the sites, those of each feeder, and those below each site; and scopes."""
    at = sections.of_site[sites]
    heads = {sections.head[s] for s in at.tolist()} - {-1}
    tops = [*sorted(heads), *sorted(set(at[~sections.is_tie[sites]].tolist()) - heads)]
    below = [(top <= at) & (at < sections.end[top]) for top in tops]
    scope = np.array([0, *(1 if top in heads else 2 for top in tops)])
    return sparse.csr_array(np.array([np.ones(len(at)), *below], float)), scope


def _distinct(matrix: sparse.csr_array, scope: np.ndarray) -> Counts:
    """Each count of more than one binary once, with its widest scope."""
    matrix.eliminate_zeros()
    matrix.sort_indices()
    first: dict[tuple[bytes, bytes], int] = {}
    for row in np.argsort(scope, kind="stable").tolist():
        span = slice(*matrix.indptr[row : row + 2])
        if span.stop - span.start > 1:
            first.setdefault((matrix.indices[span].tobytes(), matrix.data[span].tobytes()), row)
    rows = list(first.values())
    return Counts(matrix[rows], scope[rows])
