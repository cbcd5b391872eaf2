"""An option that a file gives is used, or else the result says that it was not."""

import json

import pytest
import yaml

from bellwether import InputError, analyze
from bellwether.readers.files import read_file
from bellwether.readers.reading_options import Choices
from tests.readers.test_readers import BY_OUTCOME, COUNTS

CIRCUIT = {"kind": "circuit", "qasm": "input float Theta; input float b; qubit[3] q; ry(Theta) q;"}
REQUESTS = [
    {
        "states": [CIRCUIT],
        **{"parameters": {"Theta": 1.5}, "sweep": {"b": [0.5, 1.0]}, "herald": {"2": 1}},
        **{"observable": {"terms": {"XX": 1.0, "ZZ": -0.5}, "limit": 1.5}, "cut": [0]},
        **{"any_phase": False, "search": True, "self_test": False, "coupling_map": [[0, 1]]},
        **{"axis_error": 1.5, "preparation_error": 0.01},
    },
    {
        "states": [{"label": "a", "counts": BY_OUTCOME}],
        **{"readout_bias": 0.1, "readout_errors": [[0.01, 0.02], [0.0, 0.03]]},
        "calibration": {"zeros": {"000": 9, "010": 1}, "ones": {"111": 10}},
    },
]


@pytest.mark.parametrize("write", [json.dumps, yaml.safe_dump])
@pytest.mark.parametrize("document", REQUESTS)
def test_json_and_yaml_give_the_request_as_it_was_written(document, write):
    found = read_file(write(document).encode(), "request", Choices()).request
    assert found | {"states": document["states"]} == document


def test_options_beside_counts_are_used_or_warned_of():
    options = {"counts": BY_OUTCOME, "delta": 1e-6, "axis_error": 5, "readout_bias": 0.3}
    used, stray = analyze(options), analyze(options | {"comment": "Monday"})
    assert (used.delta, used.axis_error, used.states[0].readout_bias) == (1e-6, 5, 0.3)
    assert "Warning: It is not written as a request, so its axis_error, delta," in str(stray)


def test_a_scale_is_always_warned_of_and_a_huge_count_is_refused():
    shares = {b: {k: n / 1000 for k, n in row.items()} for b, row in BY_OUTCOME.items()}
    for found in (
        analyze({"counts": shares}, scale=1000),
        analyze([*shares.values()], layout={"counts": "*", "order": [*COUNTS], "scale": "1e3"}),
    ):
        assert "Warning: The confidence holds only if the scale" in str(found)
    with pytest.raises(InputError, match="finite number"):
        analyze({"XX": {"00": 10**400}, "ZZ": {"00": 1}}, scale=2)


def test_counts_that_are_called_uncorrected_are_the_raw_ones():
    found = analyze({"uncorrected": BY_OUTCOME, "corrected": {"ZZ": {"00": 1}, "XX": {"00": 1}}})
    assert [state.shots for state in found.states] == [sum(map(sum, COUNTS.values()))]
