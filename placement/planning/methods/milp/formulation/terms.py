"""The reliability measures of one part of a network, as sums over events.

An **outcome** is what one failure does to loads of weight 1: a sum over events for each quantity.
Many faults and loads share one, so each is worked out once and then weighted.

The parts' measures add up to those of the whole network, or to less. What one part's feeder does
to another's, when its head refuses, is divided between them as `guide` says.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from placement.planning.methods.milp.formulation.events import ALWAYS, NEVER, Events
from placement.planning.methods.milp.formulation.exposure import (
    Chances,
    Exposure,
    Exposures,
    Origin,
)
from placement.planning.methods.milp.formulation.guide import Cap, Guide
from placement.planning.methods.milp.formulation.parts import Part, Sections
from placement.planning.methods.milp.formulation.switching import (
    UP,
    Switching,
    Ticks,
    Transfers,
    ticks,
)
from placement.planning.methods.milp.formulation.waits import Overlap, Patrol, Term, Waits
from placement.planning.problem.choices import KIND
from placement.reliability.kernel.network import BRANCH, DEVICE, PERMANENT, PLANNED, TEMPORARY
from placement.reliability.kernel.scoring import HOURS, INTERRUPTIONS

_SURE: Chances = ((1.0, ALWAYS),)


class SiteFault(NamedTuple):
    """The failure of what a plan puts at a site, if it is of these kinds, alike in repair time.

    It counts in one `stage`, or in all if that is -1. On another part's feeder it is `unseen`,
    and has the highest rate of those kinds.
    """

    site: int
    kinds: tuple[int, ...]
    stage: int = -1
    unseen: bool = False


class Failure(NamedTuple):
    """Faults of one section that differ only in their rates."""

    of: int | SiteFault  # an ageing profile, or what a plan puts at a site
    patrolled: bool
    repair: Ticks


class Terms:
    """The terms of a part.

    `upward[site]` has the bits of a site and of those between it and its source. The **components**
    are the ageing profiles in all stages, then those in each stage alone, and then `site_faults`.
    """

    def __init__(
        self, sections: Sections, part: Part, guide: Guide, check_time: Callable[[], None]
    ) -> None:
        self._sections, self._part, self._guide = sections, part, guide
        self._profiles = len(sections.problem.network.profiles)
        self.first_site_fault = self._profiles * (1 + len(sections.problem.horizon.stages))
        self.site_faults: dict[SiteFault, int] = {}
        self.overlaps: dict[Overlap, int] = {}
        self._weights: list[np.ndarray] = []
        self._outcomes: dict[Hashable, int] = {}
        self._terms: list[Term] = []  # an overlap stands in place of an event as ~its number
        self._first_term = [0]
        self._patrols: dict[int, tuple[np.ndarray, list[float]]] = {}  # events and hours
        self._uses: list[tuple[int, int, int, float]] = []  # outcome, component, weights, rate

        origins, other_heads = self._sections_seen()
        rows = self._number_the_sites([*origins, *other_heads])
        self._faulted = self._rules(rows, planned=False)
        planned = None
        for section, origin in origins.items():
            for (cause, unusable, outage), failures in self._failures(section).items():
                check_time()
                if cause == PLANNED:
                    planned = planned or self._rules(rows, planned=True)
                exposures, waits, _ = planned if planned and cause == PLANNED else self._faulted
                patrolled = any(failure.patrolled for failure in failures)
                patrol = waits.patrol(section) if patrolled else Patrol(0, [], [], [])
                refuse = cause != TEMPORARY
                for exposure in exposures.of_fault(section, origin, unusable, outage, refuse):
                    for failure, rate in failures.items():
                        self._add(cause, waits, exposure, section, patrol, failure, rate)
                        if cause == PERMANENT and exposure.others >= 0:
                            self._add_for_others(exposure, section, patrol, failure, rate)
        for head in other_heads:
            self._credit_transfers(head)

    def coefficients(self, measure: int) -> tuple[sparse.csr_array, sparse.csr_array]:
        """A measure's coefficients [component, event] and [component, overlap].

        Those of a profile are at base rates; those of a site's fault are for one failure a year.
        """
        quantity = self._sections.problem.measures[measure].quantity
        uses = np.array(self._uses).reshape(-1, 4)
        outcome, component, loads = uses[:, :3].astype(int).T
        weights = np.array([each[measure] for each in self._weights])[loads] * uses[:, 3]
        shape = self.first_site_fault + len(self.site_faults), len(self._outcomes)
        used = sparse.csr_array((weights, (component, outcome)), shape=shape)

        terms = np.array(self._terms).reshape(-1, 3)
        owner = np.repeat(np.arange(shape[1]), np.diff(self._first_term))
        kept = terms[:, 0] == quantity
        owners, events, amounts = [owner[kept]], [terms[kept, 1].astype(int)], [terms[kept, 2]]
        for number, (reached, hours) in self._patrols.items() if quantity == HOURS else ():
            owners.append(np.full(len(reached), number))
            events.append(reached)
            amounts.append(np.array(hours))
        count, column = len(self.events.parts), np.concatenate(events)
        amount = np.concatenate(amounts) * (column != NEVER)
        places = np.concatenate(owners), np.where(column < 0, count + ~column, column)
        both = used @ sparse.csr_array((amount, places), (shape[1], count + len(self.overlaps)))
        both.eliminate_zeros()
        return both[:, :count], both[:, count:]

    def _sections_seen(self) -> tuple[dict[int, Origin], list[int]]:
        """The sections whose faults count, and the heads of other parts' feeders on their trees."""
        sections, part = self._sections, self._part
        origins: dict[int, Origin] = {}
        other_heads = []
        for root in sorted(part.roots | {sections.root[head] for head in part.heads}):
            core, heads = sections.core_and_heads(root)
            origins |= dict.fromkeys(core, Origin.CORE)
            for head in heads:
                if head in part.heads:
                    origins |= dict.fromkeys(range(head, sections.end[head]), Origin.OWN_FEEDER)
                else:
                    other_heads.append(head)
        return origins, other_heads

    def _number_the_sites(self, seen: list[int]) -> list[int]:
        """Give bits to the sites above some sections, top down, and to their trees' ties."""
        sections, site_of = self._sections, self._sections.site_of
        below = [s for s in sorted(seen) if sections.parent[s] >= 0]
        roots = [s for s in seen if sections.parent[s] < 0]
        ends = (t for s in roots for t in range(sections.first_tie[s], sections.stop_tie[s]))
        ties = sorted({sections.ties[t][2] for t in ends})
        rows = [sections.device[s] for s in below] + ties
        sites = [site_of[row] for row in rows if row in site_of]
        self.events = Events(sites, sections.problem.sites.allowed)
        self.upward, above = dict(self.events.all_bits), dict.fromkeys(roots, 0)
        for s in below:
            above[s] = above[sections.parent[s]]
            if (site := site_of.get(sections.device[s])) is not None:
                self.upward[site] = above[s] = above[s] | self.events.all_bits[site]
        return rows

    def _rules(self, rows: list[int], planned: bool) -> tuple[Exposures, Waits, Switching]:
        sections = self._sections
        switching = Switching(sections, self.events, rows, planned=planned)
        exposures = Exposures(sections, self._part, switching, self._weights)
        return exposures, Waits(sections, switching), switching

    def _failures(self, section: int) -> dict[tuple[int, int, int], dict[Failure, float]]:
        """The rates of a section's faults, by their `cause`, `unusable` and `outage`."""
        sections, grid = self._sections, self._sections.grid
        groups: dict[tuple[int, int, int], dict[Failure, float]]
        groups = defaultdict(lambda: defaultdict(float))
        for fault in sections.faults(section, section + 1):
            group = groups[int(fault["cause"]), int(fault["unusable"]), int(fault["outage"])]
            kinds = self._kinds_that_may_fail(fault)
            if len(kinds) > 1:
                repairs = {k: ticks(s[0]["repair_h"]) for k, s in kinds.items() if s[0]["rate"] > 0}
                for repair in sorted(set(repairs.values())):
                    alike = tuple(kind for kind in repairs if repairs[kind] == repair)
                    key = SiteFault(sections.site_of[fault["row"]], alike)
                    group[Failure(key, False, repair)] = 1.0
                continue
            data = grid.states[fault["row"]] if fault["origin"] == DEVICE else fault
            patrolled = fault["origin"] == BRANCH and fault["cause"] == PERMANENT
            patrolled = bool(patrolled and grid.patrol_h_per_km > 0)
            group[Failure(int(data["profile"]), patrolled, ticks(data["repair_h"]))] += data["rate"]
        return groups

    def _kinds_that_may_fail(self, fault: np.void) -> dict[int, np.ndarray]:
        """For the fault of a site's device: the states of each kind, by the stage of placing."""
        sections, sites = self._sections, self._sections.problem.sites
        site = sections.site_of.get(fault["row"]) if fault["origin"] == DEVICE else None
        choices = [] if site is None else np.flatnonzero(sites.allowed[site]).tolist()
        return {int(KIND[c]): sections.grid.states[sites.state[site, c]] for c in choices}

    def _component(self, of: int | SiteFault, stage: int = -1, unseen: bool = False) -> int:
        if isinstance(of, int):
            return of + self._profiles * (1 + stage)
        fault = SiteFault(of.site, of.kinds, stage, unseen)
        return self.first_site_fault + self.site_faults.setdefault(fault, len(self.site_faults))

    def _outcome(self, key: Hashable, terms: Callable[[], list[Term]]) -> int:
        if (number := self._outcomes.get(key)) is None:
            number = self._outcomes[key] = len(self._outcomes)
            self._terms += terms()
            self._first_term.append(len(self._terms))
        return number

    def _add(
        self,
        cause: int,
        waits: Waits,
        exposure: Exposure,
        section: int,
        patrol: Patrol,
        failure: Failure,
        rate: float,
    ) -> None:
        j, chances, isolation, loads, _ = exposure
        switching, (_, patrolled, repair) = self._faulted[2], failure
        component = self._component(failure.of)
        least = patrol.least if patrolled else 0
        for own, weights in loads:
            transfers = own if patrolled else own.unpatrolled or own

            def terms(transfers=transfers) -> list[Term]:  # type: ignore[no-untyped-def]
                if cause == TEMPORARY:
                    steps = waits.temporary_steps(switching.closing(j, "temporary"))
                else:
                    steps = waits.steps(isolation, transfers, least)
                return waits.terms(steps, chances, least + repair, trips=cause != PLANNED)

            ways = j if cause == TEMPORARY else (isolation, transfers)
            outcome = self._outcome((cause, ways, chances, least, repair), terms)
            self._uses.append((outcome, component, weights, rate))
            if not patrolled or not patrol.cubes:
                continue
            not_indicated = switching.not_indicated(isolation, transfers)
            for height, interrupted in chances if not_indicated != NEVER else ():
                if (event := waits.and_interrupted(not_indicated, interrupted, chances)) != NEVER:
                    outcome = self._outcome((section, event), list)
                    if outcome not in self._patrols:
                        reached = np.array(self.events.with_each(event, patrol.cubes), np.int32)
                        self._patrols[outcome] = reached, patrol.hours
                    self._uses.append((outcome, component, weights, rate * height))
            for overlap, height in waits.overlaps(isolation, transfers, chances, patrol, repair):
                number = self.overlaps.setdefault(overlap, len(self.overlaps))
                outcome = self._outcome(overlap, lambda n=number: [(HOURS, ~n, 1.0)])  # type: ignore[misc]
                self._uses.append((outcome, component, weights, rate * height))

    def _caps(self, section: int, failure: Failure) -> list[tuple[int, Cap]]:
        """The caps on what a failure does to the loads of other parts, each with its stage."""
        guide, of = self._guide, failure.of
        return [
            (stage, cap._replace(wait=min(cap.wait, failure.repair)))
            for stage, cap in guide.caps(section)
            if cap.chance and (isinstance(of, int) or guide.has_device(stage, of.site))
        ]

    def _add_for_others(
        self, exposure: Exposure, section: int, patrol: Patrol, failure: Failure, rate: float
    ) -> None:
        """The interruptions of other parts' loads, and their wait for isolation up to the caps."""
        _, chances, isolation, _, weights = exposure
        _, waits, switching = self._faulted
        least = patrol.least if failure.patrolled else 0
        outcome = self._outcome(chances, lambda: [(INTERRUPTIONS, e, h) for h, e in chances])
        self._uses.append((outcome, self._component(failure.of), weights, rate))
        for stage, cap in self._caps(section, failure):

            def terms(cap: Cap = cap) -> list[Term]:
                steps = waits.steps(isolation, switching.transfers(()), least)
                every = waits.terms(steps, cap.on(chances), cap.wait, trips=True)
                return [term for term in every if term[0] != INTERRUPTIONS]

            outcome = self._outcome((isolation, chances, least, *cap[:2]), terms)
            component = self._component(failure.of, stage)
            self._uses.append((outcome, component, weights, rate * cap.share))

    def _credit_transfers(self, head: int) -> None:
        """Take off what transfers save the part's loads, when the head of another's refuses."""
        sections, (exposures, waits, switching) = self._sections, self._faulted
        rates: dict[tuple[int, Cap], float] = defaultdict(float)  # by component and cap
        for section in range(head, sections.end[head]):
            for (cause, *_), failures in self._failures(section).items():
                for failure, rate in failures.items() if cause == PERMANENT else ():
                    for stage, cap in self._caps(section, failure):
                        component = self._component(failure.of, stage, unseen=True)
                        rates[component, cap] += rate * cap.share
        none, stays = switching.isolation(switching.no_path[UP], head), switching.transfers(())
        for _, chances, _, loads, _ in exposures.of_fault(head, Origin.OTHER_FEEDER):
            most = sum(height for height, _ in chances)
            for (transfers, weights), (key, rate) in itertools.product(loads, rates.items()):
                component, (chance, wait, _) = key
                for ways, sign in ((transfers, 1), (stays, -1)) if transfers is not stays else ():

                    def terms(ways: Transfers = ways, wait: Ticks = wait) -> list[Term]:
                        return waits.terms(waits.steps(none, ways, 0), _SURE, wait, trips=True)

                    outcome = self._outcome((ways, wait), terms)
                    amount = sign * rate * min(chance, most)
                    self._uses.append((outcome, component, weights, amount))
