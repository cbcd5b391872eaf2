"""Lists of circuits' results: Qiskit's, IBM's downloads, and Qiskit Experiments' data."""

import base64
import zlib
from collections import Counter
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import Fault, InputError
from bellwether.readers.counts import labels
from bellwether.readers.counts.states import State, by_basis
from bellwether.readers.formats import expansion
from bellwether.readers.formats.npy import bounded_npy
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
_SHOT_BYTES = 8
_HOMES = ("metadata", "header", "circuit_metadata")


def unwrapped(node: Any) -> Any:
    """IBM's encoder wraps each object. We never let its decoder run, since that imports code."""
    while isinstance(node, dict) and "__value__" in node and node.get("__type__") != "ndarray":
        node = node["__value__"]
    return node


def is_results(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_holds_outcomes, map(unwrapped, node)))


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
    data = unwrapped(entry.get("data"))
    return isinstance(data, dict) and ("counts" in data or bool(_registers(data)))


def _registers(data: dict[str, Any]) -> dict[str, Any]:
    fields = data.get("fields", data)
    found = (
        {name: unwrapped(value) for name, value in fields.items()}
        if isinstance(fields, dict)
        else {}
    )
    return {
        name: bits for name, bits in found.items() if isinstance(bits, dict) and "num_bits" in bits
    }


def read_results(entries: list[Any], choices: Choices, notes: list[str]) -> State:
    entries = [unwrapped(entry) for entry in entries]
    bases = list(choices.bases or map(_basis, entries))
    if len(bases) != len(entries) or None in bases:
        message = (
            f"the result has {len(entries)} circuit(s), and does not say in which basis each was "
            "measured. Give each circuit the metadata {'basis': 'XZ'}, or list them "
            "(option bases). "
            "Axes other than X, Y and Z need a table of projectors or angles"
        )
        raise InputError(message, [Fault("bases", message)])
    budget = [limits.BODY_BYTES]
    found = [
        (str(basis), _counts(entry, budget)) for basis, entry in zip(bases, entries, strict=True)
    ]
    table = by_basis(found, choices._replace(qubits=choices.qubits or _own_bits(entries[0])), notes)
    if not any(entry.keys() & {"data", *_HOMES} for entry in entries):
        return {"counts": table}
    if len(next(iter(table))) == 2:
        notes.append("As in Qiskit's labels and bit strings, its qubit 1 is the left one here.")
        return {"counts": table}
    notes.append("Qubits are numbered as in Qiskit, whose bit strings have qubit 0 on the right.")
    return {
        "counts": {b[::-1]: {bits[::-1]: n for bits, n in row.items()} for b, row in table.items()}
    }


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


def _counts(entry: dict[str, Any], budget: list[int]) -> dict[Any, Any]:
    data = entry if "counts" in entry else unwrapped(entry["data"])
    if isinstance(counts := data.get("counts"), list) and len(counts) == 4:
        return dict(zip(("00", "01", "10", "11"), counts, strict=True))
    if isinstance(counts, dict):
        return counts
    try:
        # As in Qiskit's own keys, the last register stands on the left.
        shots = zip(
            *(_shots(bits, budget) for bits in reversed(_registers(data).values())), strict=True
        )
        return dict(Counter(map(" ".join, shots)))
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, OverflowError, zlib.error) as error:
        raise InputError(f"a circuit's shots cannot be read: {str(error)[:80]}") from None


def _shots(register: dict[str, Any], budget: list[int]) -> list[str]:
    """`budget` holds the bits that the whole result may still unpack to."""
    if not 0 < (width := int(register["num_bits"])) <= limits.DECLARED_BITS:
        raise ValueError("a register has no bits, or too many")
    if "samples" in register:
        values = [int(sample, 16) for sample in register["samples"]]
    else:
        packed = base64.b64decode(register["array"]["__value__"])
        array = bounded_npy(
            zlib.decompressobj().decompress(packed, budget[0] + 1), budget[0] // width
        )
        if array.ndim != 2 or array.dtype != np.uint8:
            raise InputError("a circuit was run at several parameter values; give one's counts")
        expansion.spend(array.size + _SHOT_BYTES * len(array))
        values = [int.from_bytes(row) for row in array.tolist()]
    budget[0] -= width * len(values)
    if budget[0] <= 0:
        raise InputError("the result holds too many shots to read one by one; give its counts")
    names = {value: f"{value:0{width}b}"[-width:] for value in set(values)}
    return [names[value] for value in values]
