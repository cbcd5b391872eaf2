"""A new policy or backend is one file and one line, and its rules stay with its detections."""

import csv
import io
import json

import pytest

import bellwether
from bellwether.backends import BACKENDS
from bellwether.policies import POLICIES
from tests.engine.toy_policy import Parity
from tests.support.requests import AT_THE_LAB, werner_state
from tests.support.servers import eventually

ON_CAT = {"states": [werner_state(1)], "policy": "parity", "backend": "cat", "warm_start": 20}


@pytest.fixture(autouse=True)
def _toys(monkeypatch):
    monkeypatch.setitem(POLICIES.locations, "parity", "tests.engine.toy_policy:Parity")
    monkeypatch.setitem(BACKENDS.locations, "cat", "tests.engine.toy_backend:Cat")


def test_a_stabiliser_of_100_qubits_passes_through_the_loop_with_its_raw_outcomes(service):
    client = service.client
    detection = client.detect(ON_CAT, sigma=1, mitigation="readout")
    [state] = detection.states
    assert (state.verdict, state.shots, detection.rounds) == ("entangled", 60, 3)
    assert (state.estimate.quantity, state.estimate.value) == ("parity", 1)
    assert detection.notes == [
        "The option mitigation has no effect on the policy parity.",
        "The option sigma has no effect on the policy parity.",
        "A toy proves nothing.",
    ]

    measured = [row.measurements[0] for row in client.rounds(detection.id)]
    assert [(len(m.axes), len(m.counts)) for m in measured] == [(100, 20)] * 3
    assert {len(bits) for m in measured for bits in m.counts} == {100}
    exported = json.loads(client.export(detection.id))["rounds"]
    table = csv.DictReader(io.StringIO(client.export(detection.id, "csv").decode()))
    assert (
        [row["measurements"][0]["counts"] for row in exported]
        == [json.loads(row["n0"]) for row in table]
        == [m.counts for m in measured]
    )
    assert "cat" in [entry["name"] for entry in service.http.get("/backends").json()["backends"]]
    schemas = service.http.get("/openapi.json").json()["components"]["schemas"]
    assert "parity" in schemas["DetectionRequest"]["properties"]["policy"]["enum"]


def test_the_toys_run_with_no_server():
    assert list(bellwether.detect(ON_CAT).verdicts.values()) == ["entangled"]


def test_a_lab_answers_a_wide_measurement_in_bit_strings(client):
    detection = client.submit(AT_THE_LAB, policy="parity", warm_start=5, max_rounds=1)
    [wanted] = eventually(lambda: client.current_round(detection.id)).measurements
    assert (len(wanted.axes), wanted.basis) == (100, None)
    for wrong in ({"01": 5}, {"2" * 100: 5}, [5, 0, 0, 0]):
        with pytest.raises(bellwether.InputError, match="not a string of 100 bits"):
            client.send_counts(detection.id, 1, {"0": wrong})
    client.send_counts(detection.id, 1, {"0": {"1" * 100: 4, "0" * 99 + "1": 1}})
    assert client.wait(detection.id).states[0].estimate.value == pytest.approx(0.6)


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_a_pair_can_be_measured_along_any_axes(client, monkeypatch, backend):
    monkeypatch.setitem(POLICIES.locations, "parity", "tests.engine.toy_policy:TiltedPair")
    along_y = {"kind": "statevector", "real": [0.5, 0, 0, -0.5], "imag": [0, 0.5, 0.5, 0]}
    detection = client.detect(along_y, policy="parity", backend=backend, warm_start=10**4, seed=0)
    assert detection.states[0].estimate.value == pytest.approx(0.6**2, abs=0.02)


def test_a_backend_for_pairs_says_that_it_cannot_run_more(client):
    assert "measures pairs, and not 100" in client.detect(ON_CAT, backend="exact").error


def test_a_detection_keeps_its_rules_through_an_upgrade_and_a_resume(serve, monkeypatch):
    begun = bellwether.detect(ON_CAT, max_rounds=2)
    monkeypatch.setitem(POLICIES.locations, "parity", "tests.engine.toy_policy:StricterParity")
    client = serve().client
    old, new = client.wait(client.resume(begun.id, max_rounds=9).id), client.detect(ON_CAT)
    assert (old.options.rules, old.states[0].verdict) == (1, "entangled")
    assert (new.options.rules, new.states[0].verdict) == (2, "undetected")

    monkeypatch.setitem(POLICIES.locations, "parity", "tests.engine.toy_policy:Parity")
    downgraded = client.wait(client.resume(new.id).id)
    assert "newer Bellwether" in downgraded.error
    assert downgraded.verdicts == new.verdicts


def test_a_stored_verdict_stands_if_a_replay_comes_out_otherwise(client, monkeypatch):
    decided = client.detect(ON_CAT)
    monkeypatch.setattr(Parity, "_decide", lambda *_: None)
    resumed = client.wait(client.resume(decided.id).id)
    assert (resumed.states, resumed.stop_reason) == (decided.states, "decided")
