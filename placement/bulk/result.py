"""What a simulation of a bulk grid gives."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from placement.bulk.grid import BulkGrid


@dataclass(frozen=True)
class Adequacy:
    """The exact indices of generation alone, as sums over the shape's hours.

    They are the hours with loss of load, the energy not supplied, and the number of events.
    `rounded_to_mw` is None, unless capacities had too many digits to be tabulated as they are.
    """

    lole_h: float
    eens_mwh: float
    lolf: float
    rounded_to_mw: float | None = None
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement grid --generation-only --json` prints."""
        indices = dataclasses.asdict(self)
        return {"cautions": list(indices.pop("cautions")), "system": indices}


@dataclass(frozen=True, eq=False)
class GridResult:
    """A grid's simulated indices, as sums over the `hours` of its shape.

    `system` is a Series and `buses` a DataFrame. Both have `lole_h`, `eens_mwh` and `lolf`, a
    customer's `customer_outage_h` and `customer_rate`, the standard error of each as `…_se`, and
    `loss_years`, the number of simulated years with a loss there. `convergence` has the system's
    EENS as the years grew. `status` says why the run ended: `converged`, `completed` (the years
    asked for), `year_limit` or `interrupted`.
    """

    grid: BulkGrid
    status: str
    years: int
    hours: int
    seed: int
    tolerance: float | None
    system: pd.Series = field(repr=False)
    buses: pd.DataFrame = field(repr=False)
    generation_only: Adequacy = field(repr=False)
    convergence: pd.DataFrame = field(repr=False)
    cautions: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `placement grid --json` prints, and what a study links."""
        return {
            "grid": self.grid.name,
            **{
                key: getattr(self, key) for key in ("status", "years", "hours", "seed", "tolerance")
            },
            "system": self.system.to_dict() | {"loss_years": int(self.system["loss_years"])},
            "buses": self.buses.reset_index().to_dict("records"),
            "generation_only": self.generation_only.to_dict()["system"],
            "convergence": self.convergence.reset_index().to_dict("records"),
            "cautions": list(self.cautions),
        }
