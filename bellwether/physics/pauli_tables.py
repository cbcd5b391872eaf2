"""Operators on a few qubits, as tables with one entry for each Pauli string.

A table has the shape (4,) * qubits, with the letters in the order I, X, Y, Z.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import PAULIS

LETTERS = "IXYZ"


def codes_of(strings: Sequence[str]) -> Array:
    """[string, qubit]."""
    characters = np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1)
    return np.searchsorted(np.frombuffer(LETTERS.encode(), np.uint8), characters)


def strings_of(codes: Array) -> list[str]:
    return [row.tobytes().decode() for row in np.frombuffer(LETTERS.encode(), np.uint8)[codes]]


def table_of_terms(terms: Mapping[str, float]) -> Array:
    codes = codes_of(list(terms))
    table = np.zeros((4,) * codes.shape[1])
    table[tuple(codes.T)] = list(terms.values())
    return table


def expectations(vector: Array, frames: Array | None = None) -> Array:
    """Of a pure state. `frames` is [qubit, XYZ, 3]: the axes that the letters stand for."""
    size = len(vector).bit_length() - 1
    paired = np.outer(vector, vector.conj()).reshape((2,) * 2 * size)
    table = paired.transpose(_interleaved(size)).reshape((4,) * size)
    readers = np.tile(PAULIS.swapaxes(1, 2).reshape(4, 4), (size, 1, 1))
    if frames is not None:
        readers[:, 1:] = frames @ readers[:, 1:]
    return np.asarray(_on_each_qubit(table, readers).real)


def matrix_of_table(table: Array) -> Array:
    """The sum of the strings, each times its entry."""
    size = table.ndim
    paired = _on_each_qubit(table, [PAULIS.reshape(4, 4).T] * size).reshape((2,) * 2 * size)
    return np.asarray(paired.transpose(np.argsort(_interleaved(size))).reshape(2**size, -1))


def _interleaved(size: int) -> list[int]:
    return [axis for qubit in range(size) for axis in (qubit, size + qubit)]


def _on_each_qubit(table: Array, maps: Iterable[Array]) -> Array:
    for one in maps:  # each takes the first axis, and puts its result last
        table = np.tensordot(table, one, (0, 1))
    return table


def parity_sum(counts: Mapping[str, int]) -> int:
    return sum(n * (-1) ** bits.count("1") for bits, n in counts.items())
