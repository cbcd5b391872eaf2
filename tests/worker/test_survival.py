"""Real processes under real faults. Each run must equal an undisturbed one, shot for shot."""

import os
import signal
import time
from contextlib import closing

import httpx
import pytest

from benchmarks.cases import REFERENCE_REQUEST
from tests.support.cluster import Cluster, outcome
from tests.support.ibm_standin import StandIn, paid_once
from tests.support.requests import ENDLESS, ON_IBM, QUICK
from tests.support.servers import Postgres, eventually

ON_AER = REFERENCE_REQUEST | {"seed": 5, "round_cost": 50}
SHORT_LEASE = {"BELLWETHER_LEASE_SECONDS": "2"}


@pytest.fixture(scope="module")
def ibm():
    with closing(StandIn()) as standin:
        yield standin


@pytest.fixture(scope="module")
def cluster(require, ibm, tmp_path_factory):
    require("pg_ctl"), require("redis-server")
    folder, environment = tmp_path_factory.mktemp("cluster"), ibm.environment() | SHORT_LEASE
    with (
        closing(Postgres()) as postgres,
        closing(Cluster(folder, postgres, environment)) as cluster,
    ):
        yield cluster.start()


@pytest.fixture(scope="module")
def undisturbed(cluster):
    client = cluster.client
    outcomes = {
        r["backend"]: outcome(client, client.submit(r).id)
        for r in (ON_AER | {"backend": "aer"}, ON_IBM)
    }
    assert all(
        status == "completed" and len(rounds) > 1 for status, *_, rounds in outcomes.values()
    )
    return outcomes


@pytest.fixture
def runs(cluster, ibm, undisturbed):
    """Starts runs, and checks after the test that each came out as if undisturbed."""
    started = []

    def start(*requests):
        started.extend(cluster.client.submit(request) for request in requests or (ON_AER, ON_IBM))
        return started[-1].id

    yield start
    ibm.hold = False
    for detection in started:
        assert outcome(cluster.client, detection.id) == undisturbed[detection.backend]
        if detection.backend != "aer":
            assert paid_once(ibm, cluster.client, detection.id)
    eventually(lambda: not ibm.open_sessions())


def held_midway(cluster, ibm, runs):
    ibm.hold = True
    detection_id = runs()
    eventually(lambda: cluster.client.get(detection_id).status == "waiting")


def test_distributed_and_embedded_give_the_same_result(undisturbed, client):
    embedded = outcome(client, client.submit(ON_AER).id)
    assert embedded == undisturbed["aer"]
    assert [verdict for verdict, *_ in embedded[3]] == ["entangled"] * 3 + ["undetected"] * 2


@pytest.mark.parametrize(
    ("moment", "request_"),
    [
        ("before-open_round", ON_AER),
        ("after-open_round", ON_AER),
        ("after-close_round", ON_AER),
        ("after-begin_submission", ON_IBM),
        ("before-record_job", ON_IBM),
        ("after-record_job", ON_IBM),
        ("before-close_round", ON_IBM),
        ("before-end", ON_IBM),
    ],
    ids=lambda value: value if isinstance(value, str) else value.get("backend", "aer"),
)
def test_a_worker_killed_at_any_step(cluster, runs, moment, request_):
    cluster.arm(moment, signal.SIGKILL)
    runs(request_)
    assert eventually(lambda: cluster.victim(moment))


@pytest.mark.parametrize(
    ("moment", "request_"),
    [("before-close_round", ON_AER), ("before-record_job", ON_IBM)],
    ids=["aer", "ibm"],
)
def test_a_worker_frozen_past_its_lease_cannot_write(cluster, runs, moment, request_):
    refusals = cluster.log().count("another worker has taken over")
    cluster.arm(moment, signal.SIGSTOP)
    detection_id = runs(request_)
    frozen = eventually(lambda: cluster.victim(moment))
    assert cluster.client.wait(detection_id).status == "completed"
    os.kill(frozen, signal.SIGCONT)
    eventually(lambda: cluster.log().count("another worker has taken over") > refusals)


def test_every_message_delivered_twice(cluster, runs):
    (cluster.folder / "double").touch()
    assert cluster.client.wait(runs()).status == "completed"
    (cluster.folder / "double").unlink()


def test_the_api_killed(cluster, ibm, runs):
    held_midway(cluster, ibm, runs)
    cluster.kill(cluster.api)
    cluster.start_api()
    assert httpx.get(f"{cluster.url}/readyz").is_success


def test_redis_emptied_and_then_down_when_the_post_arrives(cluster, ibm, runs):
    held_midway(cluster, ibm, runs)
    cluster.redis.empty()
    cluster.redis.stop()
    assert httpx.get(f"{cluster.url}/readyz").status_code == 503
    runs()
    cluster.redis.start()
    assert httpx.get(f"{cluster.url}/readyz").is_success


def test_postgresql_restarted(cluster, ibm, runs):
    held_midway(cluster, ibm, runs)
    cluster.postgres.stop()
    assert httpx.get(f"{cluster.url}/readyz").status_code == 503
    assert httpx.get(f"{cluster.url}/healthz").is_success
    cluster.postgres.start()


def test_a_request_that_kills_its_worker_fails_and_harms_no_other(cluster, runs):
    poison = cluster.client.submit(ON_AER, name="poison")
    runs()
    failed = cluster.client.wait(poison.id)
    assert (failed.status, failed.shots) == ("failed", 0)
    assert "its worker died" in failed.error


def test_sigterm_hands_work_back(cluster):
    client, recoveries = cluster.client, cluster.log().count("recovering from a lost lease")
    endless = client.submit(ENDLESS)
    eventually(lambda: client.get(endless.id).rounds > 3)
    for worker in cluster.workers:
        worker.terminate()
    assert [worker.wait() for worker in cluster.workers] == [0, 0]
    rounds = client.get(endless.id).rounds
    cluster.workers.clear()
    cluster.start_worker()
    eventually(lambda: client.get(endless.id).rounds > rounds)
    client.cancel(endless.id)
    assert cluster.log().count("recovering from a lost lease") == recoveries
    assert (cluster.folder / "heartbeat").exists()


def test_the_embedded_server_killed(tmp_path_factory, client):
    with closing(Cluster(tmp_path_factory.mktemp("embedded"), None, SHORT_LEASE)) as embedded:
        embedded.start().arm("after-open_round", signal.SIGKILL)
        detection = embedded.client.submit(ON_AER)
        assert embedded.api.wait() == -signal.SIGKILL
        embedded.start_api()
        assert outcome(embedded.client, detection.id) == outcome(client, client.submit(ON_AER).id)


def test_redis_going_down_under_a_prefetched_message(postgres, require, tmp_path):
    require("redis-server")
    with closing(Cluster(tmp_path, postgres)) as lone:
        client = lone.start(workers=1).client
        lone.arm("before-end", signal.SIGSTOP)
        client.submit(QUICK)
        frozen = eventually(lambda: lone.victim("before-end"))
        prefetched = client.submit(QUICK)
        time.sleep(1.5)  # for the busy worker to take its message, which cannot be observed
        lone.redis.stop()
        os.kill(frozen, signal.SIGCONT)
        client.wait(prefetched.id, timeout=2)
        lone.redis.start()
        assert client.wait(client.submit(QUICK).id, timeout=60).status == "completed"
