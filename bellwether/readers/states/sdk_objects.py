"""Qiskit's circuits, states and QPY files as the states of a request, and advice on other SDKs'."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.states.matrices import matrix_state

QPY_MAGIC = b"QISKIT"
_EXPORTS = {
    "cirq": ("Cirq", "circuit.to_qasm()"),
    "pytket": ("pytket", "pytket.qasm.circuit_to_qasm_str(circuit)"),
    "braket": ("Braket", "circuit.to_ir(braket.circuits.serialization.IRType.OPENQASM).source"),
    "pennylane": ("PennyLane", "pennylane.to_openqasm(qnode)()"),
}
_JSON_MARKS = {"cirq_type": "cirq", "commands": "pytket", "braketSchemaHeader": "braket"}


def refuse_foreign_circuit(state: Any) -> None:
    """As an object, or as its SDK's JSON."""
    packages = [str(kind.__module__).partition(".")[0] for kind in type(state).__mro__]
    packages += [
        _JSON_MARKS[key] for key in _JSON_MARKS if isinstance(state, dict) and key in state
    ]
    if package := next((name for name in packages if name in _EXPORTS), None):
        name, call = _EXPORTS[package]
        raise InputError(f"this is a {name} circuit; give it as OpenQASM, which {call} writes")


def qiskit_state(state: Any) -> dict[str, Any] | None:
    """None if it is nothing of Qiskit's."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Instruction
    from qiskit.quantum_info import DensityMatrix, Operator, Statevector

    if isinstance(state, DensityMatrix | Statevector):
        return matrix_state(state.reverse_qargs().data)  # Qiskit's qubit 0 is our first qubit
    if isinstance(state, Instruction | Operator):
        raise InputError(
            "a gate or an operator is no state; append it to a QuantumCircuit that prepares one"
        )
    return _circuit_state(state) if isinstance(state, QuantumCircuit) else None


def with_plain_target(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A target may be given as complex numbers, or as one of Qiskit's vectors."""
    if (target := fields.get("target")) is None or isinstance(target, str | Mapping):
        return dict(fields)
    is_qiskits = hasattr(target, "reverse_qargs")  # whose qubit 0 is our first
    given = np.array(target.reverse_qargs().data if is_qiskits else target, object, ndmin=1)
    amplitudes = [[z.real, z.imag] if isinstance(z, complex) else z for z in given.tolist()]
    return {**fields, "target": amplitudes}


def read_qpy(data: bytes, label: str) -> list[dict[str, Any]]:
    from qiskit import qpy

    try:
        circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no `Exception`
        raise InputError(f"Qiskit cannot read this QPY file: {str(error)[:200]}") from None
    states = [_circuit_state(circuit) for circuit in circuits]
    if len(states) == 1:
        return states
    names = [circuit.name[: limits.LABEL_LENGTH - 12] for circuit in circuits]
    return [
        state | {"label": name if name and names.count(name) == 1 else f"{label} {index + 1}"}
        for index, (state, name) in enumerate(zip(states, names, strict=True))
    ]


def _circuit_state(circuit: Any) -> dict[str, Any]:
    from qiskit import qasm3, transpile
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.exceptions import QiskitError

    if circuit.parameters:
        raise InputError("the circuit has unbound parameters; call assign_parameters first")
    state: dict[str, Any] = {"kind": "circuit"}
    readable = [*get_standard_gate_name_mapping(), "if_else", "for_loop"]
    try:
        if circuit.layout is not None:  # OpenQASM keeps no layout
            state["layout"] = circuit.layout.final_index_layout(filter_ancillas=True)
        if circuit.count_ops().keys() - {*readable, "barrier"}:  # initialize, for one, has no QASM
            circuit = transpile(
                _in_one_register(circuit), basis_gates=readable, optimization_level=0
            )
        # With a layout, Qiskit writes physical qubits, which carry their own numbers.
        text = qasm3.dumps(_in_one_register(circuit) if circuit.layout is None else circuit)
    except QiskitError as error:
        raise InputError(f"the circuit cannot be written as OpenQASM: {error}") from None
    # Qiskit's loop parameter is a real number, but it declares an integer, whose i/2 would round.
    return state | {"qasm": re.sub(r"(?m)^( *for )int ", r"\1float ", text)}


def _in_one_register(circuit: Any) -> Any:
    """Qiskit declares loose qubits before registers, which would number them anew."""
    from qiskit import QuantumCircuit, QuantumRegister

    name, taken = "q", {register.name for register in circuit.cregs}
    while name in taken:
        name += "q"
    plain = QuantumCircuit(
        QuantumRegister(circuit.num_qubits, name), circuit.clbits, *circuit.cregs
    )
    return plain.compose(circuit)
