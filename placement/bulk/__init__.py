"""The bulk grid: loss of load in generation and transmission, by sequential Monte Carlo."""
