"""Circuit backends against Born's rule, and against Aer's own model of a device."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import LocalReadoutError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.stats import chi2

from bellwether.backends.compiling import compiler
from bellwether.backends.compiling.layers import coupler_layers, pack
from bellwether.backends.simulators.aer import run_on_aer
from bellwether.backends.simulators.exact import exact_state
from bellwether.backends.simulators.fake import FakeDevice, fake_device
from bellwether.physics.plans.pairs import (
    CALIBRATION,
    FIXED_AXES,
    PAULI,
    SCHMIDT,
    SETTINGS,
    PairPlan,
)
from bellwether.physics.witnesses import WITNESS_BASES
from bellwether.schemas.request import parse_request
from benchmarks import simulation
from benchmarks.cases import OUTLIER, REFERENCE_REQUEST
from tests.support.requests import circuit_state, werner_state

ASYMMETRIC_CIRCUIT = (
    "qubit[5] q; ry(0.7) q[3]; cx q[3], q[0]; rx(0.4) q[0];ccx q[0], q[3], q[1]; swap q[1], q[3];"
)
FEED_FORWARD = """qubit[3] q; bit[2] c; ry(1.1) q[2]; ry(0.6) q[0]; cx q[0], q[1];
c[0] = measure q[2]; if (c[0]) { h q[0]; } else { s q[1]; } reset q[2]; cx q[1], q[2];"""
STATES = {
    "bell_diagonal": REFERENCE_REQUEST["states"][0],
    "damped": {"kind": "damped_bell", "bell": "psi+", "w": 0.8, "r": 0.3},
    "vector": {"kind": "statevector", "real": [0.5, 0.7, 0, 0.1], "imag": [0, 0, 0.3, 0.4]},
    "matrix": {
        "kind": "density_matrix",
        "real": OUTLIER.real.tolist(),
        "imag": OUTLIER.imag.tolist(),
    },
    "circuit": circuit_state(ASYMMETRIC_CIRCUIT, qubits=[3, 0]),
    "feed_forward": circuit_state(FEED_FORWARD, qubits=[1, 0]),
    "coupler": {"kind": "coupler", "qubits": [1, 0]},
}


def backend_for(name, states):
    return simulation.backend_for({"backend": name, "states": states, "seed": 0})


def plan_of(settings, shots, states=0):
    settings, rng = np.array(settings), np.random.default_rng(0)
    same = np.zeros_like(settings)
    local = (settings >= PAULI) & (settings < CALIBRATION)
    axes, tilted = FIXED_AXES[settings], local & (settings >= SCHMIDT)
    axes[tilted] = rng.normal(size=(tilted.sum(), 2, 3))
    axes[tilted] /= np.linalg.norm(axes[tilted], axis=-1, keepdims=True)
    flips = rng.integers(8, size=len(same)) % np.where(settings < PAULI, 8, np.where(local, 4, 1))
    return PairPlan(same + states, settings, same + shots, flips, axes)


def assert_follows_borns_rule(backend):
    plan = plan_of(range(len(SETTINGS)), 2000)
    expected = 2000 * plan.probabilities(exact_state(backend.states[0])[None])
    misfit = (backend.sample(plan, 1) - expected) ** 2 / (expected + 1e-6)
    assert misfit.sum() < chi2.ppf(0.9999, 3 * len(plan))


@pytest.mark.parametrize("state", STATES.values(), ids=STATES)
def test_aer_follows_borns_rule_in_every_setting(state):
    assert_follows_borns_rule(backend_for("aer", [state]))


@pytest.mark.parametrize(
    "state",
    [*STATES.values(), STATES["vector"] | {"physical_qubits": [5, 2]}],
    ids=[*STATES, "distant"],
)
def test_circuits_routed_for_a_device_follow_borns_rule(state, monkeypatch):
    noisy = FakeDevice.run_options
    monkeypatch.setattr(FakeDevice, "noise", lambda *_: None)
    monkeypatch.setattr(
        FakeDevice, "run_options", lambda *a, **k: noisy(*a, **k) | {"noise_model": None}
    )
    assert_follows_borns_rule(backend_for("fake_brisbane", [state]))


def test_each_variant_of_a_witness_reports_on_the_detectors_that_it_names():
    plan = plan_of([0] * 32, 5, states=np.repeat(range(4), 8))
    plan.flip[:] = np.arange(32) % 8
    vectors = [{"kind": "statevector", "real": row.tolist()} for row in WITNESS_BASES[0].real]
    backend = backend_for("aer", vectors)
    assert backend.sample(plan, 1).tolist() == (5 * np.eye(4)[plan.state]).tolist()
    for batch, entry in zip(backend.batches(plan), plan.describe(), strict=True):
        [bits] = AerSimulator().run(batch.circuit, shots=5).result().get_counts()
        assert bits[::-1] == entry["detectors"][entry["state"]]


def test_a_fake_device_has_both_readout_errors_of_each_qubit():
    backend, shots = backend_for("fake_manila", [STATES["coupler"] | {"qubits": [3, 2]}]), 200_000
    plan, properties = plan_of([CALIBRATION, CALIBRATION + 1], shots), FakeManilaV2().properties()

    def rates():
        zeros, ones = backend.sample(plan, 1).reshape(2, 2, 2) / shots
        return np.array([[zeros[1].sum(), ones[0].sum()], [zeros[:, 1].sum(), ones[:, 0].sum()]])

    names = "prob_meas1_prep0", "prob_meas0_prep1"
    published = np.array(
        [[properties.qubit_property(q, name)[0] for name in names] for q in (3, 2)]
    )
    assert rates() == pytest.approx(published, abs=0.003)
    backend.options.backend_rules = 1
    assert rates() == pytest.approx(published.mean(axis=1, keepdims=True).repeat(2, 1), abs=0.003)


def test_asymmetric_readout_on_a_device_does_not_make_01_entangled(client):
    state = {"kind": "statevector", "real": [0, 1, 0, 0], "physical_qubits": [154, 155]}
    request = {"states": [state], "backend": "fake_fez", "policy": "betting", "witnesses": [1, 2]}
    for symmetrize, verdict in ((False, "entangled"), (None, "undetected")):
        detection = client.detect(request, symmetrize=symmetrize, seed=0, round_cost=20_000)
        assert detection.states[0].verdict == verdict


def test_the_first_qubit_is_the_left_one():
    only_second_is_one = circuit_state("qubit[2] q; x q[1];")
    plan = plan_of([SETTINGS.index("ZZ")], 10)
    for name in ("exact", "aer"):
        assert plan.unflip(backend_for(name, [only_second_is_one]).sample(plan, 1)).tolist() == [
            [0, 10, 0, 0]
        ]


def test_the_cut_down_noise_model_gives_the_counts_of_the_whole_one():
    backend = backend_for("fake_manila", [werner_state(0.9, physical_qubits=[3, 2])])
    backend.options.backend_rules = 1  # Aer's own model averages the readout errors
    plan = plan_of([0], 20_000)
    plan.flip[:] = 0
    [batch] = backend.batches(plan)
    ours = run_on_aer(
        [batch.circuit],
        shots=20_000,
        seed_simulator=1,
        **backend.run_options([batch], dynamic=False),
    )
    whole = QuantumCircuit(5, 2).compose(batch.circuit, backend.qubits(0))
    theirs = (
        AerSimulator.from_backend(FakeManilaV2())
        .run(whole, shots=20_000, seed_simulator=2)
        .result()
    )
    expected = [theirs.get_counts()[bits] for bits in ("00", "01", "10", "11")]
    assert ours[0] == pytest.approx(expected, abs=250)
    assert max(expected) < 0.85 * 20_000  # without noise it would be 0.925


@pytest.mark.parametrize(
    ("name", "state"), [("aer", "vector"), ("aer", "feed_forward"), ("fake_brisbane", "vector")]
)
def test_equal_measurements_never_share_their_randomness(name, state):
    backend, shots = backend_for(name, [STATES[state]] * 2), 3000
    plan = plan_of([PAULI] * 12, shots, states=np.arange(12) % 2)
    plan.flip[:] = 0
    counts = np.concatenate([backend.sample(plan, 1), backend.sample(plan, 2)])
    expected = counts.mean(axis=0)
    assert chi2.ppf(0.001, 69) < ((counts - expected) ** 2 / expected).sum() < chi2.ppf(0.999, 69)
    assert len(np.unique(counts, axis=0)) == len(counts)
    assert (backend_for(name, [STATES[state]] * 2).sample(plan, 2) == counts[12:]).all()


def test_a_state_is_compiled_once(monkeypatch):
    calls, prepare = [], compiler.preparation
    monkeypatch.setattr(
        compiler, "preparation", lambda *given: calls.append(given) or prepare(*given)
    )
    backend = backend_for("fake_manila", [werner_state(0.5)])
    for number in (1, 2, 3):
        backend.sample(plan_of([0, 1, PAULI, SCHMIDT], 10), number)
    assert len(calls) == 1


def test_a_heavy_hex_device_takes_three_or_four_layers():
    couplers = fake_device("fake_brisbane").topology()["couplers"]
    assert len(couplers) == 144
    assert len(set(coupler_layers(couplers))) in (3, 4)

    states = parse_request(
        {"states": [{"kind": "coupler", "qubits": list(c)} for c in couplers]}
    ).states
    plan = plan_of([PAULI] * 144, 16 * (1 + np.arange(144) % 2), states=np.arange(144))
    shots, circuits = pack(plan, states)
    assert (shots * np.bincount([row for rows in circuits for row in rows]) == plan.shots).all()
    assert all(
        len({q for row in rows for q in couplers[row]}) == 2 * len(rows) for rows in circuits
    )


def test_a_dead_coupler_is_not_called_entangled(client):
    states = [{"kind": "coupler", "qubits": pair} for pair in ([24, 25], [0, 1])]
    detection = client.detect(states, backend="fake_brisbane", seed=1)
    assert detection.verdicts == {"24-25": "separable", "0-1": "entangled"}
    assert detection.executions < detection.shots


def test_mitigation_reveals_a_state_that_a_devices_readout_hides(client):
    state = werner_state(0.45, physical_qubits=[2, 3])
    options = {"backend": "fake_manila", "policy": "complete", "seed": 1, "round_cost": 20_000}
    assert client.detect(state, **options).states[0].verdict == "separable"
    detection = client.detect(state, mitigation="readout", **options)
    [result], calibration = detection.states, client.rounds(detection.id)[0].measurements
    assert result.verdict == "entangled"
    assert result.estimate.raw_value < result.estimate.value
    assert detection.shots == result.shots + detection.calibration_shots
    assert detection.calibration_shots == sum(m.shots for m in calibration) > 0

    # Our error rates are those that qiskit-experiments finds in the same counts.
    experiment = LocalReadoutError([0, 1])
    data = ExperimentData(experiment)
    for circuit, measurement in zip(experiment.circuits(), calibration, strict=True):
        counts = dict(zip(("00", "10", "01", "11"), measurement.counts, strict=True))
        data.add_data({"counts": counts, "shots": measurement.shots, "metadata": circuit.metadata})
    analysed = experiment.analysis.run(data).block_for_results()
    mitigator = analysed.analysis_results("Local Readout Mitigator", dataframe=True).iloc[0].value
    theirs = [[m[1, 0], m[0, 1]] for m in map(mitigator.assignment_matrix, ([0], [1]))]
    assert np.array(result.readout_errors) == pytest.approx(np.array(theirs))
