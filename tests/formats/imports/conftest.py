import pytest

import placement
import placement.formats.opendss
from placement.formats.opendss.engine import circuit_or_problems


@pytest.fixture(scope="session")
def engine():
    return pytest.importorskip("opendssdirect").dss.NewContext()


@pytest.fixture
def in_process(engine, monkeypatch):
    """Spare each OpenDSS import the start of a process."""
    monkeypatch.setattr(
        placement.formats.opendss, "_run", lambda script: circuit_or_problems(engine, script)
    )


@pytest.fixture
def imported(tmp_path, in_process):
    """The case of an OpenDSS script, given as text."""

    def run(text, **options):
        (tmp_path / "master.dss").write_text(text, encoding="utf-8")
        return placement.from_opendss(tmp_path / "master.dss", **options)

    return run
