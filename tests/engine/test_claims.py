"""Claims that must not mislead, as a user meets them."""

import json
import re

import numpy as np
import pytest
from qiskit.circuit.library import CZGate

import bellwether
from bellwether.cli import main
from tests.support.cluster import ROOT
from tests.support.requests import BELL_QASM, werner_state
from tests.support.servers import eventually

BELL = {"states": [werner_state(1)], "backend": "exact", "seed": 0}
COUPLER = {"kind": "coupler", "qubits": [0, 1]}
BENCH = {"states": [{"kind": "external", "label": "source", "target": "phi+"}]}
BENCH |= {"backend": "external", "counting": "timed"}


@pytest.mark.parametrize(
    ("question", "tolerance"),
    [
        ({"min_fidelity": 0.8}, 0.01),
        ({"min_fidelity": 0.99}, 0.001),
        ({"min_fidelity": 0.9999}, 1e-5),
        ({"min_negativity": 0.49}, 0.001),
    ],
)
def test_a_perfect_pair_meets_a_high_threshold(client, question, tolerance):
    result = client.detect(BELL, **question)
    assert (result.states[0].meets, result.options.tolerance) == (True, tolerance)
    assert bellwether.verify(client.export(result.id))


def test_a_high_threshold_makes_no_verdict_costlier(client):
    product = {"kind": "statevector", "real": [0, 1, 0, 0], "target": "psi-"}
    plain, high = (
        client.detect(BELL | {"states": [product]}, min_fidelity=f) for f in (0.8, 0.999)
    )
    assert high.states[0].verdict == "undetected"
    assert high.shots < 3 * plain.shots


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_fidelity": 0.99, "tolerance": 0.01}, "tolerance: .*even a perfect state"),
        ({"min_negativity": 0.45, "tolerance": 0.2}, "tolerance: .*even a perfect state"),
        ({"min_fidelity": 1}, "no state is above 1"),
        ({"min_fidelity": 0.999, "axis_error": 5}, "axis_error: .*could look perfect"),
        ({"policy": "betting", "axis_error": 1}, "cannot allow for this; complete or fidelity"),
        ({"axis_error": 11}, "axis_error"),
        ({"preparation_error": -0.1}, "preparation_error"),
    ],
)
def test_an_empty_question_is_refused(options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        bellwether.estimate(BELL, **options)


def test_no_plain_no_stands_beside_an_estimate_above_the_threshold():
    states = {"near": werner_state(0.77), "far": werner_state(0.3)}
    result = bellwether.detect(states, backend="exact", min_fidelity=0.8, tolerance=0.15, seed=3)
    assert result["near"].meets is False
    assert result["near"].estimate.value > 0.8
    assert "At most 0.15 above the threshold: " in str(result)
    assert not re.search("Below the threshold:.*near", str(result))
    assert list(result.to_dataframe()["answer"]) == ["within tolerance", "no"]


def test_real_apparatus_says_what_a_verdict_survives(client):
    assert client.detect(BELL, policy="fidelity").states[0].survives is None
    options = {"backend": "fake_manila", "policy": "fidelity", "seed": 0}
    close = client.detect(COUPLER, min_fidelity=0.93, mitigation="readout", **options)
    survives = close.states[0].survives
    assert survives["meets"]["axis_error"] < 3 < survives["entangled"]["axis_error"]
    assert str(close).count("Warning: the weakest") == 2
    assert "taken to be prepared perfectly" in client.report(close.id)
    stated = client.detect(COUPLER, axis_error=2, **options)
    assert stated.states[0].separable_limit == pytest.approx(0.5346, abs=1e-4)
    assert "Warning" not in str(stated)
    assert "No axis is off by more than 2" in client.report(stated.id)
    assert all(bellwether.verify(client.export(result.id)) for result in (close, stated))
    assert client.estimate(BELL, axis_error=1).options.policy == "complete"


def mixture_counts(wanted, *, single):
    """Of HH and VV in equal parts, at 112 events a measurement."""
    along_z = wanted.axes[0][2] * wanted.axes[1][2]
    counts = [round(28 * (1 + along_z * parity)) for parity in (1, -1, -1, 1)]
    return counts[0] if single else counts


@pytest.mark.parametrize("single", [False, True])
def test_a_slip_from_code_yields_no_claim_and_keeps_its_counts(client, single):
    def measure(wanted):
        if wanted.label == "source" and wanted.id == "0":
            return 288 if single else [288, 28, 28, 28]
        return mixture_counts(wanted, single=single)

    other = {"kind": "external", "target": "psi-"}
    result = client.detect(BENCH | {"states": [*BENCH["states"], other]}, measure=measure)
    slipped, sound = result.states
    assert (slipped.verdict, slipped.estimate, slipped.p_value) == ("undecided", None, None)
    assert (sound.verdict, result.stop_reason) == ("undetected", "inconclusive")
    assert "State 'source': no further claim, because the counts of round 1" in str(result)
    assert client.rounds(result.id)[0].measurements[0].counts[0] == 288
    assert "source" in client.report(result.id)
    assert bellwether.verify(client.export(result.id))


def test_a_held_round_can_be_mended(client):
    started = client.submit(BENCH)
    wanted = eventually(lambda: client.current_round(started.id)).measurements
    counts = {one.id: mixture_counts(one, single=False) for one in wanted}
    receipt = client.add_counts(started.id, 1, counts | {"3": [288, 28, 28, 28]}, confirm=False)
    assert receipt.held
    assert receipt.doubts == [
        "measurement 3 has a count of 288, where the other variants of XX suggest about 28"
    ]
    assert client.current_round(started.id).measurements[3].counts == [288, 28, 28, 28]
    with pytest.raises(bellwether.ConflictError, match="is held"):
        client.wait(started.id, measure=list)
    assert not client.add_counts(started.id, 1, {"3": counts["3"]}, confirm=False).held
    eventually(lambda: client.get(started.id).rounds)
    assert client.get(started.id).states[0].estimate.value == pytest.approx(0.5)


def test_raw_and_mitigated_scans_are_two_series(client):
    for mitigation in ("none", "readout", "none"):
        client.detect(COUPLER, backend="fake_manila", mitigation=mitigation)
    history = client.history("fake_manila", 0, 1)
    assert [scan.detection.mitigation for scan in history.scans] == ["none", "readout", "none"]
    _, raw, mitigated = str(history).split("\n\n")
    assert (raw.count(" raw "), mitigated.count(" mitigated "), mitigated.count("raw")) == (2, 1, 0)


def methods_of(result):
    return result.report().partition("<h2>Methods")[2].partition("<h2>")[0]


def test_a_methods_paragraph_has_only_the_steps_that_ran(client):
    assert "stabilisers" not in methods_of(client.detect(BELL, policy="fidelity"))
    assert "Pauli strings" in methods_of(client.detect({"kind": "ghz", "size": 3}))
    one_round = methods_of(client.detect(BELL, policy="complete", max_rounds=1))
    whole = methods_of(client.detect(BELL, policy="complete"))
    for step in ("chose an entanglement witness", "from the counts before"):
        assert (step in one_round, step in whole) == (False, True)
    assert "adapted" not in whole
    same = {"00": 480, "01": 20, "10": 20, "11": 480}
    recorded = methods_of(bellwether.analyze({"XX": same, "ZZ": same}))
    for step in ("Hoeffding", "from above", "widened", "Density matrices", "GHZ"):
        assert step not in recorded


def test_a_report_prints_no_folder(tmp_path, capsys):
    paths = [tmp_path / "secret" / day / "counts.csv" for day in ("monday", "tuesday")]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.write_bytes((ROOT / "examples/counts.csv").read_bytes())
    lone = bellwether.analyze(paths[0])
    assert main(["report", *map(str, paths), "--output", str(tmp_path / "both.html")]) == 0
    both = (tmp_path / "both.html").read_text()
    assert "monday/counts.csv" in both
    assert "secret" not in both + lone.model_dump_json()
    lone.notes[:0] = [f"{paths[0]}: Read as", "C:\\secret\\counts.csv: Read as"]
    assert "secret" not in lone.report()


def test_readout_errors_on_the_command_line(tmp_path, capsys):
    same = {"00": 4500, "01": 500, "10": 500, "11": 4500}
    (path := tmp_path / "counts.json").write_text(json.dumps({"XX": same, "ZZ": same}))
    values = []
    for flags in (["--readout-bias", "0"], ["--readout-errors", "0.02,0.02", "0.03,0.03"]):
        assert main(["analyze", str(path), "--json", *flags]) == 0
        values.append(json.loads(capsys.readouterr().out)["states"][0]["fidelity"]["value"])
    assert values == pytest.approx([0.8, 0.8 / (0.96 * 0.94)])


def test_odd_objects_get_a_message_and_any_sequence_names_qubits():
    for odd in (CZGate(), object(), print, {1, 2}):
        with pytest.raises(bellwether.InputError, match=r"states\[0\]"):
            bellwether.detect(odd)
    with pytest.raises(bellwether.InputError, match="qubits: must be a list"):
        bellwether.detect(BELL_QASM, qubits=2)
    table = {"ZZZZZ": {"00000": 500, "11110": 500}, "XXXXZ": {"00000": 1000}}
    for qubits in (range(4), np.arange(4), (0, 1, 2, 3)):
        assert bellwether.analyze(table, qubits=qubits).states[0].verdict == "entangled"
    assert bellwether.estimate(BELL_QASM, qubits=np.arange(2)).first_round_shots


@pytest.mark.parametrize("size", [301, 500])
def test_long_bases_are_read_whole(size):
    table = {"Z" * size: {"0" * size: 500, "1" * size: 500}, "X" * size: {"0" * size: 1000}}
    [state] = bellwether.analyze(table, target="ghz").states
    assert (state.size, state.verdict) == (size, "entangled")


def test_a_longer_one_is_refused_by_its_true_cause():
    with pytest.raises(bellwether.InputError, match="501 qubits, and a GHZ state may have 500"):
        bellwether.analyze({"Z" * 501: {"0" * 501: 5}, "X" * 501: {"0" * 501: 5}}, target="ghz")
