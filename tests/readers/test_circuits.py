"""Counts with the circuits that gave them, against Qiskit's own states."""

import json
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import XGate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime import RuntimeEncoder

from bellwether import InputError, analyze
from bellwether.cli import main
from tests.readers.test_counts import assert_is_the_state, zipped

NINE = ["".join(pair) for pair in product("XYZ", repeat=2)]
UNKNOWN_FRAME = "known only up to a rotation"


def pair():
    circuit = QuantumCircuit(2)
    circuit.ry(1.1, 0)
    circuit.cx(0, 1)
    circuit.u(0.3, 0.5, 0.2, 1)
    circuit.t(0)
    return circuit


def ghz(size):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    circuit.cx(range(size - 1), range(1, size))
    return circuit


def measured(prepared, setting, barrier=False, bits=None):
    """The setting is a basis, or a phase."""
    size = prepared.num_qubits
    circuit = QuantumCircuit(size, size).compose(prepared)
    if barrier:
        circuit.barrier()
    for qubit, axis in enumerate(setting if isinstance(setting, str) else [setting] * size):
        if axis == "Y":
            circuit.sdg(qubit)
        elif axis not in ("X", "Z"):
            circuit.rz(-axis, qubit)
        if axis != "Z":
            circuit.h(qubit)
    circuit.measure(range(size), bits or range(size))
    return circuit


def exact_counts(circuit, shots=10**5):
    measures = {i.clbits[0]: i.qubits[0] for i in circuit.data if i.name == "measure"}
    wires = [circuit.find_bit(measures[bit]).index for bit in circuit.clbits]
    chances = Statevector(circuit.remove_final_measurements(False)).probabilities(wires)
    return {f"{n:0{len(wires)}b}": round(shots * p) for n, p in enumerate(chances) if p > 1e-9}


def compiled(circuits, gate, level):
    size = circuits[0].num_qubits
    return transpile(
        circuits,
        basis_gates=["rz", "sx", "x", gate],
        coupling_map=CouplingMap.from_line(size + 2),
        initial_layout=[*range(size, 0, -1)],
        optimization_level=level,
        seed_transpiler=1,
    )


def judged(circuits, **options):
    return analyze([*map(exact_counts, circuits)], circuits=circuits, **options)


STATE = Statevector(pair()).reverse_qargs().to_operator().data
NEGATIVITY = np.sin(1.1) / 2


def test_axes_and_bit_order_come_from_each_circuit():
    circuits = [measured(pair(), b, bits=[n % 2, 1 - n % 2]) for n, b in enumerate(NINE)]
    assert_is_the_state(judged(circuits), STATE)


@pytest.mark.parametrize(("gate", "level"), [("cz", 0), ("cz", 2), ("ecr", 3), ("cx", 2)])
def test_after_transpiling(gate, level):
    fenced = judged(compiled([measured(pair(), b, barrier=True) for b in NINE], gate, level))
    assert_is_the_state(fenced, STATE)
    merged = judged(compiled([measured(pair(), basis) for basis in NINE], gate, level))
    assert merged.states[0].estimate.value == pytest.approx(NEGATIVITY, abs=2e-3)
    assert [UNKNOWN_FRAME in " ".join(one.notes) for one in (fenced, merged)] == [False, True]


@pytest.mark.parametrize(
    "settings", [["XXXX", "ZZZZ"], [*np.arange(10) * np.pi / 5, "ZZZZ"]], ids=["Pauli", "phases"]
)
@pytest.mark.parametrize("gate", ["cz", "ecr"])
def test_a_transpiled_ghz_state_is_found_in_its_unknown_frame(gate, settings):
    [state] = judged(compiled([measured(ghz(4), one) for one in settings], gate, 2)).states
    assert (state.verdict, state.size) == ("entangled", 4)
    assert state.fidelity.lower > 0.99


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: c.compose(c), "gates on qubit 0 differ"),
        (lambda c: c.compose(XGate(), [1], front=True), "one-qubit gates"),
        (lambda c: (c.delay(50, 1, "us"), c)[1], "delays on qubit 1 differ"),
    ],
)
def test_circuits_that_prepare_different_states_are_refused(change, cause):
    circuits = [measured(ghz(2), "XX"), measured(change(ghz(2)), "ZZ")]
    with pytest.raises(InputError, match=f"circuits 1 and 2 do not prepare the same.*{cause}"):
        analyze([{"00": 50, "11": 50}] * 2, circuits=circuits)


def test_so_are_those_that_differ_before_their_barrier():
    circuits = [measured(ghz(2), "XX", True), measured(ghz(2).compose(XGate(), [1]), "YY", True)]
    with pytest.raises(InputError, match="qubit 1 differ before the barrier"):
        judged(circuits)


def test_counts_that_do_not_fit_their_circuits_are_refused():
    circuits = [measured(ghz(2), basis) for basis in ("XX", "ZZ")]
    with pytest.raises(InputError, match="2 circuits are given, but the counts are of 3"):
        analyze([{"00": 50, "11": 50}] * 3, circuits=circuits)
    with pytest.raises(InputError, match="do not have the 2 bits"):
        analyze([{"000": 50, "111": 50}] * 2, circuits=circuits)


def test_ibms_download_with_a_sweep_of_parameters(tmp_path, service):
    a, b = Parameter("a"), Parameter("b")
    circuit = ghz(2)
    circuit.ry(-a, 0)
    circuit.ry(-b, 1)
    circuit.measure_all()
    pubs = [(compiled([circuit], "cz", 1)[0], np.radians([*product([0, 90], [45, -45])]), 2000)]
    result = StatevectorSampler(seed=np.random.default_rng(1)).run(pubs).result()
    files = {"job-info.json": {"params": {"pubs": pubs}}, "job-result.json": result}
    data = zipped(**{name: json.dumps(one, cls=RuntimeEncoder) for name, one in files.items()})
    (path := tmp_path / "job.zip").write_bytes(data)
    for analysis in (analyze(path), analyze(result, circuits=pubs)):
        assert analysis.states[0].chsh == pytest.approx(8**0.5, abs=0.1)
        assert analysis.states[0].bell.violated
    assert "reads no QPY" in service.http.post("/analyses", content=data).json()["detail"]


def test_one_file_a_circuit_on_the_command_line(tmp_path, capsys):
    for folder in ("counts", "circuits"):
        (tmp_path / folder).mkdir()
    for number, basis in enumerate(["XX", "YY", "ZZ"], 9):
        circuit = measured(ghz(2), basis)
        qasm2.dump(circuit, tmp_path / f"circuits/{number}.qasm")
        (tmp_path / f"counts/run{number}.json").write_text(json.dumps(exact_counts(circuit)))
    arguments = [str(tmp_path / "counts"), "--circuits", str(tmp_path / "circuits"), "--json"]
    assert main(["analyze", *arguments]) == 0
    [state] = json.loads(capsys.readouterr().out)["states"]
    assert (state["fidelity"]["target"], state["fidelity"]["value"]) == ("phi+", pytest.approx(1))


def test_a_herald_names_a_classical_bit():
    circuits = [measured(ghz(3), basis + "X") for basis in ("XX", "YY", "ZZ")]
    [state] = judged(circuits, herald={2: 1}).states
    assert (state.verdict, state.fidelity.target, state.kept) == ("entangled", "phi-", 0.5)
