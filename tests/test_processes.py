import subprocess
import sys

import pytest

import placement
from placement.processes import ChildPython, python_executable


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "child.py").write_text(text, encoding="utf-8")
        return tmp_path / "child.py"

    return write


def test_a_child_imports_from_a_path_object_in_sys_path(script, tmp_path, monkeypatch):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "own.py").write_text("WORD = 'found'")
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path / "lib", None])
    with ChildPython(script("import own; print(own.WORD, input())"), pipes=True) as child:
        assert child.process.communicate(b"it\n")[0].split() == [b"found", b"it"]


def test_the_last_error_is_kept_however_much_came_before(script):
    text = "import sys; print('x' * 200_000, file=sys.stderr); raise ImportError('no 模块')"
    with ChildPython(script(text)) as child:
        assert child.process.wait(60) == 1
        assert child.last_error() == "ImportError: no 模块"


def test_closing_ends_a_child_that_still_runs(script):
    with ChildPython(script("import time; time.sleep(600)")) as child:
        assert child.process.poll() is None
    assert child.process.poll() is not None


def test_a_host_program_is_not_started_in_place_of_python(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(placement.InputError, match="PLACEMENT_PYTHON"):
        python_executable()
    (tmp_path / "python.exe").touch()
    assert python_executable() == str(tmp_path / "python.exe")
    monkeypatch.setenv("PLACEMENT_PYTHON", str(tmp_path / "gone"))
    with pytest.raises(placement.InputError, match="gone could not be started"):
        ChildPython("child.py")


def test_windows_gets_no_console_window_and_a_group_of_its_own(monkeypatch):
    seen = {}

    def refuse(command, **options):
        seen.update(options)
        raise OSError(2, "not here")

    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", refuse)
        patch.setattr(sys, "platform", "win32")
        with pytest.raises(placement.InputError):
            ChildPython("child.py")
    assert (seen["creationflags"], seen["start_new_session"]) == (0x08000200, False)
