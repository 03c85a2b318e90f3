"""Building a plan, and improving it by small changes."""
