"""Circuits that prepare and measure states. The measured qubits are always the first, in order."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import StatePreparation
from qiskit.synthesis import OneQubitEulerDecomposer

from bellwether.arrays import Array
from bellwether.physics.algebra import PAULIS
from bellwether.physics.plans.pairs import polar_angles
from bellwether.physics.states import purifying_qubits
from bellwether.physics.witnesses import FLIP_PARITY, LOCAL_UNITARIES, SWAP_BELLS, SWAP_PRODUCTS


def bell_diagonal_circuit(probabilities: Sequence[float], damping: float = 0.0) -> QuantumCircuit:
    """The paper's four-qubit circuit, with two more qubits to absorb any damping."""
    first, second, a, b = range(4)
    roots = np.sqrt(probabilities)
    psi = np.arctan2(np.linalg.norm(roots[1:]), roots[0])
    theta = np.arctan2(np.linalg.norm(roots[2:]), roots[1])
    phi = np.arctan2(roots[3], roots[2])

    circuit = QuantumCircuit(6 if damping else 4)
    circuit.ry(2 * psi, b)
    _controlled_ry(circuit, 2 * theta, b, a)
    _controlled_ry(circuit, -2 * phi, a, b)
    circuit.cx(a, first)
    circuit.cx(b, second)
    circuit.h(first)
    circuit.cx(first, second)
    if damping:
        for qubit, sink in ((first, 4), (second, 5)):
            _controlled_ry(circuit, 2 * np.arcsin(np.sqrt(damping)), qubit, sink)
            circuit.cx(sink, qubit)
    return circuit


def _controlled_ry(circuit: QuantumCircuit, angle: float, control: int, target: int) -> None:
    """In gates that every Aer method runs, so that ideal simulation needs no transpiler."""
    for half in (angle / 2, -angle / 2):
        circuit.ry(half, target)
        circuit.cx(control, target)


def bell_pair_circuit() -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


def ghz_circuit(tree: Sequence[tuple[int, int]]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(tree) + 1)
    circuit.h(tree[0][0])
    for control, target in tree:
        circuit.cx(control, target)
    return circuit


def graph_circuit(size: int, edges: Sequence[Sequence[int]]) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    for first, second in edges:
        circuit.cz(first, second)
    return circuit


def purification(state: Array) -> Array:
    """Amplitudes, in Qiskit's order, of a pure state on as few qubits as the rank allows."""
    weights, vectors = np.linalg.eigh(state)
    kept = 2 ** purifying_qubits(state)
    amplitudes = (vectors * np.sqrt(np.maximum(weights, 0)))[:, ::-1][:, :kept].T
    return np.asarray(swap_qubit_order(amplitudes).ravel() / np.linalg.norm(amplitudes))


def purification_circuit(state: Array) -> QuantumCircuit:
    preparation = StatePreparation(purification(state))
    circuit = QuantumCircuit(preparation.num_qubits)
    circuit.append(preparation, circuit.qubits)
    return circuit


def swap_qubit_order(values: Array) -> Array:
    """Between our order and Qiskit's, where the first qubit is the right one, on the last axis."""
    return values[..., [0, 2, 1, 3]]


def witness_circuit(witness: int, variant: int = 0) -> QuantumCircuit:
    """Sends outcomes 1 to 4 of this witness to the bits `DETECTORS[variant]`."""
    circuit = QuantumCircuit(2)
    for qubit, unitary in enumerate(LOCAL_UNITARIES[witness - 1]):
        if variant & SWAP_PRODUCTS:
            unitary = PAULIS[1] @ unitary
        if variant & SWAP_BELLS and qubit == 0:
            unitary = PAULIS[3] @ unitary
        if not np.allclose(unitary, np.eye(2)):
            circuit.u(*OneQubitEulerDecomposer("U").angles(unitary), qubit)
    circuit.cx(0, 1)
    circuit.ry(np.pi / 4, 0)  # these three gates are the paper's controlled Hadamard
    circuit.cx(1, 0)
    circuit.ry(-np.pi / 4, 0)
    if variant & FLIP_PARITY:
        circuit.x(1)
    return circuit


def local_circuit(size: int = 2) -> QuantumCircuit:
    """Turns a Bloch axis of each qubit to +Z, once bound to `local_angles`.

    Every axis takes the same pulses, so all settings see the same noise.
    """
    circuit, angles = QuantumCircuit(size), iter(ParameterVector("angle", 2 * size))
    for qubit in sorted([*range(size)] * 2):
        circuit.rz(next(angles), qubit)
        circuit.sx(qubit)
    return circuit


def local_angles(axes: Array) -> Array:
    """[measurement, two for each qubit] from Bloch axes [measurement, qubit, 3]."""
    theta, phi = polar_angles(axes)
    return np.stack([-phi, np.pi - theta], axis=-1).reshape(len(axes), -1)
