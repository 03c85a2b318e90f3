"""A case as the rest of the package reads it: checked, and with every default applied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from placement.case.study import Study
from placement.case.tables import Table
from placement.case.topology import Topology

if TYPE_CHECKING:
    from placement.case.case import Case


@dataclass(frozen=True, eq=False)
class CheckedCase:
    """The tables, settings and topology of a case. The frames are shared: never change them.

    `filled` has each table's declared columns with their defaults applied. `written` has the same
    rows with their blanks, and the file and row that each came from. Both include the sites that
    candidate rules add, and the columns of the newest format: in an older case those are blank.
    A filled price or outage cost is the row's own, or else the study's.
    """

    filled: Mapping[str, pd.DataFrame]
    written: Mapping[str, Table]
    study: Study
    topology: Topology
    study_file: str = "study"  # what messages call the settings

    @property
    def sources(self) -> pd.DataFrame:
        """The sources, with their defaults applied."""
        return self.filled["sources"]

    @property
    def branches(self) -> pd.DataFrame:
        """The branches, with their defaults applied."""
        return self.filled["branches"]

    @property
    def devices(self) -> pd.DataFrame:
        """The devices and empty sites, with their defaults applied."""
        return self.filled["devices"]

    @property
    def loads(self) -> pd.DataFrame:
        """The loads, with their defaults applied."""
        return self.filled["loads"]

    @property
    def buses(self) -> pd.DataFrame:
        """The coordinates of the buses that have them."""
        return self.filled["buses"]


def checked(case: Case) -> CheckedCase:
    """The package's own view of a case. It is a function so that it stays out of the public API."""
    return case._checked
