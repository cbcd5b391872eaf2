"""Verifying an export, comparing two runs, and a coupler's history."""

import gzip
import json

import pytest

import bellwether
from tests.promises import observe
from tests.support.requests import QUICK, werner_state


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    from bellwether.client.local import local_client
    from bellwether.settings import Settings

    url = f"sqlite:///{tmp_path_factory.mktemp('reviews') / 'bellwether.db'}"
    states = [werner_state(0.9), werner_state(0.1, target=[0.6, 0, 0, 0.8j])]
    with local_client(Settings(database_url=url)) as client:
        options = {"min_fidelity": 0.8, "symmetrize": True, "backend": "exact", "seed": 1}
        return client.export(client.detect(states, **options).id).decode()


@pytest.mark.parametrize(
    "options",
    [
        {"policy": "complete", "min_negativity": 0.1, "mitigation": "readout"},
        {"policy": "betting", "precision": 0.05, "symmetrize": True},
        {"policy": "fidelity", "mitigation": "readout"},
        {"policy": "lil_hdoc", "sigma": 1},
        {"policy": "tomography", "epsilon": 0.1},
        {"max_shots": 3},
    ],
)
def test_an_honest_export_verifies(client, options):
    result = client.detect(QUICK, **options)
    verification = bellwether.verify(client.export(result.id))
    assert verification.discrepancies == []
    assert verification.verdicts == result.verdicts


@pytest.mark.parametrize("release", observe.RELEASES, ids=lambda path: path.name)
def test_every_export_of_a_release_verifies(release):
    for name, answers in observe.recording(release)["answers"].items():
        assert bellwether.verify(answers["/export"]).discrepancies == [], name


ALTERATIONS = {
    "detection.states.1.verdict": "entangled",
    "detection.states.1.meets": True,
    "detection.states.0.p_value": 1e-200,
    "detection.states.0.estimate.lower": 0.85,
    "detection.states.0.estimate.confidence": 0.99,
    "detection.states.0.label": "another",
    "detection.states.0.target": "phi+",
    "detection.states.0.counts": {},
    "detection.states.0.shots": 5,
    "detection.states.0.decided_by.round": 99,
    "detection.tally.entangled": 2,
    "detection.shots": 5,
    "detection.options.delta": 0.001,
    "detection.options.min_fidelity": 0.99,
    "detection.options.precision": 0.001,
    "detection.options.symmetrize": False,
    "detection.options.sides": 1,
    "requested_states.0.target": "psi+",
    "requested_states.1.target": "psi+",
    "requested_states": [],
    "rounds.0.measurements.0.counts": [1000, 0, 0, 0],
    "rounds.0.measurements.0.axes": [[0, 0, 1], [0, 1, 0]],
    "rounds.0.measurements.0.state": -1,
    "rounds.0.measurements.0.setting": "W1",
    "rounds.0.measurements": [],
    "rounds": [],
}


@pytest.mark.parametrize("path", ALTERATIONS)
def test_an_altered_export_fails(export, path):
    node = document = json.loads(export)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        node = node[step]
    assert node[last] != ALTERATIONS[path]
    node[last] = ALTERATIONS[path]
    assert not bellwether.verify(document)


def test_one_shot_moved_to_another_outcome_fails(export):
    document = json.loads(export)
    counts = document["rounds"][-1]["measurements"][0]["counts"]
    counts[(most := counts.index(max(counts)))] -= 1
    counts[most - 1] += 1
    assert "counts" in str(bellwether.verify(document))


def test_an_export_verifies_however_it_was_saved(export):
    pretty = json.dumps(json.loads(export), indent=2, sort_keys=True).replace("\n", "\r\n")
    for saved in (
        export.encode("utf-16"),
        pretty.encode("utf-8-sig"),
        gzip.compress(export.encode()),
    ):
        assert bellwether.verify(saved)
    for other, cause in ((export[:-9], "cut short"), ("a,b", "JSON export"), ("{}", "JSON export")):
        with pytest.raises(bellwether.InputError, match=cause):
            bellwether.verify(other.encode())


def run(client, weights, **options):
    states = [werner_state(w, label=label) for label, w in weights.items()]
    return client.detect(states, backend="exact", precision=0.03, **options).id


@pytest.mark.parametrize("policy", ["fidelity", "complete", "betting"])
def test_a_comparison_names_what_is_proved_to_have_changed(client, policy):
    first = run(client, {"up": 0.6, "down": 0.9, "same": 0.8, "gone": 1}, policy=policy, seed=0)
    second = run(client, {"same": 0.8, "down": 0.6, "up": 0.9}, policy=policy, seed=1)
    found = client.compare(first, second)
    changes = {state.label: state.change for state in found.states}
    assert changes == {"up": "better", "down": "worse", "same": "unresolved"}
    for state, truth in zip(found.states, (0, -0.225, 0.225), strict=True):
        assert state.difference.lower < truth < state.difference.upper
    assert "'gone': measured in the first run only" in str(found)


def test_a_comparisons_ends_each_take_a_quarter_of_its_delta(client):
    first = run(client, {"a": 0.8}, policy="fidelity", delta=0.01, seed=0)
    [stored], [same] = client.get(first).states, client.compare(first, first, delta=0.02).states
    [stricter] = client.compare(first, first, delta=0.001).states
    assert same.first.lower == pytest.approx(stored.estimate.lower)
    assert stricter.first.lower < same.first.lower < same.first.upper < stricter.first.upper


def test_runs_that_cannot_be_compared(client):
    first = run(client, {"a": 0.8}, policy="fidelity")
    for second, cause in (
        (run(client, {"a": 0.8}, policy="complete"), "one policy"),
        (run(client, {"a": 0.8}, policy="fidelity", target="phi+"), "targets must agree"),
        (client.detect(QUICK, policy="lil_hdoc").id, "the paper's criterion"),
    ):
        with pytest.raises(bellwether.InputError, match=cause):
            client.compare(first, second)


@pytest.mark.usefixtures("either_database")
def test_a_couplers_history_holds_the_scans_of_its_device_alone(client):
    def scan(backend, qubits, **options):
        return client.detect({"kind": "coupler", "qubits": qubits}, backend=backend, **options).id

    first, second = scan("fake_manila", [0, 1]), scan("fake_manila", [1, 0], min_fidelity=0.6)
    scan("fake_manila", [1, 2])
    scan("fake_lima", [0, 1])
    scans = client.history("fake_manila", 1, 0).scans
    assert [(s.detection.id, s.state.estimate.confidence) for s in scans] == [
        (first, 0.9),
        (second, 0.95),
    ]
