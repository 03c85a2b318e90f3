"""What a plan costs and brings, compared with building nothing at the plan's service life.

See docs/business-case.md. Each function takes a `Plan`, and gives an empty table or None where
the search found none.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from placement.planning.business_case.before_after import (
    BeforeAndAfter,
    before_and_after,
    longest_out,
)
from placement.planning.business_case.each_site import benefits
from placement.planning.business_case.money import Appraisal, appraisal, cash_flow
from placement.planning.business_case.service import (
    first_renewals,
    purchases,
    renewal_cautions,
    renewals,
)
from placement.reliability.indices import records

if TYPE_CHECKING:
    from placement.planning.result import Plan

__all__ = [
    "Appraisal",
    "BeforeAndAfter",
    "appraisal",
    "before_and_after",
    "benefits",
    "cash_flow",
    "first_renewals",
    "longest_out",
    "purchases",
    "renewal_cautions",
    "renewals",
    "summary",
]


def summary(plan: Plan) -> dict[str, Any]:
    """The business case as `placement plan --json` prints it."""
    result: dict[str, Any] = {
        name: records(getattr(plan, name)) for name in ("cash_flow", "renewals", "benefits")
    }
    worth, change = appraisal(plan), before_and_after(plan)
    for name in ("net_present_value", "benefit_cost_ratio", "payback_year"):
        result[name] = worth and getattr(worth, name)
    return result | {"before_and_after": change and change.to_dict()}
