"""The state in which a circuit would leave its measured qubits, without noise."""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.quantum_info import Statevector

from bellwether.arrays import Array
from bellwether.backends.compiling.compiler import preparation
from bellwether.backends.simulators.evolution import Evolution, method_for
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.backends.simulators.many_qubits.clifford_evolution import (
    MOST_QUBITS,
    CliffordEvolution,
)
from bellwether.errors import InputError
from bellwether.schemas.circuit_state import Circuit

_NEVER = "ideally its herald never comes"


def tableau(state: Circuit) -> stim.Tableau:
    """Of all the wires of a unitary Clifford circuit, the measured ones first, given its herald."""
    simulator = stim.TableauSimulator()
    simulator.do(to_stim(preparation(state, None)))
    for wire, bit in enumerate(state.herald_bits(), state.measured()):
        if simulator.peek_z(wire) == (1 if bit == "1" else -1):
            raise InputError(_NEVER)
        simulator.postselect_z(wire, desired_value=bit == "1")
    return simulator.current_inverse_tableau().inverse()


def pair_states(state: Circuit, pairs: Sequence[Sequence[int]]) -> list[Array]:
    """Of a Clifford circuit, by their places among its wires."""
    evolution = CliffordEvolution(preparation(state, None))
    return [evolution.state_of(pair[::-1]) for pair in pairs]


def leading_vector(state: Circuit) -> tuple[Array, float]:
    """A unit vector with the first qubit on the left, and its weight: 1 if the state is pure."""
    heralds = state.herald_bits()
    table = _purification(state).reshape(2 ** state.measured(), 2 ** len(heralds), -1)
    if (norm := np.linalg.norm(table := table[:, int(heralds or "0", 2)])) < 1e-7:
        raise InputError(_NEVER)
    vector = table[:, np.linalg.norm(table, axis=0).argmax()]
    vector = vector / np.linalg.norm(vector)
    return vector, float(np.linalg.norm(vector.conj() @ table / norm) ** 2)


def _purification(state: Circuit) -> Array:
    """Of the qubits that are read, which come first."""
    circuit = preparation(state, None)
    if state.program.is_unitary:
        return np.asarray(Statevector(circuit).reverse_qargs().data)
    if state.read() > MOST_QUBITS or not (method := method_for(state, noisy=False)):
        raise InputError("the circuit measures or resets on its way")
    evolution = (
        CliffordEvolution(circuit)
        if method == "stabilizer"
        else Evolution(circuit, mixed=method == "density_matrix")
    )
    weights, vectors = np.linalg.eigh(evolution.state_of(range(state.read())[::-1]))
    return np.asarray(vectors * np.sqrt(np.where(weights > 1e-12, weights, 0)))
