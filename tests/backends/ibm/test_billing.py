"""The dry run's bound, the budget of QPU time, and what the result says was billed."""

import pytest

from tests.backends.ibm.test_ibm import ONE_JOB, until_waiting
from tests.support.ibm_standin import UNITS_A_SECOND
from tests.support.requests import ON_IBM, QUICK, circuit_state, werner_state
from tests.support.servers import eventually

HARD = ON_IBM | {"states": [werner_state(1 / 3)], "delta": 1e-6, "round_cost": 100}


def test_a_dry_run_covers_slow_devices_long_circuits_and_idle_sessions(ibm, client):
    def seconds(states=ON_IBM["states"], **options):
        return client.estimate(states, max_shots=50_000, max_rounds=5, **options).max_qpu_seconds

    for device, rep_delay in (("ibm_fez", 250e-6), ("ibm_miami", 4e-3), ("ibm_unheard_of", 4e-3)):
        plain = seconds(backend=device, execution_mode="job")
        assert 5 * 2 + 50_000 * rep_delay < plain < 5 * 11 + 2 * 50_000 * rep_delay
        assert seconds(backend=device) >= plain + 5 * 60
    waiting = circuit_state("qubit[2] q; h q[0]; cx q[0], q[1]; delay[20ms] q;")
    assert seconds(waiting, backend="ibm_fez") > 50_000 * 20e-3
    assert seconds(backend="ibm_fez", max_qpu_seconds=30) == 30
    assert not ibm.requests
    assert not list(client.list())


def test_a_budget_that_cannot_clear_a_separable_state_is_warned_of(client):
    def warns(**options):
        notes = client.estimate(circuit_state(), **options).notes
        return any("may not prove a state separable" in note for note in notes)

    assert warns(backend="ibm_fez")
    assert not warns(backend="ibm_fez", max_shots=10**6)
    assert not warns(backend="ibm_fez", tolerance=0.05)
    assert warns(backend="ibm_fez", max_shots=10**6, max_qpu_seconds=30)
    assert (warns(max_shots=1000), warns()) == (True, False)
    assert "no effect on exact" in client.estimate(QUICK, max_qpu_seconds=5).notes[0]


@pytest.mark.parametrize("tells_time", [True, False])
@pytest.mark.parametrize("mode", ["session", "batch", "job"])
def test_the_bill_stays_within_max_qpu_seconds(ibm, client, mode, tells_time):
    ibm.tells_time = tells_time
    ibm.session_seconds = lambda session: sum(
        job.seconds + 1 for job in ibm.jobs.values() if job.session_id == session["id"]
    )
    detection = client.detect(HARD, max_qpu_seconds=14, execution_mode=mode)
    assert (detection.status, detection.stop_reason) == ("completed", "max_qpu_seconds")
    assert (9 if tells_time else 3) <= ibm.bill() <= 14
    assert detection.execution.billed.resource_units == ibm.bill() * UNITS_A_SECOND
    assert all(0 < job.request["cost"] <= 14 for job in ibm.jobs.values())
    assert mode != "session" or [s["max_ttl"] for s in ibm.sessions.values()] == [14]
    if not tells_time:
        assert (detection.qpu_seconds, detection.execution.billed.seconds) == (None, None)
        assert "billed: unknown QPU seconds" in str(detection)
        return
    assert detection.execution.billed.seconds == ibm.bill()
    resumed = client.wait(client.resume(detection.id, max_qpu_seconds=20).id)
    assert resumed.rounds > detection.rounds
    assert ibm.bill() <= 20


def test_jobs_that_always_run_to_their_cap_stay_within_the_dry_run(ibm, client):
    ibm.job_seconds = lambda job: 1e6
    request = ONE_JOB | {"max_rounds": 2, "max_shots": 5000, "execution_mode": "job"}
    assert client.detect(request).stop_reason == "max_qpu_seconds"
    assert 0 < ibm.bill() <= client.estimate(request).max_qpu_seconds


def test_a_session_does_not_idle_away_its_budget_at_the_rate_limit(ibm, serve):
    client = serve(ibm_jobs_per_minute=1).client
    until_waiting(client, client.submit(HARD, max_qpu_seconds=30).id, "rate_limit")
    assert (len(ibm.sessions), ibm.open_sessions()) == (1, [])


def test_a_job_that_shows_up_after_its_tag_was_given_up_is_billed(ibm, client):
    def is_admitted(detection):
        return any("no job showed up" in note for note in detection.notes)

    ibm.submit_answers, ibm.search_lag = [504], 3600
    found = client.detect(HARD, max_qpu_seconds=12, execution_mode="job")
    assert ibm.bill() > 0
    assert is_admitted(found)
    assert found.execution.billed.seconds == 0

    ibm.search_lag = 0
    found = client.wait(client.resume(found.id, max_qpu_seconds=13).id)
    assert not is_admitted(found)
    assert found.execution.billed.seconds == pytest.approx(ibm.bill())


def test_a_high_fixed_cost_of_jobs_gets_them_more_time(ibm, client):
    ibm.job_seconds = lambda job: 12
    found = client.detect(ON_IBM, execution_mode="job")
    assert found.status == "completed"
    assert [job.status for job in ibm.jobs.values()].count("Completed") == len(ibm.jobs) - 1


def test_pending_bills_are_awaited_before_the_budget_counts_as_spent(ibm, client):
    ibm.billing_pending = True
    started = client.submit(HARD, max_qpu_seconds=22, execution_mode="job")
    eventually(lambda: "awaits IBM's bills" in str(client.get(started.id).retry))
    ibm.billing_pending = False
    assert client.wait(started.id).rounds > 2
