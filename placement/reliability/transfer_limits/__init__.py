"""Transfer limits: what a tie can carry within the minimum voltage and the ratings."""

from placement.reliability.transfer_limits.data import limits_on
from placement.reliability.transfer_limits.limiter import Limiter, best_shares
from placement.reliability.transfer_limits.network_flow import power_flow
from placement.reliability.transfer_limits.shed_loads import ShedLoads

__all__ = ["Limiter", "ShedLoads", "best_shares", "limits_on", "power_flow"]
