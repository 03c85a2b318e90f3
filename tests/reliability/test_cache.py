"""The cache of compiled code follows what is compiled, and nothing else."""

import importlib
import sys

import pytest

CALLEE = '''
from placement.reliability.kernel.compiled import compiled, inlined

STEP = 1

@inlined
def add(number):
    """Docstring."""
    return number + STEP
'''
CALLER = """
from placement.reliability.kernel.compiled import compiled
from cached_callee import add

@compiled
def twice(number):
    return add(add(number))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the two modules afresh; gives `twice(0)`, and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def with_sources(callee, caller=CALLER):
        for name, text in (("cached_callee", callee), ("cached_caller", caller)):
            (tmp_path / f"{name}.py").write_text(text)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        twice = importlib.import_module("cached_caller").twice
        return twice(0), bool(twice.stats.cache_hits)

    return with_sources


def test_a_changed_callee_or_constant_in_another_file_recompiles_the_caller(run, tmp_path):
    assert run(CALLEE) == (2, False)
    assert run(CALLEE) == (2, True)
    assert run(CALLEE.replace("+ STEP", "- STEP")) == (-2, False)
    assert run(CALLEE.replace("STEP = 1", "STEP = 5")) == (10, False)
    assert len(list(tmp_path.glob("__pycache__/cached_caller.*.nbi"))) == 1


def test_an_unrelated_edit_recompiles_nothing(run):
    run(CALLEE)
    edited = "OTHER = 3\n\n" + CALLEE.replace("Docstring", "Other words") + "\ndef more(): pass\n"
    assert run(edited, "# A comment\n" + CALLER) == (2, True)


def test_a_damaged_cache_is_compiled_again(run, tmp_path):
    run(CALLEE)
    for path in tmp_path.glob("__pycache__/*.nbi"):
        path.write_bytes(b"damaged")
    assert run(CALLEE) == (2, False)
    assert run(CALLEE) == (2, True)
