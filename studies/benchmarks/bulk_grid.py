"""The time and memory to simulate the RBTS and RTS-79 grids to 1 % on EENS, and for many years."""

import time

import placement
from studies._shared import options
from studies.benchmarks._measure import PeakMemory, show

TARGETS_S = {"rbts-grid": 5, "rts79-grid": 10}
MOST_GB, MOST_GROWTH = 1.0, 1.2


def measured(name, **length):
    """The result, and the seconds and peak memory that it took, reading included."""
    with PeakMemory() as memory:
        start = time.perf_counter()
        result = placement.simulate_grid(placement.load_grid(name), **length)
        taken = time.perf_counter() - start
    system = result.system
    figures = f"{taken:.1f} s, {memory.gb:.2f} GB, {result.years:,} years, "
    figures += f"EENS {system['eens_mwh']:.1f} ± {system['eens_mwh_se']:.1f} MWh"
    return figures, taken, memory.gb


def main():
    quick = options(__doc__).quick
    tolerance = 0.05 if quick else 0.01
    for name, target_s in TARGETS_S.items():
        figures, taken, gb = measured(name, tolerance=tolerance)
        show(
            f"{name} to {tolerance:.0%}",
            figures,
            None if quick else taken < target_s and gb < MOST_GB,
        )
    few, many = (400, 800) if quick else (4_000, 40_000)
    figures, _, least = measured("rts79-grid", years=few)
    show("rts79-grid, a short run", figures)
    figures, _, gb = measured("rts79-grid", years=many)
    show(
        "rts79-grid, a long run", figures, None if quick else gb < min(MOST_GB, MOST_GROWTH * least)
    )


if __name__ == "__main__":
    main()
