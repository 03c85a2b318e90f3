"""The power flow of a whole network, before any fault or once supply is restored after one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from placement.case.case import Case, require_case
from placement.case.checked import checked
from placement.case.topology import breadth_first
from placement.errors import InputError
from placement.reliability.cautions import cautions_of
from placement.reliability.indices import records
from placement.reliability.kernel.faults import (
    device_names,
    fault_ids,
    find_fault,
    ids_of,
    tie_names,
)
from placement.reliability.kernel.network import TEMPORARY, Network, network_of
from placement.reliability.kernel.regions import trace_fault
from placement.reliability.transfer_limits.circuit import electrical_of, turned
from placement.reliability.transfer_limits.limiter import Limiter
from placement.reliability.transfer_limits.normal import (
    limit_doubts,
    normal_nodes,
    sent_mva,
    solve_or_refuse,
)
from placement.reliability.transfer_limits.shed_loads import divergence_doubts


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Voltages and flows. `buses` and `branches` list those in service, and `loads` all loads.

    After a `fault`, `opened` and `closed` are the devices that stand so until it is repaired.
    """

    case: Case
    buses: pd.DataFrame = field(repr=False)
    branches: pd.DataFrame = field(repr=False)
    loads: pd.DataFrame = field(repr=False)
    fault: str | None = None
    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement flow --json` prints."""
        switching = {"fault": self.fault, "opened": list(self.opened), "closed": list(self.closed)}
        tables = {name: records(getattr(self, name)) for name in ("buses", "branches", "loads")}
        return switching | tables | {"cautions": list(self.cautions)}


def power_flow(
    case: Case, *, fault: str | None = None, cause: str | None = None, strict: bool = False
) -> PowerFlow:
    """The radial power flow with the ties open, or while a `fault` is being repaired.

    Then the fault is isolated, the transfers are made, and what the limits shed is off. With
    `cause="planned"`, that branch is out for planned work. `strict` makes a caution an error.
    """
    network, electrical = network_of(require_case(case)), electrical_of(case)
    nodes, rows, doubts = normal_nodes(case), electrical.feeding.copy(), limit_doubts(case)
    switching: dict[str, Any] = {}
    if (found := find_fault(network, fault, cause)) is not None:
        if network.grid.faults["cause"][found] == TEMPORARY:
            raise InputError(
                f"fault: nothing is switched after a temporary fault on {fault}, so the flow is "
                "the normal one; leave out the fault, or name one of another cause"
            )
        nodes, rows, switching = _after(network, found, nodes, rows)
        delays = Limiter(network).delays(network.layout, np.array([found]))
        doubts += divergence_doubts(network, delays)
    when = "before any fault" if fault is None else f"after the fault on {switching['fault']}"
    solve_or_refuse(case, nodes, rows, when)

    names, voltage = electrical.bus_names[nodes["bus"]], nodes["voltage"]
    buses = pd.DataFrame(
        {"voltage_pu": np.abs(voltage), "angle_deg": np.degrees(np.angle(voltage))},
        pd.Index(names, name="bus"),
    )
    sent, rating = sent_mva(nodes), np.where(nodes["rating"] < np.inf, nodes["rating"], np.nan)
    flows = {
        "from_bus": names[nodes["parent"]],
        "to_bus": names,
        "mw": sent.real,
        "mvar": sent.imag,
        "mva": np.abs(sent),
        "loading": np.abs(sent) / rating,
        "loss_mw": nodes["impedance"].real * np.abs(nodes["current"]) ** 2,
    }
    branches = pd.DataFrame(flows, pd.Index(ids_of(case, "branches")[rows], name="id"))
    share = np.bincount(nodes["bus"], nodes["share"], len(electrical.bus_names))
    share = share[electrical.load_bus]
    loads = pd.DataFrame(
        {"share": share, "served_mw": share * electrical.load_mw},
        pd.Index(ids_of(case, "loads")[:-1], name="id"),
    )
    in_row_order = np.argsort(rows)[(rows < 0).sum() :]
    cautions = cautions_of(case, doubts, strict)
    return PowerFlow(
        case, buses, branches.iloc[in_row_order], loads, **switching, cautions=cautions
    )


def _after(
    network: Network, fault: int, nodes: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The nodes in service and their branches' rows, and the switching, after a fault."""
    limiter, traced = Limiter(network), trace_fault(network, fault)
    circuit, sections = limiter.electrical.circuit, network.grid.sections
    isolations = np.append(np.flatnonzero(traced.regions["tie"] < 0), len(traced.regions))
    turns, supply = limiter.restoration(traced, int(isolations[1]))

    off = traced.regions["section"][0]
    sources_out = network.grid.sources_out[network.grid.faults["outage"][fault]]
    cut_off = np.zeros(len(nodes), bool)
    for span in circuit.spans[[off, *sources_out[sources_out >= 0]]]:
        cut_off[span["first"] : span["stop"]] = True
    nodes["share"][cut_off] = supply["share"][cut_off]
    feed = np.where(cut_off, supply["tie"], -2)  # -1 has no supply
    ends = np.unique(feed[feed >= 0])
    links = circuit.links[ends]

    # A branch stays in service if one tie, or the normal supply, feeds both its ends.
    child = np.flatnonzero((nodes["parent"] >= 0) & (feed == feed[nodes["parent"]]))
    edges = np.hstack([[nodes["parent"][child], child], [links["far"], links["near"]]])
    order, parent = breadth_first(
        edges, np.flatnonzero((nodes["parent"] < 0) & ~cut_off), len(nodes)
    )
    backward = order[(parent[order] >= 0) & (parent[order] != nodes["parent"][order])]
    tie_rows = checked(network.case).topology.device_branch[network.grid.ties["device"][ends]]
    impedance, ratio = turned(nodes["impedance"], nodes["ratio"])
    for cells, if_backward, of_tie in (
        (nodes["impedance"], impedance, links["impedance"]),
        (nodes["ratio"], ratio, links["ratio"]),
        (nodes["rating"], nodes["rating"], links["rating"]),
        (rows, rows, tie_rows),
    ):
        cells[backward] = if_backward[parent[backward]]
        cells[links["near"]] = of_tie
    place = np.full(len(nodes) + 1, -1)
    place[order] = np.arange(len(order))
    nodes["parent"] = place[parent]
    nodes["voltage"][order] = nodes["voltage"][_roots(order, parent)]

    standing = turns[np.isin(turns["opened"], supply["opened"][links["near"]])]
    tops = standing["opened"] if sections["parent"][off] < 0 else [off, *standing["opened"]]
    switching = {
        "fault": fault_ids(network)[fault],
        "opened": tuple(device_names(network, np.array(tops, int))),
        "closed": tuple(tie_names(network, standing["tie"])),
    }
    return nodes[order], rows[order], switching


def _roots(order: np.ndarray, parent: np.ndarray) -> np.ndarray:
    root = np.where(parent < 0, np.arange(len(parent)), parent)
    while (root != root[root]).any():
        root = root[root]
    return root[order]
