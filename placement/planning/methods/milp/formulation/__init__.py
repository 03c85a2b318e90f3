"""The variables and rows of the MILP."""
