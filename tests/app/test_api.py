"""The HTTP contract, on a real server."""

import csv
import io
import json
import logging
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bellwether.backends.simulators.exact import Exact
from bellwether.engine.running.worker import Worker
from bellwether.logs import JsonFormatter
from bellwether.schemas.responses import Detection
from benchmarks.cases import REFERENCE_REQUEST
from tests.support.cluster import ROOT, outcome
from tests.support.requests import AT_THE_LAB, ENDLESS, QUICK, circuit_state, werner_state
from tests.support.servers import eventually

BORDERLINE = QUICK | {"states": [werner_state(0.4), werner_state(0.3)]}


@pytest.mark.parametrize("backend", ["aer", "exact", "fake_brisbane"])
def test_the_reference_batch_end_to_end(service, backend):
    posted = service.http.post(
        "/detections", json=REFERENCE_REQUEST | {"backend": backend, "seed": 1}
    )
    assert posted.status_code == 202
    answer = service.http.get(posted.headers["Location"], params={"wait": 100}).json()
    assert [s["verdict"] for s in answer["states"]] == ["entangled"] * 3 + ["undetected"] * 2
    assert [s["decided_by"]["witness"] for s in answer["states"][:3]] == [2, 1, 2]
    assert answer["versions"].keys() >= {"bellwether", "qiskit", "qiskit-aer", "numpy"}
    assert Detection.model_validate(answer).model_dump(mode="json").keys() == answer.keys()

    added = Counter()
    for row in service.client.rounds(answer["id"]):
        for m in row.measurements:
            added.update({(m.state, m.setting, outcome): n for outcome, n in enumerate(m.counts)})
    stored = {
        (s["index"], setting, outcome): n
        for s in answer["states"]
        for setting, counts in s["counts"].items()
        for outcome, n in enumerate(counts)
    }
    assert (dict(added), added.total()) == (stored, answer["shots"])


def test_auto_chooses_by_the_kinds_of_state(client):
    bell, mixed = (
        client.estimate(QUICK).options,
        client.estimate([werner_state(1), circuit_state()]).options,
    )
    assert (bell.policy, bell.witnesses) == ("betting", [1, 2])
    assert (mixed.policy, mixed.witnesses) == ("complete", [1, 2, 3, 4, 5, 6])
    assert bell.max_shots >= 10**8


def test_a_random_witness_order_follows_the_seed(client):
    orders = [
        client.estimate(circuit_state(), witness_order="random", seed=s).options.witnesses
        for s in (1, 1, 2)
    ]
    assert orders[0] == orders[1] != orders[2]
    assert sorted(orders[2]) == [1, 2, 3, 4, 5, 6]


def test_a_drawn_seed_is_stored_and_repeats_the_run(client):
    first = client.detect(QUICK, seed=None)
    again, other = (client.submit(QUICK, seed=first.options.seed + offset) for offset in (0, 1))
    assert outcome(client, first.id) == outcome(client, again.id) != outcome(client, other.id)


def test_a_changed_default_does_not_alter_a_stored_run(serve, monkeypatch):
    idle = serve(concurrency=0)
    stepper = Worker(idle.database, idle.settings)
    first, second = (idle.client.submit(QUICK).id for _ in range(2))
    while stepper.step(first):
        pass
    monkeypatch.setattr(Exact, "profile", replace(Exact.profile, round_cost=10**5, max_rounds=1))
    while stepper.step(second):
        pass
    assert outcome(idle.client, first) == outcome(idle.client, second)


def test_a_small_sigma_carries_no_guarantee(client):
    assert client.detect(QUICK, policy="lil_hdoc").guaranteed
    loose = client.detect(QUICK, policy="lil_hdoc", sigma=1)
    assert not loose.guaranteed
    assert "no guarantee" in str(loose)


def test_a_spent_budget_completes_and_a_resume_repeats_no_shot(client):
    short = client.detect(BORDERLINE, max_shots=100)
    assert (short.status, short.stop_reason, short.tally["undecided"]) == (
        "completed",
        "max_shots",
        2,
    )
    earlier = client.rounds(short.id)
    longer = client.wait(client.resume(short.id, max_shots=10**6).id)
    assert list(longer.verdicts.values()) == ["entangled", "undetected"]
    assert client.rounds(short.id)[: len(earlier)] == earlier
    assert longer.options.delta == short.options.delta


def test_resume_refuses_a_smaller_budget_and_a_running_detection(service):
    ended, waiting = service.client.detect(QUICK), service.client.submit(AT_THE_LAB)
    assert (
        service.http.post(f"/detections/{ended.id}/resume", json={"max_shots": 5}).status_code
        == 422
    )
    assert service.http.post(f"/detections/{waiting.id}/resume").status_code == 409


def test_a_backend_error_fails_with_the_counts_kept(client, monkeypatch):
    sample = Exact.sample

    def breaks_in_round_three(backend, plan, number):
        if number == 3:
            raise RuntimeError("the cryostat warmed up")
        return sample(backend, plan, number)

    with monkeypatch.context() as patch:
        patch.setattr(Exact, "sample", breaks_in_round_three)
        failed = client.detect(BORDERLINE)
    assert (failed.status, failed.rounds) == ("failed", 2)
    assert "the cryostat warmed up" in failed.error
    assert failed.shots == sum(state.shots for state in failed.states) > 0
    assert outcome(client, client.resume(failed.id).id) == outcome(
        client, client.submit(BORDERLINE).id
    )


def test_a_long_detection_does_not_starve_a_short_one(serve):
    client = serve(concurrency=1).client
    endless = client.submit(ENDLESS)
    eventually(lambda: client.get(endless.id).rounds)
    assert client.detect(QUICK).status == "completed"
    assert not client.get(endless.id).ended
    client.cancel(endless.id)


def test_etags_and_waiting(service):
    lab = service.client.submit(AT_THE_LAB)
    eventually(lambda: service.client.get(lab.id).waiting)
    held = service.http.get(f"/detections/{lab.id}", params={"wait": 0.05})
    known = {"If-None-Match": held.headers["ETag"]}
    assert held.json()["status"] == "waiting"
    assert service.http.get(f"/detections/{lab.id}", headers=known).status_code == 304
    assert service.client.cancel(lab.id).status == "cancelled"
    assert service.http.get(f"/detections/{lab.id}", headers=known).status_code == 200


def test_an_idempotency_key_cannot_stand_for_two_requests(service):
    def post(request):
        return service.http.post("/detections", json=request, headers={"Idempotency-Key": "k"})

    assert post(QUICK).json()["id"] == post(dict(reversed(QUICK.items()))).json()["id"]
    assert post(BORDERLINE).status_code == 409


def test_listing_pages_newest_first_and_filters(serve):
    service = serve(concurrency=0)
    ids = [service.client.submit(QUICK).id for _ in range(53)][::-1]
    service.client.cancel(ids[7])
    assert [detection.id for detection in service.client.list()] == ids
    assert [detection.id for detection in service.client.list("cancelled")] == [ids[7]]
    assert service.http.get("/detections", params={"cursor": "x"}).status_code == 422


def test_only_ended_detections_can_be_deleted(service):
    lab, ended = service.client.submit(AT_THE_LAB), service.client.detect(QUICK)
    assert service.http.delete(f"/detections/{lab.id}").status_code == 409
    assert service.http.delete(f"/detections/{ended.id}").status_code == 204
    assert service.http.get(f"/detections/{ended.id}/rounds").status_code == 404


def test_backends_are_listed(service):
    names = {backend["name"] for backend in service.http.get("/backends").json()["backends"]}
    assert names >= {"aer", "exact", "external", "fake_brisbane", "ibm_*"}
    assert service.client.backend("fake_manila").couplers == [[0, 1], [1, 2], [2, 3], [3, 4]]


def test_metrics_count_detections_shots_and_rounds(service):
    detection = service.client.detect(QUICK)
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["bellwether_detections", "completed"] == 1
    assert samples["bellwether_shots_total",] == detection.shots
    assert samples["bellwether_round_seconds_count",] == detection.rounds
    assert samples["bellwether_queue_wait_seconds_bucket", "+Inf"] == 1


def test_each_log_line_is_json_with_the_detections_id(client, caplog):
    caplog.set_level(logging.INFO, "bellwether")
    caplog.handler.setFormatter(JsonFormatter())
    detection = client.detect(QUICK, name="two\nlines")
    entries = [json.loads(line) for line in caplog.text.splitlines()]
    assert len(entries) > detection.rounds
    assert {entry["detection"] for entry in entries} == {detection.id}


@pytest.mark.parametrize(
    "options", [{"policy": "betting"}, {"policy": "complete", "mitigation": "readout"}]
)
def test_an_export_is_enough_to_derive_each_verdict_again(client, tmp_path, options):
    detection = client.detect(BORDERLINE, **options)
    (tmp_path / "run.json").write_bytes(client.export(detection.id))
    command = [sys.executable, ROOT / "examples/rederive.py", tmp_path / "run.json"]
    derived = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert derived.splitlines() == [
        f"{label!r}: {verdict}" for label, verdict in detection.verdicts.items()
    ]


def test_labels_stay_text_in_a_spreadsheet(client):
    labels = ["=cmd|' /C calc'!A0", "+1", "-1", "@x", "\t=1", "01", 'plain, "quoted"\nλ']
    detection = client.detect([werner_state(0.9, label=label) for label in labels], backend="exact")
    rows = list(csv.DictReader(io.StringIO(client.export(detection.id, "csv").decode("utf-8-sig"))))
    assert list(dict.fromkeys(row["label"] for row in rows)) == [
        *("'" + x for x in labels[:-1]),
        labels[-1],
    ]
    assert sum(int(row[f"n{outcome}"]) for row in rows for outcome in range(4)) == detection.shots
    assert list(detection.verdicts) == labels
