"""Fidelity, thresholds and precision, as users ask for them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import bellwether
from bellwether.backends.compiling.layers import layered_executions, pack
from bellwether.physics.plans.pairs import PairPlan
from bellwether.schemas.request import parse_request
from tests.support.requests import AT_THE_LAB, QUICK, circuit_state, werner_state

EXACT = {"backend": "exact", "seed": 1}


@pytest.mark.parametrize(
    ("options", "policy", "confidence"),
    [
        ({}, "betting", 0.9),
        ({"precision": 0.05}, "betting", 0.95),
        ({"min_fidelity": 0.8}, "fidelity", 0.95),
        ({"min_negativity": 0.3}, "complete", 0.95),
        ({"policy": "fidelity", "delta": 0.01}, "fidelity", 0.98),
    ],
)
def test_the_question_chooses_the_policy_and_the_confidence(client, options, policy, confidence):
    result = client.detect(QUICK, **options)
    assert (result.policy, result.stop_reason) == (policy, "decided")
    assert [state.estimate.confidence for state in result.states] == [confidence] * 2
    assert f"{confidence:.0%} interval" in str(result)
    has_threshold = any(name.startswith("min_") for name in options)
    assert [state.meets for state in result.states] == (
        [True, False] if has_threshold else [None] * 2
    )
    assert result.states[0].p_value < 0.025 < result.states[1].p_value


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (QUICK | {"min_fidelity": 0.9, "policy": "complete"}, "min_fidelity.*; fidelity can"),
        (QUICK | {"min_negativity": 0.1, "policy": "betting"}, "min_negativity.*; complete can"),
        (QUICK | {"precision": 0.1, "policy": "lil_hdoc"}, "precision"),
        (QUICK | {"min_fidelity": 0.9, "min_negativity": 0.1}, "one threshold"),
        (QUICK | {"min_fidelity": 90}, "min_fidelity"),
        (QUICK | {"precision": 0}, "precision"),
        (QUICK | {"target": "phi"}, "four amplitudes"),
        (QUICK | {"policy": "fidelty"}, "did you mean fidelity"),
        (QUICK | {"backend": "fake-Brisbane"}, "did you mean fake_brisbane"),
        (AT_THE_LAB | {"policy": "fidelity"}, "needs a target"),
        ({"states": [np.eye(4) / 4], "policy": "fidelity"}, "mixed"),
    ],
)
def test_what_cannot_be_asked_is_named(client, request_, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        client.estimate(request_)


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_targets_by_default_and_as_given(client, backend):
    tilted = QuantumCircuit(2)
    tilted.ry(0.8, 0)
    tilted.cx(0, 1)
    tilted.sx(1)
    states = {
        "heaviest": {"kind": "bell_diagonal", "probabilities": [0.1, 0.1, 0.1, 0.7]},
        "named": werner_state(1, target="phi+"),
        "ideal": tilted,
        "of Qiskit's": circuit_state(
            "qubit[2] q; x q[0];", qubits=[0, 1], target=Statevector.from_label("01")
        ),
        "complex": circuit_state(target=[1, 0, 0, 1j]),
    }
    result = client.detect(states, backend=backend, policy="fidelity", precision=0.04, seed=0)
    for state, truth in zip(result.states, (0.7, 0, 1, 1, 0.5), strict=True):
        assert state.estimate.lower <= truth <= state.estimate.upper, state.label
        assert state.estimate.upper - state.estimate.lower <= 0.08
    assert result["heaviest"].target == "phi-"
    assert result["ideal"].separable_limit == pytest.approx(np.cos(0.4) ** 2)
    assert (result["ideal"].verdict, result["of Qiskit's"].verdict) == ("entangled", "undetected")


@pytest.mark.parametrize("policy", ["fidelity", "complete", "betting"])
def test_resuming_narrows_the_intervals_or_says_that_it_had_nothing_to_do(policy):
    first = bellwether.detect(QUICK, policy=policy)
    idle = bellwether.resume(first)
    assert (idle.shots, "nothing to do" in idle.notes[-1]) == (first.shots, True)
    finer = bellwether.resume(first.id[:8], precision=0.02)
    assert all(state.estimate.upper - state.estimate.lower <= 0.04 for state in finer.states)
    assert finer.verdicts == first.verdicts
    assert not any("nothing to do" in note for note in finer.notes)


def test_shots_go_to_the_states_in_doubt_and_stop_after_counts_those_that_meet(client):
    states = [werner_state(w) for w in (0.5, 0.84, 1)]
    result = client.detect(states, min_fidelity=0.9, **EXACT)
    far, near, ideal = (state.shots for state in result.states)
    assert near > 3 * max(far, ideal)
    early = client.detect(states, min_fidelity=0.9, stop_after=1, **EXACT)
    assert (early.stop_reason, early.states[2].meets) == ("stop_after", True)


def test_slow_couplers_share_their_circuits():
    chain = [{"kind": "coupler", "qubits": [q, q + 1]} for q in range(7)]
    states = parse_request({"states": chain}).states
    shots, same = np.array([10, 1, 1, 10, 1, 1, 9]) * 50, np.zeros(7, dtype=int)
    plan = PairPlan(np.arange(7), same + 6, shots, same, np.zeros((7, 2, 3)))
    unit, circuits = pack(plan, states)
    assert layered_executions(plan, states) == unit * len(circuits) <= 600
    assert all((np.diff(sorted(rows)) > 1).all() for rows in circuits)
    assert (np.bincount(np.concatenate(circuits)) * unit == shots).all()


@pytest.mark.usefixtures("either_database")
def test_short_ids(client, monkeypatch):
    made = iter(["abcd" + digit * 28 for digit in "01"])
    monkeypatch.setattr(
        "bellwether.store.commands.uuid", type("", (), {"uuid4": lambda: _Id(next(made))})
    )
    first, second = (client.detect(QUICK) for _ in range(2))
    assert client.wait("ABCD1").id == second.id
    with pytest.raises(bellwether.ConflictError, match="give more"):
        client.delete("abcd")
    client.delete("abcd1")
    assert client.get("abcd").id == first.id


class _Id:
    def __init__(self, hex):
        self.hex = hex


def test_a_fault_of_many_states_is_told_once(client):
    with pytest.raises(bellwether.InputError) as raised:
        client.estimate([werner_state(2, label=f"s{index}") for index in range(30)])
    assert str(raised.value).count("less than or equal") == 1
    assert len(raised.value.faults) == 20
