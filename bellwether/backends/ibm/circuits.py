"""A round as one sampler job, and that job's result as counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from bellwether.backends.circuit_backend import CircuitBackend, in_outcome_order
from bellwether.backends.ibm.client import UnreadableError
from bellwether.backends.layers import pack
from bellwether.errors import InputError
from bellwether.physics.plans.pairs import PairPlan
from bellwether.qasm import Branch
from bellwether.schemas.states import Circuit, StateSpec
from bellwether.store.outcome import Outcome


def sampler_input(
    backend: CircuitBackend, plan: PairPlan, width: int
) -> tuple[list[QuantumCircuit], int]:
    """Circuits on the device's `width` qubits, and the shots that each gets."""
    parts = {
        row: circuit
        for batch in backend.batches(plan)
        for row, circuit in zip(batch.rows, batch.bound(), strict=True)
    }
    shots, packing = pack(plan, backend.states)
    built = {rows: _combine(backend, plan, parts, rows, width) for rows in set(packing)}
    return [built[rows] for rows in packing], shots


def _combine(
    backend: CircuitBackend, plan: PairPlan, parts: dict[int, Any], rows: Sequence[int], width: int
) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for row in rows:
        # The register's name says which measurement it holds, so any worker can read the result.
        register, midway = ClassicalRegister(2, f"m{row}"), parts[row].cregs[1:]
        circuit.add_register(register, *midway)
        bits = [*register, *parts[row].clbits[2:]]
        circuit.compose(parts[row], backend.qubits(int(plan.state[row])), bits, inplace=True)
    return circuit


def read_counts(plan: PairPlan, result: Any) -> Outcome:
    """The bets need equal shots, so every circuit counts as far as the shortest goes."""
    unit = int(np.gcd.reduce(plan.shots))
    measured = [
        {int(name[1:]): bits.array.ravel() for name, bits in one.data.items() if name[1:].isdigit()}
        for one in result
    ]
    lengths = [min(map(len, registers.values()), default=0) for registers in measured]
    kept = min(*lengths, unit) if lengths else 0
    counts = np.zeros((len(plan), 4), dtype=np.int64)
    for registers in measured:
        for row, values in registers.items():
            counts[row] += np.bincount(values[:kept], minlength=4)
    shots = plan.shots // unit * kept
    if 2 * kept < unit or (counts.sum(axis=1) != shots).any():
        raise UnreadableError("its result lacks circuits, or most of their shots")
    is_as_asked = set(lengths) == {unit}
    return Outcome(
        in_outcome_order(plan, counts), sum(lengths), None, None if is_as_asked else shots
    )


def conditions(state: StateSpec) -> int:
    """How many bits a circuit's feed-forward broadcasts. Refuses what IBM cannot run."""
    steps = state.program.steps if isinstance(state, Circuit) else ()
    branches = [step for step in steps if isinstance(step, Branch)]
    for step in (step for branch in branches for step in (*branch.on_equal, *branch.on_unequal)):
        if isinstance(step, Branch) or step.name in ("measure", "reset"):
            raise InputError(
                f"line {step.line}: IBM runs no condition, measurement or reset inside a condition"
            )
    return sum(len(branch.bits) for branch in branches)
