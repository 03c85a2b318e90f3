"""Least-cost placement of breakers, switches and terminals in medium-voltage networks.

The names in `__all__` are the public API; every submodule but `plots` is private. Each name is
imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import Any

_HOME = {
    "Case": "case.case",
    "CaseWarning": "errors",
    "InputError": "errors",
    "load": "formats.loading",
    "save": "formats.saving",
    "from_opendss": "formats.opendss",
    "from_pandapower": "formats.pandapower",
    "Evaluation": "reliability.indices",
    "Indices": "reliability.indices",
    "evaluate": "reliability.evaluation",
    "explain": "reliability.explain.explanation",
    "zone_changes": "reliability.explain.explanation",
    "incidence_matrix": "reliability.explain.incidence",
    "equivalent": "reliability.equivalents.equivalent",
    "reduce_network": "reliability.equivalents.equivalent",
    "power_flow": "reliability.transfer_limits",
    "upstream_supply": "reliability.upstream",
    "fit_bathtub": "fitting",
    "BulkGrid": "bulk.grid",
    "GridResult": "bulk.result",
    "load_grid": "bulk.loading",
    "simulate_grid": "bulk.simulation",
    "generation_adequacy": "bulk.simulation",
    "calibrate": "fitting.calibration",
    "Calibration": "fitting.calibration",
    "sensitivity": "planning.analyses.sensitivity",
    "Sensitivity": "planning.analyses.sensitivity",
    "Plan": "planning.result",
    "Comparison": "planning.analyses.comparison",
    "LayoutScorer": "planning.analyses.layouts",
    "plan": "planning.plan",
    "score_plan": "planning.analyses.score_plan",
    "compare": "planning.analyses.comparison",
    "frontier": "planning.analyses.questions",
    "cost_by_life": "planning.analyses.questions",
    "staging_saving": "planning.analyses.questions",
    "milp_model": "planning.methods.milp",
    "risk": "planning.analyses.risk",
    "load_result": "report.saved.result_file",
    "write_report": "report.writing",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("switch-placement")
    if name == "plots":
        return import_module("placement.plots")
    if name not in _HOME:
        raise AttributeError(f"module 'placement' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"placement.{_HOME[name]}"), name)
    return value


def _notebook_html(result: Any) -> str:
    return import_module("placement.report.page.html").notebook_html(result)


def __dir__() -> list[str]:
    return __all__
