"""Importing an OpenDSS circuit."""

from __future__ import annotations

import importlib.util
import json
import os
import tempfile
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from placement.errors import CaseWarning, InputError
from placement.processes import ChildPython

if TYPE_CHECKING:
    from placement.case.case import Case


def from_opendss(
    path: str | os.PathLike[str],
    *,
    open_at: Iterable[str] = (),
    length_unit: str | None = None,
    feeder_breakers: bool = False,
    engine_rates: bool = False,
) -> Case:
    """A case from the circuit that an OpenDSS script builds, in its normal state.

    `open_at` names lines, switches or controls at which to open loops. `length_unit`, such as
    `km` or `ft`, is the unit of the lines that state none. `feeder_breakers` adds a breaker at the
    head of each feeder that has no protection there. `engine_rates` takes the failure data and
    customers exactly as OpenDSS's `Relcalc` does, with its defaults in place of placeholders.
    The case's `notes` say what was merged, assumed and dropped, and its `cautions` what to replace.
    """
    # The engine's process imports this package too, and needs none of these.
    from placement.case.fields import Field
    from placement.formats.importing.finishing import finish, names_to_open
    from placement.formats.loading import as_path
    from placement.formats.opendss.branches import KM_PER_UNIT
    from placement.formats.opendss.circuit import draft_of

    script = as_path(path, "path")
    if length_unit is not None:
        units = Field("word", "", choices=tuple(KM_PER_UNIT))
        length_unit = units.argument("length_unit", length_unit)
    feeder_breakers = Field("flag", "").argument("feeder_breakers", feeder_breakers)
    engine_rates = Field("flag", "").argument("engine_rates", engine_rates)
    circuit = _run(script)
    for text in circuit["warnings"]:
        warnings.warn(text, CaseWarning, stacklevel=2)
    if "problems" in circuit:
        raise InputError(circuit["problems"])
    draft = draft_of(script, circuit, length_unit, engine_rates)
    names = [name.lower().removeprefix("line.") for name in names_to_open(open_at)]
    return finish(draft, names, feeder_breakers)


def _run(script: Path) -> dict[str, Any]:
    """The circuit, as `engine.py` reads it in a process of its own."""
    from placement.formats.importing.draft import missing_extra

    circuit: dict[str, Any] = {"missing": True}
    with suppress(ImportError), tempfile.TemporaryDirectory() as folder:
        if importlib.util.find_spec("opendssdirect"):
            output, engine = Path(folder, "circuit.json"), Path(__file__).with_name("engine.py")
            with ChildPython(engine, script.absolute(), output, cwd=folder) as child:
                status = child.process.wait()
                if not output.exists():
                    raise InputError(
                        f"{script.name}: OpenDSS crashed ({child.last_error() or status}); check "
                        "that the script runs in OpenDSS"
                    )
            circuit = json.loads(output.read_bytes())
    if "missing" in circuit:
        raise missing_extra("opendssdirect.py", "opendss")
    return circuit
