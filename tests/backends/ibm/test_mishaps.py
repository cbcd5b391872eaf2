"""Answers that IBM gives once, results that are not as asked, and qubits that go away."""

import pytest

from bellwether import InputError
from bellwether.client.local import local_client
from bellwether.settings import Settings
from tests.backends.ibm.test_ibm import ONE_JOB, assert_clean_finish, queued, until_waiting
from tests.support.ibm_standin import CRN, OTHER_CRN, paid_once
from tests.support.requests import circuit_state
from tests.support.servers import eventually

SCAN = {
    "states": [{"kind": "coupler", "qubits": pair} for pair in ([0, 1], [2, 3], [3, 5])],
    "backend": "ibm_small",
    "round_cost": 1000,
}


def test_single_404s_give_nothing_up(ibm, client):
    detection = queued(ibm, client)
    ibm.search_lag = 1e6
    ibm.lost_answers = [r"/jobs/\w+$"] * 2 + ["/results", "/metrics"] + [r"/sessions/\w+$"] * 2
    eventually(lambda: len(ibm.lost_answers) <= 4)
    ibm.hold = False
    client.wait(detection.id)
    eventually(lambda: not ibm.open_sessions() and client.get(detection.id).qpu_seconds)
    finished = assert_clean_finish(ibm, client, detection.id)
    assert (ibm.lost_answers, len(ibm.jobs), len(ibm.sessions)) == ([], finished.rounds, 1)


def test_a_restart_under_another_instance_leaves_the_job_alone(ibm, monkeypatch):
    with local_client(Settings.from_environment()) as client:
        detection = queued(ibm, client)
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", OTHER_CRN)
    with local_client(Settings.from_environment(), detection.id) as client:
        assert "another IBM instance" in until_waiting(client, detection.id, "retry").waiting.detail
        eventually(lambda: client.get(detection.id).retry.attempts > 4)  # past any doubt's patience
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", CRN)
    ibm.hold = False
    with local_client(Settings.from_environment(), detection.id) as client:
        finished = client.wait(detection.id)
    assert (finished.status, len(ibm.jobs), len(ibm.sessions)) == ("completed", finished.rounds, 1)


@pytest.mark.parametrize("policy", ["betting", "complete", "lil_hdoc"])
def test_a_result_one_shot_short_is_used(ibm, client, policy):
    ibm.spoil_next = lambda items: [{k: v[:-1] for k, v in items[0].items()}, *items[1:]]
    detection = client.detect(ONE_JOB, policy=policy, max_shots=4000, max_rounds=1)
    [job], [only] = ibm.jobs.values(), client.rounds(detection.id)
    assert detection.executions == job.program.executions - 1
    assert detection.shots == job.program.executions - len(job.program.circuits) == only.shots
    assert all(sum(m.counts) == m.shots for m in only.measurements)
    assert "other numbers of shots" in " ".join(detection.notes)
    assert_clean_finish(ibm, client, client.resume(detection.id, max_shots=10**5, max_rounds=20).id)


@pytest.mark.parametrize(
    "spoilt",
    [404, lambda items: items[1:], lambda items: [{k: v[:1] for k, v in i.items()} for i in items]],
    ids=["404", "a circuit short", "one shot a circuit"],
)
def test_a_useless_result_is_replaced_and_its_cost_counted(ibm, client, spoilt):
    ibm.spoil_next = spoilt
    detection = client.detect(ONE_JOB, execution_mode="job")
    assert (detection.status, detection.states[0].verdict) == ("completed", "entangled")
    assert client.rounds(detection.id)[0].abandoned_jobs == [next(iter(ibm.jobs))]
    assert detection.qpu_seconds == detection.execution.billed.seconds == 3 * (detection.rounds + 1)


@pytest.mark.parametrize("when", ["before", "unseen", "mitigated"])
def test_a_qubit_out_of_service_sets_its_states_aside_until_it_is_back(ibm, client, when):
    request = SCAN | (
        {"mitigation": "readout", "calibration_shots": 2000} if when == "mitigated" else {}
    )
    if when == "unseen":  # between our look at the device and the job
        ibm.submit_answers = [429] * 1000
        started = until_waiting(client, client.submit(request).id, "retry")
        ibm.out_of_service, ibm.submit_answers = {3}, []
    else:
        ibm.out_of_service = {3}
        started = client.submit(request)
    detection = client.wait(started.id)
    assert (detection.status, detection.stop_reason) == ("completed", "inconclusive")
    assert detection.verdicts == {"0-1": "entangled", "2-3": "undecided", "3-5": "undecided"}
    assert "States '2-3', '3-5': set aside" in " ".join(detection.notes)

    ibm.out_of_service = set()
    resumed = client.wait(client.resume(detection.id).id)
    assert set(resumed.verdicts.values()) == {"entangled"}
    assert "set aside" not in " ".join(resumed.notes)
    assert paid_once(ibm, client, detection.id)


@pytest.mark.parametrize(("reason", "status"), [(None, "completed"), ("closed by user", "failed")])
def test_a_job_cancelled_with_its_session_is_replaced_unless_somebody_wished_it(
    ibm, client, reason, status
):
    detection = queued(ibm, client)
    ibm.expire_sessions("Cancelled", reason)
    ibm.hold = False
    assert client.wait(detection.id).status == status
    assert len(ibm.sessions) == 1 + (status == "completed")


def test_a_job_that_ran_too_long_is_split(ibm, client):
    ibm.job_seconds = lambda job: 1e6 if job.program.executions > 300 else 3
    detection = client.detect(ONE_JOB, round_cost=4000, execution_mode="job")
    sizes = [job.program.executions for job in ibm.jobs.values()]
    assert (detection.status, detection.states[0].verdict) == ("completed", "entangled")
    assert sizes[0] >= 2 * sizes[1] >= 4 * sizes[2] >= 8 * sizes[3]
    assert detection.execution.billed.seconds == ibm.bill()


def test_feed_forward_keeps_within_the_cap_on_broadcasts(ibm, client):
    def request(conditions):
        qasm = f"""qubit[3] q; bit c; h q[0]; cx q[0], q[1]; h q[2]; c = measure q[2];
        for int i in [1:{conditions}] {{ if (c) x q[2]; }}"""
        return {"states": [circuit_state(qasm, qubits=[0, 1])] * 2, "backend": "ibm_fez"}

    detection = queued(ibm, client, request(40))  # the stand-in refuses more than 2,400
    assert [len(job.program.circuits) for job in ibm.jobs.values()] == [36]
    client.cancel(detection.id)
    with pytest.raises(InputError, match="read 51 bits"):
        client.submit(request(51))
