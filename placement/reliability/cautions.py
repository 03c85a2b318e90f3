"""How doubts that arise while evaluating reach the user: as warnings, and in the result."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

from placement.case.case import Case
from placement.errors import CaseWarning, refuse_if_strict

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


def cautions_of(case: Case, doubts: Iterable[str], strict: bool) -> tuple[str, ...]:
    """A result's cautions: the case's, and further `doubts`. With `strict` they are errors."""
    doubts = list(dict.fromkeys(doubts))
    cautions = refuse_if_strict([*case.cautions, *doubts], strict)
    warn_of(doubts)
    return cautions


def warn_of(doubts: Iterable[str]) -> None:
    """Raise a `CaseWarning` for each doubt, at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for text in doubts:
        warnings.warn(text, CaseWarning, stacklevel=level)
