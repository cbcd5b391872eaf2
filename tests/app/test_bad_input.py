"""A bad request gets a problem document that names the cause, and stores nothing."""

import json
import socket
from contextlib import suppress

import pytest

from bellwether import limits
from tests.support.requests import BELL_QASM, DOUBLING_GATES, QUICK, circuit_state, werner_state

NAN = float("nan")


def mixture(*probabilities):
    return {"kind": "bell_diagonal", "probabilities": probabilities}


def refusal(service, body, status=422):
    content = body if isinstance(body, bytes) else json.dumps(body)
    for route in ("/detections", "/detections/estimate"):
        answer = service.http.post(route, content=content)
        assert (answer.status_code, answer.headers["Content-Type"]) == (
            status,
            "application/problem+json",
        )
    assert not list(service.client.list())
    return answer.json()


BAD_STATES = [
    (mixture(0.7, 0.4, -0.1, 0), "negative"),
    (mixture(0.5, 0.2, 0.1, 0.1), "sum to 0.9"),
    (mixture(NAN, 0.5, 0.25, 0.25), "finite"),
    (mixture(0.5, 0.5), "at least 4"),
    (werner_state(1.01), "less than or equal to 1"),
    (werner_state(True), "valid number"),
    (werner_state(0.5, colour="red"), "unknown field"),
    (werner_state(0.5, physical_qubits=[0, 1]), "no physical qubits"),
    ({"kind": "damped_bell", "bell": "phi+", "w": 1, "r": -0.1}, "greater than or equal to 0"),
    ({"kind": "cluster"}, "bell_diagonal"),
    ({"w": 1}, "needs a 'kind'"),
    ({"kind": "external"}, "go only together"),
    ({"kind": "coupler", "qubits": [3, 3]}, "must differ"),
    ({"kind": "statevector", "real": [1, 0, 0, 1]}, "norm is 1.41"),
    ({"kind": "density_matrix", "real": [[1, 0, 0, 0]] * 4}, "from the nearest state"),
    (circuit_state("OPENQASM 2.0;\nqreg q[2];\nfoo q[0];"), "line 3"),
    (circuit_state(qubits=[0, 2]), "qubit 2 is not in the circuit"),
    (circuit_state("qubit[3] q; h q;"), "name the pair"),
    (circuit_state("qreg q[1000000000];"), "may declare"),
    (circuit_state(f"{DOUBLING_GATES}qreg q[2]; g40 q[0];"), "line 42: the circuit expands"),
    (circuit_state("qubit[2] q; for int i in [0:1000000000000] { }"), "expands"),
]


def test_each_bad_state_is_named_with_its_cause(service):
    for state, cause in BAD_STATES:
        problem = refusal(service, {"states": [werner_state(0.5), state | {"label": "suspect"}]})
        assert problem["errors"][0]["field"].startswith("states[1]"), state
        assert cause in problem["detail"], problem
        assert "'suspect'" in problem["detail"], problem


BAD_OPTIONS = [
    ({"states": []}, "states"),
    ({"states": [werner_state(1, label="a")] * 2}, "duplicate label 'a'"),
    ({"states": [werner_state(1, label="x" * 201)]}, "at most 200"),
    ({"states": [werner_state(1, label="a\0")]}, "NUL"),
    ({"states": [werner_state(1, label="\ud800")]}, "label"),
    ({"states": [werner_state(1)] * (limits.STATES + 1)}, "at most 20000"),
    (
        {
            "states": [
                circuit_state(f"qubit[2] q; for int i in [0:{9000 + i}] h q[0];") for i in range(99)
            ]
        },
        "in all",
    ),
    ({"backend": "quantum9000"}, "unknown backend"),
    ({"backend": "fake_nowhere"}, "unknown backend"),
    ({"backend": "fake_manila", "states": [{"kind": "coupler", "qubits": [0, 4]}]}, "no coupler"),
    (
        {
            "backend": "fake_manila",
            "states": [{"kind": "damped_bell", "bell": "phi+", "w": 1, "r": 0.1}],
        },
        "6 connected",
    ),
    ({"shots": 100}, "shots: unknown field"),
    ({"delta": 1}, "delta"),
    ({"tolerance": -0.1}, "tolerance"),
    ({"threshold": 0.1}, "threshold"),
    ({"witnesses": [1, 1]}, "once"),
    ({"max_shots": 0.5}, "max_shots"),
    ({"mitigation": "nested"}, "'none' or 'readout'"),
    ({"mitigation": "readout", "max_shots": 150}, "calibration alone"),
    ({"policy": "tomography", "max_shots": 1000}, "raise max_shots or epsilon"),
    (
        {
            "policy": "tomography",
            "states": [{"kind": "damped_bell", "bell": "phi+", "w": 1, "r": 0.1}],
        },
        "Bell-diagonal",
    ),
    (
        {
            "policy": "betting",
            "backend": "external",
            "states": [{"kind": "external"}],
            "mitigation": "readout",
        },
        "use 'complete'",
    ),
]


def test_each_bad_option_is_named(service):
    for change, cause in BAD_OPTIONS:
        assert cause in refusal(service, QUICK | change)["detail"], cause


def test_bodies_that_are_no_request(service):
    for body, cause in [
        (b"", "not valid JSON"),
        (b'{"states": [', "line 1"),
        (b"[]", "must be a JSON object"),
        (b'{"delta": 0.1, "delta": 0.2}', "given twice"),
        (b"[" * 40 + b"]" * 40, "deeper than 32"),
        (b"[" * 100_000, "deeper than 32"),
        (b'{"seed": ' + b"9" * 5000 + b"}", "not valid JSON"),
    ]:
        assert cause in refusal(service, body)["detail"]
    assert "values" in refusal(service, b"[" + b"[]," * 2_000_000 + b"0]", 413)["detail"]


def test_rounding_is_normalised_and_labels_are_filled_in(client):
    states = [mixture(0.33, 0.33, 0.33, 0), werner_state(0, label="state 1")]
    detection = client.detect(states, backend="exact")
    stored = json.loads(client.export(detection.id))["requested_states"]
    assert stored[0]["probabilities"] == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])
    assert list(detection.verdicts) == ["state 1 #1", "state 1"]


def test_include_never_reads_a_file(service, tmp_path, monkeypatch):
    for name in ("own.inc", "qelib1.inc"):
        (tmp_path / name).write_text("gate secret a { x a; }")
    monkeypatch.chdir(tmp_path)
    for include in ("own.inc", str(tmp_path / "own.inc")):
        state = circuit_state(f'include "{include}"; qreg q[2]; secret q[0];')
        assert "no file is ever read" in refusal(service, {"states": [state]})["detail"]
    assert (
        "no definition"
        in refusal(service, {"states": [circuit_state(BELL_QASM + "secret q[0];")]})["detail"]
    )


@pytest.mark.parametrize("framing", [b"Transfer-Encoding: chunked", b"Content-Length: 99999999999"])
def test_an_endless_body_is_cut_off_while_others_are_served(service, framing):
    chunk, sent = b"100000\r\n" + b" " * 2**20 + b"\r\n", 0
    with socket.create_connection(("127.0.0.1", service.http.base_url.port)) as connection:
        connection.sendall(
            b"POST /detections HTTP/1.1\r\nHost: localhost\r\n" + framing + b"\r\n\r\n"
        )
        assert service.http.get("/healthz").is_success
        with suppress(ConnectionError):
            while sent < 4 * limits.BODY_BYTES:
                connection.sendall(chunk)
                sent += len(chunk)
        assert connection.recv(12) == b"HTTP/1.1 413"
    assert sent < 2 * limits.BODY_BYTES


def test_ten_thousand_states_fit(client):
    states = [circuit_state(f"{BELL_QASM}rz({i}e-4) q[0];") for i in range(10_000)]
    assert client.estimate(states, backend="exact").first_round_shots > 0
