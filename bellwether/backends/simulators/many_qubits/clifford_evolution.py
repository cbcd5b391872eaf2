"""The exact state of a few qubits of a noisy Clifford circuit, however wide the circuit is.

Each of their Pauli strings is carried back to the start. It stays one string, and only its factor
changes, so that nothing is sampled.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
import stim
from qiskit import QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import BackendError
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.backends.simulators.many_qubits.pauli_noise import PauliNoise
from bellwether.physics.pauli_tables import LETTERS, matrix_of_table

MOST_QUBITS = 7
_Z = 3


class CliffordEvolution:
    def __init__(self, circuit: QuantumCircuit, noise: PauliNoise | None = None) -> None:
        self._circuit = to_stim(circuit, noise)

    def state_of(self, wires: Sequence[int]) -> Array:
        """The density matrix of these wires, in Qiskit's order."""
        if (size := len(wires)) > MOST_QUBITS:
            raise BackendError(
                f"a stabiliser simulator reads more than {MOST_QUBITS} qubits along X, Y and Z "
                "only; use fewer heralds, or ask for a stabiliser state's fidelity at its own phase"
            )
        strings = _Strings(self._circuit, wires[::-1])
        for step in reversed(list(self._circuit)):
            for targets in reversed(step.target_groups()):
                strings.carry_back(step.name, targets, step.gate_args_copy())
        for wire in range(self._circuit.num_qubits):
            strings.reset(wire)
        return matrix_of_table(strings.factors.reshape((4,) * size) / 2**size)


class _Strings:
    def __init__(self, circuit: stim.Circuit, wires: Sequence[int]) -> None:
        self.factors = np.ones(4 ** len(wires))
        self._letters = np.zeros((circuit.num_qubits, len(self.factors)), dtype=np.uint8)
        self._letters[list(wires)] = np.indices((4,) * len(wires)).reshape(len(wires), -1)
        self._records = np.zeros((circuit.num_measurements, len(self.factors)), dtype=bool)
        """For each measurement still to be passed: the strings whose sign its outcome turns."""

    def carry_back(self, name: str, targets: Sequence[stim.GateTarget], rates: list[float]) -> None:
        wires = [target.value for target in targets]
        letters = self._letters[wires[-1]]
        if targets[0].is_measurement_record_target:
            self._records[wires[0]] ^= (letters != 0) & (letters != LETTERS.index(name[1]))
        elif name == "M":
            is_turned, self._records = self._records[-1], self._records[:-1]
            self.factors *= (letters % _Z == 0) * np.where(is_turned, 1 - 2 * sum(rates), 1)
            letters[is_turned] ^= _Z
        elif name == "R":
            self.reset(wires[0])
        elif name == "PAULI_CHANNEL_1":
            self.factors *= np.array([1, *(1 - 2 * (sum(rates) - own) for own in rates)])[letters]
        elif name.startswith("DEPOLARIZE"):
            lost = rates[0] / (1 - 4.0 ** -len(wires))
            self.factors *= 1 - lost * self._letters[wires].any(axis=0)
        else:
            images, signs = _conjugation(name)
            self.factors *= signs[given := tuple(self._letters[wires])]
            self._letters[wires] = images[given].T

    def reset(self, wire: int) -> None:
        self.factors *= self._letters[wire] % _Z == 0
        self._letters[wire] = 0


@cache
def _conjugation(gate: str) -> tuple[Array, Array]:
    """By a string's letters after the gate: its letters before, and its sign."""
    inverse = stim.Tableau.from_named_gate(gate).inverse()
    shape = (4,) * len(inverse)
    images = [inverse(stim.PauliString(letters)) for letters in product(*map(range, shape))]
    signs = [image.sign.real for image in images]
    return np.reshape([list(image) for image in images], (*shape, -1)), np.reshape(signs, shape)
