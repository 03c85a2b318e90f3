"""What becomes of a plan if the study's rates, times and prices are wrong."""

from placement.planning.analyses.sensitivity.analysis import CHANGE, Sensitivity, sensitivity

__all__ = ["CHANGE", "Sensitivity", "sensitivity"]
