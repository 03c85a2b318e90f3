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
    "explain": "reliability.explanation",
    "zone_changes": "reliability.explanation",
    "incidence_matrix": "reliability.incidence",
    "equivalent": "reliability.equivalents",
    "reduce_network": "reliability.equivalents",
    "power_flow": "reliability.limits",
    "upstream_supply": "reliability.upstream",
    "fit_bathtub": "reliability.fitting",
    "Plan": "planning.result",
    "Comparison": "planning.comparison",
    "LayoutScorer": "planning.layouts",
    "plan": "planning.methods",
    "score_plan": "planning.own",
    "compare": "planning.comparison",
    "frontier": "planning.questions",
    "cost_by_life": "planning.questions",
    "staging_saving": "planning.questions",
    "milp_model": "planning.milp",
    "risk": "planning.risk",
    "load_result": "report.saved",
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
