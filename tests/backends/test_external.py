"""The exchange with a lab's own apparatus."""

import numpy as np
import pytest

from bellwether.physics.algebra import PAULIS
from tests.support.requests import AT_THE_LAB, QUICK
from tests.support.servers import eventually


@pytest.fixture
def lab(service):
    detection = service.client.submit(AT_THE_LAB)
    current = eventually(lambda: service.client.current_round(detection.id))
    counts = {m.id: [m.shots, 0, 0, 0] for m in current.measurements}

    def put(counts, number=1):
        return service.http.put(
            f"/detections/{detection.id}/rounds/{number}/counts", json={"counts": counts}
        )

    return detection.id, counts, put


def test_each_basis_row_is_the_outcome_that_the_axes_describe(client, lab):
    for measurement in client.current_round(lab[0]).measurements:
        rows = np.array(measurement.basis.real) + 1j * np.array(measurement.basis.imag)
        first, second = np.tensordot(measurement.axes, PAULIS[1:], axes=1)
        for operator, signs in (
            (np.kron(first, np.eye(2)), [1, 1, -1, -1]),
            (np.kron(np.eye(2), second), [1, -1, 1, -1]),
        ):
            assert rows.conj() @ operator @ rows.T == pytest.approx(np.diag(signs))
    assert eventually(lambda: client.get(lab[0]).waiting).reason == "lab"


def test_the_same_counts_again_are_harmless_and_others_conflict(client, lab):
    detection_id, counts, put = lab
    assert put(counts).status_code == put(counts).status_code == 200
    eventually(lambda: client.get(detection_id).rounds)
    assert put(counts).status_code == 200
    assert put(counts | {"0": counts["0"][::-1]}).status_code == 409
    assert client.get(detection_id).shots == sum(map(sum, counts.values()))


def test_counts_that_do_not_fit_are_refused(client, lab):
    detection_id, counts, put = lab
    shots = counts["0"][0]
    for wrong in ([1, 0, 0, 0], [shots + 1, -1, 0, 0], [shots - 0.5, 0.5, 0, 0], [shots]):
        assert put(counts | {"0": wrong}).json()["errors"][0]["field"].startswith("counts.0")
    assert (
        put(counts | {"extra": counts["0"]}).status_code
        == put({"0": counts["0"]}).status_code
        == 422
    )
    assert put(counts, number=2).status_code == 404
    assert client.current_round(detection_id).number == 1


def test_counts_that_arrive_after_a_cancel_are_kept(service, lab):
    detection_id, counts, put = lab
    service.client.cancel(detection_id)
    assert service.http.get(f"/detections/{detection_id}/rounds/current").status_code == 204
    assert put(counts).status_code == 200
    assert eventually(lambda: service.client.get(detection_id).shots) == sum(
        map(sum, counts.values())
    )
    assert service.client.get(detection_id).status == "cancelled"


def test_each_of_a_labs_states_gets_its_own_calibration(client):
    detection = client.submit([{"kind": "external"}] * 2, backend="external", mitigation="readout")
    current = eventually(lambda: client.current_round(detection.id))
    assert [(m.state, m.prepare) for m in current.measurements] == [
        (0, "00"),
        (0, "11"),
        (1, "00"),
        (1, "11"),
    ]


def test_other_backends_take_no_counts(service):
    detection = service.client.detect(QUICK)
    answer = service.http.put(f"/detections/{detection.id}/rounds/1/counts", json={"counts": {}})
    assert answer.status_code == 409
