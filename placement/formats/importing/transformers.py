"""A transformer's windings as branches, whichever tool described them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from placement.formats.importing.draft import Branch


class Winding(NamedTuple):
    """One leg of a transformer's equivalent star. `kv` and `mva` are 0 where they are unknown."""

    name: str
    bus: str
    kv: float  # the nominal voltage of the bus
    turns: float  # the winding's voltage on its present tap, in per unit of `kv`
    impedance: complex  # in per unit of 1 MVA and the winding's own voltage
    mva: float


def transformer_branches(name: str, windings: Sequence[Winding]) -> list[Branch]:
    """One branch for two windings. More make a star, whose first leg is the one that fails."""
    first, *others = windings
    first_turns = first.turns if first.turns > 0 else 1
    if len(others) == 1:
        second = others[0]
        data = _data(
            second._replace(mva=first.mva), first.impedance + second.impedance, first_turns
        )
        return [Branch(name, (first.bus, second.bus), "transformer", data)]
    star = f"{name} star"
    data = _data(first._replace(turns=1), first.impedance, first_turns)
    legs = [
        Branch(f"{name} {w.name}", (star, w.bus), "link", _data(w, w.impedance, 1)) for w in others
    ]
    return [Branch(name, (first.bus, star), "transformer", data), *legs]


def _data(far: Winding, impedance: complex, near_turns: float) -> dict[str, float]:
    """The columns of a branch to the `far` winding, to whose side the impedance is referred."""
    data = {"rating_mva": far.mva} if far.mva > 0 else {}
    if far.kv > 0 and far.turns > 0:
        ohm = impedance * (far.kv * far.turns) ** 2
        data |= {"r_ohm": max(ohm.real, 0), "x_ohm": ohm.imag, "voltage_kv": far.kv}
        if (ratio := round(far.turns / near_turns, 8)) != 1:
            data["voltage_ratio"] = ratio
    return data
