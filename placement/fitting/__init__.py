"""Fitting a bathtub curve to failures and exposure by age."""

from placement.fitting.bathtub import BathtubFit, fit_bathtub

__all__ = ["BathtubFit", "fit_bathtub"]
