"""What must be said wherever the city feeder is shown."""

from __future__ import annotations

from collections.abc import Iterator

from placement.case.case import Case
from placement.case.checked import checked
from placement.formats.loading import load

_STAND_IN = "city-feeder"


def provenance(case: Case) -> Iterator[str]:
    """A sentence if the case's data are a stand-in."""
    branches = checked(case).branches[["id", "from_bus", "to_bus", "length_km"]]
    if branches.equals(checked(load(_STAND_IN)).branches[branches.columns]):
        yield (
            "The city feeder is a stand-in: its topology, switch positions, failure rates and "
            "ageing are fitted to the ASAI figures of Liu, Wang and Qi. A staging like theirs is "
            "no independent confirmation."
        )
