"""What a case needs and the other tools' files do not hold: values of a usual size, to replace."""

from __future__ import annotations

from typing import Any

from placement.formats.importing.draft import Branch, Draft

FAILURES = {
    "line": {"failure_rate_per_km": 0.065, "repair_h": 5.0},
    "cable": {"failure_rate_per_km": 0.04, "repair_h": 8.0},
    "transformer": {"failure_rate": 0.015, "repair_h": 10.0},
}
_OPERATION = {"manual_open_h": 0.5, "manual_close_h": 0.5, "patrol_h_per_km": 0.0}
_LENGTH_KM = 0.1


def placeholder_settings(draft: Draft) -> dict[str, Any]:
    """The study's `[operation]` and `[defaults]`, with a caution for each that is relied on."""
    kinds = {branch.kind for branch in draft.branches}
    defaults = {kind: dict(values) for kind, values in draft.defaults.items() if kind in kinds}
    lacking = [branch for branch in draft.branches if draft.takes_placeholder(branch)]
    lacking_kinds = {branch.kind for branch in lacking}
    if lacking:
        used = [_in_words(kind, data) for kind, data in defaults.items() if kind in lacking_kinds]
        draft.caution(
            "failure_data",
            f"The failure data of {len(lacking):,} of {len(draft.branches):,} branches are "
            f"placeholders, as the imported network has none ({'; '.join(used)})",
            "put your own under [defaults.<kind>]",
        )
    draft.caution(
        "parallel_rates",
        "These branches stand for several in parallel, so their rows hold a multiple of the "
        "placeholder rate, which [defaults.<kind>] does not change",
        "put your own in their rows",
        [branch.id for branch in draft.branches if branch.holds_placeholder],
    )
    unmeasured = [branch for branch in lacking if _needs_length(draft, branch)]
    for branch in unmeasured:
        defaults[branch.kind]["length_km"] = _LENGTH_KM
    draft.caution(
        "lengths",
        f"These lines state no unit of length, so they take a placeholder of {_LENGTH_KM:g} km",
        "import again with --length-unit (in Python, length_unit), or give their length_km",
        [branch.id for branch in unmeasured],
    )
    draft.caution(
        "switching_times",
        f"The switching times are placeholders: {_OPERATION['manual_open_h']:g} h to open and "
        f"{_OPERATION['manual_close_h']:g} h to close by hand, and no patrol",
        "put your own under [operation]",
    )
    return {"operation": dict(_OPERATION), "defaults": defaults}


def _needs_length(draft: Draft, branch: Branch) -> bool:
    return "length_km" not in branch.data and draft.value(branch, "failure_rate_per_km") > 0


def _in_words(kind: str, data: dict[str, float]) -> str:
    by_length = "failure_rate_per_km" in data
    if not (rate := data["failure_rate_per_km" if by_length else "failure_rate"]):
        return f"{kind}s never fail"
    return f"{kind}s {rate:g} a year{' per km' * by_length} and {data['repair_h']:g} h"
