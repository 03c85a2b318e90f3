"""From effect to cause: the components behind one load's outages, or behind the system's."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case
from placement.case.checked import checked
from placement.reliability.cautions import cautions_of
from placement.reliability.conditions import Conditions
from placement.reliability.explain.incidence import fault_outcomes
from placement.reliability.explain.pairs import interruptions
from placement.reliability.indices import ratio, records
from placement.reliability.kernel.faults import fault_table, ids_of
from placement.reliability.kernel.network import CAUSES
from placement.reliability.kernel.regions import ZONES, zones_of
from placement.reliability.transfer_limits.shed_loads import divergence_doubts

_ZONES_SHOWN = ("repair", "isolate", "transfer", *CAUSES[1:])
_FIGURES = ["failure_rate", "outage_h"]


@dataclass(frozen=True, eq=False)
class LoadExplanation:
    """One load's failure rate and outage hours, by `zones`, by `layers` and by `components`.

    `causes` has permanent faults, temporary faults and planned work apart; each of the last two is
    a zone of its own. `rate_share` and `hours_share` in each table are the impact factors.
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
    causes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement explain --load ID --json` prints."""
        return {
            "load": self.load,
            "failure_rate": self.failure_rate,
            "outage_h": self.outage_h,
            "zones": self.zones.to_dict("index"),
            "layers": records(self.layers),
            "components": records(self.components),
            "causes": self.causes.to_dict("index"),
            "cautions": list(self.cautions),
        }


@dataclass(frozen=True, eq=False)
class SystemExplanation:
    """The `causes`, the `components` and the `sections` between devices, by their customer-hours.

    A branch has a row of `components` for each cause that puts it out.
    """

    case: Case
    customer_h: float
    components: pd.DataFrame = field(repr=False)
    sections: pd.DataFrame = field(repr=False)
    age: int | None = None
    year: int | None = None
    causes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement explain --json` prints."""
        return {
            "customer_h": self.customer_h,
            "components": records(self.components),
            "sections": records(self.sections),
            "causes": self.causes.to_dict("index"),
            "cautions": list(self.cautions),
        }


def contributions(
    conditions: Conditions, loads: np.ndarray | None
) -> tuple[pd.DataFrame, list[str]]:
    """What each component adds to each of some load rows (or of all), and the doubts that arise.

    There is a row for each cause, zone and layer.
    """
    network = conditions.network
    pairs, faults = interruptions(network, loads=loads), fault_table(network, conditions.factors)
    rate = faults["failure_rate"].to_numpy()[pairs["fault"]] * pairs["chance"] * pairs["share"]
    keys = {
        "load": ids_of(network.case, "loads")[pairs["load"]],
        "component": faults["id"].to_numpy()[pairs["fault"]],
        "type": faults["type"].to_numpy()[pairs["fault"]],
        "zone": np.array(ZONES, object)[zones_of(pairs)],
        "layer": pairs["layer"].astype(np.int64),
        "cause": faults["cause"].to_numpy()[pairs["fault"]],
    }
    frame = pd.DataFrame(keys | {"failure_rate": rate, "outage_h": rate * pairs["hours"]})
    doubts = [*conditions.doubts, *divergence_doubts(network, pairs)]
    return frame[rate > 0].groupby(list(keys), as_index=False).sum(), doubts


def explain_load(conditions: Conditions, row: int, strict: bool) -> LoadExplanation:
    """The zones and causes of the load in one row."""
    case, (parts, doubts) = conditions.network.case, contributions(conditions, np.array([row]))
    rate, hours = map(float, parts[_FIGURES].sum())

    def with_shares(frame: pd.DataFrame) -> pd.DataFrame:
        own_rate, own_hours = frame[_FIGURES].to_numpy(float).T
        return frame.assign(
            duration_h=ratio(own_hours, own_rate),
            rate_share=ratio(own_rate, rate),
            hours_share=ratio(own_hours, hours),
        )

    def summed(*keys: str) -> pd.DataFrame:
        groups = parts.groupby(list(keys))
        return groups[_FIGURES].sum().assign(components=groups.size())

    def in_order(column: pd.Series) -> pd.Series:
        return column.map(_ZONES_SHOWN.index) if column.name == "zone" else column

    present = {CAUSES[cause] for cause in np.unique(conditions.network.grid.faults["cause"])}
    shown = [zone for zone in _ZONES_SHOWN if zone in present or zone not in CAUSES]
    zones = summed("zone").reindex(pd.Index(shown, name="zone"), fill_value=0)
    causes = summed("cause").reindex(pd.Index(CAUSES, name="cause"), fill_value=0)
    layers = summed("zone", "layer").reset_index()
    layers = layers.sort_values(["zone", "layer"], key=in_order, ignore_index=True)
    components = with_shares(parts.drop(columns=["load", "cause"])).assign(cause=parts["cause"])
    return LoadExplanation(
        case,
        ids_of(case, "loads")[row],
        rate,
        hours,
        with_shares(zones),
        with_shares(layers),
        components.sort_values("outage_h", ascending=False, kind="stable", ignore_index=True),
        conditions.age,
        conditions.year,
        with_shares(causes),
        cautions_of(case, doubts, strict),
    )


def explain_system(conditions: Conditions, strict: bool) -> SystemExplanation:
    """Rank the components and sections, in time and memory that grow with the network alone."""
    network, case = conditions.network, conditions.network.case
    weights = checked(case).loads[["customers", "average_mw"]].to_numpy(float)
    outcomes = fault_outcomes(network, network.layout, weights, join_sources=False)
    faults = fault_table(network, conditions.factors).rename(columns={"id": "component"})
    often = faults["failure_rate"].to_numpy()[outcomes.fault] * outcomes.chance
    sums = {
        "interruptions": outcomes.interrupted[:, 0],
        "customer_h": outcomes.hours[:, 0],
        "ens_mwh": outcomes.hours[:, 1] * conditions.growth,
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

    components = ranked("component", "type", "section", "cause")
    components["cause"] = components.pop("cause")
    causes = ranked("cause").set_index("cause")
    return SystemExplanation(
        case,
        total,
        components,
        ranked("section"),
        conditions.age,
        conditions.year,
        causes.reindex(pd.Index(CAUSES, name="cause"), fill_value=0.0),
        cautions_of(case, [*conditions.doubts, *outcomes.doubts], strict),
    )
