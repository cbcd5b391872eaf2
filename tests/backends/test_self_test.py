"""Providers that do something else than they were asked, and what we send to find out."""

import json

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.stats import multinomial

import bellwether
from bellwether.backends.plugins import self_test
from bellwether.backends.plugins.repeats import RepeatWatch, chance_of_repeat
from bellwether.cli import main
from tests.support.plugins import Faulty, Queued
from tests.support.requests import BELL_QASM, werner_state

SEVERAL_ROUNDS = {"round_cost": 3000, "max_rounds": 4, "policy": "complete"}


@pytest.mark.parametrize("known", self_test.KNOWN_ANSWERS.values())
def test_the_known_answers_are_right(known):
    assert Statevector(known.build()).probabilities()[list(known.right)].sum() > 0.979


@pytest.mark.parametrize("most_circuits", [None, 1])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("reversed bits", "not in Qiskit's order"),
        ("bits by qubit", "follow the qubits' order"),
        ("half angles", "come out wrong"),
        ("no cz", "CX gates come out wrong"),
        ("one seed a circuit", "reuses its random numbers"),
    ],
)
def test_a_fault_stops_the_run_before_any_verdict(tmp_path, fault, cause, most_circuits):
    backend = Faulty(tmp_path, fault, most_circuits=most_circuits)
    result = bellwether.detect(BELL_QASM, backend=backend, policy="fidelity")
    assert (result.status, result.rounds, result.provider.self_test) == ("failed", 0, "failed")
    assert cause in result.error
    assert result.states[0].verdict == "undecided"


def test_a_mended_provider_is_tested_again_on_resuming(tmp_path):
    failed = bellwether.detect(BELL_QASM, backend=Faulty(tmp_path, "reversed bits"))
    result = bellwether.resume(failed, backend=Faulty(tmp_path, None))
    assert (result.provider.self_test, result.guaranteed) == ("passed", True)
    assert result.states[0].estimate.value > 0.45


def test_it_rides_in_the_first_job_and_can_be_skipped(tmp_path):
    tested, skipped = (
        bellwether.detect(
            BELL_QASM, backend=Faulty(tmp_path, "noise"), max_rounds=1, self_test=wanted
        )
        for wanted in (True, False)
    )
    assert tested.provider.jobs == skipped.provider.jobs == 1
    assert tested.provider.self_test in ("passed", "inconclusive")
    assert tested.shots == skipped.shots == skipped.executions > tested.executions - 1100
    assert "taken on trust" in str(skipped)


@pytest.mark.parametrize(
    ("fault", "first_bad_job", "cause"),
    [("one seed a job", 0, "every job from the same seed"), ("one seed a circuit", 1, "repeats")],
)
def test_samples_that_repeat_later_take_the_guarantee_away(tmp_path, fault, first_bad_job, cause):
    backend = Faulty(tmp_path, fault, first_bad_job)
    result = bellwether.detect([werner_state(0.34)], backend=backend, **SEVERAL_ROUNDS)
    assert (result.status, result.rounds, result.guaranteed) == ("failed", 1, False)
    assert cause in result.error
    assert result.states[0].estimate.confidence is None
    assert bellwether.verify(bellwether.export(result))


def test_the_watch_is_silent_on_sound_samples_and_quick_on_repeats():
    assert chance_of_repeat({"0": 3, "1": 5}) == pytest.approx(
        multinomial.pmf([3, 5], 8, [3 / 8, 5 / 8])
    )
    rng, watch = np.random.default_rng(0), RepeatWatch()
    for shots, chances in ((2, [0.25] * 4), (30, [0.5, 0.5]), (100, [0.97, 0.03]), (8, [1.0])):
        for drawn in rng.multinomial(shots, chances, 3000).tolist():
            assert not watch.is_alarmed_by(0, {str(k): n for k, n in enumerate(drawn) if n})
    stuck = {"0": 20, "1": 30, "10": 25, "11": 25}
    assert [watch.is_alarmed_by(circuit, stuck) for circuit in range(5)][-1]


def test_dropped_shots_void_the_guarantee_where_they_could_matter(tmp_path):
    options = {"policy": "fidelity", "target": "phi+", "symmetrize": False, "max_rounds": 1}
    selected = bellwether.detect(
        [1, 0, 0, 0], backend=Faulty(tmp_path, "drops odd outcomes"), **options
    )
    assert (selected.guaranteed, selected.states[0].estimate.confidence) == (False, None)
    assert "post-selection, which could explain" in str(selected)
    export = json.loads(bellwether.export(selected))
    assert bellwether.verify(export)
    export["detection"]["guaranteed"] = True
    assert "detection.guaranteed" in str(bellwether.verify(export))
    short = Queued(tmp_path, most_circuits=1, share=0.9999)
    harmless = bellwether.detect(BELL_QASM, backend=short, setting_cost=1000, **options)
    assert harmless.guaranteed
    assert "too little to explain" in str(harmless)


@pytest.mark.parametrize("fault", [None, "noise"])
def test_a_provider_that_takes_one_circuit_a_job_gets_few(tmp_path, fault):
    backend = Faulty(tmp_path, fault, most_circuits=1)
    size = 3 if fault else 4
    result = bellwether.detect([{"kind": "ghz", "size": size}], backend=backend, max_rounds=2)
    assert result.provider.jobs == len(backend.sent) <= 40
    assert fault or result.states[0].verdict == "entangled"


@pytest.mark.parametrize("limits", [{"most_circuits": 1}, {"most_circuits": 7, "shots": (1, 20)}])
def test_the_dry_runs_jobs_and_circuits_are_bounds(tmp_path, limits):
    backend = Faulty(tmp_path, None, **limits)
    options = {"backend": backend, "max_shots": 3000, "round_cost": 0, "policy": "complete"}
    cost = bellwether.estimate([1, 0, 0, 0], **options)
    result = bellwether.detect([1, 0, 0, 0], **options)
    assert result.stop_reason == "max_shots"
    assert len(backend.sent) <= cost.max_jobs
    assert cost.max_circuits / 3 < sum(size for size, _ in backend.sent) <= cost.max_circuits


def test_the_self_test_alone(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("BELLWETHER_BACKENDS", "lab=tests.support.plugins:queued")
    monkeypatch.setenv("JOB_FOLDER", str(tmp_path))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["backends", "lab", "--test"]) == main(["backends", "aer", "--test"]) == 0
    assert "the self-test is passed" in capsys.readouterr().out
    failed = bellwether.self_test(backend := Faulty(tmp_path, "no cz"))
    assert "failed its self-test" in failed.error
    assert sum(size * shots for size, shots in backend.sent) <= 600
