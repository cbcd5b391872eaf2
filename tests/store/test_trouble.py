"""A database that is full, read-only or damaged is named as such, and work goes on afterwards."""

import json
import logging
import resource
import sqlite3
import subprocess
from contextlib import closing

import httpx
import psycopg
import pytest
import sqlalchemy as sa

import bellwether
from bellwether.cli import main
from bellwether.store import storage_errors
from tests.support.cluster import PROGRAMS, Cluster, outcome
from tests.support.requests import AT_THE_LAB, QUICK, werner_state
from tests.support.servers import eventually

LARGE = QUICK | {"states": [werner_state(0.45)] * 300}
LONG = QUICK | {"states": [werner_state(1 / 3)], "tolerance": 0, "max_rounds": 500, "round_cost": 0}


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(storage_errors, "LONGEST_PAUSE", 0.25)
    monkeypatch.setattr("signal.signal", lambda *_: None)


def stalled(client, detection_id, cause):
    detection = client.get(detection_id)
    assert not detection.ended, detection
    return detection.status == "waiting" and cause in detection.waiting.detail


def readiness(url):
    answer = httpx.get(f"{url}/readyz")
    return "ready" if answer.is_success else answer.json()["detail"]


def test_a_disk_that_takes_small_writes_but_no_counts(serve, caplog):
    """Far more failures than would count as a worker's deaths."""
    caplog.set_level(logging.WARNING)
    idle, pages, failures = serve(concurrency=0), [0], []
    detection_id = idle.client.submit(LARGE).id
    pages[0] = idle.database.read(sa.text("PRAGMA page_count"))[0][0]

    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages[0]}")

    sa.event.listen(sa.Pool, "checkout", limit)
    try:
        service = serve()
        sa.event.listen(service.database._writer, "handle_error", failures.append)
        eventually(lambda: len(failures) > 6)
        for server in (service, idle):
            assert stalled(server.client, detection_id, "disk is full")
            assert "disk is full" in readiness(server.url)
        with pytest.raises(bellwether.UnavailableError, match="disk is full"):
            service.client.submit(LARGE)
        assert len(caplog.records) <= 2
        pages[0] = 2**30
        finished = outcome(service.client, detection_id)
        assert finished == outcome(service.client, service.client.submit(LARGE).id)
        eventually(lambda: readiness(service.url) == readiness(idle.url) == "ready")
    finally:
        sa.event.remove(sa.Pool, "checkout", limit)


def test_a_disk_that_takes_no_write_at_all(tmp_path):
    (tmp_path / "log").symlink_to("/dev/null")  # the limit on files would hit the log too
    with closing(Cluster(tmp_path, faults=False)) as server:
        client, unlimited = server.start().client, resource.RLIM_INFINITY
        running = client.submit(LONG | {"max_rounds": 10**6, "max_shots": 10**13}, stop_after=1)
        lab = client.submit(AT_THE_LAB)
        known = {"If-None-Match": httpx.get(f"{server.url}/detections/{lab.id}").headers["ETag"]}
        resource.prlimit(server.api.pid, resource.RLIMIT_FSIZE, (1, unlimited))
        assert "may be full" in eventually(lambda: readiness(server.url).replace("ready", ""))
        assert stalled(client, lab.id, "may be full")
        assert httpx.get(f"{server.url}/detections/{lab.id}", headers=known).status_code == 200

        resource.prlimit(server.api.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        assert client.wait(running.id).status == "completed"
        assert eventually(lambda: client.current_round(lab.id))
        assert "bellwether_recoveries_total 0.0" in httpx.get(f"{server.url}/metrics").text


def test_a_read_only_postgresql_can_be_read_and_later_goes_on(serve, postgres, monkeypatch, capsys):
    url = postgres.new_database()
    monkeypatch.setenv("BELLWETHER_DATABASE_URL", url)
    server, _, name = url.rpartition("/")

    def set_read_only(value):
        with psycopg.connect(f"{server}/postgres", autocommit=True) as admin:
            admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")

    detection_id = serve(concurrency=0).client.submit(QUICK).id
    set_read_only("on")
    service = serve()
    eventually(lambda: stalled(service.client, detection_id, "read-only"))
    assert "read-only" in readiness(service.url)
    assert (main(["show", detection_id]), main(["cancel", detection_id])) == (0, 3)
    assert "the database is read-only" in capsys.readouterr().err
    set_read_only("off")
    assert service.client.wait(detection_id).status == "completed"


def test_a_read_only_sqlite_file_is_named(tmp_path, capsys):
    detection_id = bellwether.detect(QUICK).id
    with (tmp_path / "bellwether.db").open("r+b") as file:  # permissions would not stop root
        file.seek(18)
        file.write(b"\x03")  # a format that SQLite may read and not write
    assert (main(["export", detection_id]), main(["delete", detection_id])) == (0, 3)
    assert "the database is read-only" in capsys.readouterr().err


@pytest.mark.parametrize("table", ["sqlite_master", "arms", "rounds"])
def test_a_corrupt_page_is_named(tmp_path, capsys, table):
    detection_id, path = bellwether.detect(QUICK).id, tmp_path / "bellwether.db"
    with closing(sqlite3.connect(path)) as database:
        pages = dict(database.execute("SELECT name, rootpage FROM sqlite_master"))
    with path.open("r+b") as file:
        file.seek(4096 * (pages.get(table, 1) - 1))
        file.write(b"\xa5" * 4096)
    earlier = tmp_path / "run.json"
    earlier.write_text("an earlier export")
    assert main(["export", detection_id, "-o", str(earlier)]) == 3
    assert "the database is damaged" in capsys.readouterr().err
    assert earlier.read_text() == "an earlier export"


def test_garbled_counts_fail_their_own_detection_alone(service):
    client = service.client
    short = client.detect(LONG, max_rounds=2)
    with service.database.write() as connection:
        connection.execute(sa.text("UPDATE rounds SET counts = '[[1,2x' WHERE number = 2"))
    assert "damaged" in client.wait(client.resume(short.id, max_rounds=5).id).error
    assert "damaged" in service.http.get(f"/detections/{short.id}/export").json()["detail"]
    assert client.detect(QUICK).status == "completed"


def test_output_to_a_full_disk_is_named(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(QUICK))
    with open("/dev/full", "w") as full:
        command = [PROGRAMS / "bellwether", "detect", tmp_path / "request.json"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert result.returncode == 3
    assert result.stderr.endswith("the output cannot be written: No space left on device\n")
