"""Users' programs as Qiskit circuits, and the exact state in which they leave a pair."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit, Gate
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Operator, Statevector
from scipy.linalg import schur

from bellwether.arrays import Array
from bellwether.physics.algebra import reduced_state
from bellwether.physics.conditions import all_of, parity_is
from bellwether.qasm.program import Branch, Operation, Program, Step

_standard_gates = cache(get_standard_gate_name_mapping)
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_OUTCOMES = (Operator(np.diag([1, 0])), Operator(np.diag([0, 1])))

Histories = dict[frozenset[int], DensityMatrix]
"""Unnormalised states, keyed by which bits read 1."""


def _wire_numbers(program: Program, pair: Sequence[int]) -> dict[int, int]:
    return {qubit: wire for wire, qubit in enumerate(program.wires(pair))}


class Clock(NamedTuple):
    """A device's time step in seconds, and the multiple of it that a delay must be."""

    dt: float
    granularity: int

    def ticks(self, delay: Operation) -> int:
        ticks = delay.parameters[0] * _SECONDS.get(delay.unit, self.dt) / self.dt
        return math.ceil(round(ticks / self.granularity, 6)) * self.granularity


def program_circuit(
    program: Program, pair: Sequence[int], clock: Clock | None = None
) -> QuantumCircuit:
    """Without a clock there is no decoherence, so delays are left out."""
    wire = _wire_numbers(program, pair)
    circuit = QuantumCircuit(len(wire))
    bits: dict[int | None, Clbit] = {}

    def clbit(number: int | None) -> Clbit:
        if number not in bits:
            bits[number] = Clbit()
            circuit.add_bits([bits[number]])
        return bits[number]

    def append(steps: Sequence[Step]) -> None:
        for step in steps:
            if isinstance(step, Branch):
                branch(step)
            elif step.name == "measure":
                circuit.measure(wire[step.qubits[0]], clbit(step.bit))
            elif step.name == "reset":
                circuit.reset(wire[step.qubits[0]])
            elif step.name == "delay":
                if clock is not None:
                    circuit.delay(clock.ticks(step), wire[step.qubits[0]])
            elif step.name == "barrier":
                circuit.barrier()
            elif step.all_qubits():
                circuit.append(gate_of(step), [wire[qubit] for qubit in step.all_qubits()])

    def branch(step: Branch) -> None:
        # A bit that nothing has written yet is 0, and needs no place in the circuit.
        if not (written := [bit for bit in step.bits if bit in bits]):
            return append(step.on_equal if step.holds(()) else step.on_unequal)
        wanted = {bit: bool(step.value >> place & 1) for place, bit in enumerate(step.bits)}
        if step.is_parity:
            condition = parity_is([bits[bit] for bit in written], bool(step.value))
        elif any(value for bit, value in wanted.items() if bit not in bits):
            return append(step.on_unequal)
        else:
            condition = all_of([(bits[bit], wanted[bit]) for bit in written])
        with circuit.if_test(condition) as otherwise:
            append(step.on_equal)
        if step.on_unequal:
            with otherwise:
                append(step.on_unequal)
        return None

    append(program.steps)
    if bits:
        circuit.add_register(ClassicalRegister(name="midway", bits=list(bits.values())))
    return circuit


def gate_of(operation: Operation) -> Gate:
    gate = _standard_gates()[operation.name].base_class(*operation.parameters)
    if any(power % 1 for power in operation.powers):
        matrix = reduce(_principal_power, operation.powers, gate.to_matrix())
        gate = UnitaryGate(matrix) if operation.qubits else GlobalPhaseGate(np.angle(matrix[0, 0]))
    elif not operation.qubits:  # a global phase, which its controls make observable
        gate = GlobalPhaseGate(operation.parameters[0] * float(np.prod(operation.powers)))
    else:
        for power in operation.powers:
            gate = gate.inverse() if power == -1 else gate.power(power)
    if not operation.controls:
        return gate
    state = sum(value << place for place, (_, value) in enumerate(operation.controls))
    return gate.control(len(operation.controls), ctrl_state=state, annotated=False)


def _principal_power(unitary: Array, power: float) -> Array:
    """OpenQASM takes the eigenphases in (-pi, pi]. Qiskit's `power` may just scale an angle."""
    diagonal, vectors = schur(unitary, output="complex")
    phases = np.angle(np.diag(diagonal))
    phases[phases < -np.pi + 1e-9] = np.pi
    return np.asarray((vectors * np.exp(1j * power * phases)) @ vectors.conj().T)


def program_state(program: Program, pair: Sequence[int]) -> Array:
    """The pair's density matrix, averaged over the outcomes of mid-circuit measurements."""
    return pair_states(program, pair, [(0, 1)])[0]


def pair_states(
    program: Program, pair: Sequence[int], wanted: Sequence[Sequence[int]]
) -> list[Array]:
    """The same for several pairs, each given by its places in `program.wires(pair)`."""
    wire = _wire_numbers(program, pair)
    if program.is_unitary:
        whole = Statevector(program_circuit(program, pair)).data
    else:
        start = {frozenset[int](): DensityMatrix.from_int(0, 2 ** len(wire))}
        whole = sum(state.data for state in _evolve(start, program.steps, wire).values())
    return [reduced_state(whole, [second, first]) for first, second in wanted]


def _evolve(histories: Histories, steps: Sequence[Step], wire: Mapping[int, int]) -> Histories:
    for step in steps:
        after: list[tuple[frozenset[int], DensityMatrix]] = []
        for ones, state in histories.items():
            if isinstance(step, Branch):
                arm = step.on_equal if step.holds(ones) else step.on_unequal
                after += _evolve({ones: state}, arm, wire).items()
                continue
            targets = [wire[qubit] for qubit in step.all_qubits()]
            if step.bit is not None:
                records = ones - {step.bit}, ones | {step.bit}
                after += zip(records, (state.evolve(p, targets) for p in _OUTCOMES), strict=True)
            elif step.name == "reset":
                after.append((ones, state.reset(targets)))
            elif targets and step.name != "delay":
                after.append((ones, state.evolve(gate_of(step), targets)))
            else:
                after.append((ones, state))
        histories = {}
        for ones, state in after:
            if state.trace().real > 1e-14:
                histories[ones] = histories[ones] + state if ones in histories else state
    return histories
