"""A round as one sampler job, and that job's result as counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.circuit_backend import CircuitBackend, in_outcome_order
from bellwether.backends.layers import pack
from bellwether.errors import InputError
from bellwether.physics.plans.pairs import PairPlan
from bellwether.qasm import Branch
from bellwether.schemas.states import Circuit, StateSpec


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


def read_counts(plan: PairPlan, result: Any) -> tuple[Array, int]:
    """The round's counts, and the device executions that gave them."""
    counts, executions = np.zeros((len(plan), 4), dtype=np.int64), 0
    for circuit_result in result:
        registers = {name: bits for name, bits in circuit_result.data.items() if name[1:].isdigit()}
        for name, bits in registers.items():
            counts[int(name[1:])] += np.bincount(bits.array.ravel(), minlength=4)
        executions += next(iter(registers.values())).num_shots
    return in_outcome_order(plan, counts), executions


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
