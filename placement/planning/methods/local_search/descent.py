"""What the MILP that is being replaced calls."""

from placement.planning.methods.local_search import polish
from placement.planning.methods.search import Candidate, Search


def descend(search: Search, near: None, start: Candidate) -> Candidate:
    return polish(search, start.plan, start.life)
