"""How the package's inner loops are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: Any, **options: Any) -> Any:
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(function, nogil=True, error_model="numpy", **options)


def compiled(function: F) -> F:
    """Compile with Numba, cached on disk, releasing the GIL."""
    return _compile(function)


def compiled_leaf(function: F) -> F:
    """Like `compiled`, for a hot function that makes no array: it skips reference counting."""
    return _compile(function, _nrt=False)
