"""The sources and loads of a pandapower net."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from placement.errors import InputError
from placement.formats.importing.draft import Draft
from placement.formats.pandapower.net import Net, Row

_CUSTOMERS = ("customers", "n_customers", "num_customers", "numcust")


def add_sources(draft: Draft, net: Net) -> None:
    """External grids and slack generators."""
    generators = net.rows("gen")
    slack = [row for row in generators if row.flag("slack", False)]
    grids = [*net.rows("ext_grid"), *slack]
    for row in filter(net.in_service, grids):
        draft.sources.setdefault(net.bus(row).id, row.number("vm_pu", 1.0))
    draft.note("Dropped", "grids out of service", [r.id for r in grids if not net.in_service(r)])
    others = [row.id for row in generators if not row.flag("slack", False)]
    draft.note("Dropped", "generators, which are taken to supply no island", others)


def add_loads(draft: Draft, net: Net, customers_per_mw: float) -> None:
    """Everything that draws power, times its scaling."""
    idle: list[dict[str, Any]] = []
    taken = set()
    guessed = scaled = 0
    for table, power in _POWER.items():
        for row in net.rows(table):
            name = f"{row.id} ({table} {row.index})" if row.id in taken else row.id
            taken.add(name)
            if not net.in_service(row):
                idle.append({"id": name, "average_mw": 0.0})
                with suppress(InputError):
                    idle[-1]["average_mw"] = power(row).real * row.number("scaling", 1.0)
                continue
            mva = power(row) * row.number("scaling", 1.0)
            given, estimate = next(filter(row.has, _CUSTOMERS), None), mva.real * customers_per_mw
            customers = row.number(given) if given else round(min(max(1, estimate), 1e12))
            draft.add_load(name, net.bus(row).id, customers, mva.real, mva.imag)
            guessed += not given
            scaled += row.number("scaling", 1.0) != 1
    draft.drop_loads(idle, "out of service")
    if guessed:
        draft.caution(
            "customers",
            f"The customers of {guessed:,} of {len(draft.loads):,} loads are placeholders, "
            f"{customers_per_mw:g} per MW and at least one, as the net gives none",
            "put the true numbers in the loads table",
        )
    draft.note(
        "Assumed",
        "each load's active power" + " times its scaling" * bool(scaled) + " is its yearly average",
    )


def _sum_of(*parts: str) -> Callable[[Row], complex]:
    return lambda row: sum(
        complex(row.number(f"p{part}_mw"), row.number(f"q{part}_mvar", 0.0)) for part in parts
    )


def _motor(row: Row) -> complex:
    efficiency, factor = row.number("efficiency_percent", 100.0), row.number("cos_phi", 1.0)
    if efficiency <= 0 or not 0 < factor <= 1:
        raise row.error("efficiency_percent must be above 0, and cos_phi above 0 and at most 1")
    mw = row.number("pn_mech_mw") * row.number("loading_percent", 100.0) / efficiency
    return complex(mw, mw * math.tan(math.acos(factor)))


_POWER = {
    "load": _sum_of(""),
    "asymmetric_load": _sum_of("_a", "_b", "_c"),
    "motor": _motor,
    "ward": _sum_of("s", "z"),
    "xward": _sum_of("s", "z"),
}
