"""Drawings of a network. Each is laid out once, for both Matplotlib and the page."""
