"""The windings of a pandapower transformer, with their rated voltages and taps."""

from __future__ import annotations

import cmath
import math

from placement.formats.importing.transformers import Winding
from placement.formats.pandapower.net import Net, Row


def windings_of(net: Net, row: Row) -> list[Winding]:
    """The legs of the star of a `trafo` or `trafo3w`, from the high-voltage one down."""
    step = _tabulated_step(net, row)
    if row.table == "trafo":
        sides: tuple[str, ...] = ("hv", "lv")
        mva = row.number("sn_mva", 0.0)
        legs = [_short_circuit(step or row, "", mva) / 2] * 2
        ratings = [mva * row.number("df", 1.0)] * 2
    else:
        sides = ("hv", "mv", "lv")
        ratings = [row.number(f"sn_{side}_mva", 0.0) for side in sides]
        # The values named hv, mv and lv are those from that winding to the next.
        pairs = [
            _short_circuit(step or row, f"_{side}", min(ratings[i], ratings[(i + 1) % 3]))
            for i, side in enumerate(sides)
        ]
        legs = [sum(pairs) / 2 - pairs[(i + 1) % 3] for i in range(3)]
    windings = []
    for side, leg, rating in zip(sides, legs, ratings, strict=True):
        bus, tap = net.bus(row, f"{side}_bus"), _tap(row, side, step)
        kv = bus.number("vn_kv", 0.0)
        turns = row.number(f"vn_{side}_kv", kv) * tap / kv if kv > 0 else 1
        if row.flag("tap_at_star_point", False) and tap:
            leg /= tap * tap
        windings.append(Winding(side, bus.id, kv, turns, leg, rating))
    return windings


def _short_circuit(row: Row, side: str, mva: float) -> complex:
    """An impedance between two windings, in per unit of 1 MVA."""
    whole, real = (row.number(f"{name}{side}_percent", 0.0) / 100 for name in ("vk", "vkr"))
    reactance = math.copysign(math.sqrt(max(whole * whole - real * real, 0)), whole)
    return complex(real, reactance) / mva if mva > 0 else 0


def _tabulated_step(net: Net, row: Row) -> Row | None:
    """The row of the characteristic table for the present tap, if the transformer follows one."""
    if not row.flag("tap_dependency_table", False):
        return None
    wanted = (row.number("id_characteristic_table"), row.number("tap_pos"))
    for step in net.rows("trafo_characteristic_table"):
        if (step.number("id_characteristic"), step.number("step")) == wanted:
            return step
    raise row.error(
        f"trafo_characteristic_table has no step {wanted[1]:g} for characteristic {wanted[0]:g}; "
        "add it, or clear tap_dependency_table"
    )


def _tap(row: Row, side: str, step: Row | None) -> float:
    """The factor that the tap changers on one side put on its rated voltage."""
    factor = 1.0
    for tap in ("tap", "tap2"):
        if row.word(f"{tap}_side") != side:
            continue
        if step and tap == "tap":
            factor *= step.number("voltage_ratio", 1.0)
        elif _changes_ratio(row, tap) and row.has(f"{tap}_pos") and row.has(f"{tap}_neutral"):
            steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
            size = steps * row.number(f"{tap}_step_percent", 0.0) / 100
            factor *= abs(1 + cmath.rect(size, math.radians(row.number(f"{tap}_step_degree", 0.0))))
    return factor


def _changes_ratio(row: Row, tap: str) -> bool:
    """pandapower 3 names the type of a tap changer, and 2 marks the pure phase shifters."""
    if f"{tap}_changer_type" in row.cells:
        return row.word(f"{tap}_changer_type") in ("ratio", "symmetrical")
    return not row.flag(f"{tap}_phase_shifter", False)
