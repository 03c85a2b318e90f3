"""The optimisers, and the search state that they share."""
