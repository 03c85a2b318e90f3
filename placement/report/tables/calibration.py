"""A calibration as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterator

from placement.fitting.calibration import Calibration
from placement.report.tables.table import INDEX, Table, table_of


def describe_calibration(result: Calibration) -> Iterator[str | Table]:
    """What `placement calibrate` prints."""
    feeders = result.feeders
    yield (
        f"{result.case.name}: over {feeders['years'].sum():,} feeder-years of records, the "
        f"system's factor is {result.rate_factor:.3f} on failure rates and "
        f"{result.repair_factor:.3f} on repair times."
    )
    yield from result.notes
    counted = "Sustained SAIFI" if result.saifi_counts == "sustained" else "Total SAIFI"
    shrunk = (
        "The own factor is the one that fits a feeder's records. It is moved towards the system's "
        "by the share shown, which is greater where the records hold fewer faults."
    )
    for title, index, heading, name, note in (
        ("Failure rates", "saifi", counted, "rate", shrunk),
        ("Repair times", "saidi", "SAIDI, h", "repair", "These are shrunk on a log scale."),
    ):
        columns = {
            "id": ("Feeder", ""),
            "years": ("Years", "d"),
            f"{index}_recorded": (f"{heading}, recorded", INDEX),
            f"{index}_before": ("Case before", INDEX),
            f"{index}_after": ("Case after", INDEX),
            f"{name}_factor_own": ("Own factor", ".3f"),
            f"{name}_shrinkage": ("Shrunk by", ".0%"),
            f"{name}_factor": ("Factor", ".3f"),
        }
        yield table_of(title, feeders, columns, note)
