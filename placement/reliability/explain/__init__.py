"""Where the indices come from: causes, effects and the incidence matrix."""
