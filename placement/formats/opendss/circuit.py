"""From the elements that the engine reports to a draft."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from placement.formats.importing.draft import Draft
from placement.formats.importing.placeholders import FAILURES
from placement.formats.opendss.branches import Reading, note_branches
from placement.formats.opendss.buses import (
    Element,
    in_series,
    nominal_voltages,
    separate_spare_nodes,
    source_kv,
)
from placement.formats.opendss.devices import add_devices
from placement.formats.opendss.loads import add_loads, connected

# Scripts hold each service transformer but seldom its fuse, without which every one that failed
# would trip the feeder. So they never fail, as in OpenDSS, until the user gives a rate.
_PLACEHOLDERS = FAILURES | {"transformer": FAILURES["transformer"] | {"failure_rate": 0.0}}


def draft_of(
    script: Path, circuit: dict[str, Any], length_unit: str | None, engine_rates: bool
) -> Draft:
    """A draft with a circuit's sources, branches, devices, loads and coordinates."""
    draft = Draft(script.stem, script.name, defaults=dict(_PLACEHOLDERS))
    buses, elements = (
        circuit["buses"],
        [*circuit["branches"], *circuit["loads"], *circuit["sources"]],
    )
    draft.positions = {name: tuple(b["position"]) for name, b in buses.items() if b["position"]}
    spare = separate_spare_nodes(elements)
    draft.note("Assumed", "lines that end on nodes which nothing else uses are open there", spare)
    series = {
        f"{element['class']}.{element['name']}": element
        for element in circuit["branches"]
        if in_series(element) or (element["class"] == "line" and len(set(element["buses"])) == 1)
    }
    kv = nominal_voltages(circuit, list(series.values()))
    reading = Reading(kv, length_unit, engine_rates, circuit["one_phase_of_three"])
    _add_sources(draft, circuit["sources"], reading)
    add_loads(draft, circuit, engine_rates)
    _spare_the_unmetered(draft, series, set(circuit["metered"]), reading)
    made = {name: reading.branches(name, element) for name, element in series.items()}
    draft.branches = [branch for branches in made.values() for branch in branches]
    add_devices(draft, circuit["controls"], series, made)
    note_branches(draft, series, reading)
    _note_loose_switches(draft, elements)
    _note_the_rest(draft, circuit, series)
    return draft


def _add_sources(draft: Draft, sources: list[Element], reading: Reading) -> None:
    for source in filter(connected, sources):
        bus, own_kv = source["buses"][0], source_kv(source, reading.one_phase_of_three)
        scale = own_kv / reading.kv[bus] if bus in reading.kv else 1
        draft.sources.setdefault(bus, round(source["pu"] * scale, 9))
    idle = [source["name"] for source in sources if not connected(source)]
    draft.note("Dropped", "sources that are disabled or open", idle)


def _spare_the_unmetered(
    draft: Draft, series: dict[str, Element], metered: set[str], reading: Reading
) -> None:
    """Where meters cover all loads they mark the start of the feeders, as they do for Relcalc."""
    covered = {bus for name in metered.intersection(series) for bus in series[name]["buses"]}
    if not covered.issuperset(load["bus"] for load in draft.loads):
        return
    spared = [
        name
        for name, element in series.items()
        if element["enabled"] and "kvs" not in element and not reading.has_rate(element)
        if not covered.issuperset(element["buses"])
    ]
    for name in spared:
        series[name]["spared"] = True
    draft.note(
        "Assumed",
        "branches above the energy meters that have no failure data never fail",
        [name.removeprefix("line.") for name in spared],
    )


def _note_loose_switches(draft: Draft, elements: list[Element]) -> None:
    """Some scripts draw a tie as a closed switch to a bus of its own."""
    uses = Counter(bus for element in elements for bus in set(element["buses"]))
    switches = [element for element in elements if element.get("switch") and connected(element)]
    draft.note(
        "Assumed",
        "closed switches that lead to nothing are not ties (if they are, join them to their far "
        "bus and open them)",
        [switch["name"] for switch in switches if min(uses[bus] for bus in switch["buses"]) < 2],
    )


def _note_the_rest(draft: Draft, circuit: dict[str, Any], series: dict[str, Element]) -> None:
    if any(element["phases"] < 3 for element in series.values()):
        draft.note("Assumed", "the network is balanced, and a fault on one phase interrupts all")
    if not any(control["class"] != "swtcontrol" for control in circuit["controls"]):
        draft.note("Assumed", "there is no fuse, recloser or relay, as the script has none")
    if circuit["regulators"]:
        taps = {
            "settled": "that they take at the imported load",
            "unsettled": "that the script gives, as OpenDSS found no solution",
        }
        draft.note("Assumed", f"regulators stay on the taps {taps[circuit['regulators']]}")
    for number, text in enumerate(circuit["warnings"], 1):
        draft.cautions[f"encoding_{number}"] = f"{text}."
    draft.note("Merged", "elements that are defined twice into one", circuit["redefined"])
    others = [f"{count} {kind}" for kind, count in circuit["unused"].items()]
    if shunts := len(circuit["branches"]) - len(series):
        others.append(f"{shunts} shunt capacitor or reactor")
    draft.note("Dropped", "elements that play no part in the model", others, most=len(others))
    draft.note("Dropped", "parts that could not be read and are not needed", circuit["skipped"])
