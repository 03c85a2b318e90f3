"""Builds an OpenDSS circuit and saves it as JSON: `python engine.py SCRIPT OUTPUT`.

This is a process of its own, because the engine keeps global state that the caller may be using,
and can crash on a bad script.
"""

from __future__ import annotations

import json
import math
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from placement.errors import CaseWarning, InputError
from placement.formats.opendss.script import unquoted
from placement.formats.opendss.session import BRANCHES, CONTROLS, SHAPES, Session

Element = dict[str, Any]

_UNITS = (None, "mi", "kft", "km", "m", "ft", "in", "cm", "mm")  # by the engine's numbers
_FAILURES = ("faultrate", "pctperm", "repair")
_LINE_DEFAULTS = (0.1, 20, 3)
_CABLES = {"cncable", "cncables", "tscable", "tscables"}


def read_circuit(dss: Any, script: Path) -> dict[str, Any]:
    """What the import needs of the circuit that a script builds."""
    session = Session(dss)
    session.run(script)
    session.attempt("makebuslist")
    solution = dss.Solution
    circuit = {
        "load_factor": solution.LoadMult(),
        "growth": (1 + solution.PctGrowth() / 100) ** max(solution.Year() - 1, 0),
        "buses": {name: _bus(session, i) for i, name in enumerate(dss.Circuit.AllBusNames())},
        "sources": [element | _source(dss) for element in _each(dss, "vsource")],
        "loads": [element | _load(session, element) for element in _each(dss, "load")],
        "controls": [_control(session, e) for e in session.history if e.split(".")[0] in CONTROLS],
        "metered": [name.lower() for _ in dss.Meters for name in dss.Meters.AllBranchesInZone()],
        "unused": session.unused,
        "skipped": session.skipped,
        "redefined": session.redefined,
    }
    circuit["one_phase_of_three"] = int(dss.Settings.CktModel()) == 1
    branches = [element for kind in BRANCHES for element in _each(dss, kind)]
    circuit["regulators"] = _settle_regulators(session, circuit["controls"])
    _energise(session)
    for branch in branches:
        dss.Circuit.SetActiveElement(name := f"{branch['class']}.{branch['name']}")
        branch |= _failures(session, name)
        if branch["class"] in ("transformer", "autotrans"):
            branch |= {
                key: _numbers(dss, key) for key in ("kvs", "kvas", "taps", "%rs", "xscarray")
            }
        else:
            branch |= _conductors(dss, branch)
        if branch["class"] in ("reactor", "capacitor") and "normamps" not in session.stated(name):
            branch["amps"] = 0  # the default is that of a shunt
        if branch["class"] == "line":
            branch |= _line(session, branch)
    return circuit | {"branches": branches}


def _each(dss: Any, kind: str) -> Iterator[Element]:
    """Make each element of a class active in turn, the disabled ones too."""
    dss.Circuit.SetActiveClass(kind)
    element = dss.CktElement
    for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        phases, buses = element.NumPhases(), element.BusNames()
        yield {
            "class": kind,
            "name": name.lower(),
            "enabled": element.Enabled(),
            "buses": [bus.partition(".")[0].lower() for bus in buses],
            "nodes": [_nodes(bus, phases) for bus in buses],
            "phases": phases,
            "open_phases": [
                sum(element.IsOpen(end, phase + 1) for phase in range(phases))
                if element.IsOpen(end, 0)
                else 0
                for end in range(1, len(buses) + 1)
            ],
        }


def _nodes(terminal: str, phases: int) -> list[int]:
    """The node of each phase, then of any further conductor that is named. 0 is the ground."""
    named = [int(node) for node in terminal.split(".")[1:] if node.isdecimal()]
    return [*named, *range(len(named) + 1, phases + 1)]


def _bus(session: Session, index: int) -> Element:
    session.dss.Circuit.SetActiveBusi(index)
    bus = session.dss.Bus
    position = (bus.X(), bus.Y()) if bus.Coorddefined() else None
    return {"phase_kv": bus.kVBase() if session.has_bases else 0, "position": position}


def _source(dss: Any) -> Element:
    return {name: _numbers(dss, name)[0] for name in ("pu", "basekv")}


def _load(session: Session, element: Element) -> Element:
    load, stated = session.dss.Loads, session.stated(f"load.{element['name']}")
    load.Name(element["name"])
    hours = 24 * session.number(stated.get("kwhdays", "30"))
    billed = session.number(stated.get("kwh", "0")) / hours if hours else 0
    return {
        "kw": load.kW(),
        "kvar": load.kvar(),
        "billed_kw": billed
        if billed and math.isclose(billed * load.CFactor(), load.kW())
        else None,
        "customers": load.NumCust(),
        "counted": "numcust" in stated,
        "variable": int(load.Status()) == 0,
        "shaped": any(shape in stated for shape in SHAPES),
    }


def _control(session: Session, name: str) -> Element:
    """`normal` is as stated, or else the first state given; `state` is the last one given."""
    history = [(key, unquoted(value)) for key, value in session.history[name]]
    stated = dict(history)
    states = [value for key, value in history if key in ("state", "action")]

    def last(*keys: str) -> str:
        return next((value for key, value in reversed(history) if key in keys), "")

    def is_open(state: str) -> bool | None:
        words = re.findall(r"\w+", state)
        return all(word[0] in "ot" for word in words) if words else None

    terminal, shots = last("monitoredterm", "switchedterm"), stated.get("shots", "")
    recloses = name.startswith("recloser.") or stated.get("recloseintervals", "none") != "none"
    return {
        "name": name,
        "class": name.partition(".")[0],
        "enabled": not stated.get("enabled", "").startswith(("n", "f")),
        "element": last("monitoredobj", "switchedobj"),
        "terminal": int(terminal) if terminal.isdecimal() else 1,
        "normal_open": is_open(stated.get("normal", "".join(states[:1]))),
        "left_open": bool(is_open("".join(states[-1:]))),
        "recloses": int(shots) > 1 if shots.isdecimal() else recloses,
    }


def _settle_regulators(session: Session, controls: list[Element]) -> str | None:
    """Let the regulators find their taps, with the ties open. Says how that went."""
    dss = session.dss
    if not dss.RegControls.Count():
        return None
    taps = {}
    for element in _each(dss, "transformer"):
        taps[element["name"]] = dss.Properties.Value("taps")
    for control in controls:
        if control["normal_open"]:
            session.attempt(f'open "{control["element"]}" {control["terminal"]}')
    if session.attempt("solve maxiterations=100 maxcontroliter=100") and dss.Solution.Converged():
        return "settled"
    for name, written in taps.items():
        session.attempt(f'edit "transformer.{name}" taps={written}')
    return "unsettled"


def _energise(session: Session) -> None:
    """Close and enable the branches, so that the engine works out the admittance of each."""
    dss = session.dss
    for kind in ("line", "reactor", "capacitor"):
        for element in _each(dss, kind):
            dss.CktElement.Enabled(True)
            for end, count in enumerate(element["open_phases"], 1):
                if count:
                    dss.CktElement.Close(end, 0)
    with suppress(dss.DSSException):
        dss.Solution.BuildYMatrix(2, 1)


def _failures(session: Session, name: str) -> Element:
    """The engine's failure data, and those that the script states."""
    element, stated = session.dss.PDElements, session.stated(name)
    values = (element.FaultRate(), element.PctPermanent(), element.RepairTime())
    engine = dict(zip(_FAILURES, values, strict=True))
    own = _stated_failures(session, stated)
    if name.startswith("line."):  # `reconductor` changes lines behind the session's back
        own |= {k: v for k, v, d in zip(_FAILURES, values, _LINE_DEFAULTS, strict=True) if v != d}
    return {"engine_failures": engine, "failures": own}


def _stated_failures(session: Session, stated: dict[str, str]) -> dict[str, float]:
    return {key: session.number(stated[key]) for key in _FAILURES if key in stated}


def _conductors(dss: Any, branch: Element) -> Element:
    """The mean self and mutual impedance of the phases, from the element's admittance matrix.

    That matrix is what the engine solves with, however the element was written. Leaving a neutral
    out of it is Kron's reduction.
    """
    found: Element = {"amps": dss.CktElement.NormalAmps()}
    flat = np.asarray(dss.CktElement.YPrim(), float).view(complex)
    half = round(len(flat) ** 0.5) // 2
    nodes = [ends[: branch["phases"]] for ends in branch["nodes"]]
    phases = [i for i, ends in enumerate(zip(*nodes, strict=True)) if {1, 2, 3} & set(ends)]
    phases = phases or list(range(min(branch["phases"], 3)))
    own = mutual = 0j  # the engine has no matrix, or a singular one, for no impedance at all
    with suppress(np.linalg.LinAlgError, ValueError, IndexError):
        z = np.linalg.inv(-flat.reshape(2 * half, -1)[:half, half:][np.ix_(phases, phases)])
        if abs(z.trace()) < 1e9:
            size = len(phases)
            own, mutual = z.trace() / size, (z.sum() - z.trace()) / max(size * size - size, 1)
    found |= {"self_ohm": (own.real, own.imag), "mutual_ohm": (mutual.real, mutual.imag)}
    return found | {"live_phases": len(phases)}


def _line(session: Session, branch: Element) -> Element:
    """The engine forgets a line's unit and code once an impedance or `like` follows them."""
    line, stated = session.dss.Lines, session.stated(f"line.{branch['name']}")
    line.Name(branch["name"])
    code = session.stated(f"linecode.{line.LineCode() or unquoted(stated.get('linecode', ''))}")
    geometry = session.stated(f"linegeometry.{unquoted(stated.get('geometry', ''))}")
    kept, code_unit = _UNITS[int(line.Units())], _unit(code)
    has_length = not line.IsSwitch() or line.Length() != 0.001
    unit = kept or ((_unit(stated) or code_unit) if has_length else None)
    by_geometry = bool(line.Geometry() or line.Spacing())
    solved_in = "m" if by_geometry else code_unit
    line_type = session.dss.Properties.Value("linetype").lower()
    return {
        "length": line.Length(),
        "unit": unit,
        "code_unit": code_unit,
        "code_failures": _stated_failures(session, code),
        "unconverted": bool(not kept and unit and solved_in and unit != solved_in),
        "by_geometry": by_geometry,
        "switch": line.IsSwitch(),
        "cable": line_type.startswith("ug") or not _CABLES.isdisjoint({*stated, *geometry}),
    }


def _unit(stated: dict[str, str]) -> str | None:
    """The unit by its first letters, so also `feet` and `meters`, which the engine passes over."""
    word = unquoted(stated.get("units", ""))
    spellings = {"me": "m", "kf": "kft", "fe": "ft", "fo": "ft", "kilom": "km", "millim": "mm"}
    spelt = (unit for start, unit in spellings.items() if word.startswith(start))
    return next(spelt, word[:2] if word[:2] in _UNITS else None)


def _numbers(dss: Any, name: str) -> list[float]:
    text = dss.Properties.Value(name).strip("[] ").replace(",", " ")
    return [float(number) for number in text.split()] or [0.0]


def circuit_or_problems(dss: Any, script: Path) -> dict[str, Any]:
    """The circuit, or else what went wrong, with the warnings on the way."""
    with warnings.catch_warnings(record=True, action="always", category=CaseWarning) as caught:
        try:
            found = read_circuit(dss, script)
        except InputError as error:
            found = {"problems": error.problems}
    texts = (str(warning.message) for warning in caught or () if warning.category is CaseWarning)
    return found | {"warnings": list(dict.fromkeys(texts))}


def main(script: str, output: str) -> None:
    """Save what `circuit_or_problems` finds."""
    try:
        from opendssdirect import dss
    except ImportError:
        found: dict[str, Any] = {"missing": True}
    else:
        found = circuit_or_problems(dss, Path(script))
    Path(output).write_text(json.dumps(found), encoding="ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
