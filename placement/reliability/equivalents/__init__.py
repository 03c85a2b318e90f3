"""Network equivalents, and the smaller case that they make."""
