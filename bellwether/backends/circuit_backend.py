"""What the backends that run real circuits share."""

from abc import abstractmethod
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import Backend
from bellwether.backends.compiler import Compiler
from bellwether.physics.circuits import local_angles, swap_qubit_order
from bellwether.physics.plans.pairs import CALIBRATION, PAULI, PairPlan
from bellwether.physics.witnesses import DETECTORS


class Batch(NamedTuple):
    """Measurements of a round that share one circuit, on their state's qubits renumbered from 0."""

    state: int
    shots: int
    circuit: QuantumCircuit
    rows: list[int]
    angles: Array | None
    """For local settings: each row's values for the circuit's parameters."""

    def bound(self) -> list[QuantumCircuit]:
        if self.angles is None:
            return [self.circuit] * len(self.rows)
        return [self.circuit.assign_parameters(angles) for angles in self.angles]


class CircuitBackend(Backend[PairPlan]):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._preparations: dict[int, tuple[Compiler, QuantumCircuit]] = {}
        self._circuits: dict[tuple[int, int, int], QuantumCircuit] = {}

    @abstractmethod
    def compiler(self, state: int) -> Compiler: ...

    def qubits(self, state: int) -> tuple[int, ...]:
        return tuple(self.layouts[state] or ())

    def batches(self, plan: PairPlan) -> list[Batch]:
        is_local = (plan.setting >= PAULI) & (plan.setting < CALIBRATION)
        kinds = np.where(is_local, PAULI, plan.setting)
        rows: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for row, key in enumerate(
            np.stack([plan.state, kinds, plan.variants(), plan.shots], 1).tolist()
        ):
            rows[tuple(key)].append(row)
        angles = local_angles(plan.measured_axes())
        return [
            Batch(
                state,
                shots,
                self._circuit(state, kind, variant),
                same,
                angles[same] if kind == PAULI else None,
            )
            for (state, kind, variant, shots), same in rows.items()
        ]

    def forget_circuits(self) -> None:
        self._preparations.clear()
        self._circuits.clear()

    def _circuit(self, state: int, kind: int, variant: int) -> QuantumCircuit:
        """Compiled once, however many rounds use it."""
        if (key := (state, kind, variant)) not in self._circuits:
            self._circuits[key] = self._compile(*key)
        return self._circuits[key]

    def _compile(self, state: int, kind: int, variant: int) -> QuantumCircuit:
        compiler, prepared = self._preparation(state)
        return compiler.measure(prepared, kind, variant)

    def _preparation(self, state: int) -> tuple[Compiler, QuantumCircuit]:
        if state not in self._preparations:
            compiler = self.compiler(state)
            self._preparations[state] = compiler, compiler.prepare(self.states[state])
        return self._preparations[state]


def in_outcome_order(plan: PairPlan, register_counts: Array) -> Array:
    """From counts indexed by the value of a two-bit Qiskit register."""
    counts = swap_qubit_order(register_counts)
    by_outcome = np.take_along_axis(counts, DETECTORS[plan.variants()], axis=1)
    return np.where(plan.setting[:, None] < PAULI, by_outcome, counts)
