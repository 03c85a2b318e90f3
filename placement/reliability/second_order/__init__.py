"""A second fault while a transfer stands in for the repair of the first."""
