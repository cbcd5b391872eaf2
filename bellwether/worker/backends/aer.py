"""Circuits on Aer, with no noise."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from bellwether.arrays import Array
from bellwether.physics.measurements import Plan
from bellwether.schemas.states import Circuit
from bellwether.worker.backends.base import BackendError, Profile, Simulator
from bellwether.worker.backends.circuit_backend import CircuitBackend, in_outcome_order
from bellwether.worker.backends.compiler import Compiler

_simulator = cache(AerSimulator)


class Aer(Simulator, CircuitBackend):
    profile = Profile(
        "simulator",
        "Qiskit Aer, with no noise.",
        round_cost_per_state=200,
        round_shots=1_000_000,
        round_measurements=4000,
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["aer"]

    def new_compiler(self, qubits: tuple[int, ...]) -> Compiler:
        return Compiler(len(qubits))

    def run_options(self, qubits: tuple[int, ...], *, dynamic: bool) -> dict[str, Any]:
        return {"method": "statevector"}

    def sample(self, plan: Plan, round_number: int) -> Array:
        circuits = self.circuits(plan)
        calls: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
        for row, (index, shots) in enumerate(
            zip(plan.state.tolist(), plan.shots.tolist(), strict=True)
        ):
            state = self.states[index]
            # Within one call Aer spaces seeds 2,113 apart, and where it simulates shot by shot
            # it adds the shot's number. Such circuits would share shots, so each runs alone.
            dynamic = isinstance(state, Circuit) and not state.program.is_unitary
            calls[tuple(self.layouts[index] or ()), shots, dynamic, row * dynamic].append(row)

        counts = np.zeros((len(plan), 4), dtype=np.int64)
        for (qubits, shots, dynamic, _), rows in calls.items():
            counts[rows] = run_on_aer(
                [circuits[row] for row in rows],
                shots=shots,
                seed_simulator=self.seed(round_number, rows[0]),
                **self.run_options(qubits, dynamic=dynamic),
            )
        return in_outcome_order(plan, counts)


def run_on_aer(circuits: list[QuantumCircuit], **options: Any) -> list[list[int]]:
    """For each circuit, how often its first two bits held 0, 1, 2 and 3."""
    result = _simulator().run(circuits, **options).result()
    if not result.success:
        raise BackendError(f"Aer could not simulate a circuit: {result.status}")
    counts = [[0, 0, 0, 0] for _ in circuits]
    for row, experiment in zip(counts, result.results, strict=True):
        for bits, count in experiment.data.counts.items():
            row[int(bits, 16) & 3] += count
    return counts
