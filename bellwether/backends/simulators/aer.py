"""Circuits on Aer, with no noise."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.library import SetDensityMatrix

from bellwether.arrays import Array
from bellwether.backends.base import Profile
from bellwether.backends.circuit_backend import Batch, CircuitBackend, in_outcome_order
from bellwether.backends.simulators.evolution import Evolution, run_checked
from bellwether.backends.simulators.many_qubits.clifford_evolution import CliffordEvolution
from bellwether.backends.simulators.qubit_simulator import QubitSimulator
from bellwether.physics.plans.pairs import CALIBRATION, PairPlan
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import StateSpec, shared_preparations

_GATE_OVERHEAD = 1000  # a gate's fixed cost in Aer, in amplitudes
_TRIFLING_WORK = 2**17  # amplitudes times gates: about what Aer spends on any circuit at all
_ROUND_SHOTS, _ROUND_MEASUREMENTS = 1_000_000, 6000


class Aer(QubitSimulator, CircuitBackend):
    """A preparation is simulated once, and each setting then runs on the pair that it leaves.

    Two kinds run whole in every setting: those too small for it to matter, and those with more
    branches than can be followed, which Aer runs shot by shot.
    """

    profile = Profile(
        "simulator",
        "Qiskit Aer, with no noise.",
        any_width=True,
        round_cost_per_state=200,
    )
    growth: ClassVar[int] = 2
    """The factor by which one more qubit multiplies the work."""

    @classmethod
    def names(cls) -> list[str]:
        return ["aer"]

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        """So that a round that goes shot by shot takes seconds."""
        slow = (s for s in states if s.read() == 2 and not cls._method(s))
        work = max((cls.growth ** s.width() for s in slow), default=1)
        return (
            min(max(2**22 // work, 64), _ROUND_SHOTS),
            min(max(2**24 // work, 1), _ROUND_MEASUREMENTS),
        )

    def wide_preparation(self, state: int) -> QuantumCircuit:
        return self._preparation(state)[1]

    def run_options(self, batches: Sequence[Batch], *, dynamic: bool) -> dict[str, Any]:
        return {"method": "density_matrix" if batches[0].state in self.prepared else "statevector"}

    def simulated_qubits(self, state: int) -> tuple[int, ...]:
        """The physical qubits under the wires of this state's circuits."""
        qubits = self.qubits(state)
        if qubits and state in self.prepared:
            return tuple(qubits[wire] for wire in self.compiler(state).read_wires)
        return qubits

    def sample_pairs(self, plan: PairPlan, round_number: int) -> Array:
        counts = np.zeros((len(plan), 4), dtype=np.int64)
        calls: defaultdict[tuple[Any, ...], list[Batch]] = defaultdict(list)
        for batch in self.batches(plan):
            state = batch.state
            if state in self.prepared or not _is_dynamic(self.states[state]):
                where = self.simulated_qubits(state), state in self.prepared
                calls[where, batch.shots, batch.angles is None].append(batch)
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

    def _compile(self, state: int, kind: int, variant: int) -> QuantumCircuit:
        if state not in self.prepared:
            self._prepare(state)
        if state not in self.prepared:
            return super()._compile(state, kind, variant)
        circuit = self.compiler(state).measure_alone(kind, variant)
        if kind < CALIBRATION:
            loading = circuit.copy_empty_like()
            loading.append(SetDensityMatrix(self.prepared[state]), loading.qubits)
            circuit = loading.compose(circuit)
        return circuit

    def _prepare(self, state: int) -> None:
        spec, (compiler, circuit) = self.states[state], self._preparation(state)
        work = len(circuit) * (self.growth**circuit.num_qubits + _GATE_OVERHEAD)
        if (work < _TRIFLING_WORK and not _is_dynamic(spec)) or not (method := self._method(spec)):
            return
        evolution = (
            CliffordEvolution(circuit, self.pauli_noise(state))
            if method == "stabilizer"
            else Evolution(circuit, mixed=method == "density_matrix", noise=self.noise(state))
        )
        self.prepared[state] = evolution.state_of(compiler.read_wires)
        for index, other in self._shared.get(state, {}).items():
            assert isinstance(spec, Circuit)
            # On a device, a pair that shares no executions has its own routing.
            if not self.profile.device or self.leaders.get(index, -1) == self.leaders.get(state):
                self.prepared[index] = evolution.state_of(other.pair_in(spec))

    @cached_property
    def _shared(self) -> dict[int, dict[int, Circuit]]:
        return shared_preparations(self.states)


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
    result = run_checked(circuits, **options)
    counts = [[0, 0, 0, 0] for _ in result.results]
    for row, experiment in zip(counts, result.results, strict=True):
        for bits, count in experiment.data.counts.items():
            row[int(bits, 16) & 3] += count
    return counts
