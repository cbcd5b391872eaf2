"""Qiskit's circuits, states and QPY files as the states of a request, and advice on other SDKs'."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.states.matrices import matrix_state

NO_QPY = "a server reads no QPY; use the command line or Python, which convert it"
_EXPORTS = {
    "cirq": ("Cirq", "circuit.to_qasm()"),
    "pytket": ("pytket", "pytket.qasm.circuit_to_qasm_str(circuit)"),
    "braket": ("Braket", "circuit.to_ir(braket.circuits.serialization.IRType.OPENQASM).source"),
    "pennylane": ("PennyLane", "pennylane.to_openqasm(qnode)()"),
}
_MOST_PREPARED = 10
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
        if isinstance(state, Statevector) and (state.num_qubits or 0) > 2:
            return _prepared(state)
        return matrix_state(state.reverse_qargs().data)  # Qiskit's qubit 0 is our first qubit
    if isinstance(state, Instruction | Operator):
        raise InputError(
            "a gate or an operator is no state; append it to a QuantumCircuit that prepares one"
        )
    return _circuit_state(state) if isinstance(state, QuantumCircuit) else None


def _prepared(vector: Any) -> dict[str, Any]:
    """Beyond a pair, a vector stands for the circuit that prepares it."""
    from qiskit import QuantumCircuit

    if (size := vector.num_qubits) > _MOST_PREPARED or not vector.is_valid(atol=1e-6):
        raise InputError(
            f"a vector must have the norm 1 and at most {_MOST_PREPARED} qubits; else give a "
            "circuit, with the vector as its target"
        )
    circuit = QuantumCircuit(size)
    circuit.prepare_state(vector.data, normalize=True)
    return _circuit_state(circuit) | with_plain_target({"qubits": [*range(size)], "target": vector})


def with_plain_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Qiskit's objects may give a target, a witness's terms, or the names of parameters."""
    plain = with_plain_target(fields)
    if hasattr(observable := plain.get("observable"), "paulis"):
        observable = {"terms": observable}
    if isinstance(observable, Mapping) and hasattr(observable.get("terms"), "paulis"):
        plain["observable"] = {**observable, "terms": _terms(observable["terms"])}
    if isinstance(given := plain.get("parameters"), Mapping):
        plain["parameters"] = dict(entry for item in given.items() for entry in _by_element(*item))
    for name in ("sweep", "herald"):
        if isinstance(given := plain.get(name), Mapping):
            plain[name] = {str(key): value for key, value in given.items()}
    return plain


def _terms(operator: Any) -> dict[str, float]:
    """Qiskit writes its qubit 0 on the right."""
    terms = operator.simplify(atol=0, rtol=0).to_list()
    if any(not isinstance(size, complex) or abs(size.imag) > 1e-12 for _, size in terms):
        raise InputError.at("observable", "its coefficients must be real numbers")
    return {letters[::-1]: size.real for letters, size in terms}


def _by_element(key: Any, value: Any) -> list[tuple[str, Any]]:
    name = str(getattr(key, "name", key))
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return [(name, value)]
    return [(f"{name}[{index}]", element) for index, element in enumerate(value)]


def with_plain_target(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A target may be given as complex numbers, or as one of Qiskit's vectors."""
    if (target := fields.get("target")) is None or isinstance(target, str | Mapping):
        return dict(fields)
    is_qiskits = hasattr(target, "reverse_qargs")  # whose qubit 0 is our first
    given = np.array(target.reverse_qargs().data if is_qiskits else target, object, ndmin=1)
    amplitudes = [[z.real, z.imag] if isinstance(z, complex) else z for z in given.tolist()]
    return {**fields, "target": amplitudes}


def load_qpy(data: bytes) -> list[Any]:
    from qiskit import qpy

    try:
        return list(qpy.load(io.BytesIO(data)))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no `Exception`
        raise InputError(f"Qiskit cannot read this QPY file: {str(error)[:200]}") from None


def circuit_text(circuit: Any) -> str:
    return str(_circuit_state(circuit)["qasm"])


def read_qpy(data: bytes, label: str) -> list[dict[str, Any]]:
    states = [*map(_circuit_state, circuits := load_qpy(data))]
    if len(states) == 1:
        return [states[0] | {"label": name} if (name := circuit_name(circuits[0])) else states[0]]
    names = [circuit.name[: limits.LABEL_LENGTH - 12] for circuit in circuits]
    return [
        state | {"label": name if name and names.count(name) == 1 else f"{label} {index + 1}"}
        for index, (state, name) in enumerate(zip(states, names, strict=True))
    ]


def _circuit_state(circuit: Any) -> dict[str, Any]:
    from qiskit import qasm3, transpile
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.exceptions import QiskitError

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
    text = re.sub(r"(?m)^( *for )int ", r"\1float ", text)
    return state | {"qasm": _with_own_names(text, [given.name for given in circuit.parameters])}


def _with_own_names(text: str, parameters: list[str]) -> str:
    """Qiskit renames a parameter that is called as a gate is, such as t. Our reader need not."""
    written = re.findall(r"(?m)^input float\[64\] (\w+);", text)
    for name, own in zip(written, parameters, strict=False):
        if re.fullmatch(rf"{re.escape(own)}_\d+", name) and own not in ("pi", *written):
            text = re.sub(rf"\b{name}\b", own, text)
    return text


def circuit_name(state: Any) -> str | None:
    """Unless Qiskit made it up."""
    name = state.name if hasattr(state, "count_ops") else None
    is_given = isinstance(name, str) and not re.fullmatch(r"(circuit(-\d+)*)?", name)
    return str(name)[: limits.LABEL_LENGTH - 12] if is_given else None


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
