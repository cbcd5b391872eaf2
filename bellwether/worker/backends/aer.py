"""Circuits on Aer, with no noise."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from bellwether.arrays import Array
from bellwether.physics.measurements import Plan
from bellwether.schemas.states import Circuit, StateSpec
from bellwether.worker.backends.base import BackendError, Profile, Simulator
from bellwether.worker.backends.circuit_backend import Batch, CircuitBackend, in_outcome_order
from bellwether.worker.backends.compiler import Compiler, ideal_compiler

_simulator = cache(AerSimulator)


class Aer(Simulator, CircuitBackend):
    profile = Profile(
        "simulator",
        "Qiskit Aer, with no noise.",
        round_cost_per_state=200,
    )
    growth = 2
    """The factor by which one more qubit multiplies the work."""

    @classmethod
    def names(cls) -> list[str]:
        return ["aer"]

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        """So that a round takes seconds, however wide its circuits are."""
        work = [cls.growth ** state.width() for state in states]
        shot_by_shot = [w for w, state in zip(work, states, strict=True) if _is_dynamic(state)]
        shots = max(2**22 // max(shot_by_shot, default=1), 64)
        return min(shots, 1_000_000), min(max(2**24 // max(work), 1), 6000)

    def compiler(self, state: int) -> Compiler:
        return ideal_compiler(self.states[state].width())

    def run_options(self, batches: Sequence[Batch], *, dynamic: bool) -> dict[str, Any]:
        return {"method": "statevector"}

    def sample(self, plan: Plan, round_number: int) -> Array:
        counts = np.zeros((len(plan), 4), dtype=np.int64)
        calls: defaultdict[tuple[Any, ...], list[Batch]] = defaultdict(list)
        for batch in self.batches(plan):
            if not _is_dynamic(self.states[batch.state]):
                calls[self.qubits(batch.state), batch.shots, batch.angles is None].append(batch)
                continue
            # Within one call Aer spaces seeds 2,113 apart, and where it goes shot by shot it adds
            # the shot's number. Such circuits would share shots, so each runs alone.
            options = self.run_options([batch], dynamic=True)
            for row, circuit in zip(batch.rows, batch.bound(), strict=True):
                seed = self.seed(round_number, row)
                counts[[row]] = run_on_aer(
                    [circuit], shots=batch.shots, seed_simulator=seed, **options
                )

        for batches in calls.values():
            rows = [row for batch in batches for row in batch.rows]
            counts[rows] = run_on_aer(
                [batch.circuit for batch in batches],
                shots=batches[0].shots,
                seed_simulator=self.seed(round_number, rows[0]),
                parameter_binds=_bindings(batches),
                **self.run_options(batches, dynamic=False),
            )
        return in_outcome_order(plan, counts)


def _is_dynamic(state: StateSpec) -> bool:
    return isinstance(state, Circuit) and not state.program.is_unitary


def _bindings(batches: Sequence[Batch]) -> list[dict[Any, list[float]]] | None:
    """Aer binds angles several times faster than Python builds circuits."""
    return [
        dict(zip(batch.circuit.parameters, batch.angles.T.tolist(), strict=True))
        for batch in batches
        if batch.angles is not None
    ] or None


def run_on_aer(circuits: list[QuantumCircuit], **options: Any) -> list[list[int]]:
    """For each experiment, how often its first two bits held 0, 1, 2 and 3."""
    result = _simulator().run(circuits, **options).result()
    if not result.success:
        raise BackendError(f"Aer could not simulate a circuit: {result.status}")
    counts = [[0, 0, 0, 0] for _ in result.results]
    for row, experiment in zip(counts, result.results, strict=True):
        for bits, count in experiment.data.counts.items():
            row[int(bits, 16) & 3] += count
    return counts
