"""The defaults that the guarantees rest on, and what a result says of its assumptions."""

import pytest

from bellwether.engine.admission import admit
from bellwether.schemas.request import parse_request
from bellwether.settings import Settings
from tests.support.requests import AT_THE_LAB, werner_state

MITIGATED = {"mitigation": "readout"}


def admitted(**request):
    return admit(parse_request({"states": [werner_state(1)]} | request), Settings())


@pytest.mark.parametrize("policy", ["betting", "complete", "lil_hdoc", "tomography"])
def test_readout_is_symmetrised_by_default_where_it_is_noisy(policy):
    for backend, noisy in (("exact", False), ("fake_manila", True), ("ibm_fez", True)):
        request = {"policy": policy, "backend": backend, "epsilon": 0.1}
        assert admitted(**request).options.symmetrize == noisy
        assert admitted(**request, symmetrize=not noisy).options.symmetrize != noisy


@pytest.mark.parametrize("backend", ["exact", "fake_manila"])
def test_mitigation_settles_the_matter_whatever_was_asked(backend):
    for asked in (None, False, True):
        request = MITIGATED | {"backend": backend, "symmetrize": asked}
        assert admitted(**request, policy="complete").options.symmetrize
        assert not admitted(**request, policy="betting").options.symmetrize


def test_a_lab_exchanges_its_joint_detectors_only_if_it_asks_to():
    assert admitted(**AT_THE_LAB).options.symmetrize
    assert not admitted(**AT_THE_LAB, policy="betting").options.symmetrize
    assert admitted(**AT_THE_LAB, policy="betting", symmetrize=True).options.symmetrize


@pytest.mark.parametrize(
    ("request_", "assumed"),
    [
        ({}, ["steady readout error cannot", "two-qubit gates"]),
        ({"symmetrize": False}, ["asymmetric readout error can", "two-qubit gates"]),
        (MITIGATED, ["independent, and steady", "two-qubit gates"]),
        ({"policy": "complete"}, ["errors are independent"]),
    ],
)
def test_a_noisy_result_says_what_its_guarantee_assumes(request_, assumed):
    notes = admitted(backend="fake_manila", **request_).notes
    assert all(words in note for words, note in zip(assumed, notes, strict=True))
