"""Feed-forward on parities, and the pairs of wide Clifford circuits."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator

import bellwether
from bellwether.backends.runner.qasm2 import as_qasm2
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.backends.simulators.many_qubits.clifford_evolution import CliffordEvolution
from bellwether.physics.programs import program_state
from bellwether.qasm import QasmError, read_qasm
from bellwether.readers.python.objects import build_request
from bellwether.readers.reading_options import Choices
from benchmarks.dense_states import PAULIS
from benchmarks.simulation import backend_for

CONDITIONS = {
    "c[0] ^ c[1]": lambda a, b, c: a ^ b,
    "c[2] ^ (c[1] ^ c[0])": lambda a, b, c: a ^ b ^ c,
    "!(c[0] ^ c[2])": lambda a, b, c: not a ^ c,
    "(c[0] ^ c[1]) == 0": lambda a, b, c: a == b,
    "(c[0] ^ c[1]) == true": lambda a, b, c: a != b,
    "c[0] != c[1]": lambda a, b, c: a != b,
    "c[0] == c[1] ^ c[2]": lambda a, b, c: (a == b) ^ c,
    "c[0] ^ c[0] ^ !c[1]": lambda a, b, c: not b,
    "(c[0] ^ c[1]) && c[2]": lambda a, b, c: (a ^ b) and c,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_means_what_python_makes_of_it(condition):
    for bits in product((0, 1), repeat=3):
        flips = "".join(f"x q[{2 + q}];" for q, bit in enumerate(bits) if bit)
        text = f"qubit[5] q; bit[3] c; {flips} c = measure q[2:4]; if ({condition}) x q[0];"
        assert program_state(read_qasm(text), [0, 1])[2, 2] == CONDITIONS[condition](*bits)


@pytest.mark.parametrize(
    ("condition", "cause"),
    [("c ^ c[0]", "single bits"), ("(c[0] && c[1])", "within brackets"), ("(c[0] ^", "name")],
)
def test_other_conditions_are_refused(condition, cause):
    with pytest.raises(QasmError, match=cause):
        read_qasm(f"qubit[2] q; bit[2] c; if ({condition}) x q[0];")


def swapping_chain(links, *, corrected=True):
    """Bell pairs in a row, joined by Bell measurements."""
    circuit = QuantumCircuit(2 * links, 2 * links - 2)
    circuit.h(range(0, 2 * links, 2))
    circuit.cx(range(0, 2 * links, 2), range(1, 2 * links, 2))
    for first in range(1, 2 * links - 1, 2):
        circuit.cx(first, first + 1)
        circuit.h(first)
        circuit.measure([first, first + 1], [first - 1, first])
    for start, gate in ((0, circuit.z), (1, circuit.x)):
        with circuit.if_test(
            reduce(expr.bit_xor, map(expr.lift, circuit.clbits[start::2][not corrected :]))
        ):
            gate(2 * links - 1)
    return circuit


@pytest.mark.parametrize(
    ("links", "backend"), [(3, "aer"), (3, "exact"), (15, "aer"), (60, "exact"), (7, "fake_fez")]
)
def test_a_chain_of_any_length_leaves_a_bell_pair(links, backend):
    options = {"qubits": [0, 2 * links - 1], "backend": backend, "seed": 1}
    [state] = bellwether.detect(swapping_chain(links), policy="fidelity", **options).states
    assert (state.verdict, state.target) == ("entangled", "phi+")
    [state] = bellwether.detect(swapping_chain(links, corrected=False), **options).states
    assert state.verdict == "separable"


def test_openqasm_2_gets_one_correction_a_bit():
    request = build_request(swapping_chain(9), Choices([0, 17]), {})
    circuit = backend_for(request).wide_preparation(0).copy()
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    result = (
        AerSimulator(method="stabilizer")
        .run(QuantumCircuit.from_qasm_str(as_qasm2(circuit)), shots=50)
        .result()
    )
    assert {outcome[-2:] for outcome in result.get_counts()} == {"00"}


def test_the_exact_noisy_pair_is_what_stim_samples():
    request = build_request(swapping_chain(6), Choices([0, 11]), {"backend": "fake_fez"})
    backend = backend_for(request)
    circuit, noise = backend.wide_preparation(0), backend.pauli_noise(0)
    matrix = CliffordEvolution(circuit, noise).state_of([1, 0])
    for a, b in ("XX", "YY", "ZZ", "XZ"):
        sampler = (to_stim(circuit, noise) + stim.Circuit(f"MPP {a}0*{b}1")).compile_sampler(seed=1)
        sampled = 1 - 2 * sampler.sample(200_000)[:, -1].mean()
        assert np.trace(matrix @ np.kron(PAULIS[a], PAULIS[b])).real == pytest.approx(
            sampled, abs=0.008
        )
        assert abs(sampled) < 0.97
