"""Seeded random cases that mix reclosers, indicators, temporary faults and planned work in."""

import random

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from placement.case.upgrade import in_newest_format
from tests.networks import random_case


def for_seeds(count):
    """Run a test that takes a `seed` on so many seeds, the same ones every time."""
    steady = settings(
        max_examples=count, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
    )
    return lambda test: steady(given(seed=st.integers(0, 10**6))(test))


def with_every_rule(case, seed):
    """A random case with some of its equipment changed, all three causes of outage, and areas."""
    rng, case = random.Random(seed), in_newest_format(case)
    devices, branches, loads = case.devices, case.branches, case.loads
    for row, kind in devices["kind"].items():
        if kind in ("breaker", "disconnector") and rng.random() < 0.25:
            devices.loc[row, "kind"] = "recloser"
        if kind != "fuse" and rng.random() < (0.5 if kind == "none" else 0.15):
            devices.loc[row, "terminal"] = "one_remote"
    for column, most in (("temporary_rate", 0.3), ("planned_rate", 0.1), ("planned_h", 6)):
        branches[column] = [rng.choice([None, rng.uniform(0.01, most)]) for _ in branches.index]
    loads["area"] = [rng.choice([None, "town", "country"]) for _ in loads.index]
    study = case.study
    study["operation"] |= {"reclose_h": rng.choice([0.001, 0.2]), "momentary_h": rng.random()}
    study["defaults"]["recloser"] = study["defaults"]["breaker"] | {"refusal": 0.04}
    study["defaults"]["line"] |= {
        "temporary_rate_per_km": rng.choice([0, 0.15]),
        "planned_rate_per_km": rng.choice([0, 0.02]),
        "planned_h": 4,
    }
    return case.replace(devices=devices, branches=branches, loads=loads, study=study)


def mixed_case(seed, buses=20):
    """A random case of `tests.networks`, with every rule."""
    return with_every_rule(random_case(seed, buses), seed)
