"""Vendors' real plug-ins. IonQ's client talks to a mock on this machine."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from qiskit.result import Result

import bellwether
from bellwether.backends.plugins.circuits import read_result
from bellwether.backends.plugins.known_providers import adapted
from benchmarks.providers import PROVIDERS, false_verdicts, ionq_backend
from tests.support import plugins
from tests.support.ionq_mock import IonQMock
from tests.support.requests import BELL_QASM
from tests.support.servers import eventually

pytestmark = pytest.mark.filterwarnings("ignore:.*(transpil|Job was cancelled).*")
PARTLY_ENTANGLED = [0.8, 0, 0, 0.6]
REUSED = (
    "OPENQASM 3; qubit[2] q; bit m; h q[0]; m = measure q[0]; reset q[0]; h q[0]; cx q[0], q[1];"
)


@pytest.fixture
def ionq(monkeypatch):
    with closing(IonQMock()) as mock:
        monkeypatch.setenv("IONQ_API_URL", mock.url)
        monkeypatch.setenv("BELLWETHER_POLL_SECONDS", "0.01")
        yield mock


@pytest.mark.parametrize("name", PROVIDERS)
def test_each_gives_the_right_answers(name, ionq):
    way = PROVIDERS[name](ionq.url)
    result = bellwether.detect(PARTLY_ENTANGLED, policy="fidelity", round_cost=4000, **way)
    assert (result.provider.self_test, result.guaranteed) == ("passed", True), result.error
    assert result.states[0].estimate.value > 0.9
    assert false_verdicts(way, runs=2, delta=0.01, shots_each=600) == 0


def test_qsharps_own_compiler_is_noted_where_a_user_turns_it_on():
    options = PROVIDERS["Q#"](None) | {"run_options": {"skip_transpilation": False}}
    result = bellwether.detect(PARTLY_ENTANGLED, max_shots=1, **options)
    assert "Q#'s own compiler is on" in str(result)
    with pytest.raises(bellwether.InputError, match="began with: skip_transpilation"):
        bellwether.resume(result, backend=options["backend"])


def test_a_seed_that_a_backend_holds_is_switched_off():
    way = PROVIDERS["Q#"](None)
    way["backend"].set_options(seed=7)
    assert bellwether.self_test(**way).provider.self_test == "passed"
    for wrong in (way | {"run_options": {"seed": 1}}, {"run_options": {"method": "stabilizer"}}):
        with pytest.raises(bellwether.InputError, match="run_options"):
            bellwether.detect(BELL_QASM, **wrong)


def test_ionqs_debiasing_is_off_or_noted(ionq):
    from qiskit_ionq import ErrorMitigation

    options = {"backend": ionq_backend(ionq.url, "qpu.forte-1"), "policy": "fidelity"}
    assert "debiasing" not in str(bellwether.detect(BELL_QASM, **options))
    assert all(not job["settings"]["error_mitigation"]["debiasing"] for job in ionq.jobs.values())
    wanted = {"error_mitigation": ErrorMitigation.DEBIASING}
    assert "debiasing may be on" in str(bellwether.detect(BELL_QASM, run_options=wanted, **options))


@pytest.mark.parametrize("can_be_found", [True, False])
def test_a_504_from_ionq_buys_no_job_unnoted(ionq, can_be_found):
    ionq.gateway_timeouts, ionq.lists_jobs = 1, can_be_found
    backend = ionq_backend(ionq.url, "qpu.forte-1")
    result = bellwether.detect(BELL_QASM, backend=backend, policy="fidelity", self_test=False)
    assert (result.states[0].verdict, result.rounds) == ("entangled", 1)
    assert len(ionq.jobs) == result.provider.jobs == 2 - can_be_found
    assert ("paid for twice" in str(result)) != can_be_found


def test_a_job_that_failed_at_ionq_is_sent_again_after_a_restart(ionq, serve, monkeypatch):
    ionq.hold, ionq.failures = True, 1
    client = serve(given_backends={"ions": ionq_backend(ionq.url, "qpu.forte-1")}).client
    detection = client.submit(BELL_QASM, backend="ions", policy="fidelity", self_test=False)
    eventually(lambda: client.get(detection.id).waiting)
    monkeypatch.setattr("bellwether.backends.plugins.jobs._sent", {})  # as in a new process
    ionq.hold = False
    assert client.wait(detection.id).states[0].verdict == "entangled"
    assert len(client.rounds(detection.id)[0].abandoned_jobs) == 1


def test_ionq_measures_on_the_way_one_circuit_a_job(ionq):
    options = {"policy": "fidelity", "target": "phi+", "symmetrize": False}
    result = bellwether.detect(REUSED, backend=ionq_backend(ionq.url, "qpu.forte-1"), **options)
    assert result.states[0].estimate.value == 1, result.error
    with pytest.raises(bellwether.InputError, match="set a noise_model"):
        bellwether.detect(REUSED, backend=ionq_backend(ionq.url, "simulator"), **options)


def test_brakets_limits_come_from_its_devices_properties():
    from braket.device_schema import DeviceActionType
    from qiskit_braket_provider import BraketLocalBackend

    def limits(**changes):
        provider = adapted(BraketLocalBackend())
        service = provider._properties.service.copy(update={"shotsRange": (10, 50_000)})
        provider._properties = provider._properties.copy(update={"service": service, **changes})
        provider.is_simulator = False
        return provider.most_circuits, provider.shot_range

    program_set = SimpleNamespace(maximumExecutables=100, maximumTotalShots=200_000)
    assert limits(action={DeviceActionType.OPENQASM_PROGRAM_SET: program_set}) == (100, (10, 2000))
    assert limits(action={DeviceActionType.OPENQASM: None}) == (1, (10, 50_000))


def test_a_braket_job_with_a_failed_task_has_failed():
    with pytest.raises(ValueError, match="tasks failed"):
        read_result(Result(results=[None], success=True), {"circuits": [[0]], "shots": 1})


def test_options_as_aqt_has_them(tmp_path):
    class Aqt(plugins.Queued):
        MAX_SHOTS, options = 2000, SimpleNamespace(shots=100)

        def __init__(self):
            self.name = "aqt"

    assert adapted(Aqt()).shot_range == (1, 2000)
