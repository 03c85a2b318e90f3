"""What the MILP that is being replaced calls."""


def neighbouring_sites(problem: object) -> None:
    return None
