"""What IBM's encoder writes. We never let its decoder run, since that imports code."""

import base64
import zlib
from collections import Counter
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.readers.formats import expansion
from bellwether.readers.formats.npy import bounded_npy

_SHOT_BYTES = 8
_KEPT_WRAPPED = ("ndarray", "QuantumCircuit")
_OF_DAMAGE = (TypeError, ValueError, KeyError, OverflowError, zlib.error)


def unwrapped(node: Any) -> Any:
    while (
        isinstance(node, dict) and "__value__" in node and node.get("__type__") not in _KEPT_WRAPPED
    ):
        node = node["__value__"]
    return node


def with_plain_results(document: Any) -> Any:
    """With no wrappers, and each sampled circuit as its `counts` and `metadata`.

    A circuit that ran at several parameter values becomes one entry for each.
    """
    budget = [limits.BODY_BYTES]

    def plain(node: Any) -> Any:
        if isinstance(node := unwrapped(node), list):
            return [entry for child in node for entry in entries(child)]
        if not isinstance(node, dict):
            return node
        return {key: one_or_all(entries(child)) for key, child in node.items()}

    def one_or_all(found: list[Any]) -> Any:
        return found[0] if len(found) == 1 else found

    def entries(node: Any) -> list[Any]:
        data = unwrapped(node.get("data")) if isinstance(node := unwrapped(node), dict) else None
        if not isinstance(data, dict) or not (registers := _registers(data)):
            return [plain(node)]
        rest = {"metadata": {}} | plain({k: v for k, v in node.items() if k != "data"})
        return [rest | {"counts": counts} for counts in _counts(registers, budget)]

    return one_or_all(entries(document))


def array_of(node: dict[str, Any], most: int) -> Array:
    try:
        packed = base64.b64decode(node["__value__"])
        return bounded_npy(zlib.decompressobj().decompress(packed, limits.BODY_BYTES), most)
    except InputError:
        raise
    except _OF_DAMAGE as error:
        raise InputError(f"an array cannot be read: {str(error)[:80]}") from None


def _registers(data: dict[str, Any]) -> list[dict[str, Any]]:
    fields = data.get("fields", data)
    found = map(unwrapped, fields.values()) if isinstance(fields, dict) else ()
    return [bits for bits in found if isinstance(bits, dict) and "num_bits" in bits]


def _counts(registers: list[dict[str, Any]], budget: list[int]) -> list[dict[str, int]]:
    try:
        # As in Qiskit's own keys, the last register stands on the left.
        runs = zip(*(_shots(bits, budget) for bits in reversed(registers)), strict=True)
        return [dict(Counter(map(" ".join, zip(*run, strict=True)))) for run in runs]
    except InputError:
        raise
    except _OF_DAMAGE as error:
        raise InputError(f"a circuit's shots cannot be read: {str(error)[:80]}") from None


def _shots(register: dict[str, Any], budget: list[int]) -> list[list[str]]:
    """By parameter value. `budget` holds the bits that the whole result may still unpack to."""
    if not 0 < (width := int(register["num_bits"])) <= limits.DECLARED_BITS:
        raise ValueError("a register has no bits, or too many")
    if "samples" in register:
        runs = [[int(sample, 16) for sample in register["samples"]]]
    else:
        array = array_of(register["array"], budget[0] // width)
        if array.ndim < 2 or array.dtype != np.uint8:
            raise ValueError("they are not bytes")
        expansion.spend(array.size + _SHOT_BYTES * array.size // array.shape[-1])
        shaped = array.reshape(-1, *array.shape[-2:]).tolist()
        runs = [[int.from_bytes(row) for row in run] for run in shaped]
    budget[0] -= width * sum(map(len, runs))
    if budget[0] <= 0:
        raise InputError("the result holds too many shots to read one by one; give its counts")
    names = {value: f"{value:0{width}b}"[-width:] for value in set().union(*runs)}
    return [[names[value] for value in run] for run in runs]
