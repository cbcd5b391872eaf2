"""Our OpenQASM reader against Qiskit's exporters and importers, and against known states."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace

from bellwether.physics.algebra import negativity
from bellwether.physics.programs import program_circuit, program_state
from bellwether.physics.states import pure
from bellwether.qasm import QasmError, read_qasm

BELL = pure([1, 0, 0, 1])


def state_of(text, pair=(0, 1)):
    return program_state(read_qasm(text), pair)


def operator_of(text):
    program = read_qasm(text)
    return Operator(program_circuit(program, program.qubits))


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
@pytest.mark.parametrize("seed", range(15))
def test_random_circuits_as_qiskit_writes_them(exporter, seed):
    circuit = random_circuit(4, 5, max_operands=4, seed=seed)
    expected = DensityMatrix(
        partial_trace(Statevector(circuit), [0, 2])
    ).data  # qubit 3 on the left
    circuit.measure_all()
    assert state_of(exporter.dumps(circuit), (3, 1)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "body",
    [
        "ctrl @ g(0.3) q[2], q[0], q[1];",
        "negctrl @ ctrl @ inv @ s q[0], q[1], q[2];",
        "inv @ pow(3) @ g(pi / 5) q[1], q[2];",
        "pow(0.5) @ x q[1]; pow(-2) @ g(1) q[0], q[1];",
        "ctrl @ gphase(0.4) q[0]; ctrl(2) @ U(1, 2, 3) q[0], q[1], q[2];",
        "cx q[0], q[1:2]; rx(-2 * tau / 3 + 1e-1) q[{0, 2}];",
    ],
)
def test_modifiers_and_broadcasts_as_qiskit_reads_them(body):
    gate = "gate g(t) a, b { rz(t) a; h b; cx b, a; gphase(t); }"
    text = f'include "stdgates.inc"; {gate} qubit[3] q; {body}'
    assert operator_of(text).equiv(Operator(qasm3.loads(text)))


DIALECTS = {
    "cirq": """// From Cirq
        OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg m_a[1]; creg m_b[1];
        u2(0,pi*1.0) q[0]; cx q[0],q[1]; measure q[0] -> m_a[0]; measure q[1] -> m_b[0];""",
    "pytket": """OPENQASM 2.0; include "hqslib1.inc"; qreg a[1]; qreg b[1]; U1q(0.5*pi,0.5*pi) a[0];
        barrier a[0],b[0]; CX a[0],b[0]; ZZ a[0],b[0]; RZZ(-0.5*pi) a[0],b[0];""",
    "braket": """OPENQASM 3.0; bit[2] b;
        #pragma braket verbatim
        box{ h $0; cnot $0, $1; v $0; vi $0; } b[0] = measure $0;
        #pragma braket result probability all""",
    "no version": "qubit[2] q; bit[2] c; reset q; h q[0]; cx q[0], q[1]; barrier q; c = measure q;",
    "capitals": 'openqasm 2.0; INCLUDE "QELIB1.INC"; QREG Q[2]; H Q[0]; CX Q [ 0 ] , q[1] ;',
    "idle qubits": """qreg q[5000]; creg c[5000]; reset q; h q[0]; cx q[0], q[1]; barrier q;
        measure q -> c;""",
    "loops": """const int n = 2; qubit[n] q; for uint i in [1:n] { ry(π / 2 ** 2) q[0]; }
        /* then */ cx q[0], q[-1];""",
    "own ecr": "gate ecr a, b { h a; cx a, b; } opaque unused(t) a; qreg q[2]; ecr q[0], q[1];",
    "parity fixed": """qreg q[3]; creg c[2]; h q[0]; cx q[0], q[1]; h q[2]; cx q[2], q[1];
        measure q[2] -> c[1]; if (c == 2) x q[1];""",
}


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_a_bell_pair_in_each_dialect(text):
    assert state_of(text) == pytest.approx(BELL)


def test_qiskits_initialize_and_numbered_delays():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.initialize([0.6, 0, 0, 0.8])
    for duration in (16, 32):
        circuit.delay(duration, 0)
    assert state_of(qasm2.dumps(circuit)) == pytest.approx(pure([0.6, 0, 0, 0.8]))


def test_brakets_own_gates_have_their_documented_matrices():
    t, e, c, s = 0.7, np.exp(0.7j), np.cos(0.35), 1j * np.sin(0.35)
    matrices = {
        "cphaseshift00": np.diag([e, 1, 1, 1]),
        "cphaseshift01": np.diag([1, e, 1, 1]),
        "cphaseshift10": np.diag([1, 1, e, 1]),
        "pswap": [[1, 0, 0, 0], [0, 0, e, 0], [0, e, 0, 0], [0, 0, 0, 1]],
        "xy": [[1, 0, 0, 0], [0, c, s, 0], [0, s, c, 0], [0, 0, 0, 1]],
    }
    for name, matrix in matrices.items():
        assert (
            operator_of(f"qubit[2] q; {name}({t}) q[0], q[1];")
            .reverse_qargs()
            .equiv(np.array(matrix))
        )
    assert operator_of(f"qubit q; gpi({t}) q;").equiv(np.array([[0, 1 / e], [e, 0]]))


def test_entanglement_swapping_needs_its_feed_forward():
    circuit = QuantumCircuit(4, 2)
    for first in (0, 2):
        circuit.h(first)
        circuit.cx(first, first + 1)
    circuit.cx(1, 2)
    circuit.h(1)
    circuit.measure([1, 2], [0, 1])
    assert negativity(state_of(qasm3.dumps(circuit), (0, 3))) == pytest.approx(0, abs=1e-12)
    for bit, correct in enumerate((circuit.z, circuit.x)):
        with circuit.if_test((bit, 1)):
            correct(3)
    assert state_of(qasm3.dumps(circuit), (0, 3)) == pytest.approx(BELL)


@pytest.mark.parametrize(
    ("ending", "expected"),
    [("measure q[0];", 0.5), ("measure q[0]; x q[0];", 0), ("reset q[1];", 0)],
)
def test_only_final_measurements_are_dropped(ending, expected):
    assert negativity(state_of(f"qubit[2] q; h q[0]; cx q[0], q[1]; {ending}")) == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("measure r[0] -> c[0];", "'r' is not declared"),
        ("h q[2];", "no index 2"),
        ("cx q[0], q[0];", "same qubit twice"),
        ("rx q[0];", "takes 1 parameter"),
        ("rx(1 / 0) q[0];", "cannot be evaluated"),
        ("rx(10 ** 10 ** 10) q[0];", "cannot be evaluated"),
        ("rx(theta) q[0];", "'theta' has no value"),
        ("h q[0]", "expected ';'"),
        ("input float theta;", "bind"),
        ("while (c[0]) { h q[0]; }", "no bound"),
        ("gate g a { reset a; } inv @ g q[0];", "a reset cannot"),
        ("gate g a { g a; }", "no definition"),
        ("c[0] = 1;", "only the result of a measurement"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "changes the state"),
        ("h $4;", "cannot be mixed"),
        ("qubit[501] r; h r;", "up to 500"),
        ("qubit[30] r; t r;", "more than 20 qubits"),
        ("pow(1e15) @ x q[0];", "at most"),
        ("rx(" + "(" * 999 + ") q[0];", "nesting"),
        ("for int i in [0:999] for int j in [0:999] h q[0];", "expands"),
    ],
    ids=lambda text: text[:24],
)
def test_what_cannot_run_is_refused_with_its_line(statement, reason):
    with pytest.raises(QasmError, match=r"^line 4: ") as refusal:
        read_qasm(f"OPENQASM 3; /* two\r\nlines */ qubit[2] q;\rbit[2] c;\n{statement}\n")
    assert reason in str(refusal.value)


WORDS = """q c g a [ ] ( ) { } ; ; ; , -> = == ! && @ : 0 1 2 -1 0.5 1e999 $0 pi * / ** "01"
h cx rx gphase ctrl inv pow measure reset barrier delay ns if else for int in
gate const qubit bit box q[0] q[1]"""


@settings(max_examples=500)
@given(st.sampled_from([*DIALECTS.values()][:3] + [*DIALECTS.values()][6:]), st.data())
def test_a_damaged_program_gives_a_state_or_a_refusal(text, data):
    start = data.draw(st.integers(0, len(text)))
    patch = " ".join(
        data.draw(st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=2), max_size=6))
    )
    with suppress(QasmError):
        state = state_of(text[:start] + patch + text[start + data.draw(st.integers(0, 8)) :])
        assert np.trace(state) == pytest.approx(1)
