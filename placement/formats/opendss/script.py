"""The commands of an OpenDSS script, with the files that it calls put in their place.

Scripts are mostly written on Windows, so a file's name may have backslashes and any letter case.
"""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from placement.errors import InputError
from placement.formats.text import MOST_TABLE_BYTES, read_bytes, read_text

_VALUE = r"""(?:"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:[^\s,=!/]|/(?!/))+)"""
_PARAMETER = re.compile(rf"(!|//).*|(?:({_VALUE})\s*=\s*)?({_VALUE})")
_VARIABLE = re.compile(r"@[^.^]+")
_COMMENT = re.compile(rb"(?ms)^/\*.*?\*/|(?:!|//)[^\r\n]*")
_QUOTES = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}

# A name in small letters, empty where the value is given by position, and the value as typed.
Parameter = tuple[str, str]


@dataclass(frozen=True)
class Command:
    """One line. `verb` is spelt out, and empty for an assignment such as `line.a.length=2`."""

    verb: str
    parameters: list[Parameter]
    place: str  # the file and line
    folder: Path  # where the files that it names are sought

    def error(self, text: str) -> InputError:
        """An error at this line."""
        return InputError(f"{self.place}: {text}")

    def file(self) -> Path | None:
        """The file that the first parameter names, if it is there."""
        name = unquoted(self.parameters[0][1]) if self.parameters else ""
        found = (_find(self.folder, name + suffix) for suffix in ("", ".dss"))
        return next((path for path in found if path and os.path.isfile(path)), None)


def unquoted(value: str) -> str:
    """A value without its quotes or brackets."""
    return value[1:].removesuffix(_QUOTES[value[0]]).strip() if value[:1] in _QUOTES else value


def spelt_out(word: str, known: Sequence[str]) -> str:
    """What a word stands for in OpenDSS: itself, or else the first known word that it begins."""
    return word if word in known else next((k for k in known if k.startswith(word)), word)


def script_text(path: Path) -> str:
    """A file's text, decoded as a table's is. The encoding of its comments does not matter."""
    data = read_bytes(path, MOST_TABLE_BYTES).removeprefix(codecs.BOM_UTF8)
    if b"\0" not in data and _COMMENT.sub(b"", data).isascii():
        return data.decode(errors="replace")
    return read_text(path, MOST_TABLE_BYTES)


class Script:
    """Iterates over the commands of a master file. `verbs` are the engine's, in its order."""

    def __init__(self, path: Path, verbs: Sequence[str]) -> None:
        self._path, self._verbs = path, verbs
        self._folder = path.parent
        self._variables: dict[str, str] = {}

    def __iter__(self) -> Iterator[Command]:
        return self._commands(self._path, ())

    def _commands(self, path: Path, callers: tuple[Path, ...]) -> Iterator[Command]:
        callers, self._folder = (*callers, path.resolve()), path.parent
        for number, line in _lines(script_text(path)):
            if not (parameters := self._parameters(line)):
                continue
            verb = ""
            if not parameters[0][0]:
                verb = spelt_out(parameters.pop(0)[1].lower(), self._verbs)
            command = Command(verb, parameters, f"{path.name}, line {number}", self._folder)
            if verb in ("redirect", "compile"):
                yield from self._commands(_called_file(command, callers), callers)
                self._folder = command.folder if verb == "redirect" else self._folder
            elif verb == "var":
                self._variables |= dict(parameters)
            else:
                self._change_folder(command)
                yield command

    def _parameters(self, line: str) -> list[Parameter]:
        found = _PARAMETER.findall(line)
        return [(name.lower(), self._substituted(value)) for _, name, value in found if value]

    def _substituted(self, value: str) -> str:
        if "@" in value and (variable := _VARIABLE.match(text := unquoted(value))):
            known = self._variables.get(variable[0].lower())
            if known is not None:
                rest = text[variable.end() :]
                return f'"{unquoted(known)}{rest}"' if rest else known
        return value

    def _change_folder(self, command: Command) -> None:
        """Follow `cd` and `set datapath`, unless they name a folder on the author's machine."""
        for name, value in command.parameters:
            if command.verb == "cd" or (command.verb == "set" and name.startswith("da")):
                self._folder = _find(self._folder, unquoted(value)) or self._folder


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines outside block comments, up to DOS's mark for the end of a file."""
    in_comment = False
    for number, line in enumerate(re.split(r"\r\n?|\n", text.partition("\x1a")[0]), 1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        else:
            yield number, re.sub(r"^\s*~", "~ ", line)


def _called_file(command: Command, callers: tuple[Path, ...]) -> Path:
    name = " ".join(unquoted(value) for _, value in command.parameters)
    if (path := command.file()) is None:
        raise command.error(
            f"there is no file '{name}' in {command.folder}; put the file there, or correct its "
            "name in the script"
        )
    if path.resolve() in callers:
        raise command.error(f"'{name}' calls itself without end; remove this {command.verb}")
    return path


def _find(folder: Path, name: str) -> Path | None:
    """The file or folder that Windows would find under a name."""
    path = folder / name.replace("\\", "/")
    if os.path.exists(path):
        return path
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not os.path.exists(found / part):
            listed = os.listdir(found) if os.path.isdir(found) and os.access(found, os.R_OK) else []
            alike = sorted(other for other in listed if other.casefold() == part.casefold())
            if len(alike) > 1:
                raise InputError(
                    f"{found}: '{name}' could mean {' or '.join(alike)}; give its letter case "
                    "exactly in the script"
                )
            if not alike:
                return None
            part = alike[0]
        found /= part
    return found
