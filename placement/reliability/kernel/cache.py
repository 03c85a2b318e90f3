"""A cache of compiled functions that follows everything that is compiled into them.

Numba's own cache watches only the file that defines a function, so it serves old code after a
callee or a constant in another file has changed. Here the name of a function's cache files holds
a fingerprint of its code and of all that the code refers to. Comments, docstrings, line numbers
and the other functions of a file are no part of it.
"""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile


class ContentCache(FunctionCache):
    """Takes the place of a dispatcher's cache."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The stored code for a signature, or None. Numba always asks this before it compiles."""
        # Not before now, as a callee may be defined after its caller.
        self._cache_file = IndexDataCacheFile(self.cache_path, self._current, None)
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file, or one that names a class that has gone
            self._remove(lambda name: True)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the code for a signature, and remove that of the function's earlier versions."""
        with contextlib.suppress(OSError):  # a full disk costs only the time to compile again
            super().save_overload(sig, data)
        self._remove(lambda name: not name.startswith(self._current))

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), _field_names(sig)

    @functools.cached_property
    def _stem(self) -> str:
        function = self._py_func
        module = function.__module__.rpartition(".")[2]
        return f"{module}.{function.__name__}-py{sys.version_info[0]}{sys.version_info[1]}-"

    @functools.cached_property
    def _current(self) -> str:
        return self._stem + fingerprint(self._py_func)

    def _remove(self, unwanted: Any) -> None:
        for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
            if unwanted(path.name):
                with contextlib.suppress(OSError):
                    path.unlink()


def fingerprint(function: FunctionType) -> str:
    """A digest of a function's code, and of the functions and constants that it reaches."""
    digest, waiting, met = hashlib.sha256(), [function], {function}
    while waiting:
        text, callees = _described(waiting.pop())
        digest.update(text.encode())
        waiting += [callee for callee in callees if callee not in met]
        met.update(callees)
    return digest.hexdigest()[:16]


@functools.cache
def _described(function: FunctionType) -> tuple[str, tuple[FunctionType, ...]]:
    """A function's instructions and the values that they read, and the functions among those."""
    callees: dict[FunctionType, None] = {}

    def text_of(value: Any) -> str:
        if isinstance(getattr(value, "py_func", None), FunctionType):
            callees[value.py_func] = None
            return f"{value.__module__}.{value.__name__}{sorted(value.targetoptions.items())}"
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, tuple):
            return f"{getattr(value, '_fields', '')}({', '.join(map(text_of, value))})"
        if isinstance(value, frozenset):
            return repr(sorted(map(text_of, value)))
        if isinstance(value, numba.types.Type):
            return f"{value}{_field_names([value])}"
        if isinstance(value, type | FunctionType):
            return f"{value.__module__}.{value.__name__}{getattr(value, '_fields', '')}"
        return repr(value)

    def lines_of(code: CodeType) -> Iterator[str]:
        yield repr(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        module = None
        for step in dis.get_instructions(code):
            value = step.argval
            if step.opname == "LOAD_GLOBAL":
                value = function.__globals__.get(value, value)
            elif module and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                value = getattr(module, value, value)
            module = value if isinstance(value, ModuleType) else None
            yield step.opname
            yield from lines_of(value) if isinstance(value, CodeType) else [text_of(value)]

    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    own = getattr(function.__globals__.get(function.__name__), "targetoptions", {})
    given = text_of((function.__defaults__, *cells, *sorted(own.items())))
    return "\n".join([given, *lines_of(function.__code__)]), tuple(callees)


def _field_names(types: Any) -> tuple[Any, ...]:
    """The fields of the named tuples among some types; Numba tells those apart by class alone."""
    return tuple(
        (getattr(each, "fields", ()), _field_names(getattr(each, "types", ())))
        for each in types
        if isinstance(each, numba.types.BaseTuple)
    )
