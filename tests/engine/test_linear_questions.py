"""Targets, cuts, observables, heralds and sweeps, as a user asks for them."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import SparsePauliOp, random_statevector
from qiskit_aer import AerSimulator

import bellwether
from bellwether.cli import main
from bellwether.evidence.linear.inequalities import INEQUALITIES
from tests.support.requests import werner_state
from tests.support.servers import eventually

EXAMPLES = Path(bellwether.__file__).parent.parent / "examples"
W, SWAPPING, ANSATZ = (
    next(EXAMPLES.rglob(name)) for name in ("w-state.qasm", "swapping.qasm", "ansatz.qasm")
)
SINGLET = {"kind": "depolarized_bell", "bell": "psi-", "w": 0.95}


def detect(states, **options):
    return bellwether.detect(states, **({"backend": "exact", "seed": 1} | options))


def on_aer(qasm, shots):
    return (
        AerSimulator(seed_simulator=next(SEEDS))
        .run(QuantumCircuit.from_qasm_str(qasm), shots=shots)
        .result()
        .get_counts()
    )


SEEDS = iter(range(0, 10**12, 10**6))


def verified(result):
    return bellwether.verify(bellwether.export(result.id)).verified


@pytest.mark.parametrize("backend", ["exact", "fake_manila"])
def test_the_w_example_is_genuinely_entangled(backend):
    [state] = (result := detect(W, target="w", backend=backend)).states
    assert (state.verdict, state.size, state.separable_limit) == (
        "entangled",
        3,
        pytest.approx(2 / 3),
    )
    assert verified(result)


def test_any_vector_is_its_own_target():
    [state] = (result := detect(random_statevector(16, seed=3), precision=0.05)).states
    assert (state.verdict, state.estimate.upper) == ("entangled", 1)
    assert "has the amplitudes" in result.report()


def test_a_product_names_its_parts_and_the_cut_answers():
    circuit = QuantumCircuit(4)
    circuit.h([0, 1])
    circuit.cx([0, 1], [2, 3])
    whole = detect(circuit, qubits=range(4))
    assert whole.states[0].verdict != "entangled"
    assert "parts [0, 2], [1, 3]" in whole.notes[0]
    assert "such as [0, 1] (option cut)" in whole.notes[0]
    across, along = (detect(circuit, cut=cut).states[0] for cut in ([0, 1], [0, 2]))
    assert (across.verdict, across.separable_limit, across.cut) == ("entangled", 0.25, [0, 1])
    assert (along.verdict, along.separable_limit) == ("undetected", 1)


def test_chsh_tells_a_violation_from_entanglement():
    result = detect([werner_state(0.66), werner_state(0.97)], observable="chsh")
    weak, strong = result.states
    assert (weak.verdict, weak.bell.violated, strong.bell.violated) == ("undetected", False, True)
    assert strong.bell.lower < 0.97 * 8**0.5 < strong.bell.upper
    assert list(strong.bell.correlations) == ["A0 B0", "A0 B1", "A1 B0", "A1 B1"]
    assert all(
        word in result.full_text() for word in ("locality", "freedom of choice", "detection")
    )
    assert verified(result)


def test_a_bench_gets_its_angles_for_chsh(client):
    found = client.submit(
        {"kind": "external"}, backend="external", observable="chsh", symmetrize=False
    )
    measurements = eventually(lambda: open_round(client, found.id)).measurements
    plates = [[round(arm.half_wave % 90, 2) for arm in one.analysers] for one in measurements]
    axes = np.array([one.axes for one in measurements])
    assert len({tuple(pair) for pair in plates}) == 4
    assert np.abs((axes[:, 0] * axes[:, 1]).sum(axis=1)) == pytest.approx(2**-0.5)


def open_round(client, detection_id):
    return (
        client.current_round(detection_id) if client.get(detection_id).status == "waiting" else None
    )


def test_mermin_keeps_its_two_limits_apart():
    """A GHZ state of four beside a fifth qubit has 8: above local models, but biseparable."""
    circuit = QuantumCircuit(5)
    circuit.h([0, 4])
    circuit.cx(0, [1, 2, 3])
    [state] = detect(circuit, observable="mermin", target="ghz", tolerance=0.4).states
    assert (state.verdict, state.separable_limit) == ("undetected", 8)
    assert (state.bell.violated, state.bell.limit) == (True, 4)


def test_a_witness_in_qiskits_order_and_its_promise():
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    circuit.s(0)  # stabilised by Y on qubit 0 with Z on qubit 1, and by Z with X
    result = detect(circuit, observable={"terms": SparsePauliOp(["ZY", "XZ"]), "limit": 1})
    assert (result.states[0].verdict, result.states[0].estimate.value) == (
        "entangled",
        pytest.approx(2),
    )
    assert "your promise" in result.notes[0]


def test_a_new_inequality_is_one_small_file(monkeypatch):
    monkeypatch.setitem(
        INEQUALITIES.locations, "exchange", "tests.engine.toy_inequality:Heisenberg"
    )
    same, apart = (
        {"00": 5, "11": 5, "01": 495, "10": 495},
        detect(SINGLET, observable="exchange", precision=0.1),
    )
    recorded = bellwether.analyze(dict.fromkeys(("XX", "YY", "ZZ"), same), observable="exchange")
    for [state], truth in ((apart.states, 2.85), (recorded.states, 2.94)):
        assert (state.verdict, state.estimate.quantity) == ("entangled", "exchange")
        assert state.estimate.lower < truth < state.estimate.upper
    assert "loopholes" not in str(apart)


def test_swapping_needs_its_herald_and_says_so():
    pooled = detect(SWAPPING, qubits=[0, 3])
    assert pooled.states[0].verdict == "separable"
    assert "option herald" in pooled.notes[0]
    [state] = (result := detect(SWAPPING, herald={1: 1, 2: 0}, min_fidelity=0.9)).states
    assert (state.meets, state.target, state.shots) == (True, "phi-", result.shots)
    assert state.kept == pytest.approx(0.25, abs=0.08)
    assert verified(result)


@pytest.mark.parametrize("where", ["aer", "fake_manila", "plug-in", "run"])
def test_a_herald_on_every_kind_of_backend(where):
    options = {"plug-in": {"backend": AerSimulator()}, "run": {"run": on_aer}}.get(
        where, {"backend": where}
    )
    result = bellwether.detect(SWAPPING, herald={1: 0, 2: 1}, seed=1, **options)
    assert (result.states[0].verdict, result.states[0].kept) == (
        "entangled",
        pytest.approx(0.25, abs=0.07),
    )
    assert verified(result)


def test_a_budget_counts_the_shots_that_a_herald_turns_away():
    result = detect(SWAPPING, herald={1: 0, 2: 1}, precision=0.001, max_shots=5000)
    assert (result.stop_reason, 4000 < result.shots <= 5000) == ("max_shots", True)


def test_a_sweep_follows_the_exact_curve():
    angle, circuit = Parameter("t"), QuantumCircuit(2, name="ansatz")
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    result = detect(circuit, sweep={angle: np.array([0.5, 1.5, 2.5])}, precision=0.05)
    assert list(result.verdicts) == ["ansatz t=0.5", "ansatz t=1.5", "ansatz t=2.5"]
    for state in result.states:
        assert state.estimate.lower <= np.sin(state.parameters["t"]) / 2 <= state.estimate.upper
    [axes] = result.plot().axes
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == ("t", [0.5, 1.5, 2.5])
    assert list(result.to_dataframe()["parameter_t"]) == [0.5, 1.5, 2.5]


def test_a_vector_of_parameters():
    angles, circuit = ParameterVector("θ", 2), QuantumCircuit(2)
    circuit.ry(angles[0] + 2 * angles[1], 0)
    circuit.cx(0, 1)
    [state] = detect(circuit, parameters={angles: [np.pi / 4, np.pi / 8]}, policy="fidelity").states
    assert (state.target, list(state.parameters)) == ("phi+", ["θ[0]", "θ[1]"])


def test_the_flags(capsys):
    def run(*words):
        assert main(["detect", *map(str, words), "--backend=exact", "--seed=1", "--json"]) == 0
        return json.loads(capsys.readouterr().out)["states"]

    swept = run("--sweep", "theta=pi/4:pi/2:3", ANSATZ)
    assert [s["parameters"]["theta"] for s in swept] == pytest.approx(
        np.linspace(np.pi / 4, np.pi / 2, 3)
    )
    assert run("--herald", "1=0", "2=1", SWAPPING, "--observable", "chsh")[0]["bell"]["violated"]
    assert run("--cut", "0", "2", W)[0]["cut"] == [0, 2]


@pytest.mark.parametrize(
    ("states", "options", "cause"),
    [
        (SINGLET, {"observable": "XX+ZZ<=0.99"}, "separable across the cut .0. has 1"),
        (SINGLET, {"observable": "XX+ZZ<=2"}, "none can pass"),
        (SINGLET, {"observable": "II<=2"}, "same for every state"),
        (SINGLET, {"observable": SparsePauliOp("XX")}, "its 'limit'"),
        (SINGLET, {"observable": "chs"}, "chsh"),
        (SINGLET, {"observable": "mermin"}, "try 'chsh'"),
        (SINGLET, {"observable": "chsh", "min_fidelity": 0.9}, "cannot answer"),
        (SINGLET, {"policy": "observable"}, "needs one"),
        (SINGLET, {"sweep": {"w": [1]}}, "for circuits"),
        (W, {"cut": [0, 1, 2]}, "holds all"),
        (W, {"cut": [3]}, "3 is none"),
        (W, {"target": "w", "any_phase": True}, "for the target 'ghz'"),
        ({"kind": "ghz", "size": 11}, {"target": "w"}, "beyond 10 qubits"),
        (SWAPPING, {"qubits": [0, 1], "herald": {1: 0}}, "cannot be a herald"),
        (SWAPPING, {"herald": {1: 2}}, "0 or 1"),
        (SWAPPING, {"herald": {1: 0, 2: 0}, "policy": "betting"}, "cannot allow for"),
        (SWAPPING, {"herald": {1: 0, 2: 0}, "mitigation": "readout"}, "herald"),
        (ANSATZ, {}, "'theta' has no value"),
        (ANSATZ, {"parameters": {"theta": 1, "phi": 2}}, "no input 'phi'"),
    ],
)
def test_what_cannot_be_asked_says_why(states, options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        detect(states, **options)
