"""Starting a child Python that sees the same packages as this one, on any system."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from placement.errors import InputError

# Windows' creation flags; `subprocess` names them only there.
_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW = 0x200, 0x08000000
_LAST_BYTES = 4096


class ChildPython:
    """A script that runs in a Python process of its own. Use it in a `with`, or `close` it.

    It opens no console window, and Ctrl-C reaches only the caller, who then closes it. With
    `pipes`, talk to it through `process.stdin` and `process.stdout`. What it writes to standard
    error is kept for `last_error`. The script's own folder is not on its `sys.path`.
    """

    def __init__(
        self,
        script: str | os.PathLike[str],
        *arguments: str | os.PathLike[str],
        pipes: bool = False,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        command = [python_executable(), "-P", *(os.fspath(part) for part in (script, *arguments))]
        windows = sys.platform == "win32"
        # A file, because a pipe that nobody reads would fill up and stall the child.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE if pipes else subprocess.DEVNULL,
                stdout=subprocess.PIPE if pipes else subprocess.DEVNULL,
                stderr=self._errors,
                cwd=cwd,
                env=os.environ | {"PYTHONPATH": _search_path(), "PYTHONIOENCODING": "utf-8"},
                start_new_session=not windows,
                creationflags=(_CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW) if windows else 0,
            )
        except OSError as error:
            self._errors.close()
            raise InputError(
                f"{command[0]} could not be started ({error.strerror}); set the environment "
                "variable PLACEMENT_PYTHON to the Python that placement is installed in"
            ) from None

    def last_error(self) -> str:
        """The last line that the child wrote to standard error. Ask once it has ended."""
        if self._errors.closed:
            return ""
        self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - _LAST_BYTES, 0))
        return "".join(self._errors.read().decode(errors="replace").strip().splitlines()[-1:])

    def close(self) -> None:
        """End the child if it still runs, and free its pipes."""
        self.process.kill()
        with suppress(OSError), self.process:
            pass  # leaving the block closes the pipes and waits for the process
        self._errors.close()

    def __enter__(self) -> ChildPython:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def python_executable() -> str:
    """The interpreter for child processes: `PLACEMENT_PYTHON` if that is set, else this one.

    Inside a host program, such as QGIS or PowerFactory, `sys.executable` is the host. The
    interpreter is then sought in the installation that the host has embedded.
    """
    if chosen := os.environ.get("PLACEMENT_PYTHON"):
        return chosen
    if Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        return sys.executable
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    names = ("Scripts/python.exe", "python.exe", f"bin/{versioned}")
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        for path in (Path(prefix, name) for name in names):
            if path.is_file():
                return str(path)
    if found := shutil.which(versioned):
        return found
    raise InputError(
        f"this step needs a Python process of its own, and none was found in {sys.exec_prefix}; "
        f"set the environment variable PLACEMENT_PYTHON to the program of {versioned}"
    )


def _search_path() -> str:
    """`sys.path` for a child in any directory. Programs also put `Path` objects in it."""
    entries = (entry for entry in sys.path if isinstance(entry, str | os.PathLike))
    return os.pathsep.join(map(os.path.abspath, entries))
