"""The caution for a network whose ratings are given but switched off."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.errors import InputError, listing
from placement.reliability.kernel.faults import fault_ids
from placement.reliability.kernel.network import network_of
from placement.reliability.transfer_limits.data import has_limits
from placement.reliability.transfer_limits.normal import breaches
from placement.reliability.transfer_limits.shed_loads import ShedLoads


def would_overload(case: Case, load_factor: float = 1.0) -> str | None:
    """A caution if a case's transfers would break the limits that it gives but has switched off.

    It is None where they would not, where limits are on, and where the power flow lacks data.
    """
    if checked(case).study.limits.enabled or not has_limits(case):
        return None
    network = replace(network_of(case), load_factor=load_factor)
    if not len(network.grid.ties):
        return None
    try:
        breaches(case, load_factor)
    except InputError:
        return None
    shed = ShedLoads(network, np.ones(len(network.profiles)))
    if not len(shed.faults):
        return None
    names = listing(list(dict.fromkeys(fault_ids(network)[shed.faults])), 4)
    return (
        f"{case.name}: transfer limits are off, but the transfers that these figures count on "
        f"would break the ratings or the minimum voltage when {names} are out; shedding that load "
        f"would add {shed.added_saidi * 60:,.1f} minutes to SAIDI at base rates; set "
        "`enabled = true` under [limits] to count it"
    )
