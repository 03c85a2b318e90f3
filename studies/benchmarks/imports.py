"""How long it takes to import a large feeder, and to read and write a large case."""

import tempfile
from pathlib import Path

import placement
from studies._shared import options
from studies.benchmarks._measure import seconds
from studies.benchmarks.relcalc_networks import network

IEEE_8500 = Path(__file__).parents[3] / "shared/outside/opendss/8500-Node/Master.dss"


def timed(work, function, *arguments):
    """Print the time on the clock that a call takes."""
    print(f"{work:<48}{seconds(lambda: function(*arguments)):7.2f} s")


def main():
    quick = options(__doc__).quick
    placement.load("city-feeder")  # so that no figure holds the time to import pandas
    with tempfile.TemporaryDirectory() as scratch:
        for name, branches in (("folder", 100_000), ("book.xlsx", 10_000)):
            branches //= 50 if quick else 1
            path, what = Path(scratch, name), f"{branches:,} branches, {name}"
            timed(f"save {what}", placement.save, network(branches), path)
            timed(f"load {what}", placement.load, path)

        def import_feeder():
            placement.save(placement.from_opendss(IEEE_8500), Path(scratch, "8500"))

        if not IEEE_8500.exists():
            print("skipped the IEEE 8500-node feeder: it is not in ../shared/outside/opendss")
        elif not quick:
            timed("import and save the IEEE 8500-node feeder", import_feeder)
            system = placement.evaluate(placement.load(Path(scratch, "8500"))).system
            print(f"its SAIFI is {system.saifi:.2f}, and its SAIDI {system.saidi:.1f} h")


if __name__ == "__main__":
    main()
