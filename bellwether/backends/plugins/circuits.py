"""A round as jobs within a plug-in's limits, and their results as the round's counts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import U1Gate, U2Gate, U3Gate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import generate_preset_pass_manager

from bellwether.backends.base import BackendError, lost_share
from bellwether.backends.circuit_backend import counts_of_shots, joined
from bellwether.backends.compiling.compiler import transpiling
from bellwether.backends.compiling.layers import pack
from bellwether.backends.plugins.provider import Provider
from bellwether.physics.plans import Plan
from bellwether.schemas.states import StateSpec
from bellwether.store.outcome import Outcome

Rows = tuple[int, ...]
"""The measurements that one circuit holds, or the negative number of a self-test's circuit."""
Batch = dict[str, Any]
"""A stored job: `shots` and `circuits`; once out, `token` and `job_id`; then `counts`."""


def split(
    plan: Plan, states: Sequence[StateSpec], leaders: Mapping[int, int], provider: Provider
) -> list[Batch]:
    """As few jobs as will do. Couplers share circuits only on hardware, where width is free."""
    unit, packing = pack(plan, states, leaders, couplers=not provider.is_simulator)
    totals = {rows: unit * repeats for rows, repeats in Counter(packing).items()}
    unit = math.gcd(*totals.values())
    repeated = ((rows, unit) for rows, shots in totals.items() for _ in range(shots // unit))
    size = provider.circuits_a_job(states)
    options = [_batches(totals.items(), provider, size)]
    if not provider.is_simulator:  # where one more job is one more queue
        options.append(_batches(repeated, provider, size))
    return min(options, key=len)


def _batches(runs: Iterable[tuple[Rows, int]], provider: Provider, size: int) -> list[Batch]:
    most = provider.shot_range[1]
    by_shots: defaultdict[int, list[list[int]]] = defaultdict(list)
    for rows, shots in runs:
        pieces = -(-shots // most)
        for piece in range(pieces):
            by_shots[(shots + piece) // pieces].append(list(rows))
    return [job for shots, circuits in by_shots.items() for job in in_jobs(circuits, shots, size)]


def in_jobs(circuits: list[list[int]], shots: int, size: int) -> list[Batch]:
    firsts = range(0, len(circuits), size)
    return [{"shots": shots, "circuits": circuits[first : first + size]} for first in firsts]


class Assembler:
    """Nothing is optimised, so a gate that the backend has stays, with whatever noise it has."""

    def __init__(self, provider: Provider) -> None:
        self._provider, target = provider, provider.backend.target
        layout = None if provider.is_unwired else list(range(target.num_qubits))
        with transpiling:
            self._translator = generate_preset_pass_manager(
                0, provider.backend, initial_layout=layout, routing_method="none"
            )

    def circuit(self, parts: Sequence[tuple[QuantumCircuit, Sequence[int]]]) -> QuantumCircuit:
        """From circuits and their qubits. The outcomes take the first bits, one after another."""
        outcomes = ClassicalRegister(sum(len(part.cregs[0]) for part, _ in parts), "outcomes")
        used = 1 + max(max(qubits) for _, qubits in parts)
        width = used if self._provider.is_unwired else self._provider.backend.target.num_qubits
        circuit = joined(parts, width, [outcomes])
        self._respell(circuit)
        try:
            with transpiling:
                return self._translator.run(circuit)
        except QiskitError as error:
            name = self._provider.backend.name
            raise BackendError(f"{name} cannot run this circuit: {str(error)[:300]}") from None

    def _respell(self, circuit: QuantumCircuit) -> None:
        """Our reader takes u1, u2 and u3 as p and u, but a noise model may go by those names."""
        noisy = self._provider.noisy_gates
        for place, step in enumerate(circuit.data) if noisy & {"u1", "u2", "u3"} else ():
            if step.name in ("p", "u") and step.name not in noisy:
                gates = [U1Gate(*step.params)] if step.name == "p" else [U3Gate(*step.params)]
                if step.name == "u" and math.isclose(step.params[0], math.pi / 2):
                    gates.insert(0, U2Gate(*step.params[1:]))
                if gate := next((gate for gate in gates if gate.name in noisy), None):
                    circuit.data[place] = step.replace(operation=gate)


def read_result(result: Any, batch: Batch) -> list[dict[str, int]]:
    """Raises ValueError unless each circuit has most of its shots."""
    if None in getattr(result, "results", ()):  # Braket calls a job done if any of its tasks is
        raise ValueError("one of its tasks failed")
    counts = [result.get_counts(index) for index in range(len(batch["circuits"]))]
    if any(2 * sum(seen.values()) < batch["shots"] for seen in counts):
        raise ValueError("a circuit came back with under half of its shots")
    return [{_bits(key): int(n) for key, n in seen.items() if n} for seen in counts]


def _bits(key: str) -> str:
    return f"{int(key.replace(' ', ''), 16 if key.startswith('0x') else 2):b}"


def outcome_of(
    plan: Plan, sizes: Sequence[int], batches: Sequence[Batch], rng: np.random.Generator
) -> Outcome:
    """`sizes` are each measurement's bits. Where shots are short, all keep the same share."""
    seen: list[Counter[int]] = [Counter() for _ in sizes]
    executions = 0
    for batch in batches:
        for rows, counts in zip(batch["circuits"], batch["counts"], strict=True):
            executions += sum(counts.values())
            for bits, count in counts.items() if rows[0] >= 0 else ():
                value = int(bits, 2)
                for row in rows:
                    seen[row][value % 2 ** sizes[row]] += count
                    value >>= sizes[row]
    came = np.array([counts.total() for counts in seen])
    shots = np.minimum(plan.shots * min((came / plan.shots).min(), 1), came).astype(np.int64)
    kept = [_sample(counts, n, rng) for counts, n in zip(seen, shots.tolist(), strict=True)]
    is_as_asked = np.array_equal(shots, plan.shots)
    changed = None if is_as_asked else shots
    return Outcome(counts_of_shots(plan, kept), executions, 0.0, changed, lost_share(plan, came))


def _sample(counts: Counter[int], shots: int, rng: np.random.Generator) -> Mapping[int, int]:
    if counts.total() == shots:
        return counts
    drawn = rng.multivariate_hypergeometric(list(counts.values()), shots)
    return dict(zip(counts, drawn.tolist(), strict=True))
