"""The state in which a unitary circuit would leave its measured qubits, without noise."""

import numpy as np
import stim
from qiskit.quantum_info import Statevector

from bellwether.arrays import Array
from bellwether.backends.compiling.compiler import preparation
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.schemas.circuit_state import Circuit


def tableau(state: Circuit) -> stim.Tableau:
    """Of all its wires, the measured ones first."""
    return stim.Tableau.from_circuit(to_stim(preparation(state, None)))


def leading_vector(state: Circuit) -> tuple[Array, float]:
    """A unit vector with the first qubit on the left, and its weight: 1 if the state is pure."""
    whole = Statevector(preparation(state, None)).reverse_qargs().data
    table = whole.reshape(2 ** state.measured(), -1)
    vector = table[:, np.linalg.norm(table, axis=0).argmax()]
    vector = vector / np.linalg.norm(vector)
    return vector, float(np.linalg.norm(vector.conj() @ table) ** 2)
