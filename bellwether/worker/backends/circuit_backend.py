"""What the backends that run real circuits share."""

from abc import abstractmethod
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from bellwether.arrays import Array
from bellwether.physics.circuits import swap_qubit_order
from bellwether.physics.measurements import PAULI, Plan, polar_angles
from bellwether.physics.witnesses import OUTCOME_BITS
from bellwether.worker.backends.base import Backend
from bellwether.worker.backends.compiler import Compiler


class CircuitBackend(Backend):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._compilers: dict[tuple[int, ...], Compiler] = {}

    @abstractmethod
    def new_compiler(self, qubits: tuple[int, ...]) -> Compiler: ...

    def qubits(self, state: int) -> tuple[int, ...]:
        return tuple(self.layouts[state] or range(self.states[state].width()))

    def circuits(self, plan: Plan) -> list[QuantumCircuit]:
        """One circuit a measurement, on its state's own qubits, renumbered from 0."""
        angles = np.stack(polar_angles(plan.measured_axes()), axis=-1).tolist()
        compilers = {state: self._compiler(state) for state in np.unique(plan.state).tolist()}
        return [
            compilers[state].circuit(state, self.states[state], setting, angle)
            for state, setting, angle in zip(
                plan.state.tolist(), plan.setting.tolist(), angles, strict=True
            )
        ]

    def _compiler(self, state: int) -> Compiler:
        if (qubits := self.qubits(state)) not in self._compilers:
            self._compilers[qubits] = self.new_compiler(qubits)
        return self._compilers[qubits]


def in_outcome_order(plan: Plan, register_counts: Array) -> Array:
    """From counts indexed by the value of a two-bit Qiskit register."""
    counts = swap_qubit_order(register_counts)
    return np.where(plan.setting[:, None] < PAULI, counts[:, OUTCOME_BITS], counts)
