"""The layout of a list of circuits' results: Qiskit's, IBM's, and Qiskit Experiments' data."""

from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts.table import Keys, scale_of
from bellwether.readers.layouts import labels
from bellwether.readers.reading_options import Choices

_BASIS_KEYS = (
    "basis",
    "bases",
    "setting",
    "pauli",
    "measurement_basis",
    "meas_basis",
    "name",
    "label",
)
_HOMES = ("metadata", "header", "circuit_metadata")


def is_results(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_holds_outcomes, node))


def _holds_outcomes(entry: Any) -> bool:
    if not isinstance(entry, dict):
        return False
    if isinstance(counts := entry.get("counts"), dict | list):
        by_setting = isinstance(counts, dict) and any(
            labels.basis(str(k)) or labels.letters(str(k))
            for k in list(counts)[:1]
            if str(k).strip("+-")
        )
        return not by_setting and (isinstance(counts, dict) or len(counts) == 4)
    return isinstance(data := entry.get("data"), dict) and "counts" in data


def guess_results(entries: list[Any], choices: Choices, notes: list[str]) -> Keys:
    bases = list(choices.bases or map(_basis, entries))
    if len(bases) != len(entries) or None in bases:
        message = (
            f"the result has {len(entries)} circuit{'s' * (len(entries) > 1)}, and does not say "
            "what each measured. Give the circuits (option circuits), or a layout with their axes "
            "in order. If all were along X, Y and Z, you may just list those (option bases)"
        )
        raise InputError.asking_for("bases", message)
    keys: Keys = {"counts": "*", "order": bases, **scale_of(choices)}
    if bits := _own_bits(entries[0]):
        keys["bits"] = bits
    if not any(entry.keys() & {"data", *_HOMES} for entry in entries):
        return keys
    if len(labels.basis(str(bases[0])) or "") == 2:
        notes.append("As in Qiskit's labels and bit strings, its qubit 1 is the left one here.")
        return keys
    notes.append("Qubits are numbered as in Qiskit, whose bit strings have qubit 0 on the right.")
    return keys | {"order": [str(basis)[::-1] for basis in bases], "bit_order": "reversed"}


def _own_bits(entry: dict[str, Any]) -> list[int] | None:
    """Where the circuit has bits of its own, StateTomography says which hold its outcomes."""
    bits = metadata.get("clbits") if isinstance(metadata := entry.get("metadata"), dict) else None
    return bits if isinstance(bits, list) and all(isinstance(bit, int) for bit in bits) else None


def _basis(entry: dict[str, Any]) -> str | None:
    places = [entry]
    for place in places:  # it grows
        places += [place[home] for home in _HOMES if isinstance(place.get(home), dict)]
        indices = place.get("m_idx")  # of StateTomography
        if isinstance(indices, list) and all(index in (0, 1, 2) for index in indices):
            return "".join("ZXY"[int(index)] for index in reversed(indices))
        for key in _BASIS_KEYS:
            value = place.get(key)
            name = "".join(map(str, value)) if isinstance(value, list) else value
            if isinstance(name, str) and (basis := labels.basis(name)):
                return basis
    return None
