"""A round as one sampler job, and that job's result as counts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import lost_share
from bellwether.backends.circuit_backend import CircuitBackend, counts_of_shots, joined
from bellwether.backends.compiling.layers import pack
from bellwether.backends.ibm.client import UnreadableError
from bellwether.errors import InputError
from bellwether.physics.plans import Plan
from bellwether.qasm import Branch
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import StateSpec
from bellwether.store.outcome import Outcome


def sampler_input(
    backend: CircuitBackend, plan: Plan, width: int
) -> tuple[list[QuantumCircuit], int]:
    """Circuits on the device's `width` qubits, and the shots that each gets."""
    parts = backend.bound_circuits(plan)
    shots, packing = pack(plan, backend.states, backend.leaders)
    built = {rows: _combine(backend, plan, parts, rows, width) for rows in set(packing)}
    return [built[rows] for rows in packing], shots


def _combine(
    backend: CircuitBackend, plan: Plan, parts: dict[int, Any], rows: Sequence[int], width: int
) -> QuantumCircuit:
    """A register's name says which measurement it holds, so any worker can read the result."""
    placed = backend.side_by_side(plan, parts, rows)
    registers = [
        ClassicalRegister(len(part.cregs[0]), f"m{row}")
        for row, (part, _) in zip(rows, placed, strict=True)
    ]
    return joined(placed, width, registers)


def read_counts(plan: Plan, result: Any) -> Outcome:
    """The bets need equal shots, so every circuit counts as far as the shortest goes."""
    unit = int(np.gcd.reduce(plan.shots))
    measured = [
        {int(name[1:]): bits for name, bits in one.data.items() if name[1:].isdigit()}
        for one in result
    ]
    lengths = [min((bits.num_shots for bits in one.values()), default=0) for one in measured]
    kept = min(*lengths, unit) if lengths else 0
    seen: list[Counter[int]] = [Counter() for _ in range(len(plan))]
    for registers in measured if kept else ():
        for row, bits in registers.items():
            seen[row].update(_values(bits.array.reshape(bits.num_shots, -1)[:kept]))
    shots = plan.shots // unit * kept
    if 2 * kept < unit or [counts.total() for counts in seen] != shots.tolist():
        raise UnreadableError("its result lacks circuits, or most of their shots")
    is_as_asked = set(lengths) == {unit}
    came = np.zeros(len(plan))
    for registers, length in zip(measured, lengths, strict=True):
        came[list(registers)] += min(length, unit)
    counts, changed = counts_of_shots(plan, seen), None if is_as_asked else shots
    return Outcome(counts, sum(lengths), None, changed, lost_share(plan, came))


def _values(shots: Array) -> dict[int, int]:
    """How often a register held each value, from its bytes."""
    if shots.shape[1] == 1:
        return {value: n for value, n in enumerate(np.bincount(shots[:, 0]).tolist()) if n}
    return Counter(int.from_bytes(shot.tobytes()) for shot in shots)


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
