"""Migrations, leases and fencing, alike on SQLite and PostgreSQL."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from bellwether import ConflictError
from bellwether.backends.simulators.exact import Exact
from bellwether.engine.running.loaded_detection import LoadedDetection
from bellwether.engine.running.worker import Worker
from bellwether.store import leases, tables
from bellwether.store.migrate import migrate
from tests.support.cluster import outcome
from tests.support.requests import QUICK

pytestmark = pytest.mark.usefixtures("either_database")


@pytest.fixture
def idle(serve):
    return serve(concurrency=0)


def finish(service, detection_id):
    stepper = Worker(service.database, service.settings)
    while stepper.step(detection_id):
        pass
    return outcome(service.client, detection_id)


def with_open_round(service, seconds):
    lease = leases.claim(service.database, service.client.submit(QUICK).id, seconds)
    run = LoadedDetection(lease, service.settings)
    assert run.open_round(lease)
    return lease, run, run.backend.advance(lease, run.plan(lease))


def test_migrations_equal_the_models(idle):
    with idle.database.write() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, tables.metadata) == []
        assert context.get_current_revision() == tables.SCHEMA


def test_several_processes_can_migrate_at_once():
    script = (
        "from bellwether.store.migrate import *; import bellwether.migrations.upgrade;"
        "print(flush=True); input(); open_database(Settings.from_environment())"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    racers = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(3)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.write(b"\n")
        racer.stdin.flush()
    assert [racer.wait() for racer in racers] == [0, 0, 0]


def test_a_database_from_a_newer_release_is_left_alone(idle):
    with idle.database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ConflictError, match="newer Bellwether"):
        migrate(idle.database)


def test_one_of_many_claimants_wins(idle):
    detection_id = idle.client.submit(QUICK).id
    with ThreadPoolExecutor(6) as pool:
        claims = list(pool.map(lambda _: leases.claim(idle.database, detection_id, 60), range(6)))
    assert sum(claim is not None for claim in claims) == 1


def test_a_worker_that_lost_its_lease_cannot_write(idle):
    stale, run, counts = with_open_round(idle, seconds=-1)
    finished = finish(idle, stale.id)
    with pytest.raises(leases.LeaseLostError):
        run.close_round(stale, counts)
    assert outcome(idle.client, stale.id) == finished == finish(idle, idle.client.submit(QUICK).id)
    assert "bellwether_recoveries_total 1.0" in idle.http.get("/metrics").text


def test_a_round_cannot_be_folded_twice(idle):
    lease, run, counts = with_open_round(idle, seconds=60)
    opened = lease.round
    run.close_round(lease, counts)
    once, lease.round = idle.client.get(lease.id), opened
    with pytest.raises(sa.exc.NoResultFound):
        run.close_round(lease, counts)
    assert idle.client.get(lease.id) == once


def test_only_one_round_can_be_open(idle):
    lease, _, _ = with_open_round(idle, seconds=60)
    second = {"detection_id": lease.id, "number": 2, "tag": "second", "plan": {}}
    with pytest.raises(sa.exc.IntegrityError), idle.database.write() as connection:
        connection.execute(tables.rounds.insert(), second)


def test_a_cancel_that_races_with_a_fold_loses_no_shot(service, monkeypatch):
    sampling, cancelled, sample = threading.Event(), threading.Event(), Exact.sample

    def slow_sample(*arguments):
        sampling.set()
        cancelled.wait()
        return sample(*arguments)

    monkeypatch.setattr(Exact, "sample", slow_sample)
    monkeypatch.setattr("bellwether.app.routes.detections.CANCEL_SECONDS", 0.01)
    client = service.client
    detection_id = client.submit(QUICK).id
    sampling.wait()
    assert client.cancel(detection_id).cancel_requested
    cancelled.set()
    detection, [only] = client.wait(detection_id), client.rounds(detection_id)
    assert (detection.status, detection.shots, only.status) == ("cancelled", only.shots, "closed")

    client.resume(detection_id)
    assert outcome(client, detection_id) == outcome(client, client.submit(QUICK).id)


def test_simultaneous_repeats_of_a_request_start_one_detection(idle):
    with ThreadPoolExecutor(6) as pool:
        started = set(
            pool.map(lambda _: idle.client.submit(QUICK, idempotency_key="k").id, range(6))
        )
    assert started == {detection.id for detection in idle.client.list()}
    assert len(started) == 1


def test_states_come_back_in_request_order(service):
    states = [{"kind": "depolarized_bell", "bell": "psi+", "w": (i % 7) / 6.5} for i in range(300)]
    detection = service.client.detect(states, backend="exact")
    assert [state.index for state in detection.states] == list(range(300))
    assert detection.shots == sum(state.shots for state in detection.states)
