"""The variants of the RBTS networks that Zhao and Xie evaluate, built from the bundled cases."""

from pathlib import Path

import pandas as pd

import placement

_FIGURES = Path(__file__).parent / "published"


def published(name):
    """A table of published figures: `bus6-systems`, `bus6-zones` or `bus4-wirings`."""
    return pd.read_csv(_FIGURES / f"{name}.csv")


def zhao_scheme(scheme):
    """RBTS Bus 6 under one of Zhao's six schemes."""
    case = placement.load("rbts-bus6")
    devices = case.devices.set_index("id")
    devices.loc["TIE1", "close_h"] = 0.2
    kinds = {
        3: {"S44": "disconnector"},
        4: {"DS45": "breaker"},
        5: {"S44": "breaker"},
        6: {"DS45": "breaker", "CB50": "disconnector"},
    }
    for site, kind in kinds.get(scheme, {}).items():
        devices.loc[site, ["kind", "kind_options"]] = kind, None
    if scheme > 1:
        at_head = devices["bus"].isin(case.sources["bus"])
        refusing = devices["kind"].isin(["fuse", "breaker"]) & ~at_head
        devices.loc[refusing, ["refusal", "isolates_after_refusal"]] = 0.1, False
    return case.replace(devices=devices.reset_index(), name=f"Zhao's scheme {scheme}")


def with_xies_inputs(case):
    """A wiring with the two inputs that the paper's own tables imply.

    Its ENS over its AENS counts 4,716 customers, as if the seven loads of 10 had 1 each, and its
    Table 3 implies 0.083 h to close a tie.
    """
    loads, devices = case.loads, case.devices
    loads.loc[loads["customers"] == 10, "customers"] = 1
    devices.loc[devices["normally_open"].eq(True), "close_h"] = 0.083
    return case.replace(loads=loads, devices=devices)


def xie_wiring(wiring):
    """RBTS Bus 4 wired as one row of `published("bus4-wirings")` says."""
    case = placement.load("rbts-bus4")
    devices = case.devices
    tie = devices["normally_open"].eq(True)
    absent = (
        ((devices["kind"] == "disconnector") & ~tie & (not wiring.disconnectors))
        | ((devices["kind"] == "fuse") & (not wiring.fuses))
        | (tie & (not wiring.ties))
        | (devices["id"].str.endswith("b") & (wiring.wiring == "K"))
    )
    devices.loc[absent, ["kind", "terminal_options"]] = "none", None
    case = case.replace(devices=devices, name=f"Xie's wiring {wiring.wiring}")
    if wiring.spare_transformer:
        return case.with_study({"operation": {"spare_transformer_h": 10}})
    return case
