"""From effect to cause: the components behind one load's outages, or behind the system's."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.explain.pairs import interruptions
from placement.reliability.indices import ratio, records
from placement.reliability.kernel.faults import fault_table, ids_of
from placement.reliability.kernel.network import Network
from placement.reliability.kernel.regions import ZONES, zones_of

_ZONES_SHOWN = ("repair", "isolate", "transfer")
_FIGURES = ["failure_rate", "outage_h"]


@dataclass(frozen=True, eq=False)
class LoadExplanation:
    """One load's failure rate and outage hours, by `zones`, by `layers` and by `components`.

    `rate_share` and `hours_share` in each table are the impact factors.
    """

    case: Case
    load: str
    failure_rate: float
    outage_h: float
    zones: pd.DataFrame = field(repr=False)
    layers: pd.DataFrame = field(repr=False)
    components: pd.DataFrame = field(repr=False)
    age: int | None = None
    year: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `placement explain --load ID --json` prints."""
        return {
            "load": self.load,
            "failure_rate": self.failure_rate,
            "outage_h": self.outage_h,
            "zones": self.zones.to_dict("index"),
            "layers": records(self.layers),
            "components": records(self.components),
        }


@dataclass(frozen=True, eq=False)
class SystemExplanation:
    """The `components` and the `sections` between devices, by the customer-hours that they cost."""

    case: Case
    customer_h: float
    components: pd.DataFrame = field(repr=False)
    sections: pd.DataFrame = field(repr=False)
    age: int | None = None
    year: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `placement explain --json` prints."""
        return {
            "customer_h": self.customer_h,
            "components": records(self.components),
            "sections": records(self.sections),
        }


def causes_of(network: Network, factors: np.ndarray, loads: np.ndarray | None) -> pd.DataFrame:
    """What each component adds to each of some load rows (or of all), by zone and layer."""
    pairs, faults = interruptions(network, loads=loads), fault_table(network, factors)
    rate = faults["failure_rate"].to_numpy()[pairs["fault"]] * pairs["chance"] * pairs["share"]
    keys = {
        "load": ids_of(network.case, "loads")[pairs["load"]],
        "component": faults["id"].to_numpy()[pairs["fault"]],
        "type": faults["type"].to_numpy()[pairs["fault"]],
        "zone": np.array(ZONES, object)[zones_of(pairs)],
        "layer": pairs["layer"].astype(np.int64),
    }
    frame = pd.DataFrame(keys | {"failure_rate": rate, "outage_h": rate * pairs["hours"]})
    return frame[rate > 0].groupby(list(keys), as_index=False).sum()


def explain_load(
    network: Network, factors: np.ndarray, row: int, age: int | None, year: int | None
) -> LoadExplanation:
    """The zones of the load in one row."""
    causes = causes_of(network, factors, np.array([row])).drop(columns="load")
    rate, hours = map(float, causes[_FIGURES].sum())

    def with_shares(frame: pd.DataFrame) -> pd.DataFrame:
        own_rate, own_hours = frame[_FIGURES].to_numpy(float).T
        return frame.assign(
            duration_h=ratio(own_hours, own_rate),
            rate_share=ratio(own_rate, rate),
            hours_share=ratio(own_hours, hours),
        )

    def summed(*keys: str) -> pd.DataFrame:
        groups = causes.groupby(list(keys))
        return groups[_FIGURES].sum().assign(components=groups.size())

    def in_order(column: pd.Series) -> pd.Series:
        return column.map(_ZONES_SHOWN.index) if column.name == "zone" else column

    zones = summed("zone").reindex(pd.Index(_ZONES_SHOWN, name="zone"), fill_value=0)
    layers = summed("zone", "layer").reset_index()
    layers = layers.sort_values(["zone", "layer"], key=in_order, ignore_index=True)
    causes = causes.sort_values("outage_h", ascending=False, kind="stable", ignore_index=True)
    tables = with_shares(zones), with_shares(layers), with_shares(causes)
    name = ids_of(network.case, "loads")[row]
    return LoadExplanation(network.case, name, rate, hours, *tables, age, year)


def explain_system(
    network: Network, factors: np.ndarray, age: int | None, year: int | None
) -> SystemExplanation:
    """Rank the components and sections, in time and memory that grow with the network alone."""
    weights = checked(network.case).loads[["customers", "average_mw"]].to_numpy(float)
    outcomes = fault_outcomes(network, network.layout, weights, join_sources=False)
    faults = fault_table(network, factors).rename(columns={"id": "component"})
    often = faults["failure_rate"].to_numpy()[outcomes.fault] * outcomes.chance
    sums = {
        "interruptions": outcomes.interrupted[:, 0],
        "customer_h": outcomes.hours[:, 0],
        "ens_mwh": outcomes.hours[:, 1],
    }
    for name, values in sums.items():
        faults[name] = np.bincount(outcomes.fault, often * values, len(faults))
    total = float(faults["customer_h"].sum())

    def ranked(*keys: str) -> pd.DataFrame:
        frame = faults[faults["failure_rate"] > 0].groupby(list(keys), as_index=False, sort=False)
        frame = frame[["failure_rate", *sums]].sum()
        lost = frame["customer_h"].to_numpy(float)
        frame = frame.assign(saidi=lost / weights[:, 0].sum(), share=ratio(lost, total))
        return frame.sort_values("customer_h", ascending=False, kind="stable", ignore_index=True)

    components = ranked("component", "type", "section")
    return SystemExplanation(network.case, total, components, ranked("section"), age, year)
