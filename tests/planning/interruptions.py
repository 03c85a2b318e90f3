"""What each fault of a layout does to each load, for trying every plan."""

import dataclasses
import functools

import numpy as np
import pandas as pd

from placement.case.tables import fill_defaults
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.kernel import network as kernel
from tests.reference import Reference, rows


class Interruptions:
    """`fitted` gives, for each device, its row under each (kind, terminal) that it may have."""

    def __init__(self, case, fitted):
        self.case, self.fitted, self.study = case, fitted, case.study
        self.branches = rows(case.branches, self.study)
        self.column = {name: at for at, name in enumerate(case.loads["id"])}

    def by_fault(self, layout, load_factor=None):
        """Faults as (node, row), and [fault, interruptions or sustained ones or hours, load].

        The row of planned work has no `ageing`. A `load_factor` turns transfer limits on.
        """
        devices = [each[choice] for each, choice in zip(self.fitted, layout, strict=True)]
        if load_factor is not None:
            return self._under_limits(layout, devices, load_factor)
        momentary_h = self.study.get("operation", {}).get("momentary_h", 5 / 60)
        number, faults, cells = {}, [], []
        for node, row, load, rate, chance, hours, zone, _ in Reference(self.case, devices).pairs():
            fault = number.setdefault((node, zone == "planned"), len(faults))
            if fault == len(faults):
                faults.append((node, row))
            cells.append((fault, self.column[load["id"]], rate * chance, hours))
        effects = np.zeros((len(faults), 3, len(self.column)))
        fault, load, often, hours = np.reshape(cells, (-1, 4)).T
        for at, amount in enumerate((1, hours > momentary_h, hours)):
            np.add.at(effects[:, at], (fault.astype(int), load.astype(int)), often * amount)
        return faults, effects

    @functools.cached_property
    def _network(self):
        """The evaluator's network, and in it the state of each (device's position, choice)."""
        keys = [(site, choice) for site, each in enumerate(self.fitted) for choice in each]
        frame = pd.DataFrame([self.fitted[site][choice] for site, choice in keys])
        states = fill_defaults("devices", frame, {}).assign(site=[site for site, _ in keys])
        numbers = {key: number for number, key in enumerate(keys, len(self.fitted))}
        return kernel.build_network(self.case, states), numbers

    def _under_limits(self, layout, devices, load_factor):
        network, numbers = self._network
        states = np.array([numbers[key] for key in enumerate(layout)], np.int32)
        network = dataclasses.replace(network, layout=states, load_factor=load_factor)
        outcomes = fault_outcomes(network, states, np.eye(len(self.column)))
        faults = []
        for origin, row, cause in network.grid.faults[["origin", "row", "cause"]][outcomes.fault]:
            if origin == kernel.DEVICE:
                faults.append((("device", devices[row]["id"]), devices[row]))
            elif origin == kernel.BRANCH and cause != kernel.PLANNED:
                faults.append((("branch", self.branches[row]["id"]), self.branches[row]))
            else:
                faults.append((("other", None), {}))
        effects = np.stack([outcomes.interrupted, outcomes.sustained, outcomes.hours], axis=1)
        return faults, effects * (outcomes.rate * outcomes.chance)[:, None, None]
