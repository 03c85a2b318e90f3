"""Giving the engine those commands of a script that build the network.

The rest is left out: studies, reports, and elements that the model does not use. So none of it can
stop an import, write a file or blow a fuse. What the script states of each element is recorded,
because the engine forgets some of it and cannot tell a stated value from its own default.
"""

from __future__ import annotations

import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from placement.errors import InputError, suggest
from placement.formats.opendss.script import (
    Command,
    Parameter,
    Script,
    script_text,
    spelt_out,
    unquoted,
)

BRANCHES = ("line", "transformer", "autotrans", "reactor", "capacitor")
# These are only recorded. In the engine they would operate, and hide their normal state.
CONTROLS = ("relay", "recloser", "fuse", "swtcontrol")
# A mistake in one of these matters only once a branch refers to it.
_CODES = ("linecode", "wiredata", "cndata", "tsdata", "linespacing", "linegeometry", "xfmrcode")
_REFERENCES = re.compile(r"linecode|geometry|spacing|xfmrcode|wires?|(cn|ts)cables?|like")
# These refine the taps, the allocated loads and the start of the feeders, if they work.
_OPTIONAL = ("regcontrol", "energymeter", "sensor")
_BUILT = (*BRANCHES, *_CODES, *_OPTIONAL, "load", "vsource")
_NEWER_CLASSES = ("windgen", "fmonitor", "generic5")
_NEWER_VERBS = ("gis", "fncspublish", "helicspublish")
SHAPES = ("yearly", "daily", "duty", "growth")
_UNUSED_PROPERTIES = (*SHAPES, "spectrum", "cvrcurve", "rcurve", "lcurve")
_OPTIONS = re.compile(
    r"loadmult|year|%growth|voltagebases|(default)?basefrequency|earthmodel|longlinecorrection"
    r"|allocationfactors|cfactors|numallociterations|controlmode|cktmodel"
)
_NEEDED_VERBS = ("reconductor", "remove", "allocateloads", "setloadandgenkv")
_OPTIONAL_VERBS = ("calcvoltagebases", "setkvbase", "makebuslist", "setbusxy", "interpolate")


class Session:
    """An engine, and what a script has told it. Elements go by `class.name` in small letters."""

    def __init__(self, dss: Any) -> None:
        self.dss = dss
        executive = dss.Executive
        self._verbs = [executive.Command(n + 1).lower() for n in range(executive.NumCommands())]
        self._options = [executive.Option(n + 1).lower() for n in range(executive.NumOptions())]
        self._classes = [*(name.lower() for name in dss.Basic.Classes()), *_NEWER_CLASSES]
        self._properties = _property_names(dss)
        self._clear()

    def _clear(self) -> None:
        self.dss.Text.Command("clear")
        self.history: dict[str, list[Parameter]] = {}  # by element: its properties as they came
        self.unused: Counter[str] = Counter()  # by class
        self.skipped: list[str] = []
        self.redefined: list[str] = []
        self.has_bases = False
        self._mistakes: dict[str, InputError] = {}
        self._active = "vsource.source"
        self._duplicates = False

    def run(self, path: Path) -> None:
        """Build the circuit of a master file."""
        for command in Script(path, self._verbs):
            self._run(command)
        if "vsource.source" not in self.history:
            raise InputError(f"{path.name}: there is no `new circuit`; give the master file")
        for element in self._mistakes:
            stated = self.stated(element)
            buses = [unquoted(stated.get(end, "")).partition(".")[0] for end in ("bus1", "bus2")]
            if buses[1] not in ("", buses[0]):
                raise self._mistakes[element]
            self.skipped.append(element)
            self.attempt(f"disable {element}")
            del self.history[element]

    def stated(self, element: str) -> dict[str, str]:
        """The last value of each property that the script gave, in the order of those values."""
        latest = dict.fromkeys(name for name, _ in reversed(self.history.get(element, [])))
        values = dict(self.history.get(element, []))
        return {name: values[name] for name in reversed(latest)}

    def number(self, value: str) -> float:
        """A number as typed, which may be a calculation in brackets."""
        with suppress(ValueError):
            return float(value)
        self.dss.Parser.CmdString(value)
        self.dss.Parser.NextParam()
        return float(self.dss.Parser.DblValue())

    def attempt(self, text: str) -> bool:
        """Run a command that may fail."""
        try:
            self.dss.Text.Command(text)
        except self.dss.DSSException:
            return False
        return True

    def _run(self, command: Command) -> None:
        verb, parameters = command.verb, command.parameters
        if verb in ("new", "edit", "select", "open", "close", "enable", "disable", "batchedit"):
            if not parameters:
                raise command.error(f"`{verb}` names no element; add one, such as line.a")
            self._act(command, unquoted(parameters[0][1]).lower(), parameters[1:])
        elif verb in ("~", "more", "m"):
            self._edit(command, "edit", self._active, parameters)
        elif not verb:
            (target, value), *rest = parameters
            element, _, name = target.rpartition(".")
            self._active = self._full_name(command, element) if element else self._active
            self._edit(command, "edit", self._active, [(name, value), *rest])
        elif verb in ("set", "solve"):
            self._set(command)
        elif verb in ("clear", "clearall"):
            self._clear()
        elif verb in ("buscoords", "latlongcoords"):
            self._place_buses(command)
        elif verb in _NEEDED_VERBS:
            self._send(command, _text(verb, parameters))
        elif verb in _OPTIONAL_VERBS:
            if not self.attempt(_text(verb, parameters)):
                self.skipped.append(f"{verb} ({command.place})")
            self.has_bases |= verb == "setkvbase"
        elif verb not in (*self._verbs, *_NEWER_VERBS):
            raise command.error(f"'{verb[:40]}' is no OpenDSS command; correct or remove the line")

    def _full_name(self, command: Command, target: str) -> str:
        kind, name = target.split(".", 1) if "." in target else (_class_of(self._active), target)
        if kind not in (*self._classes, "circuit"):
            raise command.error(f"'{kind}' is no class of OpenDSS; {suggest(kind, self._classes)}")
        return f"{kind}.{name}"

    def _act(self, command: Command, target: str, parameters: list[Parameter]) -> None:
        verb, element = command.verb, self._full_name(command, target)
        kind, name = element.split(".", 1)
        if kind == "circuit":
            if verb == "new":
                self._clear()
                self._send(command, f'new "{element}"')
                self.history["vsource.source"] = []
            verb, element = "edit", "vsource.source"
        elif verb == "new" and element in self.history:
            while self._duplicates and element in self.history:
                element += "+"
            if element in self.history:
                verb = "edit"
                self.redefined += [element] if kind not in _CODES else []
        self._active = element
        if verb in ("new", "edit"):
            self._edit(command, verb, element, parameters)
        elif verb == "batchedit":
            for match in self._matching(command, kind, name.removeprefix(".")):
                self._edit(command, "edit", match, parameters)
        elif verb in ("enable", "disable"):
            state = [("enabled", "yes" if verb == "enable" else "no")]
            for match in self._matching(command, kind, "") if name == "*" else [element]:
                self._edit(command, "edit", match, state)
        elif verb != "select" and kind in _BUILT:
            self._send(command, _text(f'{verb} "{element}"', parameters))

    def _matching(self, command: Command, kind: str, pattern: str) -> list[str]:
        try:
            found = re.compile(pattern.removeprefix("*"), re.IGNORECASE).search
        except re.error as error:
            raise command.error(f"the pattern is not understood ({error}); correct it") from None
        return [e for e in self.history if _class_of(e) == kind and found(e.partition(".")[2])]

    def _edit(self, command: Command, verb: str, element: str, given: list[Parameter]) -> None:
        kind = _class_of(element)
        if kind not in self._properties:
            if verb == "new":
                self.unused[kind] += 1
            return
        if verb == "edit" and element not in self.history and kind not in _OPTIONAL:
            raise command.error(f"there is no {element} to edit; correct its name, or define it")
        history, named = self.history.setdefault(element, []), list(self._named(kind, given))
        for name, value in named:
            if name == "like":
                original = self.history.get(f"{kind}.{unquoted(value)}", [])
                history += [p for p in original if p[0] not in ("bus1", "bus2", "enabled")]
            history.append((name, value))
        if kind in CONTROLS:
            unknown = [name for name, _ in named if name not in self._properties[kind]]
            self.skipped += [f"{name} of {element}" for name in unknown]
            return
        used = [parameter for parameter in named if parameter[0] not in _UNUSED_PROPERTIES]
        try:
            self._refuse_mistaken_codes(used)
            self._send(command, _text(f'{verb} "{element}"', used))
        except InputError as error:
            if kind not in (*_CODES, *_OPTIONAL, "capacitor", "reactor"):
                raise
            self._mistakes.setdefault(element, error)

    def _named(self, kind: str, parameters: list[Parameter]) -> Iterator[Parameter]:
        """Each value under its full name. One without a name is for the next property."""
        known, position = self._properties[kind], -1
        for name, value in parameters:
            if name:
                name = spelt_out(name, known)
                position = known.index(name) if name in known else position
            elif (position := position + 1) < len(known):
                name = known[position]
            yield name, value if "file" in value.lower() else value.lower()

    def _refuse_mistaken_codes(self, parameters: list[Parameter]) -> None:
        for element, error in self._mistakes.items():
            kind, code = element.split(".", 1)
            for name, value in parameters if kind in _CODES else ():
                if _REFERENCES.fullmatch(name) and code in re.split(r"[\s,]+", unquoted(value)):
                    raise error

    def _set(self, command: Command) -> None:
        for name, value in command.parameters:
            name, word = name and spelt_out(name, self._options), unquoted(value).lower()
            if _OPTIONS.fullmatch(name):
                self._send(command, f"set {name}={value}")
                self.has_bases |= name == "voltagebases"
            elif name == "allowduplicates":
                self._duplicates = word.startswith(("y", "t"))
            elif name in ("object", "element", "class", "type"):
                target = word if name in ("object", "element") else f"{word}."
                self._active = self._full_name(command, target)

    def _place_buses(self, command: Command) -> None:
        with suppress(InputError), tempfile.TemporaryDirectory() as folder:
            if path := command.file():
                copy = Path(folder, "coordinates")
                copy.write_text(script_text(path).lower(), encoding="utf-8")
                if self.attempt("makebuslist") and self.attempt(f'{command.verb} "{copy}"'):
                    return
        self.skipped.append(f"{command.verb} ({command.place})")

    def _send(self, command: Command, text: str) -> None:
        if "file" in text.lower():
            os.chdir(command.folder)
        try:
            self.dss.Text.Command(text)
        except self.dss.DSSException as error:
            said = " ".join(str(error.args[-1]).split()).rstrip(".")
            remedy = "correct the line"
            if "vsource.source" not in self.history:
                remedy = "give the master file, which has `new circuit` before this"
            raise command.error(f"OpenDSS stopped: {said}; {remedy}") from None


def _class_of(element: str) -> str:
    return element.partition(".")[0]


def _text(start: str, parameters: list[Parameter]) -> str:
    return " ".join([start, *(f"{name}={value}" if name else value for name, value in parameters)])


def _property_names(dss: Any) -> dict[str, list[str]]:
    """The properties of each class in their order, which the engine tells only of an element."""
    dss.Text.Commands("clear\nnew circuit.sample")
    names = {}
    for kind in (*_BUILT, *CONTROLS):
        with suppress(dss.DSSException):  # a control complains that it controls nothing
            dss.Text.Command(f"new {kind}.sample")
        names[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
    return names
