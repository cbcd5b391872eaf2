"""Counts whose settings are circuits."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.plurals import first_few
from bellwether.qasm.program import operations
from bellwether.readers.circuits.axes import measured_axes
from bellwether.readers.circuits.preparation import Circuit, offsets
from bellwether.readers.formats.sources import is_qasm
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.entries import Entry
from bellwether.readers.layouts.model import Part
from bellwether.readers.layouts.settings import Setting
from bellwether.readers.reading_options import Choices

_MOST_WORK = 4 * limits.REQUEST_OPERATIONS
_MIDWAY = (
    "Bits that were measured midway were ignored. To keep only the shots in which they have given "
    "values, name those (option herald)."
)


def measured(
    given: Sequence[list[Any]], entries: list[Entry], part: Part, choices: Choices, notes: list[str]
) -> tuple[list[Setting], list[Entry]]:
    """Each entry's setting, and its counts by the measured qubits, in the order of their bits."""
    texts = [label[0] if len(label) == 1 else None for label in given]
    for text, entry in zip(texts, entries, strict=True):
        if not isinstance(text, str) or not is_qasm(text):
            raise InputError.at("circuits", f"{entry.place}: no OpenQASM is given for these counts")
    numbers = {text: place for place, text in reversed([*enumerate(map(str, texts), 1)])}
    circuits = _parsed(dict(sorted(numbers.items(), key=lambda item: item[1])))
    first, *_ = every = [*circuits.values()]
    shifts = []
    for text, circuit in circuits.items():
        try:
            shifts.append(offsets(first, circuit))
        except InputError as error:
            raise InputError(
                f"circuits 1 and {numbers[text]} do not prepare the same state, since {error}. "
                "Analyse each preparation by itself. Transpile with a barrier after the "
                "preparation, and with one initial_layout for all circuits"
            ) from None
    qubits = [
        *dict.fromkeys(q for one in every for q in sorted(one.bits, key=one.bits.__getitem__))
    ]
    if len(qubits) < 2:
        raise InputError("the circuits measure fewer than two qubits")
    axes, frame = measured_axes(every, shifts, qubits)
    midway = sorted({s.bit for s in operations(first.order) if s.bit is not None} - {-1})
    heralds = _heralds(choices, first, qubits, midway)
    notes += [
        f"The circuits' qubits {first_few(qubits, 8)} were measured, and are numbered from 0 here."
    ]
    notes += [frame, *[_MIDWAY] * (len(heralds) < len(midway))]

    settings = {}
    for text, row in zip(circuits, axes, strict=True):
        sides = tuple(None if np.isnan(axis[0]) else tuple(axis.tolist()) for axis in row)
        for bit in heralds:
            sides = (*sides[:bit], (0, 0, 1), *sides[bit:])
        settings[text] = Setting("axes", sides, "a circuit")
    plain = []
    for text, entry in zip(map(str, texts), entries, strict=True):
        bits = [circuits[text].bits.get(qubit) for qubit in qubits]
        for bit in heralds:
            bits.insert(bit, bit)
        try:
            plain.append(_by_qubit(entry, bits, circuits[text].width, part))
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
    return [settings[text] for text in map(str, texts)], plain


def _parsed(numbers: dict[str, int]) -> dict[str, Circuit]:
    circuits, work = {}, 0
    for text, number in numbers.items():
        try:
            circuits[text] = Circuit(text)
        except ValueError as error:
            raise InputError(f"circuit {number}: {error}") from None
        if not circuits[text].bits:
            raise InputError(f"circuit {number} measures nothing; give the circuits as they ran")
        if (work := work + circuits[text].work) > _MOST_WORK:
            raise TooLargeError(f"the circuits have more than {_MOST_WORK:,} operations in all")
    return circuits


def _heralds(choices: Choices, first: Circuit, qubits: list[int], midway: list[int]) -> list[int]:
    """A herald names a classical bit, so each bit must then keep its number."""
    if not choices.herald:
        return []
    bits = sorted([*midway, *(first.bits.get(qubit, -1) for qubit in qubits)])
    if bits != [*range(len(bits))]:
        raise InputError.at("herald", "each of the first circuit's bits must be measured once")
    return midway


def _by_qubit(entry: Entry, bits: Sequence[int | None], width: int, part: Part) -> Entry:
    if "" in entry.counts or entry.expectation or None in entry.counts.values():
        raise InputError("a circuit needs the counts of its outcomes")
    spelt = [labels.without_ornaments(key).replace(" ", "") for key in entry.counts]
    lengths = {len(name) for name in spelt if re.fullmatch("[01]+", name)}
    is_padded = any(re.fullmatch("0[01]+", name) for name in spelt)
    is_long = any(int(name, 16) >> width for name in _hexadecimal(spelt))
    if is_long or max(lengths, default=0) > width or (is_padded and lengths != {width}):
        raise InputError(f"the outcomes do not have the {width} bits of their circuit")
    step, counts = 1 if part.bit_order == "reversed" else -1, Counter[str]()
    for key, name in labels.outcome_names(entry.counts, width, None, []).items():
        lowest_first = name[::step]
        outcome = "".join("0" if bit is None else lowest_first[bit] for bit in bits)
        counts[outcome] += entry.counts[key] or 0
    return entry._replace(counts=counts)


def _hexadecimal(names: Collection[str]) -> list[str]:
    return [name for name in names if re.fullmatch("0x[0-9a-f]{1,2500}", name)]
