"""The rows of a parity oscillation, gathered into a recorded state."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from bellwether.errors import Fault, InputError
from bellwether.readers.counts import labels
from bellwether.readers.counts.states import State, events
from bellwether.readers.formats.text import keyword, number, plain_signs
from bellwether.readers.reading_options import Choices

_ALONG_Z = re.compile(r"z+|pop\w*")
_MULTIPLE_OF_PI = re.compile(r"([-+]?[\d.]*)\*?(?:pi|π)(?:/([1-9]\d{0,5}))?")
_UNITS = {
    "degrees": ("deg|°", math.pi / 180),
    "radians": ("rad", 1.0),
    "turns": (r"2_?\*?(pi|π)|turn|cycle", math.tau),
    "multiples of π": (r"(?<![a-z])pi|π", math.pi),
}
"""By what a heading says. The first that matches counts."""


class ParityScan:
    def __init__(self, choices: Choices, size: Any = None) -> None:
        self._choices, self._size = choices, size
        self._populations: dict[str, Any] = {}
        self._parities: defaultdict[tuple[float, str], Counter[str]] = defaultdict(Counter)
        """By phase and the unit written with it: the shots by outcome, or 'even' and 'odd'."""

    def add_population(self, outcome: str, count: Any) -> None:
        if outcome in self._populations:
            raise InputError(f"the population of {outcome[:20]} is listed twice")
        self._populations[outcome] = count

    def add_row(self, row: Mapping[str, Any]) -> None:
        """Its cells go by their columns' roles."""
        counts, choices = self._counts(row)
        if _ALONG_Z.fullmatch(keyword(phase := str(row["phase"]))):
            for outcome, count in counts.items():
                self.add_population(outcome, count)
        else:
            self._parities[_phase(phase)].update({k: events(n, choices) for k, n in counts.items()})

    def state(self, heading: str, notes: list[str]) -> State:
        """`heading` is that of the phases."""
        state: State = {"populations": self._summed(notes)} if self._populations else {}
        if self._parities:
            usual = self._unit(keyword(heading))
            size = self._width([key for counts in self._parities.values() for key in counts])
            state["parities"] = [
                {"phase": phase * _UNITS[unit or usual][1], **_by_parity(counts, size)}
                for (phase, unit), counts in self._parities.items()
            ]
            notes.append(
                f"Read as a parity oscillation at {len(self._parities)} phases, in {usual}."
            )
        return state

    def _counts(self, row: Mapping[str, Any]) -> tuple[Mapping[str, Any], Choices]:
        """By outcome, and how to read them."""
        if isinstance(by_outcome := row.get("count"), dict):
            return {str(outcome): count for outcome, count in by_outcome.items()}, self._choices
        if "outcome" in row and "count" in row:
            return {keyword(str(row["outcome"])): row["count"]}, self._choices
        if "outcome" in row and "probability" in row:
            count = events(row["probability"], Choices(scale=self._shots(row)))
            return {keyword(str(row["outcome"])): count}, Choices()
        if given := {role: cell or 0 for role, cell in row.items() if role.isdigit()}:
            return given, self._choices
        if row.keys() >= {"even", "odd"}:
            return {"even": row["even"], "odd": row["odd"]}, self._choices
        if "parity" not in row or not abs(parity := number(str(row["parity"]))) <= 1:
            raise InputError(
                "give each phase's even and odd counts, each outcome's count, or the raw parity "
                "from -1 to 1"
            )
        even = round((shots := self._shots(row)) * (1 + parity) / 2)
        return {"even": even, "odd": shots - even}, Choices()

    def _shots(self, row: Mapping[str, Any]) -> int:
        if (total := row.get("shots", row.get("count"))) is not None:
            return events(total, Choices())
        if not self._choices.scale:
            message = "parities need their shots; add 'shots', or give the scale (option scale)"
            raise InputError(message, [Fault("scale", message)])
        return events(1, self._choices)

    def _summed(self, notes: list[str]) -> dict[str, int]:
        choices = self._choices
        if choices.scale:
            values = [number(str(count)) for count in self._populations.values()]
            # The scale may be meant for the parities alone, and must never add shots.
            if choices.scale > 1 and sum(values) > 1.5 and not any(value % 1 for value in values):
                choices = Choices()
            notes.append(f"The populations were taken times {choices.scale or 1:g}.")
        size = self._width(list(self._populations))
        names = labels.outcome_names(self._populations, size, None, [])
        if len(set(names.values())) < len(names):
            raise InputError("a population is listed twice")
        summed = {"size": size, "zeros": 0, "ones": 0, "others": 0}
        for key, bits in names.items():
            kind = "others" if len(set(bits)) > 1 else "ones" if "1" in bits else "zeros"
            summed[kind] += events(self._populations[key], choices)
        return summed

    def _width(self, outcomes: list[str]) -> int:
        """0 if none is a bit string."""
        bare = [labels.without_ornaments(o) for o in outcomes if o not in ("even", "odd")]
        if not any(outcome.startswith("0x") for outcome in bare):
            return max((len(outcome.replace(" ", "")) for outcome in bare), default=0)
        if not isinstance(self._size, int) or not 1 < self._size <= 256:
            raise InputError("hexadecimal outcomes do not tell how many qubits; give their 'size'")
        return self._size

    def _unit(self, heading: str) -> str:
        """Of the phases that are written with none."""
        said = heading + "°" * any(unit == "degrees" for _, unit in self._parities)
        largest = max((abs(phase) for phase, unit in self._parities if not unit), default=0)
        guess = "degrees" if largest > 2 * math.tau + 0.1 else "radians"
        return next((unit for unit, (marks, _) in _UNITS.items() if re.search(marks, said)), guess)


def _phase(text: str) -> tuple[float, str]:
    if not (multiple := _MULTIPLE_OF_PI.fullmatch(plain_signs(text).replace(" ", "").lower())):
        return float(number(text.rstrip("°"))), "degrees" * text.endswith("°")
    factor = number(multiple[1] + "1" * (not multiple[1].strip("+-")))
    return factor / int(multiple[2] or 1), "multiples of π"


def _by_parity(counts: Counter[str], size: int) -> dict[str, int]:
    found = {"even": counts.pop("even", 0), "odd": counts.pop("odd", 0)}
    for key, bits in labels.outcome_names(counts, size, None, []).items():
        found["odd" if bits.count("1") % 2 else "even"] += counts[key]
    return found | ({"size": size} if size else {})
