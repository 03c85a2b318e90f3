"""The rows that price a plan: what is in service after each stage, and what each stage buys."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from placement.planning.methods.milp.formulation.choices import Choices, Linear
from placement.planning.problem.prices import PARTS
from placement.planning.problem.problem import Problem
from placement.planning.problem.sites import KIND, TERMINAL, THREE_REMOTE


class Spending:
    """Adds the fibre and the purchases to a model, and gives the totals as expressions."""

    def __init__(
        self, model: Any, problem: Problem, choices: Choices, check_time: Callable[[], None]
    ) -> None:
        self._model, self._problem, self._choices = model, problem, choices
        self._check_time = check_time
        self._stages = range(len(problem.horizon.stages))
        self._today = problem.tally(problem.nothing[None]).assets[0, 0].tolist()
        model.fibre, model.fibre_rows = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        model.bought, model.purchases = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        fibre = problem.fibre
        self._new = np.flatnonzero(~fibre.existing).tolist() if problem.prices.fibre_per_km else []
        self._paths = [fibre.path(terminal) for terminal in range(len(fibre.rows))]
        self._laid_km = self._nearest_links() if fibre.nearest else self._routes()

    def in_service(self, stage: int) -> dict[str, Linear]:
        """For each of PARTS, the price of all that is in service after a stage."""
        prices, sites = self._problem.prices, self._problem.sites
        added = [
            pyo.quicksum(
                float(price[choice] - price[sites.existing[site]])
                * self._choices.among(stage, site, np.arange(len(price)) == choice)
                for site, choice in np.argwhere(sites.allowed).tolist()
            )
            for price in (prices.device, prices.terminal)
        ]
        added.append(prices.fibre_per_km * pyo.quicksum(self._laid_km[: stage + 1]))
        return {p: old + new for p, old, new in zip(PARTS, self._today, added, strict=True)}

    def investment(self, stage: int) -> Linear:
        """The price of the new kinds, terminals and fibre of a stage."""
        prices, sites = self._problem.prices, self._problem.sites
        parts = [prices.fibre_per_km * self._laid_km[stage]]
        for site, allowed in enumerate(sites.allowed):
            self._check_time()
            for item, price in ((KIND, prices.device), (TERMINAL, prices.terminal)):
                for each in set(item[allowed & (price > 0)].tolist()) - {
                    item[sites.existing[site]]
                }:
                    bought = self._bought(stage, site, item == each)
                    parts.append(float(price[item == each][0]) * bought)
        return pyo.quicksum(parts)

    def _bought(self, stage: int, site: int, choices: np.ndarray) -> Linear:
        """One if a site comes to have a kind or a terminal in this stage."""
        among = self._choices.among
        gained = among(stage, site, choices) - among(stage - 1, site, choices)
        if stage == 0 or not self._choices.may_leave(site, choices):
            return gained
        bought = self._model.bought.add()
        self._model.purchases.add(bought >= gained)
        return bought

    def _remote(self, stage: int, terminal: int) -> Linear:
        site = int(self._problem.fibre.site[terminal])
        return self._choices.among(stage, site, TERMINAL == THREE_REMOTE)

    def _routes(self) -> list[Linear]:
        """By stage, the new km. A run has fibre exactly if a terminal or a run below it has."""
        fibre, model = self._problem.fibre, self._model
        laid = set().union(*(self._paths[t] for t in np.flatnonzero(fibre.existing)))
        terminals, runs = defaultdict(list), defaultdict(set)
        for terminal in self._new:
            way = sorted(n for n in self._paths[terminal] - laid if fibre.run_km({n}) > 0)
            for upper, lower in itertools.pairwise(way):
                runs[upper].add(lower)
            if way:
                terminals[way[-1]].append(terminal)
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
            totals.append(pyo.quicksum(float(fibre.run_km({n})) * v for n, v in has.items()))
        return [now - before for before, now in itertools.pairwise(totals)]

    def _nearest_links(self) -> list[Linear]:
        """By stage, the new km. A terminal takes one link, to something linked before it."""
        fibre, model = self._problem.fibre, self._model
        laid: list[list[Linear]] = [[] for _ in self._stages]
        for terminal in self._new:
            self._check_time()
            path = self._paths[terminal]
            km = {o: fibre.run_km(path ^ way) for o, way in enumerate(self._paths) if path & way}
            sure = min([fibre.run_km(path), *(km[other] for other in km if fibre.existing[other])])
            nearer = [other for other in km if km[other] < sure and other != terminal]
            for stage in self._stages:
                linked = self._remote(stage, terminal) - self._remote(stage - 1, terminal)
                links = {other: model.fibre.add() for other in nearer}
                for other, link in links.items():
                    model.fibre_rows.add(link <= self._remote(stage - (other > terminal), other))
                if links:
                    model.fibre_rows.add(pyo.quicksum(links.values()) <= linked)
                saved = pyo.quicksum(float(sure - km[o]) * link for o, link in links.items())
                laid[stage].append(float(sure) * linked - saved)
        return [pyo.quicksum(each) for each in laid]
