"""Cases whose failure rates, times or prices are multiplied by a factor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked


class Quantity(NamedTuple):
    """All the places where a case states one thing, such as repair times.

    `columns` may stand in any table and under `[defaults]`. `settings` are (section, key).
    """

    columns: tuple[str, ...] = ()
    settings: tuple[tuple[str, str], ...] = ()


FAILURE_RATES = Quantity(
    ("failure_rate", "failure_rate_per_km", "temporary_rate", "temporary_rate_per_km")
)
REPAIR_TIMES = Quantity(("repair_h", "repair_h_per_km"), (("operation", "spare_transformer_h"),))
SWITCHING_TIMES = Quantity(
    ("open_h", "close_h"),
    tuple(
        ("operation", f"{name}_h")
        for name in ("manual_open", "manual_close", "remote_open", "remote_close", "reclose")
    ),
)
PATROL_TIME = Quantity(settings=(("operation", "patrol_h_per_km"),))


def scaled(case: Case, quantity: Quantity, factor: float) -> Case:
    """A case of the newest format with a quantity multiplied, for new equipment too."""
    study, settings = checked(case).study, case.study
    tables = {}
    for name, table in case._given.items():
        if columns := [
            column for column in quantity.columns if column in checked(case).filled[name]
        ]:
            tables[name] = table.as_input().copy()
            tables[name][columns] *= factor
    settings["defaults"] = {
        kind: {key: v * factor if key in quantity.columns else v for key, v in values.items()}
        for kind, values in study.defaults.items()
    }
    for section, key in quantity.settings:
        if value := getattr(getattr(study, section), key):
            settings.setdefault(section, {})[key] = value * factor
    return case.replace(**tables, study=settings, _warn=False)


def scaled_by_row(case: Case, factors: Mapping[str, Mapping[Quantity, np.ndarray]]) -> Case:
    """A case of the newest format with factors on the rows of some tables, as they were given.

    A default that is multiplied is written into its row. Settings and `[defaults]` stay, so what
    a plan buys keeps its data.
    """
    tables: dict[str, Any] = {}
    for name, by_quantity in factors.items():
        frame = tables[name] = case._given[name].as_input().copy()
        filled = checked(case).filled[name].set_index("id").loc[frame["id"]]
        for quantity, factor in by_quantity.items():
            for column in filled.columns.intersection(list(quantity.columns)):
                value = filled[column].to_numpy(float)
                changed = (value != 0) & (factor != 1)
                frame[column] = np.where(changed, value * factor, frame[column])
    return case.replace(**tables, _warn=False)
