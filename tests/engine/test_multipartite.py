"""States of more than two qubits, through the whole loop."""

import json
from itertools import pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit

import bellwether
from bellwether.cli import main
from benchmarks.stabiliser_states import ghz_with_fidelity, measure
from tests.support.requests import circuit_state, werner_state
from tests.support.servers import eventually

RING = {"kind": "graph", "edges": [[0, 1], [1, 2], [2, 3], [3, 0]]}
GHZ = "OPENQASM 3; qubit[4] q; bit c; h q[0]; cx q[0], q[1]; cx q[1], q[2];"


def ghz(size, **more):
    return {"kind": "ghz", "size": size, **more}


def wide(gates, **more):
    return circuit_state(GHZ + gates, **{"qubits": [0, 1, 2]} | more)


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_ideal_states_get_their_exact_fidelities(client, backend):
    fused = "h q[3]; cz q[3], q[0]; c = measure q[3]; if (c) z q[0];"
    truths = {
        "GHZ": (ghz(60), 1),
        "ring": (RING, 1),
        "pair": (werner_state(0.8), 0.85),
        "its own target": (wide("s q[1]; h q[2];"), 1),
        "not Clifford": (wide("t q[0];", target="ghz"), np.cos(np.pi / 8) ** 2),
        "feed-forward": (wide(fused, target="ghz"), 1),
        "orthogonal": (wide("x q[0];", target="XXX ZZI IZZ"), 0),
        "a part": (wide("cx q[2], q[3]; ry(0.7) q[1];", target="ghz"), np.cos(0.35) ** 2 / 2),
    }
    states = {label: state for label, (state, _) in truths.items()}
    result = client.detect(states, backend=backend, precision=0.1, delta=0.001, seed=1)
    assert (result.policy, result.stop_reason) == ("fidelity", "decided")
    for label, (_, truth) in truths.items():
        state = result[label]
        assert state.verdict == ("entangled" if truth > 0.5 else "undetected")
        assert state.estimate.lower - 1e-9 <= truth <= state.estimate.upper + 1e-9
        assert state.estimate.upper - state.estimate.lower <= 0.2
    assert bellwether.verify(client.export(result.id))
    assert "stabilised by" in client.report(result.id)


def test_a_target_that_is_a_product_proves_no_entanglement(client):
    halves = {"kind": "graph", "edges": [[0, 1], [2, 3]]}
    [state] = client.detect([halves], backend="exact", min_fidelity=0.8).states
    assert (state.verdict, state.meets, state.separable_limit) == ("undetected", True, 1)


def test_an_altered_draw_does_not_verify(client):
    export = json.loads(client.export(client.detect([ghz(5)], backend="exact").id))
    measured = export["rounds"][0]["measurements"][1]
    measured["counts"] = {"10"[int(b[0])] + b[1:]: n for b, n in measured["counts"].items()}
    assert not bellwether.verify(export)


def test_a_qiskit_circuit_and_a_resume(client):
    circuit = QuantumCircuit(30)
    circuit.h(0)
    for pair in pairwise(range(30)):
        circuit.cx(*pair)
    first = client.detect(circuit, qubits=range(30), backend="fake_fez", seed=0, max_shots=300)
    client.resume(first.id, max_shots=10**5, precision=0.05)
    [state] = client.wait(first.id).states
    assert (state.target, state.size) == ("ghz", 30)
    assert 0.1 < state.estimate.lower < state.estimate.upper < min(state.estimate.lower + 0.1, 0.9)


def test_five_qubits_of_a_small_device(client):
    result = client.detect([ghz(5)], backend="fake_manila", seed=0)
    assert sorted(result.largest.physical_qubits) == [0, 1, 2, 3, 4]
    assert result.shots <= 500
    assert "Pauli approximation" in result.full_text()


def test_the_search_names_the_largest_size(capsys, service):
    assert main(["ghz", "fake_manila", "--seed", "1", "--sizes", "2..4", "--json"]) == 0
    result = bellwether.Detection.model_validate_json(capsys.readouterr().out)
    assert [state.size for state in result.states] == [2, 3, 4]
    assert "The largest certified GHZ state has 4 qubits" in str(result)
    assert "largest certified has 4" in result.plot().axes[0].get_xlabel()
    assert "qubits of the largest certified" in service.client.report(result.id)
    request = service.http.get("/backends/fake_manila/surveys/ghz").json()
    assert [state["size"] for state in request["states"]] == [2, 3, 4, 5]


def test_a_lab_measures_the_drawn_settings(client):
    detection, rng = client.submit([ghz(6)], backend="external"), np.random.default_rng(0)
    while not client.get(detection.id).ended:
        if current := client.current_round(detection.id):
            source, wanted = ghz_with_fidelity(6, 0.9), current.measurements
            counts = {m.id: measure(source, np.array(m.axes), m.shots, rng) for m in wanted}
            client.send_counts(detection.id, current.number, counts)
    assert eventually(lambda: client.get(detection.id).largest).size == 6


@pytest.mark.parametrize(
    ("state", "options", "cause"),
    [
        (ghz(3), {"policy": "complete"}, "for pairs; use the policy 'fidelity'"),
        (ghz(3), {"min_negativity": 0.1}, "for pairs"),
        (RING, {"mitigation": "readout"}, "only where the target is a GHZ state"),
        (ghz(3, target="phi+"), {}, "of 2 qubits, and 3"),
        (ghz(6), {"backend": "fake_manila"}, "join at most 5"),
        (ghz(3, physical_qubits=[0, 1, 4]), {"backend": "fake_manila"}, "do not join"),
        (circuit_state("qubit[11] q; h q; t q;", qubits=[*range(11)]), {}, "stabiliser"),
        ({"kind": "graph", "edges": [[0, 2]]}, {}, "no edge has the vertex 1"),
        (circuit_state("qubit[21] q; h q; t q;", qubits=[0, 1, 2]), {}, "more than 20"),
    ],
)
def test_what_cannot_be_served_says_why(client, state, options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        client.estimate([state], **options)


def test_states_of_different_sizes_are_not_compared(client):
    runs = [client.detect([ghz(n, label="a"), ghz(3)], backend="exact").id for n in (4, 5)]
    assert "'a': left out, because the targets differ" in str(client.compare(*runs))


def test_a_pair_among_larger_states_can_be_analysed_from_the_export(client):
    result = client.detect([ghz(2), ghz(3)], backend="exact", precision=0.1)
    assert client.analyze(json.loads(client.export(result.id))).verdicts == {"GHZ 2": "entangled"}
