"""A power flow as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

from placement.errors import listing
from placement.reliability.transfer_limits.network_flow import PowerFlow
from placement.report.tables.evaluation import heaviest
from placement.report.tables.table import INDEX, SHARE, Table, table_of

_BRANCHES = {
    "id": ("Branch", ""),
    "from_bus": ("From", ""),
    "to_bus": ("To", ""),
    "voltage_pu": ("Voltage there, p.u.", INDEX),
    "mw": ("MW", ".3f"),
    "mvar": ("Mvar", ".3f"),
    "mva": ("MVA", ".3f"),
    "loading": ("Of rating", ".1%"),
}


def describe_flow(result: PowerFlow, most: int) -> Iterator[str | Table]:
    """What `placement flow` prints, with the `most` heaviest rows of each long table."""
    buses, branches, loads = result.buses["voltage_pu"], result.branches, result.loads
    if result.fault is None:
        yield f"{result.case.name}, before any fault"
    else:
        yield f"{result.case.name}, while {result.fault} is out"
        opened, closed = (
            listing(names, most) or "none" for names in (result.opened, result.closed)
        )
        yield f"Opened: {opened}. Closed: {closed}."
    if len(branches):
        yield (
            f"{loads['served_mw'].sum():,.3f} MW are served and {branches['loss_mw'].sum():,.3f} "
            f"MW lost. The lowest voltage is {buses.min():.4f} p.u., at bus {buses.idxmin()}."
        )
        if branches["loading"].notna().any():
            loading = branches["loading"]
            yield f"The most loaded branch is {loading.idxmax()}, at {loading.max():.1%}."
        branches, note = heaviest(branches, "mva", most, "that carry the most")
        yield table_of("Branches", branches.join(buses, on="to_bus"), _BRANCHES, note)
    off = (1 - loads["share"][loads["share"] < 1]).to_frame("off")
    if len(off):
        off, note = heaviest(off, "off", most, "least served")
        yield table_of("Without supply", off, {"id": ("Load", ""), "off": ("Share", SHARE)}, note)
