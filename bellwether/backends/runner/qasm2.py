"""A compiled circuit as OpenQASM 2 that any SDK reads: the original standard gates, and no others.

Its `if` compares a whole register with one value. So the bits that are tested together get a
register of their own, and a condition is written once for each value that satisfies it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Gate
from qiskit.quantum_info import Operator

from bellwether.errors import InputError
from bellwether.physics.conditions import holds, is_parity, tested_bits

_MOST_TESTED_BITS = _MOST_CORRECTED_QUBITS = 6


class _Operation(NamedTuple):
    name: str
    parameters: list[float]
    qubits: list[int]
    bit: Clbit | None
    conditions: tuple[tuple[Any, bool], ...]
    """Each with the truth value that it must have."""


def as_qasm2(circuit: QuantumCircuit) -> str:
    """Its first register stays first, so that its bits are the rightmost of an outcome."""
    operations = list(_flattened(circuit, range(circuit.num_qubits), ()))
    registers = _registers(circuit, operations)
    place = {bit: (name, at) for name, bits in registers.items() for at, bit in enumerate(bits)}
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{circuit.num_qubits}];"]
    lines += [f"creg {name}[{len(bits)}];" for name, bits in registers.items()]
    for operation in operations:
        text = _statement(operation, place)
        if not (tested := _tested_bits(operation)):
            lines.append(text)
        elif operation.name != "barrier":
            name = place[next(iter(tested))][0]
            if operation.bit in registers[name]:
                raise InputError("OpenQASM 2 cannot measure into a bit under a condition on it")
            lines += [
                f"if({name}=={value}) {text}" for value in _values(operation, registers[name])
            ]
    return "\n".join(lines) + "\n"


def _flattened(
    circuit: QuantumCircuit, qubits: Sequence[int], conditions: tuple[tuple[Any, bool], ...]
) -> Iterator[_Operation]:
    for step in circuit.data:
        on = [qubits[circuit.find_bit(qubit).index] for qubit in step.qubits]
        if step.name == "if_else" and _is_parity_correction(step.operation):
            condition, [block] = step.operation.condition, step.operation.blocks
            if holds(condition, lambda _: False):
                yield from _flattened(block, on, conditions)
            for tested in tested_bits(condition):
                yield from _flattened(block, on, (*conditions, ((tested, True), True)))
        elif step.name == "if_else":
            for block, truth in zip(step.operation.blocks, (True, False), strict=False):
                yield from _flattened(block, on, (*conditions, (step.operation.condition, truth)))
        else:
            bit = next(iter(step.clbits), None)
            yield _Operation(step.name, [*map(float, step.params)], on, bit, conditions)


def _is_parity_correction(branch: Any) -> bool:
    """Gates that undo themselves, such as Paulis, can be applied once for each bit that is 1."""
    block, *otherwise = branch.blocks
    if otherwise or not is_parity(branch.condition) or block.num_qubits > _MOST_CORRECTED_QUBITS:
        return False
    return all(isinstance(step.operation, Gate) for step in block.data) and bool(
        Operator(block).power(2).equiv(np.eye(2**block.num_qubits))
    )


def _registers(circuit: QuantumCircuit, operations: list[_Operation]) -> dict[str, list[Clbit]]:
    outcomes = list(circuit.cregs[0])
    groups = [{bit} for bit in circuit.clbits[len(outcomes) :]]
    for tested in filter(None, map(_tested_bits, operations)):
        joined = set().union(*(group for group in groups if group & tested))
        groups = [group for group in groups if not group & tested] + [joined]
    if max(map(len, groups), default=0) > _MOST_TESTED_BITS:
        raise InputError(
            f"its conditions join more than {_MOST_TESTED_BITS} bits, too many for OpenQASM 2"
        )
    ordered = sorted(sorted(circuit.find_bit(bit).index for bit in group) for group in groups)
    midway = {f"m{n}": [circuit.clbits[at] for at in group] for n, group in enumerate(ordered)}
    return {"c": outcomes} | midway


def _statement(operation: _Operation, place: Mapping[Clbit, tuple[str, int]]) -> str:
    qubits = ",".join(f"q[{qubit}]" for qubit in operation.qubits)
    if operation.bit is not None:
        return "measure {} -> {}[{}];".format(qubits, *place[operation.bit])
    # Some readers take no exponent.
    angles = ",".join(np.format_float_positional(x, trim="0") for x in operation.parameters)
    return f"{operation.name}({angles}) {qubits};" if angles else f"{operation.name} {qubits};"


def _tested_bits(operation: _Operation) -> set[Clbit]:
    return {bit for condition, _ in operation.conditions for bit in tested_bits(condition)}


def _values(operation: _Operation, register: list[Clbit]) -> Iterator[int]:
    for value in range(2 ** len(register)):
        bits = {bit: bool(value >> at & 1) for at, bit in enumerate(register)}
        if all(holds(c, bits.__getitem__) == truth for c, truth in operation.conditions):
            yield value
