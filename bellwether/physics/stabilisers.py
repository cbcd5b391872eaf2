"""Stabiliser states, held as Stim's tableaus. The first qubit is the left one of a Pauli string."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import stim
from scipy.sparse.csgraph import connected_components

from bellwether.arrays import Array

Tableau: TypeAlias = stim.Tableau
_ROUNDED = 0.999  # the least overlap of amplitudes that were printed to three decimals


def ghz_stabilisers(size: int) -> list[str]:
    return ["X" * size, *("I" * q + "ZZ" + "I" * (size - q - 2) for q in range(size - 1))]


def graph_stabilisers(size: int, edges: Sequence[Sequence[int]]) -> list[str]:
    letters = np.where(np.eye(size, dtype=bool), "X", "I")
    for first, second in edges:
        letters[first, second] = letters[second, first] = "Z"
    return ["".join(row) for row in letters]


def from_stabilisers(stabilisers: Sequence[str]) -> Tableau:
    """Raises ValueError unless they fix one state."""
    try:
        strings = [stim.PauliString(text) for text in stabilisers]
        return Tableau.from_stabilizers(strings, allow_redundant=True)
    except ValueError:
        raise ValueError(
            "these stabilisers fix no one state; they must commute and agree, and as many must be "
            "independent as there are qubits"
        ) from None


def from_vector(vector: Array, least_overlap: float = _ROUNDED) -> Tableau:
    """Raises ValueError unless the unit vector is a stabiliser state."""
    weights = np.abs(vector)
    phases = np.angle(vector / vector[weights.argmax()])
    snapped = (weights > weights.max() / 2) * 1j ** np.round(phases / (np.pi / 2))
    try:
        tableau = Tableau.from_state_vector(snapped / np.linalg.norm(snapped), endian="big")
    except ValueError:
        tableau = None
    if tableau is None or abs(np.vdot(to_vector(tableau), vector)) ** 2 < least_overlap:
        raise ValueError("it is no stabiliser state")
    return tableau


def to_vector(tableau: Tableau) -> Array:
    vector: Array = tableau.to_state_vector(endian="big").astype(complex)
    signs = np.round(vector / vector[np.abs(vector).argmax()])  # Stim's are single precision
    return np.asarray(signs / np.linalg.norm(signs))


def canonical(tableau: Tableau) -> list[str]:
    """The same strings for the same state, however it was given."""
    return [str(row).replace("_", "I") for row in tableau.to_stabilizers(canonicalize=True)]


def first_qubits(tableau: Tableau, size: int) -> Tableau | None:
    """The state of the first qubits, or None if they are entangled with the others."""
    others_first = [row[size:] + row[:size] for row in tableau.to_stabilizers()]
    for moved, row in zip(others_first, tableau.to_stabilizers(), strict=True):
        moved.sign = row.sign
    rows = Tableau.from_stabilizers(others_first).to_stabilizers(canonicalize=True)
    others = len(tableau) - size
    inside = [row.sign * row[others:] for row in rows if not row[:others].weight]
    return Tableau.from_stabilizers(inside) if len(inside) == size else None


def is_one_piece(tableau: Tableau) -> bool:
    """Whether it is entangled across every cut."""
    return not pieces(tableau).any()


def pieces(tableau: Tableau) -> Array:
    """The number of each qubit's factor. A product's reduced rows each lie in one factor."""
    rows = tableau.to_stabilizers(canonicalize=True)
    support = np.array([np.logical_or(*row.to_numpy()) for row in rows], dtype=float)
    return np.asarray(connected_components(support.T @ support)[1])
