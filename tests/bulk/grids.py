"""Small grids."""

import pandas as pd
from hypothesis import strategies as st

import placement

COLUMNS = {
    "generators": ["bus", "capacity_mw", "failure_rate", "repair_h"],
    "lines": ["from_bus", "to_bus", "x_pu", "rating_mw", "failure_rate", "repair_h"],
    "demands": ["bus", "peak_mw", "shed_order"],
}


def tables(generators, lines, demands, factors=None):
    """A grid's tables from rows without their ids."""
    rows = dict(zip(COLUMNS, (generators, lines, demands), strict=True))
    frames = {name: pd.DataFrame(rows[name], columns=COLUMNS[name]) for name in COLUMNS}
    for name in ("generators", "lines"):
        frames[name].insert(0, "id", [f"{name[0].upper()}{n + 1}" for n in frames[name].index])
    if factors is not None:
        frames["shape"] = pd.DataFrame({"hour": range(1, len(factors) + 1), "factor": factors})
    return frames


def grid(*rows, **more):
    return placement.BulkGrid(**tables(*rows, **more))


def two_buses(rate=20.0, repair_h=40.0):
    """A firm generator, two lines of 60 MW, and a steady load of 100 MW."""
    return grid([("A", 150, 0, 0)], [("A", "B", 0.1, 60, rate, repair_h)] * 2, [("B", 100, 1)])


def triangle(factors=(0.4, 0.7, 1.0, 0.9, 0.0, 0.95)):
    """A loop in which generators, ratings and islands all cause losses, and the load steps."""
    return grid(
        [("A", 70, 6, 60), ("A", 50, 9, 30), ("C", 30, 5, 80)],
        [("A", "B", 0.1, 75, 4, 30), ("B", "C", 0.2, 40, 5, 20), ("A", "C", 0.3, 35, 3, 50)],
        [("B", 60, 2), ("C", 45, 1)],
        factors=factors,
    )


@st.composite
def meshes(draw):
    """A meshed grid that is sound while intact, with little to spare."""
    size = draw(st.integers(2, 6))
    bus = st.integers(0, size - 1)
    ends = [(draw(st.integers(0, end - 1)), end) for end in range(1, size)]
    ends += draw(st.lists(st.tuples(bus, bus).filter(lambda pair: pair[0] != pair[1]), max_size=4))
    lines = [
        (*pair, draw(st.integers(5, 60)) / 97, draw(st.integers(5, 60)), 1, 9) for pair in ends
    ]
    loaded = draw(st.lists(bus, min_size=1, unique=True))
    demands = [(at, draw(st.integers(10, 60)), draw(st.integers(1, 4))) for at in loaded]
    far = draw(st.lists(st.tuples(bus, st.integers(10, 120)), min_size=1, max_size=3))
    generators = [(at, mw, 5, 50) for at, mw, *_ in [*far, *demands]]
    return grid(generators, lines, demands)
