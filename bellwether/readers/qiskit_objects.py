"""Qiskit's circuits, states and QPY files, as the states of a request."""

import io
from typing import Any

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.matrices import matrix_state

QPY_MAGIC = b"QISKIT"


def qiskit_state(state: Any) -> dict[str, Any] | None:
    """None if it is nothing of Qiskit's."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix, Statevector

    if isinstance(state, DensityMatrix | Statevector):
        return matrix_state(state.reverse_qargs().data)  # Qiskit's qubit 0 is our first qubit
    return _circuit_state(state) if isinstance(state, QuantumCircuit) else None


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
    return state | {"qasm": text}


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
