"""The public Python surface."""

import doctest
import inspect
import subprocess
import sys

import httpx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, Statevector

import bellwether
from bellwether.schemas import keywords
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.request import DetectionRequest, ResumeRequest
from tests.support.requests import AT_THE_LAB, BELL_QASM, QUICK, werner_state


def test_the_public_surface_is_pinned():
    errors = {"Access", "Bellwether", "Busy", "Conflict", "Input", "NotFound", "Unavailable"}
    assert {name for name in dir(bellwether) if getattr(bellwether, name)} == {
        *(
            "detect",
            "analyze",
            "preview",
            "random_states",
            "Client",
            "Detection",
            "Analysis",
            "StateResult",
        ),
        *(
            "estimate",
            "export",
            "scan",
            "ghz",
            "graph",
            "health",
            "resume",
            "compare",
            "history",
            "verify",
            "self_test",
        ),
        *(f"{name}Error" for name in errors),
    }
    assert all(
        issubclass(getattr(bellwether, f"{n}Error"), bellwether.BellwetherError) for n in errors
    )
    methods = {
        name: " ".join(list(inspect.signature(method).parameters)[1:])
        for name, method in inspect.getmembers(bellwether.Client, inspect.isfunction)
        if not name.startswith("_")
    }
    assert methods == {
        "add_counts": "detection_id number counts confirm",
        "analyze": "counts options",
        "graph": "backend progress run options",
        "health": "backend",
        "backend": "name coupling_map",
        "add_circuit_counts": "detection_id counts",
        "circuits": "detection_id",
        "self_test": "backend run",
        "backends": "",
        "cancel": "detection_id",
        "close": "",
        "compare": "first second delta",
        "count_sheet": "detection_id",
        "current_round": "detection_id",
        "delete": "detection_id",
        "detect": "states progress measure run options",
        "estimate": "states qubits logical_qubits all_pairs options",
        "export": "detection_id format",
        "get": "detection_id",
        "ghz": "backend sizes progress run options",
        "history": "backend first second",
        "iter_export": "detection_id format",
        "iter_rounds": "detection_id page_size",
        "list": "status search",
        "report": "detection_id",
        "resume": "detection_id max_shots max_rounds max_qpu_seconds precision",
        "rounds": "detection_id",
        "scan": "backend progress run options",
        "send_counts": "detection_id number counts",
        "submit": "states qubits logical_qubits all_pairs idempotency_key options",
        "wait": "detection_id timeout progress measure run",
    }


def test_detect_takes_circuits_states_and_arrays_with_no_server():
    bell = QuantumCircuit(2)
    bell.initialize(np.array([1, 0, 0, 1j]) / np.sqrt(2))
    bell.measure_all()
    states = {
        "circuit": bell,
        "matrix": DensityMatrix(np.eye(4) / 4),
        "array": np.array([0, 1, -1, 0]) / np.sqrt(2),
        "lists": (np.eye(4) / 4).tolist(),
        "dictionary": werner_state(np.float32(0.9)),
    }
    result = bellwether.detect(states, seed=np.int64(0))
    assert list(result.verdicts.items()) == list(
        zip(states, ["entangled", "separable"] * 3, strict=False)
    )


def test_qiskits_qubit_0_is_the_first_qubit_in_every_form(client):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    forms = [circuit, Statevector(circuit), DensityMatrix(circuit), [0, 0, 1, 0]]
    detection = client.detect(forms, backend="exact", max_rounds=1, max_shots=1000)
    assert [np.flatnonzero(state.counts["ZZ"]).tolist() for state in detection.states] == [
        [0b10]
    ] * 4


def test_a_stack_of_matrices_is_a_batch(client):
    assert len(client.submit(bellwether.random_states(4, seed=0), backend="exact").states) == 4


@pytest.mark.parametrize(
    ("state", "cause"), [(np.eye(3), "shape"), (object(), "not a rectangular"), ("x q;", "line 1")]
)
def test_unusable_objects_are_named(client, state, cause):
    with pytest.raises(bellwether.InputError, match=rf"states\[1\].*{cause}"):
        client.submit([werner_state(1), state])


def test_unbound_parameters_are_named(client):
    circuit = QuantumCircuit(2)
    circuit.rx(Parameter("t"), 0)
    with pytest.raises(bellwether.InputError, match="'t' has no value"):
        client.submit(circuit)


def test_results_print_as_tables_and_markup_stays_text(client):
    detection = client.detect({"<b>a</b>": werner_state(1)}, backend="exact", name="<i>")
    assert "<b>a</b>  entangled" in repr(detection)
    assert "<td>&lt;b&gt;a&lt;/b&gt;</td><td>entangled</td>" in detection._repr_html_()
    assert "<i>" not in detection._repr_html_()


def test_waiting_reports_progress_and_honours_its_timeout(client):
    seen = []
    assert client.detect(QUICK, progress=seen.append).status == seen[-1].status == "completed"
    assert not client.wait(client.submit(AT_THE_LAB).id, timeout=0.1).ended


def test_a_lost_answer_is_retried_without_doing_the_work_twice(service, monkeypatch):
    deliver, lost = httpx.HTTPTransport.handle_request, set()

    def lose_each_first_answer(transport, request):
        response = deliver(transport, request)
        if request.method == "POST" and request.url.path not in lost:
            lost.add(request.url.path)
            response.close()
            raise httpx.ReadError("the connection broke")
        return response

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_each_first_answer)
    with bellwether.Client(service.url) as client:
        detection = client.submit(AT_THE_LAB)
        assert client.cancel(detection.id).status == "cancelled"
        assert client.resume(detection.id, max_rounds=999).options.max_rounds == 999
        assert (len(lost), len(list(client.list()))) == (3, 1)


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_detect_can_be_called_again_in_a_process_that_never_imported_qiskit(backend):
    call = f"bellwether.detect({BELL_QASM!r}, backend={backend!r}, max_rounds=1, max_shots=99)"
    script = f"import bellwether\nfor _ in range(12): {call}"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_path_stands_for_its_file(client, tmp_path):
    (tmp_path / "bell.qasm").write_text(BELL_QASM)
    for path in (tmp_path / "bell.qasm", str(tmp_path / "bell.qasm")):
        assert list(client.submit(path, backend="exact").verdicts) == ["bell"]


CALLS = [n for n in bellwether.__all__ if n.islower()] + ["Client"]


@pytest.mark.parametrize("name", CALLS)
def test_each_public_call_has_an_example_that_runs(name, service, monkeypatch):
    monkeypatch.setenv("BELLWETHER_URL", service.url)
    call = getattr(bellwether, name)
    example = doctest.DocTestParser().get_doctest(call.__doc__, {name: call}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0


def test_the_keywords_types_list_every_option():
    reading = {"count_column", "scale", "bases", "encoding", "layout", "circuits"}
    for typed, model in [
        (keywords.RequestOptions, DetectionRequest),
        (keywords.Budgets, ResumeRequest),
        (keywords.AnalysisOptions, AnalysisRequest),
    ]:
        assert typed.__optional_keys__ - reading == model.model_fields.keys() - {"states"}
