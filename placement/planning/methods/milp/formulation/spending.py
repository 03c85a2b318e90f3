"""The rows that price a plan: what is in service after each stage, and what each stage buys."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.methods.milp.formulation.choices import Choices, Linear
from placement.planning.problem.choices import HAS_ITEM, NEEDS_FIBRE
from placement.planning.problem.problem import Problem


class Spending:
    """Adds the fibre and the purchases of some sites to a model, and gives the sums.

    Where those are not all sites, `paid_by_others` marks the fibre's runs that are free here.
    """

    def __init__(
        self,
        model: Any,
        problem: Problem,
        choices: Choices,
        sites: Sequence[int],
        paid_by_others: np.ndarray | None,
        check_time: Callable[[], None],
    ) -> None:
        self._model, self._problem, self._choices = model, problem, choices
        self._sites, self._check_time = sites, check_time
        self._stages = range(len(problem.horizon.stages))
        model.fibre, model.link = pyo.VarList(domain=pyo.Binary), pyo.VarList(bounds=(0, 1))
        model.bought = pyo.VarList(bounds=(0, 1))
        model.fibre_rows, model.purchases = pyo.ConstraintList(), pyo.ConstraintList()
        fibre = problem.fibre
        terminals = fibre.terminal_of[list(sites)] if problem.prices.fibre_per_km else np.zeros(0)
        self._new: list[int] = terminals[terminals >= 0].tolist()
        self._has: list[dict[int, Any]] = []  # by stage and run
        self._last_run: dict[int, int] = {}  # by site
        self._laid_km = self._routes(
            fibre.run if paid_by_others is None else fibre.run * ~paid_by_others
        )
        if fibre.nearest and paid_by_others is None:
            self._laid_km = self._nearest_links(self._laid_km)

    def added(self, stage: int) -> list[Linear]:
        """For each of PARTS, by how much the price of all in service after a stage has risen."""
        prices, among = self._problem.prices, self._choices.among
        added = [
            pyo.quicksum(
                among(stage, site, price) - among(-1, site, price)
                for site in self._sites
                for price in [prices.in_service[site, :, part]]
            )
            for part in range(prices.in_service.shape[2])
        ]
        return [*added, prices.fibre_per_km * pyo.quicksum(self._laid_km[: stage + 1])]

    def investment(self, stage: int) -> Linear:
        """The price of the new kinds, terminals and fibre of a stage."""
        prices, sites = self._problem.prices, self._problem.sites
        parts = [prices.fibre_per_km * self._laid_km[stage]]
        for site in self._sites:
            self._check_time()
            for_sale = (HAS_ITEM @ sites.allowed[site]) & ~HAS_ITEM[:, sites.existing[site]]
            for item in np.flatnonzero(for_sale & (prices.of_item[site] > 0)):
                price = float(prices.of_item[site, item])
                parts.append(price * self._bought(stage, site, HAS_ITEM[item]))
        return pyo.quicksum(parts)

    def reaches(self, stage: int, site: int) -> Linear:
        """Zero only if no terminal at or beyond a site needs fibre."""
        return self._has[stage][self._last_run[site]] if site in self._last_run else 1

    def _bought(self, stage: int, site: int, choices: np.ndarray) -> Linear:
        """One if a site comes to have a kind or a terminal in this stage."""
        has, had = (self._choices.among(k, site, choices) for k in (stage, stage - 1))
        if stage == 0 or not self._choices.may_leave(site, choices):
            return has - had
        bought = self._model.bought.add()
        for row in (bought >= has - had, bought <= has, bought <= 1 - had):
            self._model.purchases.add(row)
        return bought

    def _remote(self, stage: int, terminal: int) -> Linear:
        return self._choices.among(stage, int(self._problem.fibre.site[terminal]), NEEDS_FIBRE)

    def _routes(self, km: np.ndarray) -> list[Linear]:
        """By stage, the new km. A run has fibre exactly if a terminal or a run below it has."""
        fibre, model = self._problem.fibre, self._model
        terminals, runs = defaultdict(list), defaultdict(set)
        for terminal in self._new:
            way = sorted(n for n in fibre.path(terminal) if km[n] > 0 and not fibre.laid_today[n])
            for upper, lower in itertools.pairwise(way):
                runs[upper].add(lower)
            if way:
                terminals[way[-1]].append(terminal)
                self._last_run[int(fibre.site[terminal])] = way[-1]
        totals: list[Linear] = [0]
        for stage in self._stages:
            self._check_time()
            has = {node: model.fibre.add() for node in sorted({*terminals, *runs})}
            for node, there in has.items():
                needs = [self._remote(stage, terminal) for terminal in terminals.get(node, ())]
                needs += [has[lower] for lower in sorted(runs.get(node, ()))]
                for need in needs:
                    model.fibre_rows.add(there >= need)
                model.fibre_rows.add(there <= pyo.quicksum(needs))
                if stage:
                    model.fibre_rows.add(there >= self._has[-1][node])
            self._has.append(has)
            totals.append(pyo.quicksum(float(km[node]) * there for node, there in has.items()))
        return [now - before for before, now in itertools.pairwise(totals)]

    def _nearest_links(self, routes: list[Linear]) -> list[Linear]:
        """By stage, the new km. A terminal takes one link, to something linked before it.

        The links cover the `routes`, which is the stronger statement in the relaxation.
        """
        model = self._model
        laid: list[list[Linear]] = [[] for _ in self._stages]
        for terminal in self._new:
            self._check_time()
            sure, nearer = self._problem.fibre.link_options(terminal)
            for stage in self._stages:
                linked = self._remote(stage, terminal) - self._remote(stage - 1, terminal)
                links = {other: model.link.add() for other in nearer}
                for other, link in links.items():
                    model.fibre_rows.add(link <= self._remote(stage - (other > terminal), other))
                if links:
                    model.fibre_rows.add(pyo.quicksum(links.values()) <= linked)
                saved = pyo.quicksum((sure - nearer[o]) * link for o, link in links.items())
                laid[stage].append(sure * linked - saved)
        by_stage = [pyo.quicksum(each) for each in laid]
        for links_km, route_km in zip(by_stage, routes, strict=True):
            if not pyo.is_constant(route_km):
                model.fibre_rows.add(links_km >= route_km * (1 - 1e-9))
        return by_stage
