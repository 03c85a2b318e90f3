"""How the package's inner loops are compiled with Numba: cached on disk, releasing the GIL."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from placement.reliability.kernel.cache import ContentCache

F = TypeVar("F", bound=Callable[..., Any])
# Numba compiles a callee anew for each type of integer, and for each literal. So compiled code
# passes indices on as `np.int64(...)`.
Index = int | np.int64


def _compile(function: Any, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(function, **options)
    # Numba raises this where neither the package's folder nor the user's cache can be written.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = ContentCache(function)
    return dispatcher


def compiled(function: F) -> F:
    """Compile a function that Python may call, and that may make arrays."""
    return _compile(function, _nrt=True)


def compiled_leaf(function: F) -> F:
    """Like `compiled`, for a hot function that makes no array: it skips reference counting."""
    return _compile(function, _nrt=False)


def compiled_inner(function: F) -> F:
    """Like `compiled_leaf`, and quicker to compile, as only compiled code can call it."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """Like `compiled_inner`, for a function so short or so hot that a call would cost too much."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)
