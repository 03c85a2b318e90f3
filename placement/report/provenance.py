"""What must be said wherever a bundled example's plan is shown."""

from __future__ import annotations

from collections.abc import Iterator

from placement.case.case import Case
from placement.case.checked import checked
from placement.formats.loading import bundled, load

_STAND_IN = "city-feeder"


def provenance(case: Case) -> Iterator[str]:
    """A sentence if the case's data are a stand-in or an illustration."""
    branches = checked(case).branches[["id", "from_bus", "to_bus", "length_km"]]
    if branches.equals(checked(load(_STAND_IN)).branches[branches.columns]):
        yield (
            "The city feeder is a stand-in: its topology, switch positions, failure rates and "
            "ageing are fitted to the ASAI figures of Liu, Wang and Qi. A staging like theirs is "
            "no independent confirmation."
        )
    elif case.name in bundled() and checked(case).study.planning:
        yield "This is a bundled example: its prices, candidate sites and targets are illustrative."
