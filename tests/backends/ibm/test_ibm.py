"""The IBM backend, through the real client, against the loopback stand-in."""

import json
import logging
import sqlite3
from contextlib import closing

import pytest

from bellwether import InputError
from bellwether.engine.running import round_loop as turn
from benchmarks import ibm_smoke
from benchmarks.cases import REFERENCE_REQUEST
from tests.support.ibm_standin import CRN, TOKEN, paid_once
from tests.support.requests import ON_IBM, QUICK, circuit_state, werner_state
from tests.support.servers import eventually

ONE_JOB = ON_IBM | {"states": [werner_state(1)], "round_cost": 100}


def until_waiting(client, detection_id, reason):
    def waiting():
        detection = client.get(detection_id)
        assert not detection.ended, detection
        return detection.waiting and detection.waiting.reason == reason and detection

    return eventually(waiting)


def queued(ibm, client, request=ONE_JOB):
    ibm.hold = True
    return until_waiting(client, client.submit(request).id, "provider_queue")


def assert_clean_finish(ibm, client, detection_id):
    detection = client.wait(detection_id)
    assert detection.status == "completed", detection
    assert detection.states[0].verdict == "entangled"
    assert paid_once(ibm, client, detection_id)
    assert not ibm.open_sessions()
    return detection


def test_the_reference_batch_runs_in_one_session_with_one_job_a_round(ibm, client):
    started = client.submit(REFERENCE_REQUEST, backend="ibm_fez")
    detection = assert_clean_finish(ibm, client, started.id)
    assert [state.verdict for state in detection.states] == ["entangled"] * 3 + ["undetected"] * 2
    [session] = ibm.sessions.values()
    assert (session["mode"], detection.execution.mode) == ("dedicated", "session")
    assert [job.session_id for job in ibm.jobs.values()] == [session["id"]] * detection.rounds
    assert detection.qpu_seconds == 3 * detection.rounds
    assert (
        detection.shots
        == detection.executions
        == sum(j.program.executions for j in ibm.jobs.values())
    )


def test_states_stay_on_the_chosen_qubits(ibm, client):
    detection = client.detect(
        werner_state(0.6, physical_qubits=[8, 5]),
        backend="ibm_small",
        policy="complete",
        round_cost=500,
    )
    assert detection.rounds > 1
    assert (detection.states[0].verdict, detection.states[0].physical_qubits[:2]) == (
        "entangled",
        [8, 5],
    )
    measured = {
        tuple(c.find_bit(step.qubits[0]).index for step in c.data if step.name == "measure")
        for job in ibm.jobs.values()
        for c in job.program.circuits
    }
    assert measured == {(8, 5)}


def test_feed_forward_and_delays_reach_the_device(ibm, client):
    qasm = (
        "qubit[3] q; bit c; h q[0]; cx q[0], q[1]; h q[2]; cx q[2], q[1]; delay[101ns] q[0];"
        "c = measure q[2]; if (c) x q[1];"
    )
    started = client.submit(circuit_state(qasm, qubits=[0, 1]), backend="ibm_fez", round_cost=300)
    assert_clean_finish(ibm, client, started.id)
    circuit = next(iter(ibm.jobs.values())).program.circuits[0]
    assert [step.operation.duration for step in circuit.data if step.name == "delay"] == [26]
    with pytest.raises(InputError, match="line 1: IBM runs no condition"):
        client.submit(circuit_state(qasm + " if (c) reset q[0];", qubits=[0, 1]), backend="ibm_fez")


def test_a_scan_shares_circuits_between_couplers(ibm, client):
    couplers = client.backend("ibm_small").couplers
    detection = client.detect(
        [{"kind": "coupler", "qubits": c} for c in couplers], backend="ibm_small", round_cost=4000
    )
    assert set(detection.verdicts.values()) == {"entangled"}
    assert len(next(iter(ibm.jobs.values())).program.circuits) <= 4 * 36
    assert detection.executions == sum(job.program.executions for job in ibm.jobs.values())
    assert detection.executions < detection.shots / 3


@pytest.mark.parametrize(
    ("refused", "mode"), [({"dedicated"}, "batch"), ({"dedicated", "batch"}, "job")]
)
def test_a_plan_without_sessions_falls_back_and_says_so(ibm, client, refused, mode):
    ibm.refused_modes = refused
    detection = assert_clean_finish(ibm, client, client.submit(ONE_JOB).id)
    assert detection.execution.mode == mode
    assert f"uses {mode} mode" in " ".join(detection.notes)


def test_job_mode_opens_no_session(ibm, client):
    assert_clean_finish(ibm, client, client.submit(ONE_JOB, execution_mode="job").id)
    assert not ibm.sessions


def test_a_session_that_expires_under_a_queued_job_is_replaced(ibm, client):
    detection = queued(ibm, client)
    ibm.expire_sessions()
    ibm.hold = False
    assert_clean_finish(ibm, client, detection.id)
    assert len(ibm.sessions) == 2
    assert len(client.rounds(detection.id)[0].abandoned_jobs) == 1


def test_a_session_that_expires_between_jobs_is_replaced(ibm, client):
    detection = queued(ibm, client, ON_IBM)
    next(iter(ibm.sessions.values())).update(state="closed", accepting_jobs=False)
    ibm.hold = False
    assert_clean_finish(ibm, client, detection.id)
    assert len(ibm.sessions) == 2


@pytest.mark.parametrize("search_lag", [0, 0.5])
def test_a_job_stored_behind_a_504_is_adopted_not_bought_again(ibm, serve, search_lag):
    ibm.submit_answers, ibm.search_lag = [504], search_lag
    client = serve(ibm_adoption_seconds=60).client
    detection = assert_clean_finish(ibm, client, client.submit(ONE_JOB).id)
    assert ibm.requests.count(("POST", "/jobs")) == detection.rounds == len(ibm.jobs)


def test_of_twin_jobs_the_finished_one_is_kept(ibm, client):
    ibm.submit_answers, ibm.search_lag = [504], 1e6
    detection = queued(ibm, client)
    first, second = ibm.jobs.values()
    first.status, ibm.search_lag = "Completed", 0
    eventually(lambda: second.status == "Cancelled")
    ibm.hold = False
    assert_clean_finish(ibm, client, detection.id)
    assert client.rounds(detection.id)[0].job_id == first.id


def test_unclear_submissions_are_not_repeated_for_ever(ibm, serve):
    ibm.submit_answers = [503] * 3
    client = serve(ibm_adoption_seconds=0.05).client
    failed = client.detect(ONE_JOB)
    assert (failed.status, ibm.requests.count(("POST", "/jobs"))) == ("failed", 3)
    assert_clean_finish(ibm, client, client.resume(failed.id).id)


def test_rate_limits_back_off_in_view(ibm, client):
    ibm.submit_answers = [429] * 1000
    started = client.submit(ONE_JOB)
    retry = eventually(
        lambda: (retry := client.get(started.id).retry) and retry.attempts > 1 and retry
    )
    assert "429" in retry.last_error
    ibm.submit_answers = []
    assert assert_clean_finish(ibm, client, started.id).retry is None


def test_submissions_keep_to_the_rate(ibm, serve):
    client = serve(ibm_jobs_per_minute=1).client
    until_waiting(client, client.submit(ON_IBM).id, "rate_limit")
    assert len(ibm.jobs) == 1


@pytest.mark.parametrize(
    "outage", [("^/backends$", 503), ("^/backends$", None), ("/token", 500), ("/results", None)]
)
def test_outages_and_silence_are_waited_out(ibm, serve, outage):
    ibm.outage = outage
    client = serve(ibm_timeout_seconds=1).client
    started = until_waiting(client, client.submit(ONE_JOB).id, "retry")
    ibm.outage = None
    assert_clean_finish(ibm, client, started.id)


def test_an_endless_outage_fails_and_leaves_no_job_behind(ibm, client, monkeypatch):
    monkeypatch.setattr(turn, "MOST_ATTEMPTS", 3)
    detection = queued(ibm, client)
    ibm.outage = ("^/jobs/", 502)
    assert "gave up after 3 attempts" in client.wait(detection.id).error
    eventually(lambda: "may be left" in " ".join(client.get(detection.id).notes))
    ibm.outage = None
    client.cancel(detection.id)
    eventually(lambda: [job.status for job in ibm.jobs.values()] == ["Cancelled"])
    assert not ibm.open_sessions()


def test_failed_jobs_are_sent_again_but_not_for_ever(ibm, client):
    ibm.failing_jobs = 4
    failed = client.detect(ONE_JOB)
    assert (failed.status, len(ibm.jobs)) == ("failed", 3)
    assert "Control electronics error" in failed.error
    assert not ibm.open_sessions()
    assert_clean_finish(ibm, client, client.resume(failed.id).id)


@pytest.mark.parametrize("fate", ["cancelled", "missing"])
def test_a_job_stopped_at_ibm_is_not_bought_again_unasked(ibm, client, fate):
    detection = queued(ibm, client)
    [job] = ibm.jobs.values()
    job.status = "Cancelled"
    if fate == "missing":
        ibm.jobs.clear()
    assert "at IBM; resume" in client.wait(detection.id).error
    assert ibm.requests.count(("POST", "/jobs")) == 1
    ibm.hold = False
    assert_clean_finish(ibm, client, client.resume(detection.id).id)


def test_a_spent_quota_fails_with_the_mend_and_resumes(ibm, client):
    ibm.quota_spent = True
    failed = client.detect(ONE_JOB)
    assert "quota" in failed.error
    assert not ibm.jobs
    ibm.quota_spent = False
    assert_clean_finish(ibm, client, client.resume(failed.id).id)


def test_a_bad_token_fails_with_the_mend_and_resumes(ibm, client, monkeypatch):
    monkeypatch.setenv("QISKIT_IBM_TOKEN", "not-the-token")
    failed = client.detect(ONE_JOB)
    assert "QISKIT_IBM_TOKEN" in failed.error
    assert "not-the-token" not in failed.error
    monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    assert_clean_finish(ibm, client, client.resume(failed.id).id)


def test_a_retired_device_or_missing_qubit_fails_with_the_cause(client):
    assert "may be retired" in client.detect(ONE_JOB, backend="ibm_brisbane").error
    assert (
        "no qubit 99"
        in client.detect(werner_state(1, physical_qubits=[0, 99]), backend="ibm_small").error
    )


def test_credentials_reach_no_response_log_or_row(ibm, serve, caplog, tmp_path):
    caplog.set_level(logging.INFO)
    service = serve()
    ibm.outage = ("/usage", 403)  # its answer quotes the token and the instance
    failed = service.client.detect(ONE_JOB)
    assert "[hidden]" in failed.error
    with closing(sqlite3.connect(tmp_path / "bellwether.db")) as database:
        everything = (
            "".join(database.iterdump()) + caplog.text + json.dumps(failed.model_dump(mode="json"))
        )
    assert TOKEN not in everything
    assert CRN not in everything


def test_cancelling_cancels_the_job_and_closes_the_session(ibm, client):
    detection = queued(ibm, client)
    client.cancel(detection.id)
    cancelled = client.wait(detection.id)
    assert (cancelled.status, cancelled.shots) == ("cancelled", 0)
    assert [job.status for job in ibm.jobs.values()] == ["Cancelled"]
    assert not ibm.open_sessions()
    ibm.hold = False
    assert_clean_finish(ibm, client, client.resume(detection.id).id)


def test_a_job_that_finishes_as_it_is_cancelled_keeps_its_shots(ibm, client):
    detection = queued(ibm, client, ON_IBM)
    ibm.finish_on_cancel = True
    client.cancel(detection.id)
    cancelled, [job] = client.wait(detection.id), ibm.jobs.values()
    assert (cancelled.status, cancelled.shots) == ("cancelled", job.program.executions)


def test_late_billing_is_recorded(ibm, client):
    ibm.billing_pending = True
    detection = client.detect(ONE_JOB, execution_mode="job")
    assert "billed so far: unknown QPU seconds" in str(detection)
    assert "usage is unknown" in detection.notes[-1]
    ibm.billing_pending = False
    eventually(lambda: client.get(detection.id).qpu_seconds == 3 * detection.rounds)
    assert client.rounds(detection.id)[0].qpu_seconds == 3


def test_queued_jobs_hold_no_worker(ibm, serve):
    client = serve(concurrency=1).client
    waiting = [queued(ibm, client) for _ in range(4)]
    assert client.detect(QUICK, backend="aer").status == "completed"
    assert {client.get(detection.id).status for detection in waiting} == {"waiting"}


def test_the_opt_in_smoke_test_passes_on_the_stand_in(ibm):
    ibm_smoke.main("ibm_small")
    assert 0 < sum(job.program.executions for job in ibm.jobs.values()) <= 4000


def test_a_corrected_ghz_state_is_calibrated_in_its_own_jobs_and_a_graph_takes_one(ibm, client):
    found = client.ghz("ibm_small", sizes=[4], mitigation="readout", round_cost=0, seed=0)
    assert (found.largest.size, len(ibm.jobs)) == (4, 1)
    assert 0 < found.calibration_shots < found.shots == found.executions
    joined = client.graph("ibm_small", max_shots=600, seed=0)
    assert {state.verdict for state in joined.states} == {"entangled"}
    assert len(ibm.jobs) == 2
    assert sum(job.program.executions for job in ibm.jobs.values()) == found.shots + joined.shots


def test_ghz_and_graph_states_run_within_the_job_limits(ibm, client):
    states = [{"kind": "ghz", "size": size} for size in (2, 4)]
    states.append({"kind": "graph", "edges": [[0, 1], [1, 2]]})
    detection = client.detect(states, backend="ibm_small", round_cost=200, seed=0)
    assert set(detection.verdicts.values()) == {"entangled"}
    assert detection.executions == detection.shots
    assert len(ibm.jobs) == detection.rounds
