"""The report's plots. Each returns a new Matplotlib figure and leaves pyplot alone.

Where a plot takes a plan, a comparison stands for its best one. See docs/reports.md.
"""

from placement.report.figures.business_case import cash_flow, tornado
from placement.report.figures.by_year import asai_by_year, risk_by_year
from placement.report.figures.convergence import convergence
from placement.report.figures.costs import cost_by_life, cost_by_part, frontier, methods
from placement.report.figures.network.diagram import diagram
from placement.report.figures.reliability import schemes, weakest_loads

__all__ = [
    "asai_by_year",
    "cash_flow",
    "convergence",
    "cost_by_life",
    "cost_by_part",
    "diagram",
    "frontier",
    "methods",
    "risk_by_year",
    "schemes",
    "tornado",
    "weakest_loads",
]
