"""Gathering one state's counts, and giving them the form that a request has."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from bellwether.errors import InputError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.parity_scan import ghz_state
from bellwether.readers.layouts.settings import Setting, Vector
from bellwether.readers.layouts.states import State, four_ports, projection, with_plain_outcomes
from bellwether.readers.reading_options import Choices

_SAME_AXIS = 1e-6
_PAULIS: dict[str, Vector] = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1)}
_RELABELLED = (
    "Some qubits were measured against X, Y or Z, and their bits were inverted to match. The "
    "options for readout error then speak of the inverted bits."
)


@dataclass
class _Count:
    events: int | None
    """None where it was not measured."""
    seconds: float | None
    efficiency: float | None
    runs: int = 1

    @property
    def exposure(self) -> float:
        return (self.seconds or self.runs) * (self.efficiency or 1)


class Tally:
    def __init__(self) -> None:
        self.size: str | None = None
        self.target: Any = None
        self.bits: list[int] = []
        self.reversed: set[Setting] = set()
        """The settings whose outcomes have their first qubit on the right."""
        self._counts: defaultdict[Setting, dict[str, _Count]] = defaultdict(dict)
        self._expectations: list[dict[str, Any]] = []

    def add(
        self,
        setting: Setting,
        outcome: str,
        events: int | None,
        seconds: float | None = None,
        efficiency: float | None = None,
        *,
        may_repeat: bool = False,
    ) -> None:
        """The outcome is empty for the count of one projector."""
        if setting.weight != 1:
            efficiency = (efficiency or 1) * setting.weight
        new = _Count(events, seconds, efficiency)
        if (old := self._counts[setting].setdefault(outcome, new)) is new or events is None:
            return
        if not may_repeat:
            raise InputError(
                f"{f'{setting.name} {outcome}'.strip()[:40]} is listed twice. For runs to be added "
                "up, the layout says repeats: add; for several states, it names them with state"
            )
        if old.events is None:
            self._counts[setting][outcome] = new
            return
        exposure, old.events, old.runs = (
            old.exposure + new.exposure,
            old.events + events,
            old.runs + 1,
        )
        if old.seconds or old.efficiency != efficiency:
            old.seconds = exposure / (old.efficiency or 1)

    def add_expectation(self, setting: Setting, value: float, shots: int, may_repeat: bool) -> None:
        if not abs(value) <= 1 + 1e-9:
            raise InputError(
                f"{value:g} is beyond 1; give raw values from -1 to 1, with no readout correction"
            )
        value = max(min(value, 1), -1)
        if setting.kind == "phase":
            even = round(shots * (1 + value) / 2)
            self.add(setting, "even", even, may_repeat=may_repeat)
            self.add(setting, "odd", shots - even, may_repeat=may_repeat)
        elif setting.kind != "basis" or len(setting.sides) != 2:
            raise InputError(
                "expectation values can be those of a pair along X, Y and Z, or the parities of a "
                "GHZ state; for any other setting, give the counts of its outcomes"
            )
        elif setting.sides != "II":
            same = [entry for entry in self._expectations if entry["observable"] == setting.sides]
            if same and may_repeat:
                total = same[0]["shots"] + shots
                mean = (same[0]["value"] * same[0]["shots"] + value * shots) / max(total, 1)
                same[0].update(value=mean, shots=total)
            elif same:
                raise InputError(f"the observable {setting.sides} is listed twice")
            else:
                self._expectations += [
                    {"observable": setting.sides, "value": value, "shots": shots}
                ]

    def state(self, choices: Choices, notes: list[str]) -> State:
        if self._expectations and self._counts:
            raise InputError("one state cannot have both counts and expectation values")
        if not self._counts:
            data: State = {"expectations": self._expectations}
        elif any(setting.kind == "phase" for setting in self._counts):
            data = self._ghz()
        else:
            data = self._by_setting(
                choices._replace(scale=None, qubits=choices.qubits or self.bits), notes
            )
        return data | ({"target": self.target} if self.target else {})

    def _ghz(self) -> State:
        by_phase: defaultdict[float | None, Counter[str]] = defaultdict(Counter)
        for setting, counts in self._counts.items():
            is_z = setting.kind == "basis" and not setting.sides.strip("Z")
            if setting.kind != "phase" and not is_z:
                raise InputError(f"{setting.name[:20]} is neither a phase, nor Z on every qubit")
            if "" in counts:
                raise InputError("give each phase's even and odd counts, or each outcome's count")
            by_phase[None if is_z else setting.sides].update(_events(counts, setting))
        return ghz_state(by_phase, self.size)

    def _by_setting(self, choices: Choices, notes: list[str]) -> State:
        if len(widths := {len(setting.sides) for setting in self._counts}) > 1:
            raise InputError(f"some settings are of {min(widths)} qubits and some of {max(widths)}")
        kinds = {setting.kind for setting in self._counts}
        are_single = any("" in counts for counts in self._counts.values())
        if are_single and "basis" in kinds:
            raise InputError(
                "each basis has one number; give its outcomes in an 'outcome' column or as the "
                "columns 00, 01, 10 and 11, or name the columns 'expectation' and 'shots'"
            )
        if are_single or "light" in kinds or not all(map(_is_even, self._counts.values())):
            if widths != {2} or any({"I", None} & {*s.sides} for s in self._counts):
                raise InputError(
                    "single projectors, and times or efficiencies by outcome, need two qubits"
                )
            return {"projections": self._projections(notes)}
        if {outcome for counts in self._counts.values() for outcome in counts} == {"0", "1"}:
            raise InputError("all outcomes are 0 or 1; give each qubit's bit, as 00, 01, 10 and 11")
        named = {
            f"{setting.name} ({number})": _events(counts, setting)
            for number, (setting, counts) in enumerate(self._counts.items(), 1)
        }
        tables = with_plain_outcomes(named, widths.pop(), choices, notes).values()
        rows = [
            (_axes(s), {bits[::-1]: n for bits, n in t.items()} if s in self.reversed else t)
            for s, t in zip(self._counts, tables, strict=True)
        ]
        return _of_readout(rows, notes)

    def _projections(self, notes: list[str]) -> list[dict[str, Any]]:
        keys = {outcome for counts in self._counts.values() for outcome in counts} - {""}
        names, found = labels.outcome_names(keys, 2, None, notes) | {"": "00"}, []
        for setting, counts in self._counts.items():
            sides = setting.sides
            if setting.kind == "basis":
                sides = [labels.EIGENSTATES[letter][0] for letter in sides]
            step = -1 if setting in self.reversed else 1
            by_bits = {names[outcome][::step]: count for outcome, count in counts.items()}
            if len(by_bits) < len(counts):
                raise InputError(f"{setting.name[:20]}: an outcome is listed twice")
            if "" not in counts and _is_even(counts):  # an absent outcome never came
                most = max(counts.values(), key=lambda count: count.runs)
                by_bits = {
                    bits: _Count(
                        by_bits[bits].events if bits in by_bits else 0,
                        *(most.seconds, most.efficiency, most.runs),
                    )
                    for bits in OUTCOMES
                }
            elif "" not in counts and len(by_bits) < 4:
                raise InputError("times or efficiencies by outcome need all four outcomes")
            ports = four_ports(*sides)
            found += [(ports[int(b, 2)], c) for b, c in by_bits.items() if c.events is not None]
        is_timed = any(c.seconds for _, c in found) or len({c.runs for _, c in found}) > 1
        is_weighted = any(count.efficiency for _, count in found)
        return [
            projection(sides, count.events or 0)
            | ({"seconds": count.seconds or count.runs} if is_timed else {})
            | ({"efficiency": count.efficiency or 1} if is_weighted else {})
            for sides, count in found
        ]


def _is_even(counts: dict[str, _Count]) -> bool:
    """What all of a setting's outcomes share does not matter."""
    factors = {(count.seconds, count.efficiency) for count in counts.values()}
    return len(factors) == 1 and all(count.events is not None for count in counts.values())


def _events(counts: dict[str, _Count], setting: Setting) -> dict[str, int]:
    if not _is_even(counts):
        raise InputError(f"{setting.name[:20]}: every outcome must have been counted, and alike")
    return {outcome: count.events or 0 for outcome, count in counts.items()}


def _axes(setting: Setting) -> list[Vector | None]:
    return [*map(_PAULIS.get, setting.sides)] if setting.kind == "basis" else [*setting.sides]


def _letter(axis: Vector | None, sign: int = 1) -> str:
    if axis is None:
        return "I" * (sign > 0)
    signed = [sign * part for part in axis]
    return "".join(name for name, pauli in _PAULIS.items() if math.dist(signed, pauli) < _SAME_AXIS)


_Rows = list[tuple[list[Vector | None], dict[str, int]]]


def _of_readout(rows: _Rows, notes: list[str]) -> State:
    """Counts by bit string, in the first form that their axes fit."""
    are_paulis = all(_letter(axis) for axes, _ in rows for axis in axes)
    if not are_paulis and len(rows[0][0]) > 2 and (ghz := _as_parity_scan(rows)):
        return ghz
    are_signed = all(_letter(axis) or _letter(axis, -1) for axes, _ in rows for axis in axes)
    if not are_paulis and not (are_signed and len(rows[0][0]) > 2):
        return {
            "settings": [
                {"axes": [axis and list(axis) for axis in axes], "counts": counts}
                for axes, counts in rows
            ]
        }
    notes += [_RELABELLED] * (not are_paulis)
    table: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for axes, counts in rows:
        if flips := sum(2**place for place, axis in enumerate(axes[::-1]) if not _letter(axis)):
            counts = {
                f"{int(bits, 2) ^ flips:0{len(axes)}b}" if len(bits) > 1 else bits: count
                for bits, count in counts.items()
            }
        table["".join(_letter(axis) or _letter(axis, -1) for axis in axes)].update(counts)
    return {"counts": {basis: dict(counts) for basis, counts in table.items()}}


def _as_parity_scan(rows: _Rows) -> State | None:
    by_phase: defaultdict[float | None, Counter[str]] = defaultdict(Counter)
    for (first, *others), counts in rows:
        if not first or any(not axis or math.dist(axis, first) > _SAME_AXIS for axis in others):
            return None
        if _letter(first) != "Z" and abs(first[2]) > _SAME_AXIS:
            return None
        by_phase[None if _letter(first) == "Z" else math.atan2(first[1], first[0])].update(counts)
    return ghz_state(by_phase, None) if None in by_phase else None
