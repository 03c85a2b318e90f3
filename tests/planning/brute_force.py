"""Trying every plan, on the pair-by-pair reference. It shares no code with the planner.

Under transfer limits, which the reference does not know, the faults of each layout come from the
package's evaluator instead.
"""

import functools
import itertools
import math

import numpy as np

from tests.planning.interruptions import Interruptions
from tests.reference import Reference, factor, rows

TERMINALS = ["none", "one_remote", "two_remote", "three_remote"]
SWITCHES = ["disconnector", "breaker", "recloser"]
EVERY_OPTION = {
    "kind_options": "|".join(["fuse", *SWITCHES]),
    "terminal_options": "|".join(TERMINALS),
}
KEPT_BY_A_NEW_KIND = ("id", "branch", "bus", "open_h", "close_h", "normally_open")


def follows(old, new):
    upgrade = old[0] in SWITCHES and new[0] in SWITCHES[SWITCHES.index(old[0]) :]
    kind_ok = old[0] in (new[0], "none") or upgrade
    return kind_ok and TERMINALS.index(new[1]) >= TERMINALS.index(old[1])


def choices(device):
    def options(column):
        given = device.get(f"{column}_options", "")
        return {device.get(column, "none"), *(given.split("|") if given else ())}

    today = device["kind"], device.get("terminal", "none")
    return [
        (kind, terminal)
        for kind, terminal in sorted(itertools.product(options("kind"), options("terminal")))
        if follows(today, (kind, terminal))
        if terminal == "none" or kind in SWITCHES or (kind, terminal) == ("none", "one_remote")
    ]


def histories(device, stages):
    """Every row of choices by stage that a device may have."""
    return [
        history
        for history in itertools.product(choices(device), repeat=stages)
        if all(itertools.starmap(follows, itertools.pairwise(history)))
    ]


def holding(table, year):
    """The entry of a table of `year = limit` that holds in a year, or None."""
    started = {int(since): limit for since, limit in table.items() if int(since) <= year}
    return started[max(started)] if started else None


class BruteForce:
    """A plan is a tuple of layouts, and a layout a tuple of (kind, terminal) by device."""

    def __init__(self, case):
        self.case, self.study = case, case.study
        self.planning, self.costs = self.study["planning"], self.study.get("costs", {})
        self.areas = self.planning.get("areas", {})
        tables = [
            t.get(name, {})
            for t in (self.planning, *self.areas.values())
            for name in ("asai", "saidi")
        ]
        self.stages = self.planning.get("stages") or sorted({int(y) for t in tables for y in t})
        self.years = range(self.stages[0], self.planning.get("end_year", self.stages[-1]) + 1)
        self.lives = self.planning["service_life"]
        self.given, self.devices = rows(case.devices, {}), rows(case.devices, self.study)
        self.today = tuple((d["kind"], d.get("terminal", "none")) for d in self.devices)
        self.network = Reference(case)
        self.loads = self.network.loads
        self.customers = np.array([load["customers"] for load in self.loads], float)
        self.mw = np.array([load["average_mw"] for load in self.loads], float)
        self.limited = self.study.get("limits", {"enabled": False}).get("enabled", True)
        interruptions = Interruptions(case, list(map(self.fitted, self.given, self.devices)))
        self.faults = functools.cache(interruptions.by_fault)
        for name in ("years_of", "stage_figures", "fibre_km", "keeps_series_cap", "in_service"):
            setattr(self, name, functools.cache(getattr(self, name)))
        self.factor = functools.cache(lambda name, age: factor(self.study["ageing"][name], age))

    def histories(self):
        return [histories(device, len(self.stages)) for device in self.devices]

    def plans(self):
        return (tuple(zip(*each, strict=True)) for each in itertools.product(*self.histories()))

    def optimum(self):
        """(objective, life, plan) of the best plan, at the longest life that ties; or None."""
        found = [
            (score["objective"], life, plan)
            for plan in self.plans()
            if self.keeps_series_cap(plan[-1])
            for life in self.lives
            if all(figures["meets"] for figures in self.by_stage(plan, life))
            if (score := self.score(plan, life))["meets"]
        ]
        least = min((each[0] for each in found), default=0)
        tied = [each for each in found if each[0] <= least * (1 + 1e-12)]
        return max(tied, key=lambda each: each[1], default=None)

    def best(self):
        """The least objective, or None if no plan meets the limits."""
        optimum = self.optimum()
        return optimum and optimum[0]

    def years_of(self, stage):
        return [y for y in self.years if sum(each <= y for each in self.stages) == stage + 1]

    def growth(self, year):
        return (1 + self.planning.get("load_growth", 0)) ** (year - self.stages[0])

    def discount(self, year):
        return (1 + self.costs.get("discount_rate", 0)) ** (self.stages[0] - year)

    def fitted(self, given, device):
        """A device's row under each choice that could follow today's, offered or not."""
        kept = {key: given[key] for key in KEPT_BY_A_NEW_KIND if key in given}
        defaults = self.study.get("defaults", {})
        return {
            (kind, terminal): (device if kind == device["kind"] else defaults.get(kind, {}) | kept)
            | {"kind": kind, "terminal": terminal}
            for kind, terminal in choices(device | EVERY_OPTION)
        }

    def load_indices(self, stage, layout, placed, year, life):
        """[condition, interruptions or sustained ones or hours, load] in a year.

        `placed` pairs each new device's id with its year.
        """

        def age_in_year(fault, row):
            first = self.stages[0]
            since = row.get("installed", first)
            if fault[0] == "device":
                since = dict(placed).get(fault[1], since)
                if row["kind"] in SWITCHES:
                    return (year - (first if first - since >= life else since)) % life + 1
            return year - since + 1

        load_factor = self.growth(self.years_of(stage)[-1]) if self.limited else None
        faults, effects = self.faults(layout, load_factor)
        ages = range(1, life + 1) if self.planning.get("ageing_rule") == "life_cycle" else [None]
        factors = [
            [
                self.factor(row["ageing"], age or age_in_year(fault, row)) if "ageing" in row else 1
                for fault, row in faults
            ]
            for age in ages
        ]
        return np.tensordot(factors, effects, 1)

    def year_figures(self, indices, year):
        """The worst and mean indices of a year, and whether it meets its targets."""
        interruptions, sustained, hours = indices.swapaxes(0, 1)
        mw = self.mw * self.growth(year)

        def mean_over(values, chosen=1):
            return values @ (self.customers * chosen) / (self.customers * chosen).sum()

        def priced(name):
            return mw * [load.get(name, self.costs.get(name, 0)) for load in self.loads]

        def within(tables, name, value):
            limit = holding(tables.get(name, {}), year)
            return limit is None or (
                1 - value / 8760 >= limit if name == "asai" else value <= limit
            )

        worst = {
            "saifi": mean_over(interruptions).max(),
            "sustained_saifi": mean_over(sustained).max(),
            "saidi": mean_over(hours).max(),
        }
        meets = all(within(self.planning, name, value) for name, value in worst.items())
        meets &= within(self.planning, "asai", worst["saidi"])
        for area in sorted({load["area"] for load in self.loads if "area" in load}):
            inside = np.array([load.get("area") == area for load in self.loads])
            worst[f"saidi {area}"] = value = mean_over(hours, inside).max()
            meets &= all(within(self.areas.get(area, {}), n, value) for n in ("asai", "saidi"))
        for load, value in zip(self.loads, hours.max(axis=0), strict=True):
            worst[f"outage_h {load['id']}"] = value
            meets &= value <= self.planning.get("outage_h", {}).get(load["id"], math.inf)
        cost = hours @ priced("outage_per_mwh") + interruptions @ priced("interruption_per_mw")
        return {
            "meets": meets,
            "worst": worst,
            "saidi": mean_over(hours).mean(),
            "ens": (hours @ mw).mean(),
            "outage_cost": cost.mean() * self.discount(year),
        }

    def stage_figures(self, stage, layout, placed, life):
        years = [
            self.year_figures(self.load_indices(stage, layout, placed, year, life), year)
            for year in self.years_of(stage)
        ]
        return {"meets": all(year["meets"] for year in years), "years": years}

    def by_stage(self, plan, life):
        placed = {}
        for stage, (before, layout) in enumerate(itertools.pairwise((self.today, *plan))):
            for device, old, new in zip(self.devices, before, layout, strict=True):
                if old[0] != new[0]:
                    placed[device["id"]] = self.stages[stage]
            yield self.stage_figures(stage, layout, tuple(sorted(placed.items())), life)

    def in_series(self, layout):
        """The breakers and reclosers on the path from a source to each point."""
        counted = {
            ("device", device["id"])
            for device, (kind, _) in zip(self.devices, layout, strict=True)
            if kind in ("breaker", "recloser") and not device.get("normally_open")
        }
        return np.array([len(counted.intersection(path)) for path in self.network.path.values()])

    def keeps_series_cap(self, layout):
        if "max_in_series" not in self.planning:
            return True
        most = np.maximum(self.in_series(self.today), self.planning["max_in_series"])
        return bool((self.in_series(layout) <= most).all())

    def fibre_km(self, remote):
        """The km in service today and after each stage, given the ids that then need fibre."""

        def way(name):
            nodes = self.network.path[("bus", self.network.devices[name]["bus"])]
            return {node for node in nodes if node[0] == "branch"}, nodes[0]

        def length(branches):
            return sum(self.network.branches[name].get("length_km", 0) for _, name in branches)

        linked, totals, km = {}, [], 0
        for names in remote:
            new = [name for name in names if name not in linked]
            for name in sorted(new, key=lambda name: (round(length(way(name)[0]), 9), name)):
                own, source = way(name)
                others = [other for other, root in linked.values() if root == source]
                if self.costs.get("fibre_rule") == "nearest":
                    km += min(map(length, [own, *(own ^ other for other in others)]))
                else:
                    km += length(own.difference(*others))
                linked[name] = own, source
            totals.append(km)
        return totals

    def price(self, device, item):
        return device.get(f"{item}_price", self.costs.get(item, 0))

    def in_service(self, layout):
        """The price of a layout's devices and of its terminals, and the ids that need fibre."""
        standing = list(zip(self.devices, layout, strict=True))
        return (
            sum(self.price(device, kind) for device, (kind, _) in standing),
            sum(self.price(device, terminal) for device, (_, terminal) in standing),
            tuple(device["id"] for device, (_, terminal) in standing if terminal == "three_remote"),
        )

    def money(self, plan, life):
        """The present value of the equipment, and the investment of each stage."""

        def yearly(years):
            r = self.costs.get("discount_rate", 0)
            return (r / (1 - (1 + r) ** -years) if r else 1 / years) + self.costs.get("upkeep", 0)

        layouts, per_km = (self.today, *plan), self.costs.get("fibre_per_km", 0)
        km = self.fibre_km(tuple(self.in_service(layout)[2] for layout in layouts))
        cost, investment = 0, []
        for stage, (before, layout) in enumerate(itertools.pairwise(layouts)):
            spent = per_km * (km[stage + 1] - km[stage])
            for device, old, new in zip(self.devices, before, layout, strict=True):
                if old != new:
                    spent += sum(
                        self.price(device, b) for a, b in zip(old, new, strict=True) if a != b
                    )
            investment.append(spent)
            devices, terminals, _ = self.in_service(layout)
            annual = devices * yearly(life)
            annual += terminals * yearly(self.costs.get("terminal_life", 10))
            annual += per_km * km[stage + 1] * yearly(self.costs.get("fibre_life", 20))
            cost += annual * sum(map(self.discount, self.years_of(stage)))
        return cost, investment

    def base_cost(self):
        return min(self.money((self.today,) * len(self.stages), life)[0] for life in self.lives)

    def score(self, plan, life):
        years = [year for stage in self.by_stage(plan, life) for year in stage["years"]]
        cost, investment = self.money(plan, life)
        cost += sum(year["outage_cost"] for year in years)
        caps = {int(year): cap for year, cap in self.planning.get("stage_budget", {}).items()}
        spent = dict(zip(self.stages, investment, strict=True))
        objectives = {
            "cost": cost,
            "saidi": sum(year["saidi"] for year in years) / len(years),
            "ens": sum(year["ens"] for year in years) / len(years),
            "investment": sum(amount * self.discount(year) for year, amount in spent.items()),
        }
        return {
            "meets": all(year["meets"] for year in years)
            and all(map(self.keeps_series_cap, plan))
            and all(spent[year] <= cap + 1e-9 for year, cap in caps.items())
            and sum(investment) <= self.planning.get("budget", math.inf) + 1e-9,
            "objective": objectives[self.planning.get("objective", "cost")],
            "cost": cost,
            "investment": investment,
            "asai": [1 - year["worst"]["saidi"] / 8760 for year in years],
            "worst": [year["worst"] for year in years],
        }

    def plan_of(self, result):
        """The plan of a `placement.Plan`, from its table of devices."""
        by_stage = [result.devices[result.devices.year == year] for year in self.stages]
        return tuple(tuple(zip(each.kind, each.terminal, strict=True)) for each in by_stage)

    def score_result(self, result):
        return self.score(self.plan_of(result), result.service_life)
