"""A Qiskit circuit's indices are Qiskit's, whatever its registers and its layout."""

import io
import json

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import AncillaRegister, Clbit, Qubit
from qiskit.circuit.library import PermutationGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector, partial_trace

from bellwether import InputError
from bellwether.backends.simulators.exact import exact_state
from bellwether.cli import main
from bellwether.readers.files import read_file
from bellwether.readers.python.objects import build_request
from bellwether.readers.reading_options import Choices
from bellwether.schemas.request import parse_request
from tests.support.requests import circuit_state

QUICKLY = {"backend": "exact", "tolerance": 0.1, "seed": 0}


def as_read(circuit, **pair):
    [state] = parse_request(build_request(circuit, Choices(**pair), {})).states
    return exact_state(state)


def by_qiskit(circuit, first, second):
    others = [qubit for qubit in range(circuit.num_qubits) if qubit not in (first, second)]
    reduced = partial_trace(Statevector(circuit), others)
    return (reduced.reverse_qargs() if first < second else reduced).data


def swapped_away():
    circuit = QuantumCircuit(3, name="swapped")
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.swap(1, 2)
    return transpile(circuit)


def as_qpy(circuits):
    qpy.dump(circuits, stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("needs_transpiling", [False, True])
def test_loose_ancillary_and_shared_qubits_keep_their_indices(needs_transpiling):
    circuit = QuantumCircuit(QuantumRegister(2, "b"), ClassicalRegister(1, "q"))
    circuit.add_bits([Qubit(), Clbit()])
    circuit.add_register(AncillaRegister(1, "a"), QuantumRegister(bits=circuit.qubits[:0:-1]))
    circuit.compose(random_circuit(4, 4, max_operands=2, seed=2), inplace=True)
    if needs_transpiling:
        circuit.append(PermutationGate([2, 0, 1]), [0, 1, 3])
    for pair in ((0, 1), (2, 0), (1, 3)):
        assert as_read(circuit, qubits=pair) == pytest.approx(by_qiskit(circuit, *pair), abs=1e-8)


def test_a_gate_that_borrows_a_standard_name_keeps_its_own_meaning():
    impostor, circuit = QuantumCircuit(2, name="cx"), QuantumCircuit(2)
    impostor.x(1)
    circuit.h(0)
    circuit.append(impostor.to_gate(), [0, 1])
    assert as_read(circuit) == pytest.approx(by_qiskit(circuit, 0, 1))


@pytest.mark.parametrize("seed", range(3))
def test_logical_qubits_follow_a_pair_through_routing(seed):
    circuit = random_circuit(4, 4, max_operands=2, seed=seed)
    line = GenericBackendV2(6, coupling_map=[[q, q + 1] for q in range(5)], seed=0)
    routed = transpile(circuit, line, seed_transpiler=seed, initial_layout=[5, 0, 3, 2])
    for pair in ((0, 1), (3, 2)):
        truth = by_qiskit(circuit, *pair)
        assert as_read(routed, logical_qubits=pair) == pytest.approx(truth, abs=1e-6)
        assert as_read(circuit, logical_qubits=pair) == pytest.approx(truth, abs=1e-6)


def test_the_result_says_which_logical_qubits_were_measured(client):
    by_wires = client.detect(swapped_away(), qubits=(0, 1), **QUICKLY)
    assert (by_wires.states[0].verdict, by_wires.states[0].logical_qubits) == ("entangled", [0, 2])
    assert "wires 0 and 1 hold logical qubit 0 and logical qubit 2" in str(by_wires)
    by_logic = client.detect(swapped_away(), logical_qubits=(0, 1), **QUICKLY)
    assert (by_logic.states[0].verdict, by_logic.states[0].logical_qubits) == ("separable", [0, 1])


@pytest.mark.parametrize(
    ("state", "pair", "cause"),
    [
        (swapped_away(), {"logical_qubits": (0, 3)}, "no logical qubit 3"),
        (swapped_away(), {"logical_qubits": (0, 1), "qubits": (0, 1)}, "not by both"),
        (swapped_away(), {"logical_qubits": (0, 1), "all_pairs": True}, "not for both"),
        (circuit_state("h $4; cx $4, $7;"), {"logical_qubits": (0, 1)}, "layout is not known"),
    ],
)
def test_an_unclear_pair_is_refused(state, pair, cause):
    with pytest.raises(InputError, match=cause):
        as_read(state, **pair)


def test_qpy_on_the_command_line_keeps_its_layout(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    bell = QuantumCircuit(3, name="bell")
    bell.initialize(np.array([1, 0, 0, 1]) / np.sqrt(2), [0, 2])
    (path := tmp_path / "circuits.bin").write_bytes(as_qpy([swapped_away(), bell]))
    command = ["detect", str(path), "--logical-qubits", "0", "2", "--backend=exact", "--json"]
    assert main(command) == 0
    states = json.loads(capsys.readouterr().out)["states"]
    assert {s["label"]: s["verdict"] for s in states} == {
        "swapped": "entangled",
        "bell": "entangled",
    }

    path.write_bytes(path.read_bytes()[:60])
    assert main(command) == 2
    assert "cannot read this QPY file" in capsys.readouterr().err
    with pytest.raises(InputError, match="use the command line"):
        read_file(as_qpy(bell), "upload.qpy", Choices())


def test_a_judgement_reaches_the_result_once_for_all_its_states(client):
    control = "qubit[3] q; h q[0]; cx q[0], q[1]; h q[2];\nmeasure q[0]; barrier q; h q[1];"
    detection = client.detect({"control": control}, all_pairs=True, **QUICKLY)
    assert set(detection.verdicts.values()) == {"separable"}
    note, ignored = detection.notes
    assert ignored.startswith("State 'control 1-2': the circuit measures other qubits too")
    assert note.startswith(
        "States 'control 0-1', 'control 0-2': line 2: the measurement of qubit 0"
    )


def test_a_loop_parameter_divides_as_in_qiskit():
    circuit = QuantumCircuit(2)
    circuit.ry(-0.5, 0)
    with circuit.for_loop(range(2)) as turn:
        circuit.ry(turn / 2, 0)
    circuit.cx(0, 1)
    [state] = parse_request(build_request(circuit, Choices(), {})).states
    assert exact_state(state)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("module", "call"),
    [
        ("cirq.circuits.circuit", "to_qasm"),
        ("pytket._tket.circuit", "circuit_to_qasm_str"),
        ("braket.circuits.circuit", "to_ir"),
        ("pennylane.workflow.qnode", "to_openqasm"),
    ],
)
def test_another_sdks_circuit_is_told_how_to_export_itself(module, call):
    circuit = type("Circuit", (), {"__module__": module})()
    for states in (circuit, [circuit], {"mine": circuit}):
        with pytest.raises(InputError, match=call):
            build_request(states, Choices(), {})
