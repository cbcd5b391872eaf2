"""Rounds and exports that come in pieces. `benchmarks.exports` measures their memory."""

import csv
import io
import json

import pytest

from bellwether import NotFoundError
from bellwether.client.local import local_client
from bellwether.engine.results import streaming
from bellwether.physics import plans
from bellwether.settings import Settings
from bellwether.store import lean_json, queries, rounds
from tests.promises.observe import answers
from tests.support.requests import QUICK, werner_state

MITIGATED = QUICK | {
    "states": [werner_state(w) for w in (0.9, 0.1, 0.5, 0.6, 0.2)],
    "policy": "complete",
    "mitigation": "readout",
}


@pytest.mark.usefixtures("either_database")
def test_the_size_of_the_pieces_changes_no_answer(service, monkeypatch):
    detection = service.client.detect(MITIGATED)
    whole = answers(service.http, detection.id)
    for module, name in (
        (plans, "_PIECE"),
        (lean_json, "_PIECE"),
        (streaming, "_CHUNK_BYTES"),
        (queries, "_ARMS_AT_ONCE"),
        (rounds, "_PAGE"),
    ):
        monkeypatch.setattr(module, name, 2)
    assert answers(service.http, detection.id) == whole

    table = list(csv.DictReader(io.StringIO(whole["/export?format=csv"])))
    order = [(int(row["state"]), int(row["round"])) for row in table]
    assert order == sorted(order)
    assert sum(int(row["shots"]) for row in table) == detection.shots


def test_pages_of_rounds_add_up_to_all(service):
    detection = service.client.detect(MITIGATED, round_cost=300)
    everything, path = service.client.rounds(detection.id), f"/detections/{detection.id}/rounds"
    assert list(service.client.iter_rounds(detection.id, page_size=2)) == everything
    second = service.http.get(path, params={"limit": 1, "cursor": 1}).json()
    assert ([row["number"] for row in second["rounds"]], second["next_cursor"]) == ([2], "2")
    beyond = service.http.get(path, params={"cursor": 10**17}).json()
    assert beyond == {"rounds": [], "next_cursor": None}
    assert service.http.get(path, params={"limit": 0}).status_code == 422


def test_an_export_in_pieces_is_the_export(client):
    detection = client.detect(MITIGATED)
    for format in ("json", "csv"):
        assert b"".join(client.iter_export(detection.id, format)) == client.export(
            detection.id, format
        )
    with pytest.raises(NotFoundError):
        next(client.iter_export("0" * 32))


@pytest.mark.parametrize("read_first", [1, 200])
def test_a_detection_deleted_under_its_export_gives_an_error_and_no_short_file(
    monkeypatch, read_first
):
    monkeypatch.setattr(streaming, "_CHUNK_BYTES", 1)
    monkeypatch.setattr(rounds, "_PAGE", 1)
    monkeypatch.setattr(plans, "_PIECE", 1)
    with local_client(Settings.from_environment()) as client:
        detection = client.detect(MITIGATED)
        assert len(json.loads(client.export(detection.id))["rounds"]) == detection.rounds
        chunks = client.iter_export(detection.id)
        for _ in range(read_first):
            next(chunks)
        client.delete(detection.id)
        with pytest.raises(NotFoundError):
            list(chunks)
