"""Whatever a simulator does, the service goes on. A frozen one never ends, so nothing is timed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy as sa

from bellwether.backends import BACKENDS
from bellwether.engine.running import worker as step
from bellwether.store.tables import detections
from tests.support.cluster import ROOT, outcome
from tests.support.requests import QUICK, werner_state
from tests.support.servers import eventually

TWO_ROUNDS = QUICK | {"states": [werner_state(0.45)], "round_cost": 50}
FROZEN = TWO_ROUNDS | {"backend": "troubled_frozen"}
REGISTER = "troubled_.*", "tests.backends.troubled:Troubled"


@pytest.fixture(autouse=True)
def _troubled(monkeypatch, tmp_path):
    monkeypatch.setitem(BACKENDS.locations, *REGISTER)
    monkeypatch.setenv("BELLWETHER_HEARTBEAT_FILE", str(tmp_path))


def running(folder):
    """The simulators that reached their trouble, and still live."""

    def lives(pid):
        try:
            return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return False

    return [path.stem for path in folder.glob("*.pid") if lives(path.stem)]


def lease_of(service, detection_id):
    columns = detections.c.lease_token, detections.c.lease_expires_at
    return service.database.read(sa.select(*columns).filter_by(id=detection_id))[0]


def test_a_frozen_simulator_keeps_its_lease_blocks_nobody_and_can_be_cancelled(serve, tmp_path):
    service = serve(concurrency=1, lease_seconds=2)
    client, frozen = service.client, service.client.submit(FROZEN)
    eventually(lambda: running(tmp_path))
    token, expiry = lease_of(service, frozen.id)
    assert client.detect(QUICK).status == "completed"
    eventually(lambda: lease_of(service, frozen.id)[1] > expiry + 2)
    assert lease_of(service, frozen.id)[0] == token

    client.cancel(frozen.id)
    cancelled = client.wait(frozen.id)
    assert (cancelled.status, cancelled.rounds) == ("cancelled", 1)
    eventually(lambda: not running(tmp_path))
    (tmp_path / "mended").touch()
    undisturbed = outcome(client, client.submit(TWO_ROUNDS).id)
    assert outcome(client, client.resume(frozen.id).id) == undisturbed


def test_long_simulations_beyond_the_limit_wait_and_short_ones_do_not(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(step, "LONG_SIMULATIONS", 1)
    monkeypatch.setattr(step, "_CROWDED_PATIENCE", 0.5)
    client = serve(concurrency=1, poll_seconds=0.05).client
    first = client.submit(FROZEN)
    eventually(lambda: running(tmp_path))
    second = client.submit(FROZEN)
    assert "long simulations" in eventually(lambda: client.get(second.id).waiting).detail
    assert client.detect(QUICK).status == "completed"
    eventually(lambda: len(running(tmp_path)) == 1)

    (tmp_path / "mended").touch()
    client.cancel(first.id)
    assert client.wait(second.id).status == "completed"


@pytest.mark.parametrize(
    ("backend", "cause"),
    [
        ("troubled_crashing", "crashed (Segmentation fault"),
        ("troubled_killed", "when memory runs out"),
        ("troubled_greedy", "ran out of memory"),
        ("troubled_raising", "ZeroDivisionError"),
    ],
)
def test_a_simulator_that_dies_fails_its_own_detection_alone(client, tmp_path, backend, cause):
    doomed, beside = client.submit(TWO_ROUNDS, backend=backend), client.submit(TWO_ROUNDS)
    failed = client.wait(doomed.id)
    assert (failed.status, failed.rounds) == ("failed", 1)
    assert cause in failed.error
    (tmp_path / "mended").touch()
    assert outcome(client, client.resume(doomed.id).id) == outcome(client, beside.id)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
def test_a_frozen_simulator_ends_with_its_caller(serve, tmp_path, ending):
    script = (
        "import bellwether, pathlib, sys; from bellwether.backends import BACKENDS\n"
        "sys.path.append(pathlib.Path('/'))  # not text, which Python tolerates\n"
        f"BACKENDS.locations.__setitem__{REGISTER}; bellwether.detect({FROZEN})"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as caller:
        eventually(lambda: running(tmp_path))
        os.kill(caller.pid, ending)
    eventually(lambda: not running(tmp_path))
    idle = serve(concurrency=0)
    [stopped] = idle.client.list()
    assert stopped.rounds == 1
    assert (lease_of(idle, stopped.id)[1] is None) == (ending == signal.SIGINT)
