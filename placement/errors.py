"""How bad and doubtful input is reported."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence

# The one caution that is no doubt about a slip, and so passes `strict`.
ILLUSTRATIVE = (
    "This case's data are illustrative; put in your own, and then remove `illustrative` from "
    "the study, before you rely on a figure."
)


class InputError(ValueError):
    """Bad input. `problems` lists every problem found, each with its place and remedy."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n- ".join([f"{len(self.problems)} problems:", *self.problems])


class CaseWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


def refuse_if_strict(cautions: Iterable[str], strict: bool) -> tuple[str, ...]:
    """The cautions, each once. With `strict`, any but the note on illustrative data is an error."""
    distinct = tuple(dict.fromkeys(cautions))
    if strict and (doubts := [text for text in distinct if text != ILLUSTRATIVE]):
        raise InputError(doubts)
    return distinct


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else the choices."""
    choices = list(known)
    # Matching against every id of a large network would take longer than loading it.
    near = difflib.get_close_matches(word, choices, n=1) if len(choices) <= 5000 else []
    if near:
        return f"did you mean '{near[0]}'?"
    return f"use one of {listing(choices, 12)}" if choices else "none is defined"


def listing(names: Sequence[object], most: int = 8) -> str:
    """Names joined by commas, with a count in place of those past `most`."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found.group())[1:-1], text)
