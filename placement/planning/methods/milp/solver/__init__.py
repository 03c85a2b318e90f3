"""Solving the MILP, and checking what a solver claims."""
