"""Programs that are easy to misread, against the specification and against Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator

from bellwether.physics.algebra import negativity
from bellwether.qasm import QasmError, read_qasm
from tests.qasm.test_qasm import operator_of, state_of

BELL = "qubit[4] q; bit[4] c; h q[0]; cx q[0], q[1];"
KEPT, DROPPED = "part of the preparation", "taken as readout"


def told(text, pair=(0, 1)):
    return " ".join(notice.text for notice in read_qasm(text).notices_for(pair))


@pytest.mark.parametrize(
    ("ending", "entangled", "notice"),
    [
        ("barrier q; c = measure q;", True, None),
        ("c[0] = measure q[0]; barrier q; c[1] = measure q[1]; barrier q;", True, None),
        ("c[0] = measure q[0]; barrier q; h q[1];", False, KEPT),
        ("c[0] = measure q[0]; barrier; h q[1]; c[1] = measure q[1];", False, KEPT),
        ("c[0] = measure q[0]; barrier q; c = measure q;", False, KEPT),
        ("measure q[0]; measure q[0];", False, KEPT),
        ("h q[2]; measure q[0]; barrier q[0], q[2]; barrier q[2], q[1]; x q[1];", False, KEPT),
        ("measure q[0]; barrier q; if (c[3]) x q[1];", False, KEPT),
        ("measure q[0]; h q[1]; measure q[1];", True, DROPPED),
        ("measure q[0]; barrier q[1], q[2]; h q[1];", True, DROPPED),
        ("measure q[0]; delay[80ns] q[0]; measure q[1]; barrier q; delay[8dt] q;", True, DROPPED),
        ("measure q[0:1]; barrier q; h q[2]; cx q[2], q[3]; measure q[2:3];", True, None),
        ("measure q[2:3]; barrier q; c = measure q;", True, None),
        ("measure q[0]; delay[8dt] q[0]; x q[0];", False, KEPT),
        ("measure q[0]; x q[0];", False, None),
        ("c[0] = measure q[0]; if (c[0]) x q[2];", False, None),
    ],
)
def test_readout_is_dropped_and_a_deliberate_measurement_is_not(ending, entangled, notice):
    assert negativity(state_of(BELL + ending)) == pytest.approx(0.5 * entangled, abs=1e-12)
    assert notice in told(BELL + ending) if notice else not told(BELL + ending)


def test_only_delays_before_the_readout_are_kept():
    program = read_qasm(BELL + "delay[1us] q[0:1]; measure q[0]; delay[2us] q[0:1];")
    delays = [(*step.qubits, *step.parameters) for step in program.steps if step.name == "delay"]
    assert delays == [(0, 1), (1, 1), (1, 2)]


def test_a_judgement_about_another_qubit_is_not_told():
    text = BELL + "cx q[1], q[2]; measure q[2]; barrier q; h q[0];"
    assert (told(text), KEPT in told(text, (0, 2))) == ("", True)


def test_idle_qubits_that_are_measured_twice_stay_idle():
    text = "qubit[99] q; h q[0]; cx q[0], q[1]; measure q; reset q[2:98]; measure q;"
    assert read_qasm(text).active == (0, 1)


@pytest.mark.parametrize("method", ["asap", "alap"])
@pytest.mark.parametrize("barrier", [False, True])
def test_a_scheduled_bell_circuit_is_a_bell_pair(method, barrier):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    if barrier:
        circuit.barrier()
    circuit.measure(0, 0)
    circuit.sx(1)
    circuit.measure(1, 1)
    scheduled = transpile(circuit, GenericBackendV2(3, seed=1), scheduling_method=method)
    pair = scheduled.layout.final_index_layout()
    assert negativity(state_of(qasm3.dumps(scheduled), pair)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("written", "meant", "notice"),
    [
        ("for int i in [0:0] x q[i^1];", "x q[1];", "exclusive or"),
        ("x q[1 + 2 ^ 1];", "x q[2];", "exclusive or"),
        ("rx(1/2*pi) q[0];", "id q[0];", "1/2 is 0"),
        ("const int n = 3; x q[n/2];", "x q[1];", "3/2 is 1"),
        ("rx(pi/2 + 1.0/2 + 4/2) q[0];", "rx(4.070796326794897) q[0];", None),
        ("const float n = 1; rx(n/2) q[0];", "rx(0.5) q[0];", None),
        ("for float n in {1} rx(n/2) q[0];", "rx(0.5) q[0];", None),
        ("gate g(t) a { rx(t/2) a; } g(1) q[0];", "rx(0.5) q[0];", None),
        ("rx(2 ** -1) q[0];", "rx(0.5) q[0];", None),
        ("const angle a = 3*pi; rx(a/2) q[0];", "rx(pi/2) q[0];", "holds 9.42478 as 3.14159"),
        ("const angle[2] a = 1.5; rx(a) q[0];", "rx(pi/2) q[0];", "holds 1.5 as"),
        ("pow(0.5) @ u1(2*pi) q[0];", "id q[0];", "between -pi and pi"),
        ("pow(0.5) @ p(3*pi/2) q[0];", "tdg q[0];", "between -pi and pi"),
        ("pow(0.5) @ p(-pi) q[0];", "s q[0];", "between -pi and pi"),
        ("pow(0.5) @ inv @ z q[0];", "s q[0];", "between -pi and pi"),
        ("inv @ pow(0.5) @ z q[0];", "sdg q[0];", "between -pi and pi"),
        ("ctrl @ pow(0.5) @ rz(2*pi) q[0], q[1];", "s q[0];", "between -pi and pi"),
        ("ctrl @ pow(0.5) @ gphase(3*pi/2) q[0];", "tdg q[0];", "between -pi and pi"),
        ("pow(0.5) @ x q[0];", "sx q[0];", None),
        ("ctrl @ U(1, 2, 3) q[0], q[1];", "cu(1, 2, 3, 0) q[0], q[1];", "Qiskit's is taken"),
        ("x q[0:-1];", "x q;", "from 0 to 2"),
        ("x q[-2:-1];", "x q[1]; x q[2];", None),
        ("cx q[0], q[-1:-1:1];", "cx q[0], q[2]; cx q[0], q[1];", "from 2 to 1"),
        ("gphase(0.3) q[1]; gphase(1) q[0], q[2];", "id q[0];", None),
        ("ctrl @ gphase(0.3) q[0], q[1];", "p(0.3) q[0];", None),
    ],
)
def test_openqasm_3_is_read_as_specified(written, meant, notice):
    header = "OPENQASM 3.0; qubit[3] q;"
    assert operator_of(header + written).equiv(operator_of(header + meant))
    assert notice in told(header + written) if notice else not told(header + written)


def test_a_reset_of_a_range_that_counts_from_the_end():
    assert state_of("qubit[2] q; h q[0]; cx q[0], q[1]; reset q[0:-1];")[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("header", ["OPENQASM 2.0;", 'include "qelib1.inc";'])
def test_openqasm_2_has_real_numbers_and_writes_powers_with_a_caret(header):
    text = f"// not openqasm 3\n{header} qreg q[1]; rx(1/2*pi + 2^3) q[0];"
    expected = QuantumCircuit(1)
    expected.rx(np.pi / 2 + 8, 0)
    assert operator_of(text).equiv(Operator(expected))
    assert not told(text)


@pytest.mark.parametrize(
    ("condition", "holds_at"),
    [
        ("c", [1, 2, 3]),
        ("~c", [0, 1, 2]),
        ("bool(c) == true", [1, 2, 3]),
        ("bool(c) != 1", [0]),
        ("int[2](c) == -1", [3]),
        ("uint[2](c) == -1", []),
    ],
)
def test_conditions_on_several_bits(condition, holds_at):
    def holds(value):
        flips = "".join(f"x q[{2 + place}];" for place in (0, 1) if value >> place & 1)
        text = f"qubit[4] q; bit[2] c; {flips} c = measure q[2:3]; if ({condition}) x q[0];"
        return state_of(text)[2, 2].real > 0.5

    assert [value for value in range(4) if holds(value)] == holds_at


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("rx(pi^2) q[0];", "a power is \\*\\*"),
        ("x q[-3/2];", "round the quotient"),
        ("x q[-1 % 2];", "round the quotient"),
        ("x q[1:0];", "selects nothing"),
        ("reset q[-1:0];", "selects nothing"),
        ("const uint[2] k = 5;", "does not fit"),
        ("if (c == 1 ^ 1) x q[0];", "a condition can only"),
    ],
)
def test_what_tools_read_in_different_ways_is_refused(statement, reason):
    with pytest.raises(QasmError, match=reason):
        read_qasm(f"OPENQASM 3; qubit[2] q; bit[2] c; {statement}")


@pytest.mark.parametrize(
    ("pulses", "entangled"), [("x x", True), ("x y x y", True), ("x y", False), ("x h x", False)]
)
def test_decoupling_pulses_after_the_readout_are_padding(pulses, entangled):
    text = BELL + "measure q[0];" + "".join(f"delay[9dt] q[0]; {p} q[0];" for p in pulses.split())
    assert negativity(state_of(text)) == pytest.approx(0.5 * entangled)
    assert (DROPPED if entangled else KEPT) in told(text)


def test_each_kind_of_surprise_on_one_line_is_told():
    notices = told("OPENQASM 3; qubit[2] q; reset q[0:-1]; ry(1/2*pi) q[0]; cx q[0], q[1];")
    assert "both ends of a range" in notices
    assert "1/2 is 0" in notices
