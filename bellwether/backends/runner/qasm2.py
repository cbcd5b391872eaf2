"""A compiled circuit as OpenQASM 2 that any SDK reads: the original standard gates, and no others.

Its `if` compares a whole register with one value. So the bits that are tested together get a
register of their own, and a condition is written once for each value that satisfies it.
"""

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from bellwether.errors import InputError

_MOST_TESTED_BITS = 6
_LOGIC = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}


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
        if step.name == "if_else":
            for block, truth in zip(step.operation.blocks, (True, False), strict=False):
                yield from _flattened(block, on, (*conditions, (step.operation.condition, truth)))
        else:
            bit = next(iter(step.clbits), None)
            yield _Operation(step.name, [*map(float, step.params)], on, bit, conditions)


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
    return {
        variable.var
        for condition, _ in operation.conditions
        for variable in expr.iter_vars(_as_expression(condition))
    }


def _as_expression(condition: Any) -> Any:
    if not isinstance(condition, tuple):
        return condition
    bit, value = condition
    return expr.lift(bit) if value else expr.logic_not(bit)


def _values(operation: _Operation, register: list[Clbit]) -> Iterator[int]:
    for value in range(2 ** len(register)):
        bits = {bit: bool(value >> at & 1) for at, bit in enumerate(register)}
        if all(_holds(_as_expression(c), bits) == truth for c, truth in operation.conditions):
            yield value


def _holds(node: Any, bits: Mapping[Clbit, bool]) -> bool:
    if isinstance(node, expr.Var):
        return bits[node.var]
    if isinstance(node, expr.Unary):
        return not _holds(node.operand, bits)
    combine = _LOGIC[node.op.name.rpartition("_")[2]]
    return bool(combine(_holds(node.left, bits), _holds(node.right, bits)))
