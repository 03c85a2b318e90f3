"""Curves and factors from a utility's records."""

from placement.fitting.bathtub import BathtubFit, fit_bathtub

__all__ = ["BathtubFit", "fit_bathtub"]
