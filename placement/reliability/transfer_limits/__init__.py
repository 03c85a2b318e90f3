"""Transfer limits: what a tie can carry within the minimum voltage and the ratings."""

from placement.reliability.transfer_limits.data import limits_on
from placement.reliability.transfer_limits.limiter import Limiter, best_shares
from placement.reliability.transfer_limits.network_flow import power_flow
from placement.reliability.transfer_limits.normal import limit_doubts
from placement.reliability.transfer_limits.shed_loads import ShedLoads
from placement.reliability.transfer_limits.unchecked import would_overload

__all__ = [
    "Limiter",
    "ShedLoads",
    "best_shares",
    "limit_doubts",
    "limits_on",
    "power_flow",
    "would_overload",
]
