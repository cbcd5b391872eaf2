"""Two-qubit linear algebra, on stacks of matrices."""

from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
PAULI_PRODUCTS = np.array([[np.kron(left, right) for right in PAULIS] for left in PAULIS])


def projector(vector: Array) -> Array:
    return np.asarray(vector[..., :, None] * vector[..., None, :].conj())


def partial_transpose(matrix: Array) -> Array:
    """Transpose the second qubit."""
    blocks = matrix.reshape(*matrix.shape[:-2], 2, 2, 2, 2)
    return blocks.swapaxes(-1, -3).reshape(matrix.shape)


def reduced_state(state: Array, wires: Sequence[int]) -> Array:
    """The density matrix of some wires of a vector or matrix. Both are in Qiskit's order."""
    width, size = len(state).bit_length() - 1, 2 ** len(wires)
    order = np.arange(len(state)).reshape([2] * width)
    kept = [width - 1 - wire for wire in reversed(wires)]
    index = np.moveaxis(order, kept, range(len(wires))).reshape(size, -1)
    if state.ndim == 1:
        return np.asarray(state[index] @ state[index].conj().T)
    return np.asarray(state[index[:, None], index[None, :]].sum(axis=-1))


def negativity(matrix: Array) -> Array:
    """Minus the lowest eigenvalue of the partial transpose, or 0 where that is positive."""
    return np.asarray(np.maximum(-np.linalg.eigvalsh(partial_transpose(matrix))[..., 0], 0.0))


def concurrence(state: Array) -> float:
    """Wootters's, of one state."""
    values, vectors = np.linalg.eigh(state)
    root = vectors * np.sqrt(np.maximum(values, 0))
    largest, *others = np.linalg.svd(root.T @ PAULI_PRODUCTS[2, 2] @ root, compute_uv=False)
    return float(np.clip(largest - sum(others), 0, 1))


def from_pauli_expectations(expectations: Array) -> Array:
    """The matrix with these 4x4 expectations, indexed I, X, Y, Z on each qubit."""
    return np.tensordot(expectations / 4, PAULI_PRODUCTS, axes=2)


def nearest_state(matrix: Array) -> Array:
    """The density matrix closest to a square matrix in Frobenius norm."""
    values, vectors = np.linalg.eigh((matrix + matrix.conj().swapaxes(-1, -2)) / 2)
    # Projecting the spectrum on the simplex lowers all eigenvalues by one amount.
    shifts = (np.cumsum(values[..., ::-1], axis=-1) - 1) / np.arange(1, values.shape[-1] + 1)
    kept = np.maximum(values - shifts.max(axis=-1, keepdims=True), 0)
    return np.asarray((vectors * kept[..., None, :]) @ vectors.conj().swapaxes(-1, -2))


def schmidt_frames(vectors: Array) -> Array:
    """Bloch axes [..., XYZ, qubit, 3] in which each (|v><v|)^T_b is the paper's base witness."""
    left, _, right = np.linalg.svd(vectors.reshape(-1, 2, 2))
    unitaries = np.stack([left, right.conj().swapaxes(-1, -2)], axis=1)[:, None]
    rotated = unitaries @ PAULIS[1:, None] @ unitaries.conj().swapaxes(-1, -2)
    return np.asarray(np.einsum("niqab,kba->niqk", rotated, PAULIS[1:]).real / 2)
