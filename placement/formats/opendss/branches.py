"""The lines, transformers and series reactors and capacitors of a circuit."""

from __future__ import annotations

from dataclasses import dataclass

from placement.formats.importing.draft import NEVER_FAILS, Branch, Draft
from placement.formats.importing.transformers import Winding, transformer_branches
from placement.formats.opendss.buses import ROOT_3, Element, live_nodes, winding_kv

KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 0.3048e-3,
    "in": 0.0254e-3,
    "cm": 1e-5,
    "mm": 1e-6,
}
_ENGINE_LINE = {"faultrate": 0.1, "pctperm": 20, "repair": 3}
_LONGEST_SWITCH_KM = 0.01


@dataclass(frozen=True)
class Reading:
    """How to read a circuit's branches. `kv` is each bus's nominal voltage."""

    kv: dict[str, float]
    length_unit: str | None
    engine_rates: bool
    one_phase_of_three: bool

    def branches(self, name: str, element: Element) -> list[Branch]:
        """One branch or, for a transformer between more than two buses, a star of them."""
        name = name.removeprefix("line.")
        if "kvs" in element:
            branches = transformer_branches(name, self._windings(element))
        else:
            ends = (element["buses"][0], element["buses"][1])
            branches = [Branch(name, ends, self.kind(element), self._conductors(element))]
        if km := self.km_per_unit(element):
            branches[0].data["length_km"] = element["length"] * km
        branches[0].data |= self._failures(element)
        if not self.one_phase_of_three:
            branches[0].phases = frozenset(live_nodes(element, 0))
        for branch in branches:
            branch.in_service = element["enabled"]
        return branches

    def kind(self, element: Element) -> str:
        """A switch is a link, unless it is also given a real length."""
        if element["class"] != "line":
            return "transformer" if "kvs" in element else "link"
        km = element["length"] * (self.km_per_unit(element) or 0)
        if element["switch"] and km <= _LONGEST_SWITCH_KM:
            return "link"
        return "cable" if element["cable"] else "line"

    def km_per_unit(self, element: Element) -> float | None:
        """The unit of a line's length. The engine reads one that has a geometry in metres."""
        if element["class"] != "line":
            return None
        assumed = self.length_unit or ("m" if element["by_geometry"] else None)
        return KM_PER_UNIT.get(element["unit"] or (None if element["switch"] else assumed) or "")

    def stated(self, element: Element) -> dict[str, float]:
        """The failure data that the script gives, on a line or else on its code.

        `faultrate` is for each unit of the line's length. Exported scripts spell out all three of
        the engine's defaults. On a code, or for each foot or metre, those are no data.
        """
        own, code = element["failures"], element.get("code_failures", {})
        km = self.km_per_unit(element)
        code_km = KM_PER_UNIT.get(element.get("code_unit") or "", km)
        if own == _ENGINE_LINE and km and km <= KM_PER_UNIT["m"]:
            own = {}
        if code == _ENGINE_LINE:
            code = {}
        if "faultrate" in code and km and code_km:
            code = code | {"faultrate": code["faultrate"] * km / code_km}
        return code | own

    def has_rate(self, element: Element) -> bool:
        """Whether the script says how often a branch fails."""
        stated = self.stated(element)
        if element["class"] == "line":
            return "faultrate" in stated or stated.get("pctperm") == 0
        return "faultrate" in stated or "pctperm" in stated

    def _failures(self, element: Element) -> dict[str, float]:
        stated = {} if self.engine_rates else self.stated(element)
        if element.get("spared"):
            return NEVER_FAILS
        if not (self.engine_rates or self.has_rate(element)):
            return {"repair_h": stated["repair"]} if "repair" in stated else {}
        given = element["engine_failures"] | stated
        km, length = self.km_per_unit(element), element.get("length", 1)
        by, rate = ("_per_km", given["faultrate"] / km) if km else ("", given["faultrate"] * length)
        data = {f"failure_rate{by}": rate * given["pctperm"] / 100, "repair_h": given["repair"]}
        if "faultrate" in stated and rate and given["pctperm"] < 100:
            data[f"temporary_rate{by}"] = rate * (1 - given["pctperm"] / 100)
        if element["class"] == "line":
            data.setdefault("failure_rate_per_km", 0.0)
        return data

    def _conductors(self, element: Element) -> dict[str, float]:
        """As the balanced line that drops the same voltage for the same power."""
        phases, kv = element["live_phases"], self.kv.get(element["buses"][0], 0)
        share = 1 if self.one_phase_of_three else min(phases, 3) / 3
        # Two phases of three are 120° apart, and the halves of a low-voltage service 180°.
        coupling = 0.5 if phases == 2 and kv > 1 else 1
        ohm = (complex(*element["self_ohm"]) - coupling * complex(*element["mutual_ohm"])) / share
        data = {"r_ohm": _tidy(max(ohm.real, 0)), "x_ohm": _tidy(ohm.imag)}
        if kv:
            data["voltage_kv"] = kv
            if element["amps"] > 0:
                data["rating_mva"] = ROOT_3 * kv * element["amps"] * share / 1000
        return data

    def _windings(self, element: Element) -> list[Winding]:
        """One for each bus. The halves of a centre-tapped winding share their load evenly."""
        mvas = [kva / 1000 * (3 if self.one_phase_of_three else 1) for kva in element["kvas"]]
        legs = [leg / mvas[0] if mvas[0] > 0 else 0 for leg in _star(element)]
        windings = []
        for bus in dict.fromkeys(element["buses"]):
            ends = [end for end, other in enumerate(element["buses"]) if other == bus]
            end, kv = ends[0], self.kv.get(bus, 0)
            turns = winding_kv(element, end, kv) * element["taps"][end] / kv if kv else 1
            impedance = sum(legs[end] for end in ends) / len(ends) ** 2
            windings.append(Winding(bus, bus, kv, turns, impedance, sum(mvas[e] for e in ends)))
        return windings


def _tidy(ohm: float) -> float:
    """Without the noise of inverting a matrix."""
    return round(float(f"{ohm:.10g}"), 12)


def _star(transformer: Element) -> list[complex]:
    """Each winding's leg of the equivalent star, in per unit of the first winding's rating."""
    count = len(transformer["buses"])
    to_first = transformer["xscarray"][: count - 1]
    first = to_first[0] / 2
    if count > 2:
        first = (to_first[0] + to_first[1] - transformer["xscarray"][count - 1]) / 2
    reactances = [first, *(x - first for x in to_first)]
    return [complex(r, x) / 100 for r, x in zip(transformer["%rs"], reactances, strict=True)]


def note_branches(draft: Draft, series: dict[str, Element], reading: Reading) -> None:
    """Say what was assumed of the lengths, rates and impedances."""
    named = {name.removeprefix("line."): element for name, element in series.items()}
    lines = {name: e for name, e in named.items() if reading.kind(e) in ("line", "cable")}
    unitless = [name for name, line in lines.items() if not line["unit"]]
    draft.note(
        "Assumed",
        f"lines that state no unit of length are in {reading.length_unit}, as asked"
        if reading.length_unit
        else "lines that state no unit of length have no length_km of their own, unless they have "
        "a geometry, with which OpenDSS takes metres (give the unit with --length-unit, in Python "
        "length_unit)",
        unitless,
    )
    draft.caution(
        "line_impedances",
        "OpenDSS does not convert the impedance of these lines to their unit of length, which it "
        "does not know or has forgotten after an impedance or `like`, and the case has the "
        "impedance that OpenDSS solves with",
        "check their r_ohm and x_ohm",
        [name for name, line in lines.items() if line["unconverted"]],
    )
    if reading.engine_rates:
        draft.caution(
            "engine_rates",
            "These lines have OpenDSS's default of 0.02 failures a year for each unit of their "
            "length, even a foot, which serves only to compare with Relcalc",
            "import without --engine-rates",
            [n for n, e in lines.items() if e["engine_failures"] == _ENGINE_LINE],
        )
        return
    stated = {name: reading.stated(element) for name, element in named.items()}
    rated = {name: data for name, data in stated.items() if data.get("faultrate")}
    draft.note(
        "Assumed",
        "branches with a faultrate but no repair take OpenDSS's default time",
        [name for name, data in rated.items() if "repair" not in data],
    )
    draft.caution(
        "permanent_share",
        "These branches have a faultrate but no pctperm, so OpenDSS's default makes most of their "
        "faults temporary (80 % on a line, all in a transformer)",
        "check their failure and temporary rates",
        [
            name
            for name, data in rated.items()
            if "pctperm" not in data and named[name]["engine_failures"]["pctperm"] < 100
        ],
    )
